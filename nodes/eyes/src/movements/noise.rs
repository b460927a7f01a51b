//! The drift and the noise of one axis, as the step filter sees them.

use super::recent::Recent;

/// Values a second.
pub(super) const PACE: f64 = 20.0;
const REMEMBERED: usize = 30 * PACE as usize;
const FIRST_ESTIMATE: usize = PACE as usize;
const STILL_ENOUGH: usize = 3 * PACE as usize;
const RENEWED_EVERY: usize = 5;
/// The lower quartile and the median of a normal value's magnitude.
const QUARTILE: f64 = 0.3186;
const MEDIAN: f64 = 0.6745;
/// Keeps a perfectly flat channel from dividing by zero.
const LEAST_UV: f64 = 1e-3;

pub(super) struct Noise {
    all: Recent,
    still: Recent,
    taken: usize,
    pub(super) drift: f64,
    /// The standard deviation. It is infinite until there is an estimate.
    pub(super) size: f64,
}

impl Noise {
    pub(super) fn new() -> Self {
        Self { all: Recent::new(REMEMBERED), still: Recent::new(REMEMBERED), taken: 0, drift: 0.0, size: f64::INFINITY }
    }

    pub(super) fn learn(&mut self, step: f64, is_still: bool) {
        self.all.push(step);
        if is_still {
            self.still.push(step);
        }
        self.taken += 1;
        if self.taken < FIRST_ESTIMATE || !self.taken.is_multiple_of(RENEWED_EVERY) {
            return;
        }
        let drift = self.all.median();
        let overall = self.all.quantile(0.25, |step| (step - drift).abs()) / QUARTILE;
        let fixating = self.still.quantile(0.5, |step| (step - drift).abs()) / MEDIAN;
        // If the noise grows until all of it looks like movement, only the overall figure can notice.
        let size = if self.still.len() < STILL_ENOUGH { overall } else { fixating.max(overall / 2.0) };
        (self.drift, self.size) = (drift, size.max(LEAST_UV));
    }
}
