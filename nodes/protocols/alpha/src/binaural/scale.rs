//! Turns an amplitude into a share of full loudness.

use lazo_sdk::prelude::*;

/// Full loudness over the loudness at the typical amplitude.
pub(super) const HEADROOM: f64 = 8.0;
const LEARNING_SECONDS: f64 = 5.0;
const MEAN_SECONDS: f64 = 20.0;
/// The typical amplitude stays as it was learnt until the recent mean is this many times more, or less.
const TOLERANCE: f64 = 3.0;
const RECOVERY_SECONDS: f64 = 1.0;
const LEAST_AMPLITUDE: f64 = 1e-9;

pub(super) struct Scale {
    is_fixed: bool,
    is_learnt: bool,
    pub(super) typical: f64,
    mean: f64,
    /// The highest amplitude of late. One beyond the headroom turns the gain down for a moment.
    crest: f64,
    frames: f64,
    hertz: f64,
}

impl Scale {
    pub(super) fn new(typical: Option<f64>, rate: Rate) -> Self {
        let (is_fixed, typical) = (typical.is_some(), typical.unwrap_or(0.0));
        Self { is_fixed, is_learnt: false, typical, mean: 0.0, crest: 0.0, frames: 0.0, hertz: rate.hz() }
    }

    /// Takes in a sound frame's amplitude. Learning goes on until the tone has begun to follow it.
    pub(super) fn learn(&mut self, amplitude: f64, is_following: bool) {
        if self.is_fixed || amplitude < LEAST_AMPLITUDE {
            return;
        }
        self.frames += 1.0;
        // An artifact counts for no more than the headroom, once there is a mean to judge it by.
        let counted = if self.frames > self.hertz { amplitude.min(HEADROOM * self.mean) } else { amplitude };
        self.mean += (counted - self.mean) / self.frames.min(MEAN_SECONDS * self.hertz).max(1.0);
        self.typical =
            if self.is_learnt { self.typical.clamp(self.mean / TOLERANCE, self.mean * TOLERANCE) } else { self.mean };
        self.is_learnt |= is_following && self.frames >= LEARNING_SECONDS * self.hertz;
    }

    /// The amplitude that is at full loudness in a frame whose highest is `highest`.
    pub(super) fn full(&mut self, highest: f64) -> f64 {
        self.crest = highest.max(self.crest - self.crest / (1.0 + RECOVERY_SECONDS * self.hertz)).max(LEAST_AMPLITUDE);
        self.crest.max(HEADROOM * self.typical)
    }
}
