//! One pair of tones.

use lazo_sdk::Time;

use super::wave::Wave;

/// The delay of the two stages that smooth loudness, which hide the steps between frames of EEG.
pub(super) const SMOOTHING: Time = Time::from_millis(4);
const LOUDNESS_PACE: f64 = 2e9 / (SMOOTHING.nanos() as f64 * 48_000.0);
/// A pitch glides to its new value in about 20 ms.
const PITCH_PACE: f64 = 1.0 / (0.02 * 48_000.0);

pub(super) struct Voice {
    /// What is aimed at: the main tone's peak value, and the pitch of the main and the second tone.
    pub(super) peak: f64,
    pub(super) pitches: [f64; 2],
    smoothed: [f64; 2],
    gliding: [f64; 2],
    phases: [u32; 2],
}

impl Voice {
    pub(super) fn new(pitch: f64) -> Self {
        Self { peak: 0.0, pitches: [pitch; 2], smoothed: [0.0; 2], gliding: [pitch; 2], phases: [0; 2] }
    }

    /// Goes to what is aimed at without a glide.
    pub(super) fn arrive(&mut self) {
        (self.smoothed, self.gliding) = ([self.peak; 2], self.pitches);
    }

    /// Adds the main tone to the first ear of each frame, and the second tone to the other.
    pub(super) fn add_to(&mut self, frames: &mut [[f64; 2]], [main, second]: &[Wave; 2], second_peak: f64) {
        let Self { peak, pitches, smoothed: [mut first, mut loudness], mut gliding, mut phases } = *self;
        for frame in frames {
            first += LOUDNESS_PACE * (peak - first);
            loudness += LOUDNESS_PACE * (first - loudness);
            gliding[0] += PITCH_PACE * (pitches[0] - gliding[0]);
            gliding[1] += PITCH_PACE * (pitches[1] - gliding[1]);
            frame[0] += loudness * main.next(&mut phases[0], gliding[0]);
            frame[1] += second_peak * second.next(&mut phases[1], gliding[1]);
        }
        (self.smoothed, self.gliding, self.phases) = ([first, loudness], gliding, phases);
    }
}
