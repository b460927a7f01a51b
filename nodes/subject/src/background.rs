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
type Pink = [f64; 4];

pub(crate) struct Background {
    rng: Generator,
    keep: [f64; 4],
    /// Each filter's gain in both states.
    awake: [f64; 4],
    asleep: [f64; 4],
    amplifier: f64,
    shared: Vec<(Pink, Vec<f64>)>,
    /// Each channel's own noise, and its weight.
    local: Vec<(Pink, f64)>,
}

impl Background {
    pub(crate) fn new(body: &Body) -> Self {
        let size = body.settings.background / 100.0;
        let keep = CORNERS_HZ.map(|corner| (-TAU * corner * body.step).exp());
        let gain = keep.map(|keep| size * SCALE * (1.0 - keep * keep).sqrt());
        let slow = |at: usize| if CORNERS_HZ[at] < PI { SLOW_WAVES_ASLEEP } else { 1.0 };
        // Ear lobes and the skin around the eyes see little of the brain.
        let weight = |place: Option<[f64; 2]>| if place.is_some_and(|[x, y]| x.hypot(y) < 1.3) { 0.6 } else { 0.3 };
        Self {
            rng: body.rng("background"),
            keep,
            awake: gain,
            asleep: std::array::from_fn(|at| gain[at] * slow(at)),
            amplifier: size * AMPLIFIER_UV_PER_ROOT_HZ * (body.rate.hz() / 2.0).sqrt(),
            shared: SHARED_CENTRES.iter().map(|centre| (Pink::default(), body.pattern(*centre, 0.55))).collect(),
            local: body.sites.iter().map(|site| (Pink::default(), weight(site.place))).collect(),
        }
    }
}

impl Response for Background {
    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let gain = if moment.mind.is_awake { &self.awake } else { &self.asleep };
        let next = |pink: &mut Pink, white: f64| -> f64 {
            *pink = std::array::from_fn(|at| pink[at] * self.keep[at] + white * gain[at]);
            pink.iter().sum()
        };
        for (pink, pattern) in &mut self.shared {
            spread(next(pink, normal(&mut self.rng)), pattern, frame);
        }
        for (sample, (pink, weight)) in frame.iter_mut().zip(&mut self.local) {
            // One draw serves both, which only bends the spectrum a little where they cross.
            let white = normal(&mut self.rng);
            *sample += *weight * next(pink, white) + self.amplifier * white;
        }
        Ok(())
    }
}
