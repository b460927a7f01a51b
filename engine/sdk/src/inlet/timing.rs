//! When a device's frames were taken: its clock, and the losses that only elapsed time shows.

use crate::clock::{ClockFit, Jitter};
use crate::{ClockMap, Rate, Time};

use crate::inlet::bursts::{Bursts, Sighting};

/// Frames later than this may follow a loss. The second figure holds until the clock is known.
const SUSPECT: [Time; 2] = [Time::from_millis(100), Time::from_millis(400)];
/// They do follow one if they stay late for this long and this many bursts. A mere backlog clears at once.
const PROOF: (Time, u32) = (Time::from_millis(200), 3);
/// Suspect frames after which nothing comes are let go after this long.
const PATIENCE: Time = Time::from_millis(1500);

#[derive(Clone, Copy)]
struct Suspicion {
    since: Time,
    bursts: u32,
    least_late: Time,
}

/// What to do with the frames that are not yet sent.
pub(crate) enum Decision {
    Hold,
    /// Send them, after a gap of this many frames.
    Send(u64),
}

pub(crate) struct Timing {
    pub(crate) fit: ClockFit,
    pub(crate) bursts: Bursts,
    pub(crate) frames: u64,
    /// When the first frame arrived.
    began: Option<Time>,
    rate: Rate,
    unseen_loss: u64,
    suspicion: Option<Suspicion>,
}

impl Timing {
    pub(crate) fn new(rate: Rate, unseen_loss: u64) -> Self {
        let (fit, bursts) = (ClockFit::new(Jitter::Late), Bursts::new(rate));
        Self { fit, bursts, frames: 0, began: None, rate, unseen_loss, suspicion: None }
    }

    pub(crate) fn map(&self) -> Option<ClockMap> {
        let first = |Sighting { time, taken, .. }| ClockMap { time, host: taken, ratio: 1.0 };
        self.fit.map().or(self.bursts.newest().map(first))
    }

    /// The seconds of frames that come in a host second.
    pub(crate) fn pace(&self) -> Option<f64> {
        // A pace that is several times too high looks to the fit like one jump after another.
        let elapsed = (self.bursts.newest()?.arrived - self.began?).secs();
        let crude = self.rate.time_of(self.frames).secs() / elapsed;
        self.fit.pace().or((elapsed > 3.0 && crude > 3.0).then_some(crude))
    }

    pub(crate) fn restart(&mut self, jitter: Jitter) {
        self.fit.restart(jitter);
        self.bursts.forget();
        self.suspicion = None;
    }

    /// Rules on a read of `frames` frames, of which the last has this `index`.
    pub(crate) fn judge(&mut self, index: u64, frames: u64, taken: Time, arrived: Time) -> Decision {
        self.frames += frames;
        self.began.get_or_insert(arrived);
        let time = self.rate.time_of(index);
        let late = self.map().map_or(Time::ZERO, |map| taken - map.to_host(time));
        let usual = SUSPECT[usize::from(!self.fit.is_settled())] + self.fit.scatter() * 4;
        let is_suspect = self.unseen_loss > 0 && late > usual && late * 2 > self.rate.time_of(self.unseen_loss.max(2));
        let is_new_burst = self.bursts.note(Sighting { time, taken, arrived, frames: self.frames, is_suspect });
        // With no fit yet, a suspect frame is measured against the end of the burst before.
        let now = if is_suspect && self.fit.map().is_none() { Time::MAX } else { arrived };
        while let Some(end) = self.bursts.next_end(now) {
            if !end.is_suspect {
                self.fit.observe(end.time, end.taken);
            }
        }
        if !is_suspect {
            self.suspicion = None;
            return Decision::Send(0);
        }
        let suspicion = self.suspicion.get_or_insert(Suspicion { since: arrived, bursts: 0, least_late: late });
        suspicion.least_late = suspicion.least_late.min(late);
        suspicion.bursts += u32::from(is_new_burst);
        let is_proven = arrived - suspicion.since >= PROOF.0 && suspicion.bursts >= PROOF.1;
        if is_proven { self.confirm_loss() } else { Decision::Hold }
    }

    /// Rules when a read gave nothing.
    pub(crate) fn judge_silence(&mut self, now: Time) -> Decision {
        match self.suspicion {
            Some(suspicion) if now - suspicion.since < PATIENCE => Decision::Hold,
            _ => self.confirm_loss(),
        }
    }

    fn confirm_loss(&mut self) -> Decision {
        let (Some(suspicion), Some(map)) = (self.suspicion.take(), self.map()) else { return Decision::Send(0) };
        let missing = suspicion.least_late.secs() / map.ratio * self.rate.hz();
        Decision::Send((missing / self.unseen_loss as f64).round() as u64 * self.unseen_loss)
    }
}
