//! A signal as the lowest and highest value of each channel in each short stretch.

use std::collections::VecDeque;

use lazo_dsp::{Cascade, Design, Pass};
use lazo_sdk::prelude::*;

/// About as many columns as a wide plot has pixels.
const COLUMNS: usize = 1000;
/// Columns a second in all channels together, beyond which a short time base gets no finer. It bounds the page's work.
const AFFORDABLE_RATE: f64 = 6400.0;
const DRIFT_HZ: f64 = 0.5;
const MAINS_HZ: [f64; 2] = [50.0, 60.0];
const NOTCH_QUALITY: f64 = 12.0;

choices! {
    /// What the operator's traces go through. No analysis and no recording does.
    pub(crate) enum DisplayFilter { Off = "off", Drift = "drift", Mains = "mains", Rhythms = "rhythms" }
}

impl DisplayFilter {
    fn design(self, rate: Rate) -> Design {
        let edge = |pass| Design::butterworth(2, pass, rate);
        let mut parts = match self {
            Self::Off => Vec::new(),
            Self::Drift | Self::Mains => vec![edge(Pass::High(DRIFT_HZ))],
            Self::Rhythms => vec![edge(Pass::High(1.0)), edge(Pass::Low(40.0))],
        };
        if matches!(self, Self::Mains | Self::Rhythms) {
            parts.extend(MAINS_HZ.map(|hz| Design::notch(hz, NOTCH_QUALITY, rate)));
        }
        // A part fails only above what the rate can hold, where there is nothing to remove.
        parts.iter().flatten().fold(Design::identity(rate), Design::then)
    }
}

#[derive(serde::Serialize)]
pub(crate) struct NewColumns {
    /// Columns before this one are no longer valid.
    oldest: u64,
    first: u64,
    values: Vec<f32>,
    flags: Vec<u8>,
}

pub(crate) struct Columns {
    channels: usize,
    frame_rate: Rate,
    /// Frames in a column.
    width: usize,
    pub(crate) rate: Rate,
    pub(crate) held: usize,
    filter: Option<Cascade>,
    frame: Vec<f64>,
    /// The columns before the one that is being filled.
    count: u64,
    filled: usize,
    open: Vec<[f32; 2]>,
    open_flags: Flags,
    values: VecDeque<[f32; 2]>,
    flags: VecDeque<u8>,
}

impl Columns {
    /// `usual` is the shortest window that is drawn in full detail, and `shortest` one that is if that is cheap.
    pub(crate) fn new(format: &SignalFormat, [shortest, usual, longest]: [Time; 3]) -> Self {
        let channels = format.channels.len();
        let width_for = |window: Time| (format.rate.index_at(window) as usize / COLUMNS).max(1);
        let affordable = (format.rate.hz() * channels as f64 / AFFORDABLE_RATE) as usize;
        let width = affordable.clamp(width_for(shortest), width_for(usual));
        let rate = format.rate.every(width);
        Self {
            channels,
            frame_rate: format.rate,
            width,
            rate,
            held: (rate.index_at(longest) as usize + 1).min(30 * COLUMNS),
            filter: None,
            frame: vec![0.0; channels],
            count: 0,
            filled: 0,
            open: vec![[0.0; 2]; channels],
            open_flags: Flags::NONE,
            values: VecDeque::new(),
            flags: VecDeque::new(),
        }
    }

    /// Forgets what is held, so that no trace shows two filters under one name.
    pub(crate) fn set_filter(&mut self, filter: DisplayFilter) {
        self.filter =
            (filter != DisplayFilter::Off).then(|| Cascade::new(&filter.design(self.frame_rate), self.channels));
        self.values.clear();
        self.flags.clear();
    }

    pub(crate) fn take(&mut self, signal: &Signal) {
        for (frame, flags) in signal.frames().zip(signal.flags()) {
            self.frame.copy_from_slice(frame);
            if let Some(filter) = &mut self.filter {
                filter.process_flagged(&mut self.frame, &[*flags]);
            }
            for ([low, high], &value) in self.open.iter_mut().zip(&self.frame) {
                let value = value as f32;
                (*low, *high) = if self.filled == 0 { (value, value) } else { (low.min(value), high.max(value)) };
            }
            self.open_flags |= *flags;
            self.filled = (self.filled + 1) % self.width;
            if self.filled == 0 {
                self.count += 1;
                self.values.extend(&self.open);
                self.flags.push_back(std::mem::take(&mut self.open_flags).bits());
                if self.flags.len() > self.held {
                    self.flags.pop_front();
                    self.values.drain(..self.channels);
                }
            }
        }
    }

    pub(crate) fn since(&self, time: Time) -> NewColumns {
        let oldest = self.count - self.flags.len() as u64;
        let first = self.rate.index_at(time).saturating_sub(1).clamp(oldest, self.count);
        let skipped = (first - oldest) as usize;
        let values = self.values.range(skipped * self.channels..).flatten().copied().collect();
        NewColumns { oldest, first, values, flags: self.flags.range(skipped..).copied().collect() }
    }
}
