//! When an artifact comes, how long it lasts and how large it is.

use std::f64::consts::PI;
use std::ops::Range;

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::random::Generator;
use crate::response::{Body, Moment};

/// The share of a burst over which it rises, and over which it falls.
const EDGE: f64 = 0.15;

/// One frame of a burst.
pub(crate) struct Burst {
    pub(crate) is_first: bool,
    pub(crate) age: f64,
    /// About 1 in the middle of a typical burst.
    pub(crate) envelope: f64,
}

pub(crate) struct Bursts {
    pub(crate) rng: Generator,
    label: &'static str,
    /// The chance that one begins in a frame, while none is under way.
    hazard: f64,
    lengths: Range<f64>,
    start: f64,
    length: f64,
    size: f64,
}

impl Bursts {
    /// `lengths` are in seconds, and their mean must be shorter than the mean interval.
    pub(crate) fn new(body: &Body, label: &'static str, per_minute: f64, lengths: Range<f64>) -> Self {
        let hazard = body.step / (60.0 / per_minute - lengths.start.midpoint(lengths.end));
        Self { rng: body.rng(label), label, hazard, lengths, start: 0.0, length: 0.0, size: 0.0 }
    }

    pub(crate) fn next(&mut self, moment: &mut Moment) -> Result<Option<Burst>> {
        let now = moment.time.secs();
        let is_first = now - self.start >= self.length;
        if is_first {
            if self.rng.random::<f64>() >= self.hazard {
                return Ok(None);
            }
            (self.start, self.length) = (now, self.rng.random_range(self.lengths.clone()));
            self.size = self.rng.random_range(0.5..1.5);
            moment.truth.push(Event::new(moment.time, self.label))?;
        }
        let age = now - self.start;
        let risen = (age.min(self.length - age) / (EDGE * self.length)).min(1.0);
        Ok(Some(Burst { is_first, age, envelope: self.size * (0.5 - 0.5 * (PI * risen).cos()) }))
    }
}
