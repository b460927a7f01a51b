//! A rhythm that waxes and wanes: noise in a narrow band.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::random::{Generator, normal};
use crate::response::{Body, spread};

/// Bursts last about a second.
const BURST_CORNER_HZ: f64 = 0.6;

pub(crate) struct Rhythm {
    rng: Generator,
    cycles_a_frame: f64,
    phase: f64,
    keep: f64,
    /// Brings the mean amplitude to the one that was set.
    scale: f64,
    /// The slow amplitudes of the cosine and the sine, each after one and after two low-pass filters.
    slow: [[f64; 2]; 2],
    pattern: Vec<f64>,
}

impl Rhythm {
    pub(crate) fn new(body: &Body, name: &str, hertz: f64, mean_amplitude: f64, pattern: Vec<f64>) -> Self {
        let keep = (-TAU * BURST_CORNER_HZ * body.step).exp();
        let variance = (1.0 + keep * keep) / (1.0 - keep * keep).powi(3);
        let scale = mean_amplitude / (variance * FRAC_PI_2).sqrt();
        let (rng, cycles_a_frame) = (body.rng(name), hertz * body.step);
        Self { rng, cycles_a_frame, phase: 0.0, keep, scale, slow: [[0.0; 2]; 2], pattern }
    }

    /// Adds the next value, at a share `level` of the full size.
    pub(crate) fn add(&mut self, level: f64, frame: &mut [f64]) {
        for [once, twice] in &mut self.slow {
            *once = *once * self.keep + normal(&mut self.rng);
            *twice = *twice * self.keep + *once;
        }
        self.phase = (self.phase + self.cycles_a_frame).fract();
        let (sine, cosine) = (TAU * self.phase).sin_cos();
        spread(level * self.scale * (self.slow[0][1] * cosine + self.slow[1][1] * sine), &self.pattern, frame);
    }
}
