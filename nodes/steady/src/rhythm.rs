//! Allowing for a rhythm of the brain's own, such as alpha, whose peak lies on a rate.
//!
//! The side bands then understate the noise at the rate. A response is a line one bin wide, but a rhythm wanders and
//! also raises the nearest side bins. How far it does so tells how high its peak may be.

use std::ops::Range;

use lazo_dsp::mean;

const NEAR_BINS: usize = 2;
/// In Hz. The EEG has no narrow rhythm above this.
const HIGHEST: f64 = 30.0;
const ALPHA: Range<f64> = 7.0..13.0;
/// In the alpha band, the nearest bins are taken to stand this high until trials show otherwise. It counts as
/// `PRIOR_TRIALS` of them.
const ALPHA_RISE: f64 = 1.6;
const PRIOR_TRIALS: f64 = 2.0;
/// A shorter window holds all of an alpha peak in one bin, like a response.
const SHORTEST_SECONDS: f64 = 1.9;
/// In a shorter window than this, the nearest bins lie so far out that they show little of the peak.
const AMPLE_SECONDS: f64 = 2.9;
/// The noise at the frequency is taken to be the rise to one of these powers. They were set on eyes-closed rest: the
/// first for a usual trial, the others to hold the error rate in an ample window and in a shorter one.
const USUAL_POWER: f64 = 1.5;
const AMPLE_POWER: f64 = 3.0;
const SHORT_POWER: f64 = 5.0;
/// From this rise on, the results speak of a rhythm.
const NOTABLE_RISE: f64 = 1.5;

/// Whether a window this long can tell a response at this frequency from alpha.
pub(crate) fn is_resolved(frequency: f64, seconds: f64) -> bool {
    seconds >= SHORTEST_SECONDS || !ALPHA.contains(&frequency)
}

/// The shape of the noise around one frequency, over all trials so far.
pub(crate) struct Rhythm {
    is_possible: bool,
    sum: f64,
    trials: f64,
}

impl Rhythm {
    pub(crate) fn new(frequency: f64) -> Self {
        let prior = if ALPHA.contains(&frequency) { ALPHA_RISE } else { 1.0 };
        Self { is_possible: frequency < HIGHEST, sum: prior * PRIOR_TRIALS, trials: PRIOR_TRIALS }
    }

    /// Takes the powers of a trial's side bins, the nearest first.
    pub(crate) fn add(&mut self, sides: &[f64]) {
        self.sum += mean(&sides[..NEAR_BINS.min(sides.len().div_ceil(2))]) / mean(sides);
        self.trials += 1.0;
    }

    /// The power of the nearest side bins over that of all.
    fn rise(&self) -> f64 {
        if self.is_possible { (self.sum / self.trials).max(1.0) } else { 1.0 }
    }

    /// The noise at the frequency over that of the side bins.
    pub(crate) fn usual_excess(&self) -> f64 {
        self.rise().powf(USUAL_POWER)
    }

    /// The same with a margin, for a test: in some trials a rhythm holds its frequency, and its peak is sharper.
    pub(crate) fn most_excess(&self, seconds: f64) -> f64 {
        self.rise().powf(if seconds >= AMPLE_SECONDS { AMPLE_POWER } else { SHORT_POWER })
    }

    pub(crate) fn is_notable(&self) -> bool {
        self.rise() >= NOTABLE_RISE
    }
}
