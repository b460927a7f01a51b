//! A live thread against the host's clock: pauses of the process, and the system's limit on real-time work.

use std::time::Duration;

use lazo_sdk::{Time, host_now};

/// The loop comes round ten times a second at the least, so a longer absence means that the process stood still.
pub(super) const PAUSE: Time = Time::from_millis(500);
/// What piled up in a pause is worked off at this many times real time, so that it swamps no recorder.
const CATCH_UP: i64 = 10;
/// Desktops end a process whose real-time thread runs for 200 ms without blocking (RLIMIT_RTTIME).
const LONGEST_WORK: Time = Time::from_millis(50);
const REST: Duration = Duration::from_micros(50);

pub(super) struct Pauses {
    seen: Time,
    /// The host time and the position at the end of the latest pause.
    resumed: Option<(Time, Time)>,
}

impl Pauses {
    pub(super) fn new(now: Time) -> Self {
        Self { seen: now, resumed: None }
    }

    /// The length of the pause since the last call, if there was one.
    pub(super) fn look(&mut self, now: Time, position: Time) -> Option<Time> {
        let absence = Some(now - std::mem::replace(&mut self.seen, now)).filter(|absence| *absence > PAUSE)?;
        self.resumed = Some((now, position));
        Some(absence)
    }

    /// How far the time line may have come.
    pub(super) fn allowed(&self) -> Time {
        self.resumed.map_or(Time::MAX, |(since, position)| position + PAUSE + (self.seen - since) * CATCH_UP)
    }
}

/// Makes a thread that is behind block now and then between its cycles.
#[derive(Default)]
pub(super) struct Rests {
    busy_since: Time,
    ended: Time,
}

impl Rests {
    pub(super) fn before_cycle(&mut self) {
        let now = host_now();
        if (now - self.ended).nanos() > REST.as_nanos() as i64 {
            self.busy_since = now;
        } else if now - self.busy_since > LONGEST_WORK {
            std::thread::sleep(REST);
            self.busy_since = now;
        }
    }

    pub(super) fn after_cycle(&mut self) {
        self.ended = host_now();
    }
}
