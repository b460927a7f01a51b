//! The recent past of each shown stream, thinned to what a screen can show.

use lazo_sdk::internal::Processor;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lazo_sdk::internal::{Buffer, Format};
use lazo_sdk::prelude::*;

use crate::analysis::{Recent, Snapshot};
use crate::view::{View, ViewKind};

const USUAL_WINDOW: Time = Time::from_millis(10_000);
/// About as many columns as a wide plot has pixels.
const COLUMNS: usize = 1000;
const MOST_EVENTS: usize = 4000;
const MOST_CURVES: usize = 8;

/// A signal as the lowest and highest value of each channel in each short stretch.
struct Columns {
    channels: usize,
    /// Frames in a column.
    width: usize,
    rate: Rate,
    held: usize,
    /// The columns before the one that is being filled.
    count: u64,
    filled: usize,
    open: Vec<[f32; 2]>,
    open_flags: Flags,
    values: VecDeque<[f32; 2]>,
    flags: VecDeque<u8>,
}

impl Columns {
    fn new(format: &SignalFormat, shortest: Time, longest: Time) -> Self {
        let width = (format.rate.index_at(shortest) as usize / COLUMNS).max(1);
        let (channels, rate) = (format.channels.len(), format.rate.every(width));
        let held = (rate.index_at(longest) as usize + 1).min(30 * COLUMNS);
        let (values, flags) = (VecDeque::new(), VecDeque::new());
        let open = vec![[0.0; 2]; channels];
        Self { channels, width, rate, held, count: 0, filled: 0, open, open_flags: Flags::NONE, values, flags }
    }

    fn take(&mut self, signal: &Signal) {
        for (frame, flags) in signal.frames().zip(signal.flags()) {
            for ([low, high], &value) in self.open.iter_mut().zip(frame) {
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

    fn since(&self, time: Time) -> News {
        let oldest = self.count - self.flags.len() as u64;
        let first = self.rate.index_at(time).saturating_sub(1).clamp(oldest, self.count);
        let skipped = (first - oldest) as usize;
        let values = self.values.range(skipped * self.channels..).flatten().copied().collect();
        News::Columns { first, values, flags: self.flags.range(skipped..).copied().collect() }
    }
}

enum Past {
    Signal { columns: Option<Box<Columns>>, recent: Option<Box<Recent>> },
    Events { events: VecDeque<OwnedEvent>, curves: Option<Vec<OwnedEvent>> },
}

#[derive(serde::Serialize)]
pub(crate) struct ShownEvent {
    time: f64,
    label: String,
    text: String,
    flags: u8,
    fields: Vec<f64>,
    data: Vec<f32>,
}

/// What one stream has brought since the page last asked.
#[derive(serde::Serialize)]
#[serde(untagged)]
pub(crate) enum News {
    Nothing,
    Columns { first: u64, values: Vec<f32>, flags: Vec<u8> },
    Events { events: Vec<ShownEvent>, curves: Vec<ShownEvent> },
}

pub(crate) struct Board {
    formats: Vec<Format>,
    pasts: Vec<Past>,
    pub(crate) now: Time,
    pub(crate) status: Value,
    /// In the first stream, which is the input.
    pub(crate) gaps: usize,
    is_in_gap: bool,
}

impl Board {
    pub(crate) fn new(formats: &[Format], views: &[View]) -> Self {
        let past = |(stream, format): (usize, &Format)| {
            let own = views.iter().filter(|view| view.stream == stream);
            let Format::Signal(signal) = format else {
                let curves = own.clone().any(|view| view.kind == ViewKind::Curves).then(Vec::new);
                return Past::Events { events: VecDeque::new(), curves };
            };
            let is_analysis = |view: &&View| matches!(view.kind, ViewKind::Spectrum | ViewKind::Electrodes);
            let windows = own.clone().filter(|view| !is_analysis(view)).map(|view| view.window.unwrap_or(USUAL_WINDOW));
            let columns =
                windows.clone().min().zip(windows.max()).map(|(short, long)| Columns::new(signal, short, long).into());
            Past::Signal { columns, recent: own.clone().find(is_analysis).map(|_| Recent::new(signal).into()) }
        };
        let pasts = formats.iter().enumerate().map(past).collect();
        Self { formats: formats.into(), pasts, now: Time::ZERO, status: Value::Null, gaps: 0, is_in_gap: false }
    }

    pub(crate) fn describe(&self) -> Value {
        let stream = |(format, past): (&Format, &Past)| match (format, past) {
            (Format::Signal(signal), Past::Signal { columns: Some(columns), .. }) => {
                json!({"channels": signal.channels, "rate": columns.rate.hz(), "held": columns.held})
            }
            (Format::Signal(signal), _) => json!({"channels": signal.channels}),
            (Format::Events(events), _) => json!({"fields": events.fields}),
            (Format::Matrices(m), _) => json!({"fields": m.events.fields, "channels": m.rows, "columns": m.columns}),
        };
        self.formats.iter().zip(&self.pasts).map(stream).collect()
    }

    pub(crate) fn take<'b>(&mut self, now: Time, buffers: impl Iterator<Item = &'b Buffer> + Clone) {
        self.now = now;
        if let Some(Buffer::Signal(input)) = buffers.clone().next() {
            for is_lost in input.flags().iter().map(|flags| flags.has(Flags::GAP)) {
                self.gaps += usize::from(is_lost && !self.is_in_gap);
                self.is_in_gap = is_lost;
            }
        }
        for (past, buffer) in self.pasts.iter_mut().zip(buffers) {
            match (past, buffer) {
                (Past::Signal { columns, recent }, Buffer::Signal(signal)) => {
                    columns.iter_mut().for_each(|columns| columns.take(signal));
                    recent.iter_mut().for_each(|recent| recent.take(signal));
                }
                (Past::Events { events, curves }, Buffer::Events(new)) => {
                    for event in new.iter() {
                        events.push_back(event.data(&[]).into());
                        let Some(curves) = curves else { continue };
                        match curves.iter().position(|curve| curve.label == event.label) {
                            Some(at) => curves[at] = event.into(),
                            None if curves.len() < MOST_CURVES => curves.push(event.into()),
                            None => {}
                        }
                    }
                    events.drain(..events.len().saturating_sub(MOST_EVENTS));
                }
                _ => {}
            }
        }
    }

    /// What is new since `time`, of the streams that are `wanted`.
    pub(crate) fn since(&self, time: Time, wanted: impl Fn(usize) -> bool) -> Vec<News> {
        let shown = |event: &OwnedEvent| ShownEvent {
            time: event.time.secs(),
            label: event.label.clone(),
            text: event.text.clone(),
            flags: event.flags.bits(),
            fields: event.fields.clone(),
            data: event.data.iter().map(|value| *value as f32).collect(),
        };
        let news = |(stream, past): (usize, &Past)| match past {
            Past::Signal { columns: Some(columns), .. } if wanted(stream) => columns.since(time),
            Past::Events { events, curves } if wanted(stream) => {
                // What the closing cycle brings is known at `now` for good, and would be sent again and again.
                let new = events.range(events.partition_point(|event| event.known < time)..);
                let curves = curves.iter().flatten().filter(|curve| curve.known >= time);
                News::Events {
                    events: new.filter(|e| e.known < self.now).map(shown).collect(),
                    curves: curves.map(shown).collect(),
                }
            }
            _ => News::Nothing,
        };
        self.pasts.iter().enumerate().map(news).collect()
    }

    /// Copies, so that the spectra are computed with the board free.
    pub(crate) fn snapshots(&self) -> Vec<Option<Snapshot>> {
        let snapshot =
            |past: &Past| if let Past::Signal { recent, .. } = past { recent.as_ref()?.snapshot() } else { None };
        self.pasts.iter().map(snapshot).collect()
    }
}

#[derive(Clone)]
pub(crate) struct SharedBoard(pub(crate) Arc<Mutex<Board>>);

impl SharedBoard {
    pub(crate) fn lock(&self) -> MutexGuard<'_, Board> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Processor for SharedBoard {
    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.lock().take(io.cycle().end, io.input_buffers());
        Ok(())
    }
}
