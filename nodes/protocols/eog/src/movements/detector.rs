//! Finds saccades and blinks in order of time, a fixed number of frames behind the signal.

use std::collections::VecDeque;

use lazo_dsp::History;
use lazo_sdk::prelude::*;

use super::blinks::{BlinkFinder, Pulse, REACH_SECONDS};
use super::noise::{Noise, PACE};
use super::recent::Recent;
use super::saccades::{extent, levels, middle_and_flanks, stands_out, step, step_of_slope};

/// A saccade this near to a blink's start or end is part of the blink.
const BLINK_MARGIN_SECONDS: f64 = 0.15;
/// How long a filter goes on showing a fault.
const RINGING_SECONDS: f64 = 0.15;
/// Added to the squared threshold, it keeps the rate of false alarms about the same with a second axis.
const SECOND_AXIS: f64 = 2.8;
/// In a clean signal, what is this small beside the usual saccade is tremor or the electrodes settling.
const LEAST_OF_USUAL: f64 = 0.15;
/// A step stands out from its flanks, whereas the decay of an AC-coupled channel does not.
const MOST_ON_FLANKS: f64 = 0.6;
const QUALITY: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Quality {
    Good,
    /// Filled in, so a small step may be the filling's error.
    Bridged,
    Spoilt,
}

pub(super) struct Movement {
    pub(super) is_blink: bool,
    /// Frames since the start of the run. The peak is a blink's top, or a saccade's middle.
    pub(super) start: i64,
    pub(super) peak: i64,
    pub(super) end: i64,
    pub(super) change: [f64; 2],
}

pub(super) struct Detector {
    hertz: f64,
    axes: usize,
    squared_threshold: f64,
    smallest: f64,
    /// The shortest fixation, a blink's reach and the delay of a decision, in frames.
    fixation: usize,
    reach: usize,
    pub(super) lag: usize,
    /// Both axes and the quality.
    signal: History,
    /// The step filter's output, which ends `fixation` frames earlier.
    steps: History,
    newest: i64,
    pub(super) noise: [Noise; 2],
    pub(super) blinks: BlinkFinder,
    /// Blinks by their peak, until they are too old to matter.
    pulses: VecDeque<(i64, Pulse)>,
    sizes: Recent,
    /// Room for a stretch of each axis without its drift.
    level: [Vec<f64>; 2],
    last_movement: i64,
}

/// The values within `reach` of the one that is `lag` before the newest.
fn around(history: &History, channel: usize, lag: usize, reach: usize) -> &[f64] {
    let values = history.latest(channel);
    &values[values.len() - 1 - lag - reach..values.len() - lag + reach]
}

impl Detector {
    pub(super) fn new(settings: &EyeMovementsSettings, axes: usize, hertz: f64) -> Self {
        let frames = |seconds: f64| (seconds * hertz).round() as usize;
        let (fixation, reach) = (frames(settings.fixation.secs()), frames(REACH_SECONDS));
        let lag = (2 * fixation).max(fixation + frames(RINGING_SECONDS)).max(if axes == 2 { 2 * reach } else { 0 });
        Self {
            hertz,
            axes,
            squared_threshold: settings.threshold.powi(2) + if axes == 2 { SECOND_AXIS } else { 0.0 },
            smallest: settings.smallest_saccade,
            fixation,
            reach,
            lag,
            signal: History::new(3, 3 * lag + 2 * reach),
            steps: History::new(2, 3 * lag),
            newest: -1,
            noise: [Noise::new(), Noise::new()],
            blinks: BlinkFinder::new(settings.smallest_blink, hertz),
            pulses: VecDeque::with_capacity(3 * lag + 2 * reach),
            sizes: Recent::new(31),
            level: [(); 2].map(|()| Vec::with_capacity(2 * fixation.max(reach) + 1)),
            last_movement: i64::MIN / 2,
        }
    }

    fn frames(&self, seconds: f64) -> usize {
        (seconds * self.hertz).round() as usize
    }

    fn has(&self, quality: Quality, lag: usize, reach: usize) -> bool {
        around(&self.signal, QUALITY, lag, reach).iter().any(|level| *level >= f64::from(quality as u8))
    }

    fn take_out_drift(&mut self, axis: usize, lag: usize, reach: usize) {
        let slope = self.noise[axis].drift / step_of_slope(self.fixation);
        let stretch = around(&self.signal, axis, lag, reach).iter().enumerate();
        self.level[axis].clear();
        self.level[axis].extend(stretch.map(|(at, sample)| sample - slope * at as f64));
    }

    pub(super) fn push(&mut self, [horizontal, vertical]: [f64; 2], quality: Quality) -> Option<Movement> {
        while !self.signal.is_full() {
            self.signal.push(&[horizontal, vertical, 0.0]);
            self.steps.push(&[0.0; 2]);
        }
        self.newest += 1;
        self.signal.push(&[horizontal, vertical, f64::from(quality as u8)]);
        self.steps.push(&[0, 1].map(|axis| step(around(&self.signal, axis, self.fixation, self.fixation))));
        let now = self.newest - self.lag as i64;
        self.look_for_blink(now);
        self.learn_noise(now);
        let movement = self.blink_at(now).or_else(|| self.saccade_at(now));
        self.last_movement = movement.as_ref().map_or(self.last_movement, |found| found.peak.max(found.end - 1));
        movement
    }

    fn learn_noise(&mut self, now: i64) {
        // The noise is learnt from a moment that is old enough to know whether the eyes were still around it.
        let (moment, lag) = (now - self.fixation as i64, self.lag + self.fixation);
        let is_due = moment >= 0 && moment % self.frames(1.0 / PACE).max(1) as i64 == 0;
        if is_due && !self.has(Quality::Spoilt, lag, self.fixation + self.frames(RINGING_SECONDS)) {
            let is_still = moment - self.last_movement > self.fixation as i64;
            for axis in 0..self.axes {
                self.noise[axis].learn(around(&self.steps, axis, self.lag, 0)[0], is_still);
            }
        }
    }

    fn look_for_blink(&mut self, now: i64) {
        self.pulses.pop_front_if(|(peak, _)| now - *peak > 2 * self.reach as i64);
        // Until the noise is known, any wave of alpha would pass for a blink.
        if self.axes == 2 && self.noise[1].size.is_finite() && !self.has(Quality::Spoilt, self.reach, self.reach) {
            self.take_out_drift(1, self.reach, self.reach);
            let found = self.blinks.find(&self.level[1], self.noise[1].size);
            self.pulses.extend(found.map(|pulse| (self.newest - self.reach as i64, pulse)));
        }
    }

    fn blink_at(&self, now: i64) -> Option<Movement> {
        let (_, Pulse { height, closing, opening }) = *self.pulses.iter().find(|(peak, _)| *peak == now)?;
        let (start, end) = (now - closing as i64, now + opening as i64);
        Some(Movement { is_blink: true, start, peak: now, end, change: [0.0, height] })
    }

    /// The step `lag` frames ago on each axis, in units of the noise.
    fn step_at(&self, lag: usize) -> [f64; 2] {
        let step = |axis| around(&self.steps, axis, lag - self.fixation, 0)[0] - self.noise[axis].drift;
        [0, 1].map(|axis| if axis < self.axes { step(axis) / self.noise[axis].size } else { 0.0 })
    }

    /// Whether the step that is due is a saccade of its own, and not the flank of one beside it.
    fn is_peak(&self, squared_threshold: f64) -> bool {
        let (own, threshold) = (self.step_at(self.lag), squared_threshold.sqrt());
        let side = |is_earlier: bool| {
            let lags =
                (1..=self.fixation).map(move |apart| if is_earlier { self.lag + apart } else { self.lag - apart });
            stands_out(own, lags.map(|lag| self.step_at(lag)), is_earlier, threshold)
        };
        own[0].hypot(own[1]) >= threshold && side(true) && side(false)
    }

    fn is_in_blink(&self, now: i64) -> bool {
        let margin = self.frames(BLINK_MARGIN_SECONDS) as i64;
        let span =
            |(peak, pulse): &(i64, Pulse)| peak - pulse.closing as i64 - margin..=peak + pulse.opening as i64 + margin;
        self.pulses.iter().any(|pulse| span(pulse).contains(&now))
    }

    fn saccade_at(&mut self, now: i64) -> Option<Movement> {
        let (lag, fixation) = (self.lag, self.fixation);
        let caution = if self.has(Quality::Bridged, lag, fixation) { 4.0 } else { 1.0 };
        if !self.is_peak(caution * self.squared_threshold)
            || self.has(Quality::Spoilt, lag, fixation + self.frames(RINGING_SECONDS))
            || self.is_in_blink(now)
        {
            return None;
        }
        (0..2).for_each(|axis| self.take_out_drift(axis, lag, fixation));
        let stretch = |axis: usize| &self.level[axis][..];
        let change = [0, 1].map(|axis| levels(stretch(axis), self.hertz)).map(|[from, to]| to - from);
        let (size, main) = (change[0].hypot(change[1]), usize::from(change[1].abs() > change[0].abs()));
        let [middle, flanks] = middle_and_flanks(stretch(main));
        let [before, after] = extent(stretch(main), self.hertz);
        // Beside a brief spike the filter sees a step, but the levels need not follow it.
        let is_lasting = change[main] * self.step_at(lag)[main] > 0.0;
        let least = self.smallest.max(LEAST_OF_USUAL * self.sizes.median());
        if !is_lasting || flanks / middle > MOST_ON_FLANKS || size < least {
            return None;
        }
        self.sizes.push(size);
        Some(Movement { is_blink: false, start: now - before as i64, peak: now, end: now + after as i64, change })
    }
}

settings! {
    pub(crate) struct EyeMovementsSettings {
        /// How far a step must stand above the noise, in standard deviations.
        threshold: f64 = range(1.0, 100.0).default(3.0),
        /// How long the levels before and after a step are watched. A shorter time resolves the small saccades of
        /// reading, but lets more noise through.
        fixation: Time = range(0.08, 1.0).default("250ms"),
        /// No smaller step is a saccade, however clean the signal.
        smallest_saccade: f64 = unit("µV").range(0.0, 1e6).default("5uV"),
        /// No smaller pulse is a blink.
        smallest_blink: f64 = unit("µV").range(0.0, 1e6).default("50uV"),
        /// The longest time from a cue to the movement that answers it.
        longest_latency: Time = range(0.01, 60.0).default("2s"),
    }
}
