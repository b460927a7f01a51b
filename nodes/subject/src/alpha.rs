//! Alpha that waxes and wanes, strongest at the back of the head with eyes closed.

use std::f64::consts::{FRAC_PI_2, TAU};

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::random::{Generator, normal};
use crate::response::{Body, Moment, Response, spread};
use crate::settings::SubjectSettings;

/// Bursts last about a second.
const BURST_CORNER_HZ: f64 = 0.6;
const EYES_OPEN: f64 = 1.0 / 3.0;
const ASLEEP: f64 = 0.15;
const SETTLING_SECONDS: f64 = 0.4;

pub(crate) struct Alpha {
    rng: Generator,
    peak: f64,
    step: f64,
    phase: f64,
    keep: f64,
    /// Brings the mean amplitude to the one that was set.
    scale: f64,
    /// The slow amplitudes of the cosine and the sine, each after one and after two low-pass filters.
    slow: [[f64; 2]; 2],
    level: Option<f64>,
    pattern: Vec<f64>,
}

impl Alpha {
    pub(crate) fn new(body: &Body, settings: &SubjectSettings) -> Self {
        let mut traits = body.traits("alpha");
        let own_peak = f64::from(traits.random_range(90..=115)) / 10.0;
        let keep = (-TAU * BURST_CORNER_HZ * body.step()).exp();
        let variance = (1.0 + keep * keep) / (1.0 - keep * keep).powi(3);
        Self {
            rng: body.rng("alpha"),
            peak: settings.alpha_peak.unwrap_or(own_peak),
            step: body.step(),
            phase: 0.0,
            keep,
            scale: settings.alpha / (variance * FRAC_PI_2).sqrt(),
            slow: [[0.0; 2]; 2],
            level: None,
            pattern: body.pattern([traits.random_range(-0.12..0.12), -0.9], 0.7),
        }
    }
}

impl Response for Alpha {
    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let wanted = match (moment.mind.is_awake(), moment.mind.has_eyes_open()) {
            (false, _) => ASLEEP,
            (true, true) => EYES_OPEN,
            (true, false) => 1.0,
        };
        let level = self.level.get_or_insert(wanted);
        *level += (wanted - *level) * self.step / SETTLING_SECONDS;
        for [once, twice] in &mut self.slow {
            *once = *once * self.keep + normal(&mut self.rng);
            *twice = *twice * self.keep + *once;
        }
        self.phase = (self.phase + self.peak * self.step).fract();
        let (sine, cosine) = (TAU * self.phase).sin_cos();
        spread(*level * self.scale * (self.slow[0][1] * cosine + self.slow[1][1] * sine), &self.pattern, frame);
        Ok(())
    }

    fn report(&self, results: &mut Results) {
        results.insert("alpha_peak_hz".into(), json!(self.peak));
    }
}
