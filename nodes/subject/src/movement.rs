//! Movements of the head, which swing every electrode slowly, and each by another amount.

use std::f64::consts::TAU;

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::bursts::Bursts;
use crate::random::normal;
use crate::response::{Body, Moment, Response, spread};

/// The standard deviation of the swing among electrodes.
const SWING_UV: f64 = 150.0;

pub(crate) struct Movement {
    bursts: Bursts,
    hertz: f64,
    pattern: Vec<f64>,
}

impl Movement {
    pub(crate) fn new(body: &Body) -> Self {
        let bursts = Bursts::new(body, "movement", body.settings.movement, 0.8..2.5);
        Self { bursts, hertz: 0.0, pattern: vec![0.0; body.sites.len()] }
    }
}

impl Response for Movement {
    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let Some(burst) = self.bursts.next(moment)? else { return Ok(()) };
        if burst.is_first {
            self.hertz = self.bursts.rng.random_range(0.5..3.0);
            self.pattern.fill_with(|| SWING_UV * normal(&mut self.bursts.rng));
        }
        spread(burst.envelope * (TAU * self.hertz * burst.age).sin(), &self.pattern, frame);
        Ok(())
    }
}
