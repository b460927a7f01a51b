//! Finding trigger pulses, or sounds, in one recorded channel.

use lazo_sdk::prelude::*;

/// How slowly the resting level of a recorded sound is followed.
const RESTING_SECONDS: f64 = 0.2;

pub(crate) struct PulseFinder {
    threshold: f64,
    /// For a sound: the share of each sample that goes into the resting level. A trigger has no such level.
    following: Option<f64>,
    resting: Option<f64>,
    hold_off: u64,
    /// Frames since the channel was last beyond the threshold.
    quiet: u64,
}

impl PulseFinder {
    pub(crate) fn new(threshold: f64, is_sound: bool, hold_off: Time, rate: Rate) -> Self {
        let following = is_sound.then(|| (1.0 / (RESTING_SECONDS * rate.hz())).min(1.0));
        Self { threshold, following, resting: None, hold_off: rate.frames_in(hold_off).max(1) as u64, quiet: 0 }
    }

    /// Whether a pulse starts at this sample.
    pub(crate) fn starts(&mut self, sample: f64, flags: Flags) -> bool {
        let is_first = self.resting.is_none() || flags.has(Flags::RESTART);
        let resting = self.resting.filter(|_| !is_first).unwrap_or(sample);
        self.resting = Some(resting + self.following.unwrap_or(0.0) * (sample - resting));
        let level = if self.following.is_some() { (sample - resting).abs() } else { sample };
        if level > self.threshold || flags.has(Flags::GAP) {
            // What is already under way at the start or after a gap began at an unknown time.
            return std::mem::take(&mut self.quiet) >= self.hold_off && !is_first && !flags.has(Flags::GAP);
        }
        self.quiet = if is_first { self.hold_off } else { self.quiet + 1 };
        false
    }
}
