//! Tells a loose electrode by three signs together: it hums, it is never quiet, and it wanders.
//!
//! Each has an innocent cause as well. Dry electrodes hum, large alpha is never quiet, and moving eyes wander.

use super::stretch::Sizes;

/// In µV: the mains' amplitude, the noise without it, and the change of the drift from one stretch to the next.
const HUM: f64 = 50.0;
const NOISE: f64 = 18.0;
const WANDER: f64 = 40.0;
/// In stretches.
const FEWEST: u32 = 4;
const MEMORY: u32 = 8;

#[derive(Clone, Default)]
pub(super) struct Contact {
    /// Stretches in a row that hummed.
    humming: u32,
    rise: f64,
    /// Running means of the logarithms of the noise and the wander, which a blink or a saccade hardly moves.
    logs: [f64; 2],
    is_loose: bool,
}

impl Contact {
    /// Takes the next stretch.
    pub(super) fn is_loose(&mut self, Sizes { noise, mains, rise, .. }: Sizes) -> bool {
        // Half as much keeps it loose, so that the judgement does not flicker.
        let share = if self.is_loose { 0.5 } else { 1.0 };
        let wander = (rise - std::mem::replace(&mut self.rise, rise)).abs();
        if mains > Some(share * HUM) && wander.is_finite() {
            self.humming = (self.humming + 1).min(MEMORY);
            for (mean, size) in self.logs.iter_mut().zip([noise, wander]) {
                *mean += (size.max(1.0).ln() - *mean) / f64::from(self.humming);
            }
        } else {
            self.humming = 0;
        }
        self.is_loose =
            self.humming >= FEWEST && self.logs[0].exp() > share * NOISE && self.logs[1].exp() > share * WANDER;
        self.is_loose
    }
}
