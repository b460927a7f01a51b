//! How samples are cut into data records and scaled to whole numbers, within fields of eight characters.

use super::header::{Depth, Signal, in_field};
use crate::Column;
use crate::grid::Grid;
use lazo_kit::{STATUS_BITS, is_status};

/// With more records than this, padding the last one is the lesser evil.
const MANY_RECORDS: u64 = 200_000;
/// An exact rate is worth this much padding; otherwise one that is off by this share will do.
const MOST_PADDING_SECONDS: f64 = 2.0;
const SLIGHT_RATE_ERROR: f64 = 1e-6;

fn fitted(value: f64) -> f64 {
    in_field(value).parse().unwrap_or(value)
}

pub(super) struct Cut {
    pub(super) seconds: f64,
    pub(super) records: u64,
    /// A record's frames, for each grid.
    pub(super) frames: Vec<usize>,
    /// By what share the stated rates differ from the true ones, at the worst.
    pub(super) rate_error: f64,
}

impl Cut {
    fn of(grids: &[Grid], seconds: f64) -> Self {
        let frames: Vec<_> = grids.iter().map(|grid| (grid.rate.hz() * seconds).round().max(1.0) as usize).collect();
        let each = || grids.iter().zip(&frames);
        let records = each().map(|(grid, frames)| grid.frames.div_ceil(*frames as u64)).max().unwrap_or(0);
        let error =
            each().map(|(grid, frames)| (*frames as f64 / seconds / grid.rate.hz() - 1.0).abs()).fold(0.0, f64::max);
        Self { seconds, records, frames, rate_error: if error < 1e-11 { 0.0 } else { error } }
    }

    /// Exact rates come first, then no padding, then records of about a second.
    pub(super) fn best(grids: &[Grid], channels: usize) -> Self {
        let slowest = grids.iter().map(|grid| grid.rate.hz()).fold(f64::MAX, f64::min);
        let fastest = grids.iter().map(|grid| grid.rate.hz()).fold(0.0, f64::max);
        // Common readers take no record above 10 MB.
        let longest = (3e6 / (fastest * channels as f64)).min(60.0);
        let counts = 1..=(longest * slowest).clamp(1.0, 50_000.0) as u32;
        let cuts = counts.map(|count| Self::of(grids, fitted(f64::from(count) / slowest).max(1e-6)));
        let cost = |cut: &Self| {
            let is_padded =
                grids.iter().zip(&cut.frames).any(|(grid, frames)| grid.frames != cut.records * *frames as u64);
            let is_exact = cut.rate_error == 0.0 && (!is_padded || cut.seconds <= MOST_PADDING_SECONDS);
            let is_wasteful = is_padded || cut.records > MANY_RECORDS;
            // Readers divide, and MNE joins only files whose rates then agree in every bit.
            let divides =
                grids.iter().zip(&cut.frames).all(|(grid, frames)| *frames as f64 / cut.seconds == grid.rate.hz());
            let is_unround = !divides && grids.iter().all(|grid| grid.rate.hz().fract() == 0.0);
            (
                cut.rate_error.max(SLIGHT_RATE_ERROR).to_bits(),
                !is_exact,
                is_unround,
                is_wasteful,
                cut.seconds.ln().abs().to_bits(),
            )
        };
        cuts.min_by_key(cost).unwrap_or_else(|| Self::of(grids, 1.0))
    }
}

/// What a first pass learns about a channel.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    low: f64,
    high: f64,
    is_whole: bool,
}

impl Extent {
    pub(super) const EMPTY: Self = Self { low: f64::MAX, high: f64::MIN, is_whole: true };

    pub(super) fn add(&mut self, value: f64) {
        *self = Self {
            low: self.low.min(value),
            high: self.high.max(value),
            is_whole: self.is_whole && value.fract() == 0.0,
        };
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fit {
    Exact,
    Rounded,
    /// Of a status word, only the trigger fits.
    TriggerOnly,
}

/// Sets the signal's ranges, and its unit if µV will not fit. It gives what values are divided by.
pub(super) fn scale(
    signal: &mut Signal,
    column: &Column,
    Extent { low, high, is_whole }: Extent,
    depth: Depth,
) -> Option<(Fit, f64)> {
    let ([least, most], fits) = (depth.codes(), |value: f64| (fitted(value) - value).abs() <= value.abs() * 1e-12);
    let span = f64::from(most) - f64::from(least);
    signal.digital = [least, most];
    if let Some((codes, limits)) = column.codes.zip(column.channel.limits) {
        let slack = (limits[1] - limits[0]) * 1e-9;
        let holds = limits[0] - slack <= low && high <= limits[1] + slack && least <= codes[0] && codes[1] <= most;
        if holds && limits.into_iter().all(fits) {
            (signal.physical, signal.digital) = (limits, codes);
            return Some((Fit::Exact, 1.0));
        }
    }
    if is_whole && is_status(&signal.label) && depth == Depth::Edf {
        signal.physical = [0.0, f64::from(STATUS_BITS)];
        return Some((if low < 0.0 || high > signal.physical[1] { Fit::TriggerOnly } else { Fit::Exact }, 1.0));
    }
    let shift = if f64::from(least) < low && high < f64::from(most) { 0.0 } else { low - 1.0 - f64::from(least) };
    signal.physical = signal.digital.map(|code| f64::from(code) + shift);
    if is_whole && high - low < span - 1.0 && signal.physical.into_iter().all(fits) {
        return Some((Fit::Exact, 1.0));
    }
    let largest = low.abs().max(high.abs());
    let divisor = if largest > 9e6 && signal.unit == "uV" { 1e6 } else { 1.0 };
    if divisor > 1.0 {
        signal.unit = "V".into();
    }
    // The margin keeps every value off the limits, where it would look clipped.
    let margin = ((high - low) * 1e-3).max(largest * 1e-6).max(1e-5) / divisor;
    let widened = |times: i32| {
        [low / divisor - margin * 2_f64.powi(times), high / divisor + margin * 2_f64.powi(times)].map(fitted)
    };
    signal.physical = (0..20).map(widened).find(|[from, to]| *from < low / divisor && high / divisor < *to)?;
    signal.physical.iter().all(|limit| in_field(*limit).len() <= 8).then_some((Fit::Rounded, divisor))
}
