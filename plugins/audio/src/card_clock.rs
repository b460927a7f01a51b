//! When each of the card's frames is heard.

use lazo_clock::{ClockFit, Jitter};
use lazo_sdk::{ClockMap, Rate, Time};

/// A card that reports playback this far off its line for this long has run dry, or was moved.
const STEP: (Time, Time) = (Time::from_millis(8), Time::from_millis(100));
/// A callback that comes this long after its first frame was due has let the card run dry for certain.
const OVERDUE: Time = Time::from_millis(3);
/// Cards run on crystals, so the pitch need not follow the noise of the first reports.
const USUAL_DRIFT: f64 = 1e-3;

pub(crate) struct CardClock {
    pub(crate) rate: Rate,
    fit: ClockFit,
    frames: u64,
    /// Since when the reports have been off, and whether they were late.
    astray: Option<(Time, bool)>,
}

/// The frames of one callback.
pub(crate) struct Period {
    pub(crate) heard: Time,
    /// Host seconds from one frame to the next.
    pub(crate) spacing: f64,
    pub(crate) follows_step: bool,
}

impl Period {
    pub(crate) fn time_of(&self, frame: usize) -> Time {
        self.heard + Time::from_secs(frame as f64 * self.spacing)
    }
}

impl CardClock {
    pub(crate) fn new(rate: Rate) -> Self {
        Self { rate, fit: ClockFit::new(Jitter::Even).expecting_drift(USUAL_DRIFT), frames: 0, astray: None }
    }

    /// Takes a callback at `now` for `frames` frames. The card says that the first is heard at `reported`.
    pub(crate) fn advance(&mut self, frames: usize, now: Time, reported: Time) -> Period {
        let time = self.rate.time_of(self.frames);
        self.frames += frames as u64;
        let due = self.fit.map().map_or(reported, |map| map.to_host(time));
        let off = reported - due;
        let is_late = off > Time::ZERO;
        let astray = self.astray.filter(|astray| astray.1 == is_late).unwrap_or((time, is_late));
        self.astray = (off.max(-off) > STEP.0).then_some(astray);
        let follows_step = self.astray.is_some_and(|astray| time - astray.0 >= STEP.1) || now - due > OVERDUE;
        if follows_step {
            self.fit.restart(Jitter::Even);
            self.astray = None;
        }
        if self.astray.is_none() {
            self.fit.observe(time, reported);
        }
        let map = self.fit.map().unwrap_or(ClockMap { time, host: reported, ratio: 1.0 });
        Period { heard: map.to_host(time), spacing: map.ratio / self.rate.hz(), follows_step }
    }
}
