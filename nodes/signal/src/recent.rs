//! Statistics of a channel's last values.

use std::collections::VecDeque;

/// A sliding window in which a damaged value leaves a hole. The statistics need at least one value.
#[derive(Default)]
pub(crate) struct Recent {
    /// Oldest first, with NaN for a hole.
    values: VecDeque<f64>,
    length: usize,
    /// Ranks cost time in proportion to the length, so they are kept only where needed.
    sorted: Option<Vec<f64>>,
    count: usize,
    /// Taken from every value in the sums, so that a large offset costs no precision.
    shift: f64,
    sum: f64,
    squares: f64,
    pushes_to_refresh: usize,
}

impl Recent {
    pub(crate) fn new(length: usize, is_ranked: bool) -> Self {
        let length = length.max(1);
        let (values, sorted) = (VecDeque::with_capacity(length), is_ranked.then(|| Vec::with_capacity(length)));
        Self { values, length, sorted, pushes_to_refresh: length, ..Self::default() }
    }

    pub(crate) fn push(&mut self, value: Option<f64>) {
        let oldest = if self.values.len() == self.length { self.values.pop_front() } else { None };
        if let Some(oldest) = oldest.filter(|oldest| !oldest.is_nan()) {
            self.count -= 1;
            self.add_to_sums(oldest, -1.0);
            if let Some(sorted) = &mut self.sorted {
                sorted.remove(sorted.partition_point(|other| *other < oldest));
            }
        }
        self.values.push_back(value.unwrap_or(f64::NAN));
        if let Some(value) = value.filter(|value| !value.is_nan()) {
            if self.count == 0 {
                (self.shift, self.sum, self.squares) = (value, 0.0, 0.0);
            }
            self.count += 1;
            self.add_to_sums(value, 1.0);
            if let Some(sorted) = &mut self.sorted {
                sorted.insert(sorted.partition_point(|other| *other < value), value);
            }
        }
        self.pushes_to_refresh -= 1;
        if self.pushes_to_refresh == 0 {
            self.refresh_sums();
        }
    }

    fn add_to_sums(&mut self, value: f64, sign: f64) {
        self.sum += sign * (value - self.shift);
        self.squares += sign * (value - self.shift).powi(2);
    }

    /// Rounding errors would otherwise outlive the values that caused them.
    fn refresh_sums(&mut self) {
        let values = self.values.iter().filter(|value| !value.is_nan());
        self.shift = values.clone().next_back().copied().unwrap_or_default();
        self.sum = values.clone().map(|value| value - self.shift).sum();
        self.squares = values.map(|value| (value - self.shift).powi(2)).sum();
        self.pushes_to_refresh = self.length;
    }

    /// How many values there are, without the holes.
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn mean(&self) -> f64 {
        self.shift + self.sum / self.count as f64
    }

    pub(crate) fn deviation(&self) -> f64 {
        let count = self.count as f64;
        (self.squares / count - (self.sum / count).powi(2)).max(0.0).sqrt()
    }

    /// Lowest first. Empty unless the window is ranked.
    pub(crate) fn sorted(&self) -> &[f64] {
        self.sorted.as_deref().unwrap_or_default()
    }

    /// Interpolated, as by NumPy. `share` is from 0 to 1.
    pub(crate) fn quantile(&self, share: f64) -> f64 {
        let (sorted, place) = (self.sorted(), share * (self.count - 1) as f64);
        let (below, above) = (sorted[place as usize], sorted[place.ceil() as usize]);
        below + place.fract() * (above - below)
    }
}
