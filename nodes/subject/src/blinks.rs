//! Blinks, at the front of the head and in vertical EOG.

use std::f64::consts::PI;

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::mind::Mind;
use crate::random::Generator;
use crate::response::{Body, Moment, Response, spread};

const FOREHEAD_UV: f64 = 130.0;
const VERTICAL_EOG_UV: f64 = 300.0;
const CLOSING_SECONDS: f64 = 0.1;
const OPENING_SECONDS: f64 = 0.2;
const SHORTEST_INTERVAL_SECONDS: f64 = 0.8;
const REACTION_SECONDS: f64 = 0.25;

pub(crate) struct Blinks {
    rng: Generator,
    /// The chance of a blink in one frame, once the last one is over.
    hazard: f64,
    /// When a blink that was asked for is due.
    due: Option<f64>,
    start: f64,
    size: f64,
    pattern: Vec<f64>,
}

impl Blinks {
    pub(crate) fn new(body: &Body, per_minute: f64) -> Self {
        let weights = body.pattern([0.0, 1.1], 0.5).into_iter().zip(&body.sites);
        let pattern =
            weights.map(|(weight, site)| if site.is_vertical_eog() { VERTICAL_EOG_UV } else { FOREHEAD_UV * weight });
        let hazard = body.step / (60.0 / per_minute - SHORTEST_INTERVAL_SECONDS);
        Self { rng: body.rng("blinks"), hazard, due: None, start: 0.0, size: 0.0, pattern: pattern.collect() }
    }
}

impl Response for Blinks {
    fn told(&mut self, instruction: &Event, mind: &Mind) {
        if instruction.label == "blink" && mind.obeys() {
            self.due = Some(instruction.time.secs() + REACTION_SECONDS);
        }
    }

    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let age = moment.time.secs() - self.start;
        let may_blink = age > SHORTEST_INTERVAL_SECONDS && moment.mind.has_eyes_open();
        if age < CLOSING_SECONDS + OPENING_SECONDS {
            let from_peak = age - CLOSING_SECONDS;
            let part = from_peak / if from_peak < 0.0 { CLOSING_SECONDS } else { OPENING_SECONDS };
            spread(self.size * 0.5 * (1.0 + (PI * part).cos()), &self.pattern, frame);
        } else if self.due.take_if(|due| *due <= moment.time.secs()).is_some()
            || (may_blink && self.rng.random::<f64>() < self.hazard)
        {
            (self.start, self.size) = (moment.time.secs(), self.rng.random_range(0.7..1.3));
            let peak = moment.time + Time::from_secs(CLOSING_SECONDS);
            moment.truth.push(Event::new(peak, "blink").known(moment.time))?;
        }
        Ok(())
    }
}
