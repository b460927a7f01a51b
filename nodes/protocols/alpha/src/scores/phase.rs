//! What is kept of one phase.

use std::collections::BTreeMap;

use lazo_sdk::prelude::*;

use crate::channels::is_kept;

/// Long enough for the amplitudes of neighbouring stretches to be nearly independent.
const STRETCH_SECONDS: f64 = 4.0;
const STEPS_A_HERTZ: f64 = 100.0;
/// With less of the phase usable, what is left may be only the edges of a fault.
const LEAST_VALID: f64 = 0.1;

/// The mean amplitude of the channels that count, over a few seconds.
pub(super) struct Stretch {
    pub(super) start: Time,
    pub(super) weight: f64,
    pub(super) amplitude: f64,
}

#[derive(Clone, Default)]
struct Tally {
    /// For each stretch, the usable frames and the sum of their amplitudes.
    stretches: Vec<(u64, f64)>,
    usable: u64,
    rejected: u64,
    /// How often each frequency was seen.
    frequencies: BTreeMap<i64, u64>,
}

pub(super) struct Phase {
    pub(super) name: String,
    pub(super) start: Time,
    pub(super) end: Time,
    pub(super) paused: Time,
    pub(super) fields: Vec<f64>,
    /// Each stretch's start, and its frames with a usable channel.
    stretches: Vec<(Time, u64)>,
    frames: u64,
    hertz: f64,
    channels: Vec<Tally>,
}

impl Phase {
    pub(super) fn new(name: &str, start: Time, fields: &[f64], channels: usize) -> Self {
        let (name, fields, channels) = (name.into(), fields.into(), vec![Tally::default(); channels]);
        Self {
            name,
            start,
            end: start,
            paused: Time::ZERO,
            fields,
            stretches: Vec::new(),
            frames: 0,
            hertz: 1.0,
            channels,
        }
    }

    /// Takes in the frames from `start` to the phase's present end.
    pub(super) fn add(&mut self, amplitude: &Signal, frequency: &Signal, start: Time) {
        let end = self.end;
        let span = |signal: &Signal| signal.frames_before(start)..signal.frames_before(end);
        self.frames += span(amplitude).len() as u64;
        self.hertz = amplitude.rate().hz();
        for at in span(amplitude) {
            if (0..self.channels.len()).any(|channel| amplitude.flags_of(at, channel).is_usable()) {
                match self.stretches.last_mut().filter(|(_, frames)| (*frames as f64) < STRETCH_SECONDS * self.hertz) {
                    Some((_, frames)) => *frames += 1,
                    None => self.stretches.push((amplitude.time_of(at), 1)),
                }
            }
            for (channel, (tally, value)) in self.channels.iter_mut().zip(amplitude.frame(at)).enumerate() {
                let flags = amplitude.flags_of(at, channel);
                tally.rejected += u64::from(flags.has(Flags::REJECTED));
                tally.stretches.resize(self.stretches.len(), (0, 0.0));
                if let Some((frames, sum)) = tally.stretches.last_mut().filter(|_| flags.is_usable()) {
                    (*frames, *sum, tally.usable) = (*frames + 1, *sum + value, tally.usable + 1);
                }
            }
        }
        for at in span(frequency) {
            for (channel, (tally, hz)) in self.channels.iter_mut().zip(frequency.frame(at)).enumerate() {
                if frequency.flags_of(at, channel).is_usable() {
                    *tally.frequencies.entry((hz * STEPS_A_HERTZ).round() as i64).or_default() += 1;
                }
            }
        }
    }

    pub(super) fn valid_share(&self, channel: usize) -> f64 {
        self.channels[channel].usable as f64 / self.frames.max(1) as f64
    }

    /// The channels that count. One that is more often an artifact than not is no EEG in between either.
    pub(super) fn kept(&self) -> Vec<usize> {
        let best = self.channels.iter().map(|tally| tally.usable).max().unwrap_or(0);
        let counts = |&channel: &usize| {
            let Tally { usable, rejected, .. } = self.channels[channel];
            is_kept(usable, best) && rejected <= usable && self.valid_share(channel) >= LEAST_VALID
        };
        (0..self.channels.len()).filter(counts).collect()
    }

    pub(super) fn stretches(&self) -> Vec<Stretch> {
        let kept = self.kept();
        let stretch = |(at, (start, _)): (usize, &(Time, u64))| {
            let parts = kept.iter().map(|channel| self.channels[*channel].stretches[at]);
            let (weight, sum) =
                parts.fold((0.0, 0.0), |(all, total), (frames, sum)| (all + frames as f64, total + sum));
            (weight > 0.0).then(|| Stretch { start: *start, weight, amplitude: sum / weight })
        };
        self.stretches.iter().enumerate().filter_map(stretch).collect()
    }

    /// NaN if the channel does not count.
    pub(super) fn amplitude(&self, channel: usize) -> f64 {
        let Tally { stretches, usable, .. } = &self.channels[channel];
        let mean = stretches.iter().map(|(_, sum)| sum).sum::<f64>() / *usable as f64;
        if self.kept().contains(&channel) { mean } else { f64::NAN }
    }

    pub(super) fn score(&self, channel: usize) -> f64 {
        self.amplitude(channel) * self.frames as f64 / self.hertz
    }

    /// The median frequency of several phases, in one channel or in all that count.
    pub(super) fn frequency(phases: &[&Self], only: Option<usize>) -> Option<f64> {
        let mut counts = BTreeMap::<i64, u64>::new();
        for phase in phases {
            let channels = phase.kept().into_iter().filter(|channel| only.is_none_or(|only| only == *channel));
            for (step, count) in channels.flat_map(|channel| &phase.channels[channel].frequencies) {
                *counts.entry(*step).or_default() += count;
            }
        }
        let (total, mut passed) = (counts.values().sum::<u64>(), 0);
        counts.iter().find_map(|(&step, count)| {
            passed += count;
            (2 * passed >= total).then_some(step as f64 / STEPS_A_HERTZ)
        })
    }
}
