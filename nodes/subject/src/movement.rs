//! Movements of the head, which swing every electrode slowly, and each by another amount.

use std::f64::consts::TAU;

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::bursts::Bursts;
use crate::random::{Generator, normal};
use crate::response::{Body, Moment, Response, spread};

/// The standard deviation of the swing among electrodes.
const SWING_UV: f64 = 150.0;

pub(crate) struct Movement {
    rng: Generator,
    bursts: Bursts,
    hertz: f64,
    pattern: Vec<f64>,
}

impl Movement {
    pub(crate) fn new(body: &Body, per_minute: f64) -> Self {
        let bursts = Bursts::new(body, "movement", per_minute, 0.8..2.5);
        Self { rng: body.rng("movement"), bursts, hertz: 0.0, pattern: vec![0.0; body.sites.len()] }
    }
}

impl Response for Movement {
    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let Some(burst) = self.bursts.next(moment, &mut self.rng)? else { return Ok(()) };
        if burst.is_first {
            self.hertz = self.rng.random_range(0.5..3.0);
            self.pattern.fill_with(|| SWING_UV * normal(&mut self.rng));
        }
        spread(burst.envelope * (TAU * self.hertz * burst.age).sin(), &self.pattern, frame);
        Ok(())
    }
}
