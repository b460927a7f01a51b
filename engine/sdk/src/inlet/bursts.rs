//! Finds where bursts end. Only the last frame of a burst has not waited in a buffer, so only its
//! time says anything about the device's clock.

use std::collections::VecDeque;

use crate::{Rate, Time};

/// Frames that come this many times faster than they were taken belong to one burst.
const RUSH: i64 = 4;
/// A rush that goes on for longer is no burst, but a rate that is declared wrongly.
const LONGEST: Time = Time::from_millis(500);
/// A sender may pause within a burst, so a burst's end stays in doubt for this long.
const END_IN_DOUBT: Time = Time::from_millis(100);
/// The burst went on after all if, in that time, frames arrive this far ahead of their rate.
const LEAD_TO_GO_ON: Time = Time::from_millis(50);

/// The newest frame of a read.
#[derive(Clone, Copy)]
pub(crate) struct Sighting {
    /// On the device's clock.
    pub(crate) time: Time,
    pub(crate) taken: Time,
    pub(crate) arrived: Time,
    /// The frames received up to it.
    pub(crate) frames: u64,
    /// Whether frames may be missing before it, so that `time` is in doubt.
    pub(crate) is_suspect: bool,
}

pub(crate) struct Bursts {
    rate: Rate,
    /// The first and the newest sighting of the burst under way.
    current: Option<[Sighting; 2]>,
    /// Each with the host time from which it is believed.
    ends: VecDeque<(Sighting, Time)>,
    /// The bursts that are over, and their frames.
    pub(crate) count: u64,
    frames: u64,
}

impl Bursts {
    pub(crate) fn new(rate: Rate) -> Self {
        Self { rate, current: None, ends: VecDeque::with_capacity(4096), count: 0, frames: 0 }
    }

    pub(crate) fn newest(&self) -> Option<Sighting> {
        self.current.map(|[_, newest]| newest)
    }

    pub(crate) fn mean_frames(&self) -> f64 {
        self.frames as f64 / self.count.max(1) as f64
    }

    pub(crate) fn forget(&mut self) {
        self.current = None;
        self.ends.clear();
    }

    /// Says whether the sighting opens a burst.
    pub(crate) fn note(&mut self, new: Sighting) -> bool {
        let rate = self.rate;
        let rush = |from: &Sighting| {
            let (length, took) = (rate.time_of(new.frames - from.frames), new.arrived - from.arrived);
            (took * RUSH <= length).then_some(length - took)
        };
        let is_withdrawn = |(end, from): &mut (Sighting, Time)| new.arrived < *from && rush(end) > Some(LEAD_TO_GO_ON);
        while self.ends.pop_back_if(is_withdrawn).is_some() {}
        let first = match self.current {
            Some([first, _]) if rush(&first).is_some() && new.arrived - first.arrived < LONGEST => Some(first),
            Some([first, last]) => {
                let doubt = if rush(&first).is_some() { Time::ZERO } else { END_IN_DOUBT };
                self.ends.push_back((last, last.arrived + doubt));
                None
            }
            None => None,
        };
        self.current = Some([first.unwrap_or(new), new]);
        first.is_none()
    }

    /// The oldest end of a burst that can no longer be withdrawn.
    pub(crate) fn next_end(&mut self, now: Time) -> Option<Sighting> {
        let (end, _) = self.ends.pop_front_if(|(_, from)| now >= *from)?;
        (self.count, self.frames) = (self.count + 1, end.frames);
        Some(end)
    }
}
