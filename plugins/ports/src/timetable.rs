//! Decides what a port is given, and when. All times are the host's.

use std::collections::VecDeque;

use lazo_sdk::Time;

/// When a port goes back to its idle message.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Release {
    /// Only at the end of the run.
    Never,
    /// This long after each message.
    Pulse(Time),
    /// When no message has come for this long.
    Silence(Time),
}

pub(crate) struct Timetable {
    idle: Option<Vec<u8>>,
    release: Release,
    waiting: VecDeque<(Time, Vec<u8>)>,
    release_at: Option<Time>,
    pub(crate) sent: u64,
    /// Messages that went out while the pulse before was still on.
    pub(crate) overlaps: u64,
}

impl Timetable {
    pub(crate) fn new(idle: Option<Vec<u8>>, release: Release) -> Self {
        Self { idle, release, waiting: VecDeque::new(), release_at: None, sent: 0, overlaps: 0 }
    }

    pub(crate) fn idle(&self) -> Option<&[u8]> {
        self.idle.as_deref()
    }

    pub(crate) fn add(&mut self, due: Time, bytes: Vec<u8>) {
        let place = self.waiting.partition_point(|(time, _)| *time <= due);
        self.waiting.insert(place, (due, bytes));
    }

    pub(crate) fn next_due(&self) -> Option<Time> {
        self.waiting.front().map(|(time, _)| *time).into_iter().chain(self.release_at).min()
    }

    /// The end of the pulse that is on, if one is.
    pub(crate) fn pulse_end(&self) -> Option<Time> {
        self.release_at.filter(|_| matches!(self.release, Release::Pulse(_)))
    }

    /// What to write now, if anything.
    pub(crate) fn take(&mut self, now: Time) -> Option<Vec<u8>> {
        if self.release_at.take_if(|time| *time <= now).is_some() && self.idle.is_some() {
            return self.idle.clone();
        }
        let (_, bytes) = self.waiting.pop_front_if(|(time, _)| *time <= now)?;
        self.sent += 1;
        self.overlaps += u64::from(self.pulse_end().is_some());
        self.release_at = match self.release {
            Release::Never => None,
            Release::Pulse(length) | Release::Silence(length) => Some(now + length),
        };
        Some(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(release: Release, messages: &[(i64, u8)]) -> (Vec<(i64, u8)>, u64) {
        let mut timetable = Timetable::new(Some(vec![0]), release);
        messages.iter().for_each(|&(millis, byte)| timetable.add(Time::from_millis(millis), vec![byte]));
        let mut written = Vec::new();
        while let Some(now) = timetable.next_due() {
            written.push((now.nanos() / 1_000_000, timetable.take(now).unwrap()[0]));
        }
        (written, timetable.overlaps)
    }

    #[test]
    fn a_pulse_ends_on_time_and_an_overlap_delays_nothing() {
        let (written, overlaps) = written(Release::Pulse(Time::from_millis(10)), &[(50, 2), (0, 1), (55, 3)]);
        assert_eq!((written, overlaps), (vec![(0, 1), (10, 0), (50, 2), (55, 3), (65, 0)], 1));
    }

    #[test]
    fn a_level_falls_when_its_signal_stalls() {
        let (written, overlaps) = written(Release::Silence(Time::from_millis(300)), &[(0, 9), (50, 8), (900, 7)]);
        assert_eq!((written, overlaps), (vec![(0, 9), (50, 8), (350, 0), (900, 7), (1200, 0)], 0));
    }
}
