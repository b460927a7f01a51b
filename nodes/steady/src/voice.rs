//! One stream of a modulator: a carrier, and what the modulation does to it.
//!
//! Pitch is changed by bending time, which works on any sound: the carrier is read a varying while ago.

use std::f64::consts::TAU;

use lazo_dsp::{amplitude_of_db, raised_cosine};
use lazo_modulation::{Modulation, Source, Stream};
use lazo_sdk::prelude::*;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

const SOUND_HZ: f64 = 48_000.0;
const CLICK_SECONDS: f64 = 5.0 / SOUND_HZ;
const USUAL_EDGE_SECONDS: f64 = 0.002;
const LONGEST_BEND_SECONDS: f64 = 2.0;

pub(crate) struct Voice {
    stream: Stream,
    level: f64,
    rng: Pcg64Mcg,
    /// The latest frames of a carrier that is not a tone, when the pitch is modulated.
    past: Vec<f64>,
    rate: f64,
    /// The stream's settings as plain shares, and `edge` and `lag` in periods.
    depth: f64,
    duty: f64,
    edge: f64,
    lag: f64,
    /// The deviation over the rate, in seconds.
    swing: f64,
}

impl Voice {
    pub(crate) fn new(stream: &Stream, rates: &[f64], seed: u64) -> Result<Self> {
        let shorter_part = stream.duty.min(100.0 - stream.duty) / 100.0;
        let fastest = rates.iter().copied().fold(0.0, f64::max);
        if let Some(edge) = stream.edge.filter(|edge| edge * fastest > shorter_part) {
            let (edge, room) = (Time::from_secs(edge), Time::from_secs(shorter_part / fastest));
            return Err(Error::new(format!("an edge of {edge} does not fit in a step of {room}")).at("edge"));
        }
        if stream.carrier == Either::First(Source::Clicks) && stream.click_rate.is_none() {
            if rates.contains(&0.0) {
                return Err(Error::new("clicks at 0 Hz are silence").help("set `click-rate`").at("rates"));
            }
            if stream.modulation != Modulation::None {
                let error = Error::new("one click a period leaves nothing to modulate");
                return Err(error.help("set `modulation: none`, or give a faster `click-rate`").at("modulation"));
            }
        }
        let bends = matches!(stream.modulation, Modulation::Fm | Modulation::AmFm | Modulation::Fsk);
        let slowest = rates.iter().copied().filter(|rate| *rate > 0.0).fold(f64::INFINITY, f64::min);
        let bend = stream.deviation / 100.0 / slowest;
        if bends && bend > LONGEST_BEND_SECONDS {
            return Err(Error::new(format!("the pitch cannot be modulated as slowly as {slowest} Hz")).at("rates"));
        }
        let keeps_past = bends && matches!(stream.carrier, Either::First(_));
        Ok(Self {
            stream: stream.clone(),
            level: amplitude_of_db(stream.level),
            rng: Pcg64Mcg::seed_from_u64(seed),
            past: vec![0.0; if keeps_past { (bend * SOUND_HZ) as usize + 8 } else { 0 }],
            rate: 0.0,
            depth: stream.depth / 100.0,
            duty: stream.duty / 100.0,
            edge: 0.0,
            lag: stream.phase / 360.0,
            swing: 0.0,
        })
    }

    pub(crate) fn start(&mut self, rate: f64) {
        let shorter_part = self.duty.min(1.0 - self.duty);
        self.edge = self.stream.edge.map_or((USUAL_EDGE_SECONDS * rate).min(shorter_part / 2.0), |edge| edge * rate);
        (self.rate, self.swing) = (rate, self.stream.deviation / 100.0 / rate);
        self.past.fill(0.0);
    }

    /// The frame `age` of the trial. Calls come in order.
    #[inline(always)]
    pub(crate) fn next(&mut self, age: u64, input: f64) -> f64 {
        let seconds = age as i64 as f64 * SOUND_HZ.recip();
        let turn = fraction(self.rate * seconds + 1.0 - self.lag);
        let (gain, bend) = if self.rate > 0.0 { self.modulation(turn) } else { (1.0, 0.0) };
        let carrier = match self.stream.carrier {
            Either::Second(pitch) => return gain * self.level * sine(fraction(pitch * (seconds - bend) + 1e5)),
            Either::First(Source::Input) => input,
            Either::First(Source::Noise) => self.level * self.rng.random_range(-1.0..1.0),
            Either::First(Source::Clicks) => self.level * self.click(seconds),
        };
        gain * if self.past.is_empty() { carrier } else { self.delayed(age, carrier, bend * SOUND_HZ) }
    }

    /// The gain, and the seconds by which the carrier is held back, at this part of a period.
    #[inline(always)]
    fn modulation(&self, turn: f64) -> (f64, f64) {
        let Self { depth, duty, swing, .. } = *self;
        let swell = || (1.0 - depth * sine(fraction(turn + 0.25))) / (1.0 + depth);
        // The pitch is highest when `swell` is loudest.
        let sway = || swing * (1.0 + sine(turn)) / TAU;
        match self.stream.modulation {
            Modulation::Am => (swell(), 0.0),
            Modulation::Fm => (1.0, sway()),
            Modulation::AmFm => (swell(), sway()),
            Modulation::Ask => (1.0 - depth * (1.0 - self.square(turn, duty)), 0.0),
            Modulation::Psk => (2.0 * self.square(turn, duty) - 1.0, 0.0),
            // The two pitches stay two deviations apart and keep the carrier's mean, whatever the duty.
            Modulation::Fsk => (1.0, 2.0 * swing * ((1.0 - duty) * (duty - turn)).max(duty * (turn - duty))),
            Modulation::None => (1.0, 0.0),
        }
    }

    /// Each edge is centred on its moment, so that the duty holds at half the amplitude.
    #[inline]
    fn square(&self, turn: f64, duty: f64) -> f64 {
        let from_middle = (turn - duty / 2.0).abs();
        let inside = duty / 2.0 - if from_middle < 0.5 { from_middle } else { 1.0 - from_middle };
        if inside.abs() * 2.0 >= self.edge { f64::from(inside > 0.0) } else { raised_cosine(0.5 + inside / self.edge) }
    }

    /// Polarity alternates, so that an electrical copy of the clicks has nothing at their rate.
    fn click(&self, seconds: f64) -> f64 {
        let (rate, lag) = self.stream.click_rate.map_or((self.rate, self.lag), |rate| (rate, 0.0));
        let count = rate * (seconds + 0.5 / SOUND_HZ) + 2.0 - lag;
        let polarity = if (count as u64).is_multiple_of(2) { 1.0 } else { -1.0 };
        if fraction(count) < CLICK_SECONDS * rate { polarity } else { 0.0 }
    }

    /// Cubic interpolation, which needs the frame on either side and so adds one frame of delay.
    fn delayed(&mut self, age: u64, carrier: f64, frames: f64) -> f64 {
        let length = self.past.len();
        let newest = (age % length as u64) as usize;
        self.past[newest] = carrier;
        let part = fraction(frames);
        let [a, b, c, d] = [0, 1, 2, 3].map(|back| self.past[(newest + length - frames as usize - back) % length]);
        b + 0.5 * part * (c - a + part * (2.0 * a - 5.0 * b + 4.0 * c - d + part * (3.0 * (b - c) + d - a)))
    }
}

/// The sine of a part of a turn, right to 6e-8 and several times faster than the library's.
#[inline]
fn sine(turn: f64) -> f64 {
    let centred = 0.5 - turn;
    let angle = TAU * (0.25 - (centred.abs() - 0.25).abs()).copysign(centred);
    let terms = [-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0];
    angle * terms.into_iter().reduce(|sum, term| sum * (angle * angle) + term).unwrap_or_default()
}

/// For numbers that are not negative. `fract` would be a library call for every sample.
#[inline]
fn fraction(number: f64) -> f64 {
    number - (number as i64) as f64
}
