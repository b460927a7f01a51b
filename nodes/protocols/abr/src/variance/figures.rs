//! The figures of the results.

use lazo_dsp::mean;
use lazo_sdk::prelude::*;

use super::group::{Row, SWEEPS_A_SLOPE};
use super::live::rolling;
use super::meter::{AMPLITUDE, LATENCY};
use super::part::{Part, Reader};

const MOST_BARS: usize = 2000;
const ROLLING_POINTS: usize = 150;

fn series(name: &str, kind: &str, points: impl Iterator<Item = (f64, f64)>) -> Value {
    let (x, y): (Vec<_>, Vec<_>) = points.unzip();
    json!({"name": name, "kind": kind, "x": x, "y": y})
}

fn figure(title: &str, [x, y]: [&str; 2], series: &[Value]) -> Value {
    json!({"title": title, "x": x, "y": y, "series": series})
}

pub(super) fn windows(Reader { all, baseline, layout }: &Reader) -> Value {
    let span = |columns: &std::ops::Range<usize>, label: &str| {
        let [from, to] = [columns.start, columns.end - 1].map(|column| all.millis(column));
        json!({"from": from, "to": to, "label": label})
    };
    let control = baseline.windows.first().map(|window| span(&layout.control(&window.columns), "control"));
    let spans: Vec<_> =
        control.into_iter().chain(baseline.windows.iter().map(|window| span(&window.columns, &window.name))).collect();
    let mean = series("mean", "line", all.times_ms().into_iter().zip(baseline.template.mean.iter().copied()));
    let mut drawn = figure("Windows on the mean response", ["Time (ms)", "Amplitude (µV)"], &[mean]);
    drawn["spans"] = spans.into();
    drawn
}

/// Each sweep's squared deviation with the trend lines, as the patent draws it.
pub(super) fn each_sweep(name: &str, part: &Part, window: usize) -> Value {
    let (rows, spread) = (&part.rows[window], &part.groups[window].spreads[AMPLITUDE]);
    let thinned = rows.iter().step_by(rows.len().div_ceil(MOST_BARS));
    let bars = series("each sweep", "points", thinned.map(|row| (row.number, row.reading[0][AMPLITUDE].powi(2))));
    let middle = mean(&rows.iter().map(|row| row.number).collect::<Vec<_>>());
    let trend = |name, place: usize| {
        let at = |row: &Row| {
            (row.number, spread.variance[place] + spread.slopes[place].value * (row.number - middle) / SWEEPS_A_SLOPE)
        };
        series(name, "line", [at(&rows[0]), at(&rows[rows.len() - 1])].into_iter())
    };
    let series = [bars, trend("trend", 0), trend("trend of the noise", 1)];
    figure(&format!("Variance of each sweep: {name}"), ["Sweep", "Squared deviation in amplitude (µV²)"], &series)
}

/// Rolling variance in amplitude and in latency, and volatility, through all the parts.
pub(super) fn over_time(name: &str, parts: &[&Part], window: usize, length: usize) -> [Value; 3] {
    let mut rows: Vec<Row> = parts.iter().flat_map(|part| &part.rows[window]).copied().collect();
    rows.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let stretches = rows.windows(length.min(rows.len())).step_by(rows.len().div_ceil(ROLLING_POINTS));
    let lines: Vec<_> =
        parts[1..].iter().map(|part| json!({"x": part.rows[window][0].seconds, "label": part.name})).collect();
    let kinds = [
        ("Variance in amplitude", "µV²", AMPLITUDE, 0),
        ("Variance in latency", "ms²", LATENCY, 0),
        ("Volatility of amplitude", "µV", AMPLITUDE, 2),
    ];
    kinds.map(|(title, unit, measure, first)| {
        let point = |rows: &[Row], at: usize| (rows[rows.len() / 2].seconds, rolling(rows, measure)[at]);
        let line = |name, at| series(name, "line", stretches.clone().map(|rows| point(rows, at)));
        let series = [line("window", first), line("noise", first + 1)];
        let mut drawn = figure(&format!("{title}: {name}"), ["Time (s)", &format!("{title} ({unit})")], &series);
        drawn["lines"] = json!(lines);
        drawn
    })
}
