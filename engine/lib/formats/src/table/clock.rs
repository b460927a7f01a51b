//! A table's rate and gaps, from its time column, its counter and what it or the user declares.

use lazo_sdk::{Error, Flags, Rate, Result};

use super::layout::TableLayout;
use super::numbers::{Mark, number};
use crate::Segment;
use crate::calendar::DAY;
use crate::limits::rate_of;
use crate::timing::Timed;

/// A measured rate becomes the round one beside it if no sample moves further than this.
const ROUNDING_SECONDS: f64 = 0.02;
/// Time with no unit is taken for seconds down to 50 Hz.
const SLOWEST_STEP: f64 = 0.0201;

/// The unit, in seconds, of a time column whose heading gives none.
pub(super) fn unit_of(
    layout: &TableLayout,
    at: usize,
    mark: Mark,
    rate: Option<f64>,
    warnings: &mut Vec<String>,
) -> Result<f64> {
    let stamps: Vec<_> = layout.column(at).filter_map(|cell| number(cell, mark)).collect();
    let steps = stamps.windows(2).map(|pair| pair[1] - pair[0]);
    let step = if stamps.len() < 2 { 0.0 } else { lazo_kit::upper_median(steps) };
    let middle = stamps.get(stamps.len() / 2).copied().unwrap_or(0.0);
    let units = [1.0, 1e-3, 1e-6, 1e-9];
    if let Some(unit) = units.into_iter().find(|unit| (9e8..4e9).contains(&(middle * unit)) && step * unit < 10.0) {
        return Ok(unit);
    }
    if (2e4..8e4).contains(&middle) && step > 0.0 && step < 1e-6 {
        return Ok(DAY);
    }
    if let Some(rate) = rate {
        let fitting = units.into_iter().chain([1.0 / rate]).find(|unit| (step * unit * rate - 1.0).abs() < 0.4);
        return Ok(fitting.unwrap_or(1.0));
    }
    // From here on a step in milliseconds gives a rate at which brainstem responses are recorded.
    if step > 0.0101 && step <= SLOWEST_STEP {
        warnings.push(format!("its time has no unit and rises by {step:.4} a row, so it is read as seconds"));
    }
    if step <= SLOWEST_STEP {
        return Ok(1.0);
    }
    // Whole steps of 1 may count samples.
    if step > 1.0 && step <= 20.0 {
        warnings.push(format!("its time has no unit and rises by {step:.3} a row, so it is read as milliseconds"));
        return Ok(1e-3);
    }
    Err(Error::new(format!("its time has no unit, and a step of {step:.3} may be seconds, milliseconds or samples"))
        .help("give the rate with `--rate`, or the unit in the heading, as in `time (ms)`"))
}

/// The simplest rate that the stamps allow.
fn plainest(timed: &Timed) -> f64 {
    let (hertz, frames) = (1.0 / timed.step, timed.segments.iter().map(|part| part.frames).max().unwrap_or(1) as f64);
    let moves = |other: f64| frames * (1.0 / other - timed.step).abs();
    let round = hertz.round();
    let is_round = round % 5.0 == 0.0 || round % 8.0 == 0.0;
    let is_near = (round / hertz - 1.0).abs() < 3e-4 && moves(round) < ROUNDING_SECONDS;
    if is_round && is_near {
        return round;
    }
    let by_rate = (0..9).map(|digits| 10_f64.powi(digits)).map(|scale| (hertz * scale).round() / scale);
    let by_step = (1..10).map(|digits| 10_f64.powi(digits + 2)).map(|scale| scale / (timed.step * scale).round());
    let mut candidates = by_rate.zip(by_step).flat_map(|(rate, step)| [rate, step]);
    candidates.find(|rate| moves(*rate) <= timed.stray.min(ROUNDING_SECONDS) + 1e-9).unwrap_or(hertz)
}

/// What the stamps say, against the rate that the user gives or the file declares.
pub(super) fn rate(
    timed: &Timed,
    given: Option<f64>,
    declared: Option<f64>,
    warnings: &mut Vec<String>,
) -> Result<Rate> {
    let frames: u64 = timed.segments.iter().map(|segment| segment.frames).sum();
    // A second of stamps that jitter says little about the rate.
    let tolerance = 0.01 + 4.0 * timed.stray / (frames as f64 * timed.step);
    let fits = |rate: f64| timed.step <= 0.0 || (rate * timed.step - 1.0).abs() < tolerance;
    let measured = 1.0 / timed.step;
    match (given, declared) {
        (Some(rate), _) => {
            if !fits(rate) {
                warnings.push(format!("its time column shows {measured:.3} Hz, but `--rate` sets {rate} Hz"));
            }
            rate_of(rate)
        }
        (None, Some(rate)) if fits(rate) => rate_of(rate),
        _ if timed.step > 0.0 => {
            let belied = |rate| {
                format!("it should be {rate} Hz, but its time stamps show {measured:.3} Hz, which is the rate used")
            };
            warnings.extend(declared.map(belied));
            rate_of(plainest(timed))
        }
        _ => Err(Error::new("its time does not rise from row to row")
            .help("sort the rows by time; if the stamps are too coarse, give the rate with `--rate`")),
    }
}

/// The segments at exactly `rate`, with gaps of whole frames. `span` is that of the counter.
pub(super) fn on_grid(timed: &Timed, rate: Rate, span: f64) -> Vec<Segment> {
    let (step, mut position, mut segments) = (1.0 / rate.hz(), 0.0, Vec::new());
    for (at, segment) in timed.segments.iter().enumerate() {
        let elapsed = at.checked_sub(1).map_or(0.0, |last| (segment.time - timed.segments[last].end()) / timed.step);
        let (lost, is_estimate) = match timed.counted[at].map(|lost| lost as f64) {
            lost if timed.step <= 0.0 => (lost.unwrap_or(0.0), false),
            Some(lost) if span == 0.0 => (lost, false),
            // A board that is restarted counts from zero again, and far less time has passed than that suggests.
            Some(lost) if (lost - elapsed) * step > 0.1 + 2.0 * timed.jitter => (elapsed, true),
            Some(lost) => {
                let turns = ((elapsed - lost) / span).round().max(0.0);
                (lost + turns * span, turns > 0.0)
            }
            None if span > 0.0 && elapsed > 0.5 => ((elapsed / span).round() * span, true),
            None => (elapsed, false),
        };
        position += lost.max(0.0).round().min(1e15);
        let flags = if is_estimate { segment.flags | Flags::ESTIMATED } else { segment.flags };
        segments.push(Segment { frames: segment.frames, time: position * step, step, flags });
        position += segment.frames as f64;
    }
    segments
}
