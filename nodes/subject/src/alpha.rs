//! Alpha that waxes and wanes, strongest at the back of the head with eyes closed.

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::response::{Body, Moment, Response};
use crate::rhythm::Rhythm;

const EYES_OPEN: f64 = 1.0 / 3.0;
const ASLEEP: f64 = 0.15;
const SETTLING_SECONDS: f64 = 0.4;

pub(crate) struct Alpha {
    rhythm: Rhythm,
    peak: f64,
    level: Option<f64>,
}

impl Alpha {
    pub(crate) fn new(body: &Body) -> Self {
        let mut traits = body.traits("alpha");
        let own_peak = f64::from(traits.random_range(90..=115)) / 10.0;
        let peak = body.settings.alpha_peak.unwrap_or(own_peak);
        let pattern = body.pattern([traits.random_range(-0.12..0.12), -0.9], 0.7);
        Self { rhythm: Rhythm::new(body, "alpha", peak, body.settings.alpha, pattern), peak, level: None }
    }
}

impl Response for Alpha {
    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let wanted = match (moment.mind.is_awake, moment.mind.has_eyes_open()) {
            (false, _) => ASLEEP,
            (true, true) => EYES_OPEN,
            (true, false) => 1.0,
        };
        let level = self.level.get_or_insert(wanted);
        *level += (wanted - *level) * moment.body.step / SETTLING_SECONDS;
        self.rhythm.add(*level, frame);
        Ok(())
    }

    fn report(&self, results: &mut Results) {
        results.insert("alpha_peak_hz".into(), json!(self.peak));
    }
}
