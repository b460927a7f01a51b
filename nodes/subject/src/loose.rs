//! Electrodes in poor contact: they wander, pop, and pick up the mains.

use std::f64::consts::TAU;

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::random::{Generator, normal};
use crate::response::{Body, Moment, Response};

/// Both the wandering and the pops die away with this time constant.
const SETTLING_SECONDS: f64 = 0.5;
const WANDER_RMS_UV: f64 = 100.0;
const POP_UV: f64 = 400.0;
const SECONDS_BETWEEN_POPS: f64 = 4.0;
const HUM_UV: f64 = 100.0;

pub(crate) struct Loose {
    rng: Generator,
    /// Each loose channel, and the voltage at its contact.
    contacts: Vec<(usize, f64)>,
    keep: f64,
    phase: f64,
}

impl Loose {
    pub(crate) fn new(body: &Body) -> Result<Self> {
        let channels: Vec<_> = body.sites.iter().map(|site| Channel::new(&site.label, "µV")).collect();
        let contacts = Channel::find_all(&channels, &body.settings.loose)?.into_iter().map(|at| (at, 0.0)).collect();
        Ok(Self { rng: body.rng("loose"), contacts, keep: (-body.step / SETTLING_SECONDS).exp(), phase: 0.0 })
    }
}

impl Response for Loose {
    fn add(&mut self, Moment { body, .. }: &mut Moment, frame: &mut [f64]) -> Result<()> {
        self.phase = (self.phase + body.settings.mains * body.step).fract();
        let passes_amplifier = body.settings.mains * body.step < 0.5;
        let hum = if passes_amplifier { HUM_UV * (TAU * self.phase).sin() } else { 0.0 };
        for (channel, voltage) in &mut self.contacts {
            let pops = self.rng.random::<f64>() < body.step / SECONDS_BETWEEN_POPS;
            let kick = if pops { POP_UV } else { WANDER_RMS_UV * (1.0 - self.keep * self.keep).sqrt() };
            *voltage = *voltage * self.keep + kick * normal(&mut self.rng);
            frame[*channel] += *voltage + hum;
        }
        Ok(())
    }
}
