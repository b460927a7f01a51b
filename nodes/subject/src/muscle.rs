//! Bursts of muscle activity, strongest at the temples and the forehead.

use lazo_dsp::{Cascade, Design, Pass};
use lazo_sdk::prelude::*;

use crate::bursts::Bursts;
use crate::random::normal;
use crate::response::{Body, Moment, Response};

/// The RMS of a typical burst at a temple.
const TEMPLE_UV: f64 = 40.0;
/// The share of that which reaches every electrode.
const EVERYWHERE: f64 = 0.2;
const LOWEST_HZ: f64 = 20.0;
const HIGHEST_HZ: f64 = 300.0;

pub(crate) struct Muscle {
    bursts: Bursts,
    band: Cascade,
    noise: Vec<f64>,
    pattern: Vec<f64>,
}

impl Muscle {
    pub(crate) fn new(body: &Body) -> Result<Self> {
        let highest = HIGHEST_HZ.min(0.48 * body.rate.hz());
        let band = Design::butterworth(2, Pass::Band(LOWEST_HZ.min(highest / 2.0), highest), body.rate)?;
        let scale = TEMPLE_UV * (body.rate.hz() / 2.0 / (highest - LOWEST_HZ.min(highest / 2.0))).sqrt();
        let sources = [[-1.0, 0.2], [1.0, 0.2], [0.0, 1.1]].map(|centre| body.pattern(centre, 0.45));
        let weight = |at: usize| sources.iter().map(|source| source[at]).fold(EVERYWHERE, f64::max);
        Ok(Self {
            bursts: Bursts::new(body, "muscle", body.settings.muscle, 0.3..2.0),
            band: Cascade::at_rest(&band, body.sites.len()),
            noise: vec![0.0; body.sites.len()],
            pattern: (0..body.sites.len()).map(|at| scale * weight(at)).collect(),
        })
    }
}

impl Response for Muscle {
    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let Some(burst) = self.bursts.next(moment)? else { return Ok(()) };
        self.noise.fill_with(|| normal(&mut self.bursts.rng));
        self.band.process(&mut self.noise);
        for ((sample, noise), weight) in frame.iter_mut().zip(&self.noise).zip(&self.pattern) {
            *sample += burst.envelope * weight * noise;
        }
        Ok(())
    }
}
