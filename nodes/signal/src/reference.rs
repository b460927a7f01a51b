//! The mean of the channels that `select` measures against.

use std::ops::Range;

use lazo_dsp::quick_sum;
use lazo_kit::Judge;
use lazo_sdk::prelude::*;

struct Member {
    channel: usize,
    is_in: bool,
    /// One that has been missing or clipped from the start is a dead electrode, and no loss of the moment.
    has_worked: bool,
}

pub(crate) struct Reference {
    members: Vec<Member>,
    /// Whether bad members are left out, which suits a common average alone.
    drops_bad: bool,
    /// Keeps the mean from stepping when its members change.
    offset: f64,
    /// Whether every member is in, and has worked.
    is_whole: bool,
    /// The members, if they are neighbours in order.
    run: Option<Range<usize>>,
}

impl Reference {
    pub(crate) fn new(channels: &[usize], drops_bad: bool) -> Self {
        let members = channels.iter().map(|&channel| Member { channel, is_in: true, has_worked: false }).collect();
        let run = channels.first().map(|first| *first..first + channels.len());
        let run = run.filter(|run| run.clone().eq(channels.iter().copied()));
        Self { members, drops_bad, offset: 0.0, is_whole: !drops_bad, run }
    }

    pub(crate) fn channels(&self) -> impl Iterator<Item = usize> + Clone {
        self.members.iter().filter(|member| member.is_in).map(|member| member.channel)
    }

    #[inline(always)]
    pub(crate) fn mean(&self, frame: &[f64]) -> f64 {
        let (sum, count): (f64, _) = match self.run.clone().filter(|_| self.is_whole) {
            Some(run) => (quick_sum(&frame[run.clone()]), run.len()),
            None => (self.channels().map(|at| frame[at]).sum(), self.channels().count()),
        };
        sum / count as f64 + self.offset
    }

    /// Writes every channel less the mean.
    #[inline(always)]
    pub(crate) fn take_from(&self, frame: &[f64], out: &mut [f64]) {
        let mean = self.mean(frame);
        out.iter_mut().zip(frame).for_each(|(to, from)| *to = from - mean);
    }

    /// Leaves out the members that are bad, unless that is most of them. `own` gives the source's flags, and
    /// `is_clear` says that neither it nor the judge has any.
    pub(crate) fn review(&mut self, frame: &[f64], own: impl Fn(usize) -> Flags, judge: &Judge, is_clear: bool) {
        if !self.drops_bad || (is_clear && self.is_whole) {
            return;
        }
        self.is_whole = false;
        self.members.iter_mut().for_each(|member| member.has_worked |= own(member.channel).is_usable());
        let is_good = |&Member { channel, has_worked, .. }: &Member| {
            has_worked && judge.flags(channel).is_empty() && !own(channel).has(Flags::LEAD_OFF)
        };
        let good = self.members.iter().filter(|member| is_good(member)).count();
        let are_too_few = good < 2 || 2 * good < self.members.len();
        if self.members.iter().any(|member| member.is_in != (are_too_few || is_good(member))) {
            let before = self.mean(frame);
            self.members.iter_mut().for_each(|member| member.is_in = are_too_few || is_good(member));
            self.offset += before - self.mean(frame);
        }
        self.is_whole = good == self.members.len();
    }
}
