//! The mu rhythm over the motor cortex, which fades where a movement is imagined.

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::mind::Mind;
use crate::response::{Body, Moment, Response};
use crate::rhythm::Rhythm;

/// The areas of the right hand, the feet and the left hand: under C3, Cz and C4.
const AREAS: [(&str, [f64; 2]); 3] = [("mu right", [-0.5, 0.0]), ("mu feet", [0.0, 0.0]), ("mu left", [0.5, 0.0])];
/// What is left of the amplitude in an area that is in use.
const IMAGINING: f64 = 0.5;
const SETTLING_SECONDS: f64 = 0.3;

pub(crate) struct Mu {
    rhythms: [Rhythm; 3],
    levels: [f64; 3],
    in_use: [bool; 3],
    peak: f64,
}

impl Mu {
    pub(crate) fn new(body: &Body) -> Self {
        let peak = f64::from(body.traits("mu").random_range(100..=125)) / 10.0;
        let rhythm = |(name, centre)| Rhythm::new(body, name, peak, body.settings.mu, body.pattern(centre, 0.3));
        Self { rhythms: AREAS.map(rhythm), levels: [1.0; 3], in_use: [false; 3], peak }
    }
}

impl Response for Mu {
    fn told(&mut self, instruction: &Event, _mind: &Mind) {
        self.in_use = match instruction.label {
            "imagine-right" => [true, false, false],
            "imagine-feet" => [false, true, false],
            "imagine-left" => [false, false, true],
            "imagine-hands" => [true, false, true],
            "rest" | "end" => [false; 3],
            _ => self.in_use,
        };
    }

    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        for ((rhythm, level), in_use) in self.rhythms.iter_mut().zip(&mut self.levels).zip(self.in_use) {
            let wanted = if in_use && moment.mind.attends() { IMAGINING } else { 1.0 };
            *level += (wanted - *level) * moment.body.step / SETTLING_SECONDS;
            rhythm.add(*level, frame);
        }
        Ok(())
    }

    fn report(&self, results: &mut Results) {
        results.insert("mu_peak_hz".into(), json!(self.peak));
    }
}
