//! Keeps sound below a level without delaying it.

use lazo_dsp::{amplitude_of_db, db_of_amplitude};
use lazo_sdk::prelude::*;

/// The gain stays down for a period of 20 Hz, so that it does not ripple within a wave.
const HOLD_FRAMES: u32 = 2400;

/// The gain falls at once as far as it must, in both ears alike, then holds and recovers to exactly 1.
pub(crate) struct Ceiling {
    level: f64,
    /// The peak that the gain is making room for. It is `level` when nothing is being limited.
    held: f64,
    hold_left: u32,
    decay: f64,
    highest: f64,
    pub(crate) limited_frames: u64,
}

impl Ceiling {
    pub(crate) fn new(dbfs: f64, release: Time) -> Self {
        let (level, decay) = (amplitude_of_db(dbfs), (-1.0 / (release.secs() * Rate::SOUND.hz())).exp());
        Self { level, held: level, hold_left: 0, decay, highest: 0.0, limited_frames: 0 }
    }

    pub(crate) fn apply(&mut self, frames: &mut [[f64; 2]]) {
        for frame in frames {
            let peak = frame[0].abs().max(frame[1].abs());
            if peak > self.highest {
                self.highest = peak;
            }
            if peak > self.level || self.held > self.level {
                self.follow(peak);
                *frame = frame.map(|ear| (ear * (self.level / self.held)).clamp(-self.level, self.level));
                self.limited_frames += 1;
            }
        }
    }

    fn follow(&mut self, peak: f64) {
        // The crests of a steady tone fall between samples, so one that comes close counts too.
        if peak > self.level && peak >= 0.98 * self.held {
            (self.held, self.hold_left) = (self.held.max(peak), HOLD_FRAMES);
        } else if self.hold_left > 0 {
            self.hold_left -= 1;
        } else {
            self.held = self.level.max(self.held * self.decay);
        }
    }

    /// The highest level given out, unless there was only silence.
    pub(crate) fn peak_dbfs(&self) -> Option<f64> {
        (self.highest > 0.0).then(|| db_of_amplitude(self.highest.min(self.level)))
    }

    pub(crate) fn results(&self) -> Results {
        results! {"peak_dbfs": self.peak_dbfs(), "limited_seconds": self.limited_frames as f64 / Rate::SOUND.hz()}
    }
}
