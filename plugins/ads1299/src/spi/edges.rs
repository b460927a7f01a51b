//! Numbers DRDY's edges by their times. The kernel counts them in a thread below Lazo's priority, and can miss some.

use lazo_sdk::{Rate, Time};

/// An edge is stamped late at times, and never early by more than this share of a period.
const EARLY: f64 = 0.25;
/// The count follows late stamps by this share of a period an edge, which is more than any oscillator is off.
const FOLLOW: f64 = 0.05;
const FRAMES_TO_MEASURE: u64 = 64;

pub(super) struct EdgeCounter {
    /// In seconds.
    period: f64,
    first: Option<Time>,
    /// The newest edge's number, and when it was due, in seconds after the first.
    last: (u64, f64),
}

impl EdgeCounter {
    pub(super) fn new(rate: Rate) -> Self {
        Self { period: 1.0 / rate.hz(), first: None, last: (0, 0.0) }
    }

    /// The frame that an edge announces, unless the edge before was so late that it was taken for this one.
    pub(super) fn count(&mut self, time: Time) -> Option<u64> {
        let Some(first) = self.first else {
            self.first = Some(time);
            return Some(0);
        };
        let (seconds, (count, due)) = ((time - first).secs(), self.last);
        let periods = Some(((seconds - due) / self.period + EARLY).floor()).filter(|periods| *periods >= 1.0)?;
        self.last = (count + periods as u64, seconds.min(due + (periods + FOLLOW) * self.period));
        if self.last.0 >= FRAMES_TO_MEASURE {
            self.period = self.last.1 / self.last.0 as f64;
        }
        Some(self.last.0)
    }
}

#[test]
fn edges_that_were_missed_or_stamped_late_shift_nothing() {
    for pace in [0.975, 1.0, 1.025] {
        let mut counter = EdgeCounter::new(Rate::hertz(1000));
        for frame in (0..5000).filter(|frame| !(1000..1007).contains(frame) && !(3000..3500).contains(frame)) {
            let late = if frame % 97 == 50 { 0.6 } else { f64::from(frame * 7 % 10) / 200.0 };
            assert_eq!(counter.count(Time::from_secs((f64::from(frame) + late) / 1000.0 / pace)), Some(frame as u64));
        }
    }
}
