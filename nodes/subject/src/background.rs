//! The 1/f background, with the slow waves of sleep and the amplifier's own noise.

use std::f64::consts::{PI, TAU};

use lazo_sdk::prelude::*;

use crate::random::{Generator, normal};
use crate::response::{Body, Moment, Response, spread};

/// Equal shares of variance below corners spaced by a constant ratio add up to 1/f.
const CORNERS_HZ: [f64; 4] = [0.3, 1.2, 4.8, 19.2];
/// Gives about 20 µV²/Hz at 1 Hz.
const SCALE: f64 = 3.2;
const AMPLIFIER_UV_PER_ROOT_HZ: f64 = 0.05;
/// Wide sources, which make neighbouring channels alike.
const SHARED_CENTRES: [[f64; 2]; 4] = [[0.0, 0.7], [-0.7, 0.0], [0.7, 0.0], [0.0, -0.7]];
const SLOW_WAVES_ASLEEP: f64 = 2.0;

/// One noise through several low-pass filters.
#[derive(Clone, Default)]
struct Pink([f64; 4]);

struct Colour {
    keep: [f64; 4],
    gain: [f64; 4],
}

impl Pink {
    fn next(&mut self, colour: &Colour, white: f64) -> f64 {
        self.0 = std::array::from_fn(|at| self.0[at] * colour.keep[at] + white * colour.gain[at]);
        self.0.iter().sum()
    }
}

pub(crate) struct Background {
    rng: Generator,
    awake: Colour,
    asleep: Colour,
    amplifier: f64,
    shared: Vec<(Pink, Vec<f64>)>,
    /// Each channel's own noise, and its weight.
    local: Vec<(Pink, f64)>,
}

impl Background {
    pub(crate) fn new(body: &Body, size: f64) -> Self {
        let keep = CORNERS_HZ.map(|corner| (-TAU * corner * body.step()).exp());
        let gain = keep.map(|keep| size * SCALE * (1.0 - keep * keep).sqrt());
        let slow = |at: usize| if CORNERS_HZ[at] < PI { SLOW_WAVES_ASLEEP } else { 1.0 };
        // Ear lobes and the skin around the eyes see little of the brain.
        let weight = |place: Option<[f64; 2]>| if place.is_some_and(|[x, y]| x.hypot(y) < 1.3) { 0.6 } else { 0.3 };
        Self {
            rng: body.rng("background"),
            awake: Colour { keep, gain },
            asleep: Colour { keep, gain: std::array::from_fn(|at| gain[at] * slow(at)) },
            amplifier: size * AMPLIFIER_UV_PER_ROOT_HZ * (body.rate.hz() / 2.0).sqrt(),
            shared: SHARED_CENTRES.iter().map(|centre| (Pink::default(), body.pattern(*centre, 0.55))).collect(),
            local: body.sites.iter().map(|site| (Pink::default(), weight(site.place))).collect(),
        }
    }
}

impl Response for Background {
    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let colour = if moment.mind.is_awake() { &self.awake } else { &self.asleep };
        for (pink, pattern) in &mut self.shared {
            spread(pink.next(colour, normal(&mut self.rng)), pattern, frame);
        }
        for (sample, (pink, weight)) in frame.iter_mut().zip(&mut self.local) {
            // One draw serves both, which only bends the spectrum a little where they cross.
            let white = normal(&mut self.rng);
            *sample += *weight * pink.next(colour, white) + self.amplifier * white;
        }
        Ok(())
    }
}
