//! What the node shows during the run.

use itertools::Itertools;
use lazo_dsp::dot;
use lazo_sdk::prelude::*;

use super::baseline::{Baseline, Windowing};
use super::group::{Row, column, volatility};
use super::meter::AMPLITUDE;
use super::part::{CHANGES, Part};
use crate::series::in_words;
use crate::sweeps::{Sweeps, Train};

const ROLLING_EVERY: usize = 10;
const COMPARED_EVERY: usize = 100;

/// The mean square about the baseline in the window and the control, then the volatility in both.
pub(super) fn rolling(rows: &[Row], measure: usize) -> [f64; 4] {
    let [window, control] = [0, 1].map(|place| column(rows, place, measure));
    let variance = |values: &[f64]| dot(values, values) / values.len() as f64;
    [variance(&window), variance(&control), volatility(&window), volatility(&control)]
}

#[derive(Clone, Copy)]
pub(super) struct Outputs {
    readings: Out<Events>,
    rolling: Out<Events>,
    changes: Out<Events>,
}

impl Outputs {
    pub(super) fn declare(setup: &mut Setup) -> Result<Self> {
        let readings = [
            ("sweep", ""),
            ("amplitude", "µV"),
            ("latency", "ms"),
            ("within", "µV"),
            ("noise_amplitude", "µV"),
            ("noise_latency", "ms"),
            ("noise_within", "µV"),
        ];
        let rolling = [
            ("variance", "µV²"),
            ("noise_variance", "µV²"),
            ("volatility", "µV"),
            ("noise_volatility", "µV"),
            ("baseline", "µV²"),
        ];
        let changes = [("change", "µV²"), ("low", "µV²"), ("high", "µV²")];
        Ok(Self {
            readings: setup.output("out", EventFormat::with_fields(&readings))?,
            rolling: setup.output("rolling", EventFormat::with_fields(&rolling))?,
            changes: setup.output("changes", EventFormat::with_fields(&changes))?,
        })
    }
}

pub(super) struct Live {
    baseline: Baseline,
    /// The sweeps of the baseline, and the place and name of the window that is shown.
    reference: Part,
    shown: usize,
    name: String,
    rows: Vec<Row>,
    outputs: Outputs,
}

impl Live {
    /// Freezes the mean of the first `count` sweeps, if they can be measured against.
    pub(super) fn freeze(all: &Sweeps, count: usize, windowing: &Windowing, outputs: Outputs) -> Option<Self> {
        let (baseline, train) = (Baseline::fit(all, count, windowing)?, &all.trains[0]);
        let reference = Part::read(all, &baseline, "", &train.label, &train.sweeps[..count])?;
        let shown = baseline.clearest()?;
        let name = baseline.meters().nth(shown)?.0.name.clone();
        Some(Self { rows: reference.groups[shown].rows.clone(), baseline, reference, shown, name, outputs })
    }

    /// Shows the newest sweep of `train`.
    pub(super) fn show(&mut self, all: &Sweeps, train: &Train, at: Event, io: &mut Io) -> Result<()> {
        let (settings, outputs) = (&self.baseline.windowing.settings, self.outputs);
        if !train.sweeps.len().is_multiple_of(settings.sub_average) {
            return Ok(());
        }
        let newest = &train.sweeps[train.sweeps.len() - settings.sub_average..];
        let rows = self.baseline.read(all, &train.label, newest, 0);
        for (row, (window, _)) in rows.iter().flatten().zip(self.baseline.meters()) {
            let fields = [&[row.number][..], row.reading.as_flattened()].concat();
            io.write(outputs.readings).push(Event::new(at.time, &window.name).known(at.known).fields(&fields))?;
        }
        self.rows.extend(&rows[self.shown]);
        if !rows[self.shown].is_empty() && self.rows.len().is_multiple_of(ROLLING_EVERY) {
            let latest = rolling(&self.rows[self.rows.len().saturating_sub(settings.rolling)..], AMPLITUDE);
            let fields = [&latest[..], &[self.reference.groups[self.shown].spreads[AMPLITUDE].variance[0]]].concat();
            io.write(outputs.rolling).push(Event::new(at.time, &self.name).known(at.known).fields(&fields))?;
        }
        Ok(())
    }

    /// Now and then, compares the sweeps of `train` from `first` on with the baseline.
    pub(super) fn compare(&self, all: &Sweeps, train: &Train, first: usize, at: Event, io: &mut Io) -> Result<()> {
        let since = &train.sweeps[first..];
        // Each comparison reads all of those sweeps again, so they come less often as the sweeps add up.
        let is_due = since.len().is_multiple_of(COMPARED_EVERY * (1 + since.len() / (20 * COMPARED_EVERY)));
        let part = is_due.then(|| Part::read(all, &self.baseline, "", &train.label, since));
        let Some(part) = part.flatten() else { return Ok(()) };
        let changes = part.changes(&self.reference)[self.shown];
        let tell =
            |(at, [_, what, unit]): (usize, [_; 3])| format!("{what} {}", in_words(changes[at].estimate(), unit));
        let text = format!("{} sweeps: {}", since.len(), CHANGES.into_iter().enumerate().map(tell).join("; "));
        let event = Event::new(at.time, &self.name).known(at.known).text(&text);
        let [low, high] = changes[2].estimate().interval().unwrap_or_default();
        io.write(self.outputs.changes).push(event.fields(&[changes[2].value, low, high])).map(drop)
    }
}
