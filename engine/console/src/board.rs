//! The recent past of each shown stream, thinned to what a screen can show.

use std::collections::VecDeque;
use std::time::SystemTime;

use lazo_kit::State;
use lazo_sdk::internal::{Buffer, Format};
use lazo_sdk::prelude::*;

use crate::analysis::{Recent, Snapshot};
use crate::columns::{Columns, DisplayFilter, NewColumns};
use crate::electrodes::Electrodes;
use crate::view::{View, ViewKind};

const USUAL_WINDOW: Time = Time::from_millis(10_000);
/// The time bases that the operator can choose for traces.
const SHORTEST_TRACE: Time = Time::from_millis(2000);
const LONGEST_TRACE: Time = Time::from_millis(30_000);
const MOST_EVENTS: usize = 4000;
const MOST_CURVES: usize = 8;

struct SignalPast {
    channels: usize,
    columns: Option<Columns>,
    recent: Option<Recent>,
    electrodes: Option<Electrodes>,
}

#[derive(Default)]
struct EventPast {
    events: VecDeque<OwnedEvent>,
    curves: Option<Vec<OwnedEvent>>,
    count: u64,
    flagged: u64,
}

enum Past {
    Signal(Box<SignalPast>),
    Events(EventPast),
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
    Columns(NewColumns),
    /// The counts are since the start.
    Events {
        events: Vec<ShownEvent>,
        curves: Vec<ShownEvent>,
        count: u64,
        flagged: u64,
    },
}

impl SignalPast {
    fn new(format: &SignalFormat, views: &[&View]) -> Self {
        let has = |kinds: &[ViewKind]| views.iter().any(|view| kinds.contains(&view.kind));
        let is_drawn =
            |view: &&&View| !matches!(view.kind, ViewKind::Spectrum | ViewKind::Bands | ViewKind::Electrodes);
        let windows = views.iter().filter(is_drawn).map(|view| view.window.unwrap_or(USUAL_WINDOW));
        let columns = windows.clone().min().zip(windows.max()).map(|(short, long)| {
            let is_adjustable = views.iter().any(|view| view.is_main);
            let windows = [short.min(SHORTEST_TRACE), short, long.max(LONGEST_TRACE)];
            Columns::new(format, if is_adjustable { windows } else { [short, short, long] })
        });
        Self {
            channels: format.channels.len(),
            columns,
            recent: has(&[ViewKind::Spectrum, ViewKind::Bands]).then(|| Recent::new(format)),
            electrodes: has(&[ViewKind::Electrodes]).then(|| Electrodes::new(format)),
        }
    }

    fn take(&mut self, signal: &Signal) {
        self.columns.iter_mut().for_each(|columns| columns.take(signal));
        self.recent.iter_mut().for_each(|recent| recent.take(signal));
        self.electrodes.iter_mut().for_each(|electrodes| electrodes.take(signal));
    }

    fn analysis(&self) -> Option<(Value, Option<Snapshot>)> {
        let judged = self.electrodes.as_ref().and_then(Electrodes::describe);
        let snapshot = self.recent.as_ref().and_then(Recent::snapshot);
        let channels = judged.or_else(|| snapshot.as_ref().map(|_| vec![json!({}); self.channels].into()))?;
        Some((json!({"channels": channels}), snapshot))
    }
}

impl EventPast {
    fn take(&mut self, new: &Events) {
        for event in new.iter() {
            self.count += 1;
            self.flagged += u64::from(!event.flags.is_usable());
            self.events.push_back(event.data(&[]).into());
            let Some(curves) = &mut self.curves else { continue };
            match curves.iter().position(|curve| curve.label == event.label) {
                Some(at) => curves[at] = event.into(),
                None if curves.len() < MOST_CURVES => curves.push(event.into()),
                None => {}
            }
        }
        self.events.drain(..self.events.len().saturating_sub(MOST_EVENTS));
    }

    fn between(&self, since: Time, now: Time) -> News {
        let shown = |event: &OwnedEvent| ShownEvent {
            time: event.time.secs(),
            label: event.label.clone(),
            text: event.text.clone(),
            flags: event.flags.bits(),
            fields: event.fields.clone(),
            data: event.data.iter().map(|value| *value as f32).collect(),
        };
        // What the closing cycle brings is known at `now` for good, and would be sent again and again.
        let new = self.events.range(self.events.partition_point(|event| event.known < since)..);
        News::Events {
            events: new.filter(|event| event.known < now).map(shown).collect(),
            curves: self.curves.iter().flatten().filter(|curve| curve.known >= since).map(shown).collect(),
            count: self.count,
            flagged: self.flagged,
        }
    }
}

#[derive(Default)]
pub(crate) struct Board {
    /// Tells this board from those before it, such as the check's from the run's.
    pub(crate) id: u64,
    /// All that does not change.
    pub(crate) about: Value,
    pasts: Vec<Past>,
    /// The stream of the main traces.
    filtered: Option<usize>,
    pub(crate) filter: Option<DisplayFilter>,
    pub(crate) now: Time,
    pub(crate) status: Value,
    /// In the first stream, which is the input.
    pub(crate) gaps: usize,
    is_in_gap: bool,
}

impl Board {
    pub(crate) fn new(formats: &[Format], views: &[View], mut about: Value) -> Self {
        let past = |(stream, format): (usize, &Format)| {
            let own: Vec<_> = views.iter().filter(|view| view.stream == stream).collect();
            let curves = own.iter().any(|view| view.kind == ViewKind::Curves).then(Vec::new);
            match format {
                Format::Signal(signal) => Past::Signal(SignalPast::new(signal, &own).into()),
                _ => Past::Events(EventPast { curves, ..EventPast::default() }),
            }
        };
        let pasts: Vec<_> = formats.iter().enumerate().map(past).collect();
        let id = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64;
        about["board"] = id.into();
        about["streams"] = formats.iter().zip(&pasts).map(describe).collect();
        about["views"] = views.iter().map(View::describe).collect();
        let main = views.iter().find(|view| view.is_main);
        let mut board = Self { id, about, pasts, filtered: main.map(|view| view.stream), ..Self::default() };
        board.set_filter(if main.is_some_and(|view| view.drifts) { DisplayFilter::Drift } else { DisplayFilter::Off });
        board
    }

    pub(crate) fn set_filter(&mut self, filter: DisplayFilter) {
        if let Some(Past::Signal(past)) = self.filtered.map(|stream| &mut self.pasts[stream]) {
            past.columns.iter_mut().for_each(|columns| columns.set_filter(filter));
            self.filter = Some(filter);
        }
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
                (Past::Signal(past), Buffer::Signal(signal)) => past.take(signal),
                (Past::Events(past), Buffer::Events(events)) => past.take(events),
                _ => {}
            }
        }
    }

    /// What is new since `time`, of the streams that are `wanted`.
    pub(crate) fn since(&self, time: Time, wanted: impl Fn(usize) -> bool) -> Vec<News> {
        let news = |(stream, past): (usize, &Past)| match past {
            _ if !wanted(stream) => News::Nothing,
            Past::Signal(past) => past.columns.as_ref().map_or(News::Nothing, |own| News::Columns(own.since(time))),
            Past::Events(past) => past.between(time, self.now),
        };
        self.pasts.iter().enumerate().map(news).collect()
    }

    /// By stream: what the judge says, and the samples for a spectrum.
    pub(crate) fn analyses(&self) -> Vec<Option<(Value, Option<Snapshot>)>> {
        self.pasts.iter().map(|past| if let Past::Signal(past) = past { past.analysis() } else { None }).collect()
    }

    /// Of the input's channels.
    pub(crate) fn states(&self) -> Vec<State> {
        let Some(Past::Signal(input)) = self.pasts.first() else { return Vec::new() };
        input.electrodes.as_ref().map(Electrodes::states).unwrap_or_default()
    }
}

fn describe((format, past): (&Format, &Past)) -> Value {
    let columns = if let Past::Signal(past) = past { past.columns.as_ref() } else { None };
    match (format, columns) {
        (Format::Signal(signal), Some(own)) => {
            json!({"channels": signal.channels, "rate": own.rate.hz(), "held": own.held})
        }
        (Format::Signal(signal), None) => json!({"channels": signal.channels}),
        (Format::Events(events), _) => json!({"fields": events.fields}),
        (Format::Matrices(m), _) => json!({"fields": m.events.fields, "channels": m.rows, "columns": m.columns}),
    }
}
