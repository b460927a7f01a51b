//! What the electrodes and their leads add: offsets and mains.

use std::f64::consts::TAU;

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::random::{Generator, normal};
use crate::response::{Body, Moment, Response, spread};

/// The mains and its harmonics, as shares of the hum.
const HARMONICS: [f64; 3] = [1.0, 0.03, 0.08];
const WANDER_HZ: f64 = 0.015;
const WANDER_SECONDS: f64 = 60.0;

pub(crate) struct Electrodes {
    rng: Generator,
    offsets: Vec<f64>,
    hum: Vec<f64>,
    /// How many harmonics pass the amplifier's anti-alias filter.
    harmonics: usize,
    wander: f64,
    phase: f64,
}

impl Electrodes {
    pub(crate) fn new(body: &Body) -> Self {
        let (mut rng, settings) = (body.rng("electrodes"), &body.settings);
        Self {
            offsets: body.sites.iter().map(|_| settings.offset * rng.random_range(-1.0..1.0)).collect(),
            hum: body.sites.iter().map(|_| settings.hum * rng.random_range(0.5..1.5)).collect(),
            harmonics: ((0.5 / body.step / settings.mains) as usize).min(HARMONICS.len()),
            wander: 0.0,
            phase: rng.random(),
            rng,
        }
    }
}

impl Response for Electrodes {
    fn add(&mut self, Moment { body, .. }: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let pull = body.step / WANDER_SECONDS;
        self.wander += WANDER_HZ * (2.0 * pull).sqrt() * normal(&mut self.rng) - self.wander * pull;
        self.phase = (self.phase + (body.settings.mains + self.wander) * body.step).fract();
        let (sine, cosine) = (TAU * self.phase).sin_cos();
        let waves = [sine, 2.0 * sine * cosine, sine * (3.0 - 4.0 * sine * sine)];
        let wave = waves.iter().zip(HARMONICS).take(self.harmonics).map(|(wave, share)| wave * share).sum();
        spread(wave, &self.hum, frame);
        spread(1.0, &self.offsets, frame);
        Ok(())
    }
}
