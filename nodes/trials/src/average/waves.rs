//! Mean waves with their intervals, and how they are drawn and measured.

use std::ops::Range;

use lazo_dsp::mean;
use lazo_learn::Mean;
use lazo_sdk::prelude::*;
use lazo_sdk::{Estimate, Figure, Measure, Series, Style};

use crate::features::evoked_peaks::Search;

pub(super) const LABEL_BYTES: usize = 128;
const POINTS_A_CURVE: usize = 400;

/// The columns of the epochs, and the peaks that are looked for in them.
pub(super) struct Layout {
    pub(super) columns: Axis,
    pub(super) searches: Vec<Search>,
    /// Where the moment of a scalp map is sought, if there are no peaks.
    pub(super) mapped: Range<usize>,
    /// The mean in the first peak's window of a wave whose peak is 1.
    pub(super) unit_mean: Option<f64>,
}

/// Welford's running mean and sum of squared deviations: of each cell, and then of each row's mean in each peak's window.
pub(super) struct Running {
    pub(super) label: String,
    pub(super) count: f64,
    pub(super) means: Vec<f64>,
    squares: Vec<f64>,
    cells: usize,
}

/// One channel of a mean, or of the difference between two.
pub(super) struct Wave {
    pub(super) label: String,
    legend: String,
    pub(super) values: Vec<Mean>,
    /// The mean in each peak's window.
    pub(super) windows: Vec<Mean>,
}

impl Running {
    pub(super) fn new(rows: usize, layout: &Layout) -> Self {
        let (cells, label) = (rows * layout.columns.len, String::with_capacity(LABEL_BYTES));
        let zeros = vec![0.0; cells + rows * layout.searches.len()];
        Self { label, count: 0.0, means: zeros.clone(), squares: zeros, cells }
    }

    pub(super) fn add(&mut self, epoch: &[f64], layout: &Layout) {
        let rows = epoch.chunks(layout.columns.len);
        let windows = rows.flat_map(|row| layout.searches.iter().map(|search| mean(&row[search.columns.clone()])));
        self.count += 1.0;
        let values = epoch.iter().copied().chain(windows);
        for ((mean, squares), value) in self.means.iter_mut().zip(&mut self.squares).zip(values) {
            let step = value - *mean;
            *mean += step / self.count;
            *squares += step * (value - *mean);
        }
    }

    pub(super) fn wave(&self, row: usize, layout: &Layout) -> Wave {
        let mean = |at: usize| Mean::new(self.means[at], self.squares[at], self.count);
        let (length, peaks) = (layout.columns.len, layout.searches.len());
        Wave {
            label: self.label.clone(),
            legend: format!("{} ({})", self.label, self.count),
            values: (0..length).map(|column| mean(row * length + column)).collect(),
            windows: (0..peaks).map(|peak| mean(self.cells + row * peaks + peak)).collect(),
        }
    }
}

impl Wave {
    pub(super) fn less(&self, other: &Self) -> Self {
        let less = |own: &[Mean], other: &[Mean]| own.iter().zip(other).map(|(a, b)| a.less(*b)).collect();
        Self {
            label: format!("{} − {}", self.label, other.label),
            legend: format!("{} − {}", self.legend, other.legend),
            values: less(&self.values, &other.values),
            windows: less(&self.windows, &other.windows),
        }
    }
}

/// To a tenth of a millisecond.
pub(super) fn millis(seconds: f64) -> f64 {
    (seconds * 1e4).round() / 10.0
}

impl Layout {
    pub(super) fn window_in_words(&self, peak: usize) -> String {
        let columns = &self.searches[peak].columns;
        let [from, to] = [columns.start, columns.end].map(|at| millis(self.columns.value(at)));
        format!("{from} to {to} ms")
    }

    /// A sentence on the mean in the first peak's window.
    pub(super) fn conclusion(&self, wave: &Wave, channel: &Channel) -> Option<Message> {
        let (name, estimate, unit) = (&self.searches.first()?.name, wave.windows[0].estimate(), &channel.unit);
        let (site, label, window, value) = (channel.name(), &wave.label, self.window_in_words(0), estimate.value);
        let mean = message! {
            "average.mean", "{name} at {site}: the mean of {label} from {window} was {value:.2} {unit}", name, site,
            label, window, value, unit,
        };
        Some(match estimate.interval() {
            None => message!("average.no-interval", "{mean}, but there are too few epochs for an interval.", mean),
            Some([low, high]) if estimate.excludes_zero() => {
                message! {
                    "average.differs", "{mean} (95 % interval {low:.2} to {high:.2}), which differs from zero.", mean,
                    low, high,
                }
            }
            Some([low, high]) => message! {
                "average.includes-zero",
                "{mean} (95 % interval {low:.2} to {high:.2}). The interval includes zero, so no {name} is shown there. \
                 That does not show that there is none.",
                mean, low, high, name,
            },
        })
    }

    /// The peak of a wave whose mean in that window would have been found four times in five.
    pub(super) fn smallest_effect_uv(&self, wave: &Wave, channel: &Channel) -> Option<f64> {
        Some(wave.windows.first()?.detectable()? / self.unit_mean?).filter(|_| channel.unit == "µV")
    }

    pub(super) fn figure(&self, title: String, channel: &Channel, waves: &[Wave]) -> Figure {
        let columns = &self.columns;
        let series = |wave: &Wave| {
            let picked = (0..columns.len).step_by(columns.len.div_ceil(POINTS_A_CURVE));
            Series::new(
                Style::Line,
                &wave.legend,
                picked.map(|column| (columns.value(column), wave.values[column].estimate())),
            )
        };
        let axis = |name: &str, unit: &str| if unit.is_empty() { name.to_owned() } else { format!("{name} ({unit})") };
        let x = axis(if columns.name == "time" { "Time" } else { &columns.name }, &columns.unit);
        let span = |search: &Search| [search.columns.start, search.columns.end - 1].map(|at| columns.value(at));
        Figure::new(title, [&x, &axis("Mean", &channel.unit)], waves.iter().map(series))
            .with_spans(self.searches.iter().map(|search| (span(search), &search.name)))
    }

    /// Adds each peak of a wave to the report's measures, and gives its entry in the result `peaks`.
    pub(super) fn measure(&self, wave: &Wave, channel: &Channel, measures: &mut Vec<Measure>) -> Vec<Value> {
        let (values, site) = (Vec::from_iter(wave.values.iter().map(|one| one.value)), channel.name());
        let entry = |(search, mean): (&Search, &Mean)| {
            let (name, column) = (&search.name, search.find(&values));
            let (amplitude, latency) = (values[column], self.columns.value(column));
            let at_edge = column == search.columns.start || column + 1 == search.columns.end;
            let mut add = |what: &str, estimate: Estimate, unit: &str| {
                let id = format!("{name}/{}/{}/{what}", wave.label, site.to_lowercase());
                measures.push(Measure::new(id, format!("{name} at {site}, {}: {what}", wave.label), estimate, unit));
            };
            add("mean", mean.estimate(), &channel.unit);
            if !at_edge {
                add("peak", amplitude.into(), &channel.unit);
                add("latency", (1e3 * latency).into(), "ms");
            }
            json!({
                "name": name, "wave": wave.label, "channel": site,
                "amplitude": amplitude, "latency_s": latency, "at_edge": at_edge, "mean": mean.estimate(),
            })
        };
        self.searches.iter().zip(&wave.windows).map(entry).collect()
    }
}
