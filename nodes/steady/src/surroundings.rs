//! The signal in the pause before a trial and at its onset, which the trial's bins do not show.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::Range;

use lazo_dsp::{Complex64, dot, mean, raised_cosine};
use lazo_modulation::{Band, DftTrial};
use lazo_sdk::prelude::*;

use crate::lines::{PARTS, Pause};
use crate::lock_in::{LATE, TOLERATED_DAMAGE};
use crate::pick_up::Onset;

/// In seconds. Of a longer pause, the end is used.
const SHORTEST_PAUSE: f64 = 0.25;
const LONGEST_PAUSE: f64 = 6.0;

pub(crate) struct Surroundings {
    rate: Rate,
    /// The latest frames, by channel, and whether each value is damaged.
    rows: Vec<VecDeque<(f32, bool)>>,
    /// Taken from each channel, so that single precision is enough.
    offsets: Vec<f64>,
    /// The index of the first frame in `rows`.
    first: u64,
    room: usize,
    /// Where the last trial ended, in seconds.
    end: f64,
}

impl Surroundings {
    pub(crate) fn new(format: &SignalFormat, window: f64) -> Self {
        let room = ((LONGEST_PAUSE + window + LATE.secs()) * format.rate.hz()) as usize;
        let rows = vec![VecDeque::new(); format.channels.len()];
        Self { rate: format.rate, rows, offsets: Vec::new(), first: 0, room, end: 0.0 }
    }

    pub(crate) fn keep(&mut self, signal: &Signal) {
        let old = self.rows[0].len().saturating_sub(self.room);
        self.first += old as u64;
        if self.offsets.is_empty() && !signal.is_empty() {
            self.offsets = signal.frame(0).to_vec();
        }
        for (channel, (row, offset)) in self.rows.iter_mut().zip(&self.offsets).enumerate() {
            row.drain(..old);
            let value = |(at, frame): (usize, &[f64])| {
                ((frame[channel] - offset) as f32, !signal.flags_of(at, channel).is_empty())
            };
            row.extend(signal.frames().enumerate().map(value));
        }
    }

    /// The frames of a span of seconds from the trial's onset, and the time of the first, if they are all at hand.
    fn frames(&self, trial: &DftTrial, span: Range<f64>) -> Option<(Range<usize>, f64)> {
        let index = |seconds: f64| self.rate.index_at((trial.time + Time::from_secs(seconds)).max(Time::ZERO));
        let (from, until) = (index(span.start), index(span.end));
        let frames = from.checked_sub(self.first)? as usize..(until - self.first) as usize;
        (frames.end <= self.rows[0].len()).then(|| (frames, (self.rate.time_of(from) - trial.time).secs()))
    }

    /// The pause before this trial, if there is one. Every trial must come here, in order.
    pub(crate) fn pause(&mut self, trial: &DftTrial) -> Option<Pause> {
        let start = trial.time.secs();
        let seconds = (start - std::mem::replace(&mut self.end, start + trial.seconds)).min(LONGEST_PAUSE);
        let (frames, _) = self.frames(trial, -seconds.max(0.0)..0.0).filter(|_| seconds >= SHORTEST_PAUSE)?;
        let is_sound = |row: &VecDeque<(f32, bool)>| {
            row.range(frames.clone()).filter(|value| value.1).count() as f64 <= TOLERATED_DAMAGE * frames.len() as f64
        };
        let middles = PARTS.map(|share| -share * seconds);
        let parts = middles.map(|middle| self.coefficients(trial, middle - seconds / 4.0..middle + seconds / 4.0));
        let parts = parts.into_iter().collect::<Option<_>>()?;
        Some(Pause { seconds, parts, is_sound: self.rows.iter().map(is_sound).collect() })
    }

    /// By band and channel, under a Hann window, which keeps the mains and alpha out of so short a span.
    fn coefficients(&self, trial: &DftTrial, span: Range<f64>) -> Option<Vec<Vec<Complex64>>> {
        let (frames, lag) = self.frames(trial, span)?;
        let count = frames.len() as f64;
        let hann = |at: usize| raised_cosine(1.0 - ((2 * at + 1) as f64 / count - 1.0).abs());
        let centred = |row: &VecDeque<(f32, bool)>| {
            let values = Vec::from_iter(row.range(frames.clone()).map(|value| f64::from(value.0)));
            let level = mean(&values);
            Vec::from_iter(values.iter().map(|value| value - level))
        };
        let rows = Vec::from_iter(self.rows.iter().map(centred));
        let band = |band: &Band| {
            let angle = |at: usize| -TAU * band.rate * (lag + at as f64 / self.rate.hz());
            let taps = (0..frames.len()).map(|at| Complex64::from_polar(4.0 * hann(at) / count, angle(at)));
            let (real, imaginary): (Vec<_>, Vec<_>) = taps.map(|tap| (tap.re, tap.im)).unzip();
            rows.iter().map(|row| Complex64::new(dot(&real, row), dot(&imaginary, row))).collect()
        };
        Some(trial.bands.iter().map(band).collect())
    }

    /// How the band's wave starts, in the sum of the channels by these weights.
    pub(crate) fn onset(&self, trial: &DftTrial, band: &Band, weights: &[f64]) -> Option<Onset> {
        let (frames, lag) = self.frames(trial, -SHORTEST_PAUSE / 2.0..trial.seconds - 1.0 / self.rate.hz())?;
        let mut trace = vec![0.0; frames.len()];
        for (row, weight) in self.rows.iter().zip(weights) {
            trace
                .iter_mut()
                .zip(row.range(frames.clone()))
                .for_each(|(sum, value)| *sum += weight * f64::from(value.0));
        }
        let coefficient = band.centre.iter().zip(weights).map(|(x, weight)| x * weight).sum();
        Onset::measure(&trace, lag, self.rate.hz(), band.rate, coefficient)
    }
}
