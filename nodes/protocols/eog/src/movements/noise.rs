//! The drift and the noise of one axis, as the step filter sees them.

use super::recent::Recent;

/// Values a second.
pub(super) const PACE: f64 = 20.0;
const REMEMBERED: usize = 30 * PACE as usize;
/// Drift changes sooner than the noise does.
const DRIFT_REMEMBERED: usize = 10 * PACE as usize;
const FIRST_ESTIMATE: usize = PACE as usize;
const STILL_ENOUGH: usize = 3 * PACE as usize;
const RENEWED_EVERY: usize = 5;
/// The lower quartile and the median of a normal value's magnitude.
const QUARTILE: f64 = 0.3186;
const MEDIAN: f64 = 0.6745;
/// Keeps a perfectly flat channel from dividing by zero.
const LEAST_UV: f64 = 1e-3;

pub(super) struct Noise {
    steps: Recent,
    /// Magnitudes without the drift: of every step, and of those during fixations.
    all: Recent,
    still: Recent,
    taken: usize,
    pub(super) drift: f64,
    /// The standard deviation. It is infinite until there is an estimate.
    pub(super) size: f64,
}

impl Noise {
    pub(super) fn new() -> Self {
        let [steps, all, still] = [DRIFT_REMEMBERED, REMEMBERED, REMEMBERED].map(Recent::new);
        Self { steps, all, still, taken: 0, drift: 0.0, size: f64::INFINITY }
    }

    pub(super) fn learn(&mut self, step: f64, is_still: bool) {
        self.steps.push(step);
        self.drift = self.steps.median();
        self.taken += 1;
        // A median of a few values is too near to each of them.
        if self.taken > FIRST_ESTIMATE / 2 {
            self.all.push((step - self.drift).abs());
            if is_still {
                self.still.push((step - self.drift).abs());
            }
        }
        if self.taken >= 3 * FIRST_ESTIMATE / 2 && self.taken.is_multiple_of(RENEWED_EVERY) {
            let (overall, fixating) = (self.all.quantile(0.25) / QUARTILE, self.still.median() / MEDIAN);
            // If the noise grows until all of it looks like movement, only the overall figure can notice.
            let size = if self.still.len() < STILL_ENOUGH { overall } else { fixating.max(overall / 2.0) };
            self.size = size.max(LEAST_UV);
        }
    }
}
