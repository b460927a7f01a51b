//! What is kept of one phase.

use std::collections::BTreeMap;

use lazo_sdk::prelude::*;

/// Long enough for the amplitudes of neighbouring stretches to be nearly independent.
const STRETCH_SECONDS: f64 = 4.0;
const STEPS_A_HERTZ: f64 = 100.0;

/// A few seconds of usable frames.
pub(super) struct Stretch {
    pub(super) start: Time,
    pub(super) frames: u64,
    /// Of the mean over channels.
    sum: f64,
}

impl Stretch {
    pub(super) fn amplitude(&self) -> f64 {
        self.sum / self.frames as f64
    }
}

pub(super) struct Phase {
    pub(super) name: String,
    pub(super) start: Time,
    pub(super) end: Time,
    pub(super) fields: Vec<f64>,
    pub(super) stretches: Vec<Stretch>,
    frames: u64,
    usable_frames: u64,
    hertz: f64,
    sums: Vec<f64>,
    /// For each channel, how often each frequency was seen.
    frequencies: Vec<BTreeMap<i64, u64>>,
}

impl Phase {
    pub(super) fn new(name: &str, start: Time, fields: &[f64], channels: usize) -> Self {
        Self {
            name: name.into(),
            start,
            end: start,
            fields: fields.into(),
            stretches: Vec::new(),
            frames: 0,
            usable_frames: 0,
            hertz: 1.0,
            sums: vec![0.0; channels],
            frequencies: vec![BTreeMap::new(); channels],
        }
    }

    /// Takes in the frames from `start` to the phase's present end.
    pub(super) fn add(&mut self, amplitude: &Signal, frequency: &Signal, start: Time) {
        let end = self.end;
        let span = |signal: &Signal| signal.frames_before(start)..signal.frames_before(end);
        self.frames += span(amplitude).len() as u64;
        self.hertz = amplitude.rate().hz();
        for index in span(amplitude).filter(|&index| amplitude.flags()[index].is_usable()) {
            let frame = amplitude.frame(index);
            self.sums.iter_mut().zip(frame).for_each(|(sum, value)| *sum += value);
            self.usable_frames += 1;
            let mean = frame.iter().sum::<f64>() / frame.len() as f64;
            match self.stretches.last_mut().filter(|last| (last.frames as f64) < STRETCH_SECONDS * self.hertz) {
                Some(last) => (last.frames, last.sum) = (last.frames + 1, last.sum + mean),
                None => self.stretches.push(Stretch { start: amplitude.time_of(index), frames: 1, sum: mean }),
            }
        }
        for index in span(frequency).filter(|&index| frequency.flags()[index].is_usable()) {
            for (seen, hz) in self.frequencies.iter_mut().zip(frequency.frame(index)) {
                *seen.entry((hz * STEPS_A_HERTZ).round() as i64).or_default() += 1;
            }
        }
    }

    pub(super) fn valid_share(&self) -> f64 {
        self.usable_frames as f64 / self.frames.max(1) as f64
    }

    /// NaN if no frame was usable.
    pub(super) fn amplitude(&self, channel: usize) -> f64 {
        self.sums[channel] / self.usable_frames as f64
    }

    pub(super) fn score(&self, channel: usize) -> f64 {
        self.amplitude(channel) * self.frames as f64 / self.hertz
    }

    pub(super) fn frequency(&self, channel: usize) -> Option<f64> {
        median(&self.frequencies[channel])
    }

    /// The median frequency over every channel of several phases.
    pub(super) fn common_frequency(phases: &[&Self]) -> Option<f64> {
        let mut all = BTreeMap::new();
        for (step, count) in phases.iter().flat_map(|phase| &phase.frequencies).flatten() {
            *all.entry(*step).or_default() += count;
        }
        median(&all)
    }
}

fn median(counts: &BTreeMap<i64, u64>) -> Option<f64> {
    let (total, mut passed) = (counts.values().sum::<u64>(), 0);
    counts.iter().find_map(|(&step, count)| {
        passed += count;
        (2 * passed >= total).then_some(step as f64 / STEPS_A_HERTZ)
    })
}
