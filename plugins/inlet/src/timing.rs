//! When a device's frames were taken: its clock, its bursts, and the losses that only elapsed time shows.

use lazo_clock::{ClockFit, Jitter};
use lazo_sdk::{ClockMap, Rate, Time};

/// Frames later than this may follow a loss. The second figure holds until the clock is known.
const SUSPECT: [Time; 2] = [Time::from_millis(100), Time::from_millis(400)];
/// They do follow one if they stay late for this long and this many bursts. A mere backlog clears at once.
const PROOF: (Time, u32) = (Time::from_millis(200), 3);
/// Suspect frames after which nothing comes are let go after this long.
const PATIENCE: Time = Time::from_millis(1500);

/// The newest frame of a read.
#[derive(Clone, Copy)]
struct Sighting {
    index: u64,
    taken: Time,
    arrived: Time,
}

#[derive(Clone, Copy)]
struct Suspicion {
    since: Time,
    bursts: u32,
    least_late: Time,
}

/// What to do with the frames that are not yet sent.
pub(crate) enum Ruling {
    Hold,
    /// Send them, after a gap of this many frames.
    Send(u64),
}

pub(crate) struct Timing {
    pub(crate) fit: ClockFit,
    rate: Rate,
    unseen_loss: u64,
    /// Only the last frame of a burst has not waited in a buffer, so it alone is fitted, once the burst is over.
    newest: Option<Sighting>,
    suspicion: Option<Suspicion>,
    /// The frames so far; and the bursts that are over, with their frames.
    pub(crate) frames: u64,
    pub(crate) bursts: (u64, u64),
}

impl Timing {
    pub(crate) fn new(rate: Rate, unseen_loss: u64, jitter: Jitter) -> Self {
        Self { fit: ClockFit::new(jitter), rate, unseen_loss, newest: None, suspicion: None, frames: 0, bursts: (0, 0) }
    }

    pub(crate) fn map(&self) -> Option<ClockMap> {
        let first =
            |Sighting { index, taken, .. }| ClockMap { time: self.rate.time_of(index), host: taken, ratio: 1.0 };
        self.fit.map().or(self.newest.map(first))
    }

    pub(crate) fn mean_burst(&self) -> f64 {
        self.bursts.1 as f64 / self.bursts.0.max(1) as f64
    }

    pub(crate) fn restart(&mut self, jitter: Jitter) {
        self.fit.restart(jitter);
        (self.newest, self.suspicion) = (None, None);
    }

    /// Rules on a read of `frames` frames, of which the last has this `index`.
    pub(crate) fn judge(&mut self, index: u64, frames: u64, taken: Time, arrived: Time) -> Ruling {
        let length = self.rate.time_of(frames);
        let is_new_burst = self.newest.is_none_or(|newest| (arrived - newest.arrived) * 4 > length);
        if is_new_burst {
            self.bursts = (self.bursts.0 + u64::from(self.frames > 0), self.frames);
            if let Some(newest) = self.newest.filter(|_| self.suspicion.is_none()) {
                self.fit.observe(self.rate.time_of(newest.index), newest.taken);
            }
        }
        self.frames += frames;
        let late = self.map().map_or(Time::ZERO, |map| taken - map.to_host(self.rate.time_of(index)));
        self.newest = Some(Sighting { index, taken, arrived });
        let usual = SUSPECT[usize::from(!self.fit.is_settled())] + self.fit.scatter() * 4;
        let could_be_loss = late > usual && late * 2 > self.rate.time_of(self.unseen_loss.max(2));
        if self.unseen_loss == 0 || !could_be_loss {
            self.suspicion = None;
            return Ruling::Send(0);
        }
        let suspicion = self.suspicion.get_or_insert(Suspicion { since: arrived, bursts: 0, least_late: late });
        suspicion.least_late = suspicion.least_late.min(late);
        suspicion.bursts += u32::from(is_new_burst);
        if arrived - suspicion.since >= PROOF.0 && suspicion.bursts >= PROOF.1 { self.convict() } else { Ruling::Hold }
    }

    /// Rules when a read gave nothing.
    pub(crate) fn judge_silence(&mut self, now: Time) -> Ruling {
        match self.suspicion {
            Some(suspicion) if now - suspicion.since < PATIENCE => Ruling::Hold,
            _ => self.convict(),
        }
    }

    fn convict(&mut self) -> Ruling {
        let (Some(suspicion), Some(map)) = (self.suspicion.take(), self.map()) else { return Ruling::Send(0) };
        let missing = suspicion.least_late.secs() / map.ratio * self.rate.hz();
        let frames = (missing / self.unseen_loss as f64).round() as u64 * self.unseen_loss;
        if let Some(newest) = &mut self.newest {
            newest.index += frames;
        }
        Ruling::Send(frames)
    }
}
