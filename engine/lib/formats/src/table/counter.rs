//! A column that counts packets, in which a skip is a loss.

use super::layout::TableLayout;
use super::numbers::in_any_spelling;

pub(super) struct Counter {
    pub(super) column: usize,
    /// A Cyton with 16 channels counts in twos.
    stride: f64,
    /// Where it starts again, if that is known yet.
    modulus: Option<f64>,
    last: Option<f64>,
}

impl Counter {
    /// A column that does not count evenly, as a Ganglion's, is not used.
    pub(super) fn of(layout: &TableLayout, column: usize, is_board: bool) -> Option<Self> {
        let counts: Vec<_> = layout.column(column).filter_map(in_any_spelling).collect();
        let steps = |stride: &f64| counts.windows(2).filter(|pair| pair[1] - pair[0] == *stride).count();
        let stride = [1.0, 2.0].into_iter().find(|stride| steps(stride) * 10 >= counts.len() * 9)?;
        let highest = counts.iter().copied().fold(0.0, f64::max);
        let wraps = counts.windows(2).any(|pair| pair[0] == highest && pair[1] < stride);
        let is_byte = is_board && highest < 256.0 && (!wraps || highest > 201.0);
        let modulus = if is_byte { Some(256.0) } else { wraps.then_some(highest + stride - highest % stride) };
        Some(Self { column, stride, modulus, last: None })
    }

    /// How many frames pass before it repeats itself.
    pub(super) fn span(&self) -> f64 {
        self.modulus.map_or(0.0, |modulus| modulus / self.stride)
    }

    /// How many frames were lost before the one with this count, if any.
    pub(super) fn lost_before(&mut self, count: f64) -> Option<u64> {
        let rise = count - self.last.replace(count)?;
        let lost = self.modulus.map_or(rise, |modulus| rise.rem_euclid(modulus)) / self.stride - 1.0;
        (1.0..1e9).contains(&lost).then_some(lost as u64)
    }
}
