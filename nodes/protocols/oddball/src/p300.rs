//! The usual P300, by which a run says what it could have found.

use lazo_kit::{UsualWave, bell, sites_of};
use lazo_sdk::prelude::*;

/// How far from Cz `site_of` puts Fpz.
const TO_FPZ: f64 = 0.8;
const RATE_HZ: u64 = 500;

/// The share of it in each channel. One whose place is not known gets `unknown`.
fn weights<'a>(labels: impl Iterator<Item = &'a str>, unknown: f64) -> Vec<f64> {
    let at = |[right, front]: [f64; 2]| {
        bell((right / TO_FPZ).hypot(front / TO_FPZ - UsualWave::P300.front), UsualWave::SPREAD)
    };
    sites_of(labels).into_iter().map(|site| site.map_or(unknown, at)).collect()
}

/// One of 1 µV, after the filters and the reference of the epochs.
pub(crate) struct P300 {
    course: Vec<f64>,
    in_reference: f64,
}

impl P300 {
    pub(crate) fn new(time: &Axis, steps: &[Step]) -> Self {
        let rate = Rate::hertz(RATE_HZ);
        let frames = (time.value(time.len).max(0.0) * rate.hz()) as usize + 1;
        let mut fine = Vec::from_iter((0..frames).map(|at| UsualWave::P300.mean_at(at as f64 / rate.hz())));
        lazo_learn::filter_as(steps, rate, &mut fine);
        let in_reference = steps.iter().rfind(|step| step.what.id == Step::REFERENCE).map_or(0.0, |step| {
            let names = step
                .what
                .values
                .get("channels")
                .and_then(Value::as_array)
                .into_iter()
                .flatten()
                .filter_map(Value::as_str);
            lazo_dsp::mean(&weights(names, 0.0))
        });
        let course = (0..time.len).map(|at| fine[(time.value(at).max(0.0) * rate.hz()) as usize]).collect();
        Self { course, in_reference }
    }

    /// Channel after channel. One whose place is unknown has all of it.
    pub(crate) fn in_channels<'a>(&self, channels: impl Iterator<Item = &'a Channel>) -> Vec<f64> {
        let weights = weights(channels.map(|channel| channel.label.as_str()), 1.0);
        weights
            .iter()
            .flat_map(|weight| self.course.iter().map(move |value| (weight - self.in_reference) * value))
            .collect()
    }
}
