//! When each of the card's frames is heard.

use lazo_sdk::clock::{ClockFit, Jitter};
use lazo_sdk::{ClockMap, Rate, Time};

/// A report is an outlier if it is this many times further off than usual, within the bounds below, in seconds.
const TIMES_SCATTER: f64 = 4.0;
const TOLERANCE: [f64; 2] = [0.001, 0.008];
/// Reports that stay outliers for this long and this often show a step. Drift never leaves the line so suddenly.
const STEP_TIME: Time = Time::from_millis(100);
const STEP_REPORTS: u32 = 4;
/// A step beyond this many seconds means that the card has run dry or was moved, and its clock is fitted anew.
const LARGE_STEP: f64 = 0.03;
/// A callback that comes this long after its first frame was due has let the card run dry for certain.
const OVERDUE: Time = Time::from_millis(3);
/// Cards run on crystals, so the pitch need not follow the noise of the first reports.
const USUAL_DRIFT: f64 = 1e-3;

pub(crate) struct CardClock {
    pub(crate) rate: Rate,
    fit: ClockFit,
    frames: u64,
    /// How far the reports have lately been from the line, and from that, in seconds.
    usual: f64,
    scatter: f64,
    outliers: Option<Outliers>,
    /// The last callback whose report was in line.
    confirmed: Time,
}

/// Reports in a row that are off to one side.
#[derive(Clone, Copy)]
struct Outliers {
    since: Time,
    count: u32,
    sum: f64,
}

/// The frames of one callback.
pub(crate) struct Period {
    pub(crate) heard: Time,
    /// Host seconds from one frame to the next.
    pub(crate) spacing: f64,
    pub(crate) follows_step: bool,
    pub(crate) is_overdue: bool,
    /// What was heard before this host time was heard when it was thought to be.
    pub(crate) confirmed: Time,
}

impl Period {
    pub(crate) fn time_of(&self, frame: usize) -> Time {
        self.heard + Time::from_secs(frame as f64 * self.spacing)
    }
}

impl CardClock {
    pub(crate) fn new(rate: Rate) -> Self {
        Self {
            rate,
            fit: ClockFit::new(Jitter::Even).expecting_drift(USUAL_DRIFT),
            frames: 0,
            usual: 0.0,
            scatter: TOLERANCE[1] / TIMES_SCATTER,
            outliers: None,
            confirmed: Time::ZERO,
        }
    }

    /// How much the card has been given.
    pub(crate) fn age(&self) -> Time {
        self.rate.time_of(self.frames)
    }

    /// Takes a callback at `now` for `frames` frames. The card says that the first is heard at `reported`.
    pub(crate) fn advance(&mut self, frames: usize, now: Time, reported: Time) -> Period {
        let time = self.rate.time_of(self.frames);
        self.frames += frames as u64;
        let due = self.fit.map().map_or(reported, |map| map.to_host(time));
        let off = (reported - due).secs() - self.usual;
        let tolerance = (TIMES_SCATTER * self.scatter).clamp(TOLERANCE[0], TOLERANCE[1]);
        self.outliers = (off.abs() > tolerance).then(|| match self.outliers.filter(|run| run.sum * off > 0.0) {
            Some(run) => Outliers { count: run.count + 1, sum: run.sum + off, ..run },
            None => Outliers { since: time, count: 1, sum: off },
        });
        let step = self.outliers.filter(|run| time - run.since >= STEP_TIME && run.count >= STEP_REPORTS);
        let (step, is_overdue) = (step.map(|run| run.sum / f64::from(run.count)), now - due > OVERDUE);
        let follows_step = step.is_some() || is_overdue;
        match step.filter(|step| step.abs() < LARGE_STEP && !is_overdue) {
            Some(step) => self.fit.shift(Time::from_secs(step)),
            None if follows_step => {
                self.fit.restart(Jitter::Even);
                self.usual = 0.0;
            }
            None if self.outliers.is_none() => (self.usual, self.confirmed) = (self.usual + off / 4.0, now),
            None => {}
        }
        // The first reports of a step must not widen the tolerance that finds it.
        if self.outliers.is_none_or(|run| run.count == 1) && !follows_step {
            self.scatter +=
                (off.abs().min(tolerance) - self.scatter) * (frames as f64 / self.rate.hz() / 0.15).min(0.15);
        }
        self.outliers = self.outliers.filter(|_| !follows_step);
        if self.outliers.is_none() {
            self.fit.observe(time, reported);
        }
        let map = self.fit.map().unwrap_or(ClockMap { time, host: reported, ratio: 1.0 });
        Period {
            heard: map.to_host(time),
            spacing: map.ratio / self.rate.hz(),
            follows_step,
            is_overdue,
            confirmed: self.confirmed,
        }
    }
}
