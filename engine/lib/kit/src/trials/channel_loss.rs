//! Which channels spoil so many trials that an analysis is better off without them.

use itertools::Itertools;
use lazo_sdk::prelude::*;

/// Fewer trials say little about a channel.
const FEWEST_TRIALS: u64 = 5;

/// It does not allocate once it is made.
pub struct ChannelLoss {
    channels: Vec<Channel>,
    /// Triggers, counters and clocks, where there are other channels.
    is_barred: Vec<bool>,
    damaged: Vec<u64>,
    trials: u64,
    kept: Vec<bool>,
}

impl ChannelLoss {
    pub fn new(channels: &[Channel]) -> Self {
        let has_others = channels.iter().any(|one| !one.kind().is_bookkeeping());
        let is_barred: Vec<_> = channels.iter().map(|one| has_others && one.kind().is_bookkeeping()).collect();
        let kept = is_barred.iter().map(|is_barred| !is_barred).collect();
        Self { channels: channels.into(), is_barred, damaged: vec![0; channels.len()], trials: 0, kept }
    }

    /// Counts a trial, and says whether that changed the channels kept. One is given up if it is damaged in a third
    /// more of the trials than the best one is.
    pub fn add(&mut self, flags_of: impl Fn(usize) -> Flags) -> bool {
        self.trials += 1;
        self.damaged.iter_mut().enumerate().for_each(|(at, count)| *count += u64::from(!flags_of(at).is_empty()));
        let open = || (0..self.damaged.len()).filter(|at| !self.is_barred[*at]);
        let (best, mut has_changed) = (open().map(|at| self.damaged[at]).min().unwrap_or(0), false);
        for at in open().filter(|_| self.trials >= FEWEST_TRIALS) {
            let is_kept = 3 * (self.damaged[at] - best) <= self.trials;
            has_changed |= std::mem::replace(&mut self.kept[at], is_kept) != is_kept;
        }
        has_changed
    }

    pub fn kept(&self) -> &[bool] {
        &self.kept
    }

    /// Whether a trial is undamaged in every channel that is kept.
    pub fn admits(&self, flags_of: impl Fn(usize) -> Flags) -> bool {
        (0..self.kept.len()).all(|at| !self.kept[at] || flags_of(at).is_empty())
    }

    /// Each channel that is not kept, and why.
    pub fn left_out(&self) -> Vec<(String, String)> {
        let reason = |at: usize| match self.is_barred[at] {
            true => self.channels[at].kind_in_words(),
            false => format!("bad in {} of {} trials", self.damaged[at], self.trials),
        };
        self.kept.iter().positions(|is_kept| !is_kept).map(|at| (self.channels[at].name().into(), reason(at))).collect()
    }
}
