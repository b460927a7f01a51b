//! Where the eyes look, as the EOG channels show it.

use lazo_dsp::raised_cosine;
use lazo_sdk::prelude::*;
use rand::Rng;

use crate::mind::Mind;
use crate::random::{Generator, normal};
use crate::response::{Body, Moment, Response};

const UV_A_DEGREE: [f64; 2] = [16.0, 12.0];
const TARGET_DEGREES: f64 = 15.0;
const TARGETS: [(&str, [f64; 2]); 5] = [
    ("look-centre", [0.0, 0.0]),
    ("look-left", [-1.0, 0.0]),
    ("look-right", [1.0, 0.0]),
    ("look-up", [0.0, 1.0]),
    ("look-down", [0.0, -1.0]),
];
const REACTION_SECONDS: [f64; 2] = [0.22, 0.02];
/// A saccade lasts this long, and this much longer for each degree.
const MAIN_SEQUENCE_SECONDS: [f64; 2] = [0.021, 0.0022];
const FIXATION_SECONDS: std::ops::Range<f64> = 0.5..2.5;

pub(crate) struct Gaze {
    rng: Generator,
    /// The axis of each channel that is an EOG.
    axes: Vec<Option<usize>>,
    from: [f64; 2],
    to: [f64; 2],
    start: f64,
    duration: f64,
    /// When the next saccade is due, and the target if the subject was told one.
    next: f64,
    told: Option<[f64; 2]>,
}

impl Gaze {
    pub(crate) fn new(body: &Body) -> Self {
        let axes = body.sites.iter().map(|site| site.place.is_none().then(|| usize::from(site.is_vertical_eog())));
        let (from, to, rng) = ([0.0; 2], [0.0; 2], body.rng("gaze"));
        Self { rng, axes: axes.collect(), from, to, start: 0.0, duration: 1.0, next: 2.0, told: None }
    }

    fn jump(&mut self, moment: &mut Moment) -> Result<()> {
        let now = moment.time.secs();
        let anywhere = [20.0, 10.0].map(|most| self.rng.random_range(-most..most));
        let (target, fixation) = (self.told.unwrap_or(anywhere), self.rng.random_range(FIXATION_SECONDS));
        self.next = if self.told.is_some() { f64::INFINITY } else { now + fixation };
        let degrees = (target[0] - self.to[0]).hypot(target[1] - self.to[1]);
        if degrees > 0.0 && moment.mind.has_eyes_open() {
            (self.from, self.to, self.start) = (self.to, target, now);
            self.duration = MAIN_SEQUENCE_SECONDS[0] + MAIN_SEQUENCE_SECONDS[1] * degrees;
            moment.truth.push(Event::new(moment.time, "saccade"))?;
        }
        Ok(())
    }
}

impl Response for Gaze {
    fn told(&mut self, instruction: &Event, mind: &Mind) {
        let target = TARGETS.iter().find(|(label, _)| *label == instruction.label);
        if mind.obeys() && (target.is_some() || instruction.label == "look-freely") {
            self.told = target.map(|(_, direction)| direction.map(|part| part * TARGET_DEGREES));
            let reaction = REACTION_SECONDS[0] + REACTION_SECONDS[1] * normal(&mut self.rng);
            self.next = instruction.time.secs() + if target.is_some() { reaction } else { FIXATION_SECONDS.end };
        }
    }

    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let now = moment.time.secs();
        if now >= self.next.max(self.start + self.duration) {
            self.jump(moment)?;
        }
        let progress = raised_cosine((now - self.start) / self.duration);
        for (sample, axis) in frame.iter_mut().zip(&self.axes) {
            let Some(axis) = *axis else { continue };
            let degrees = self.from[axis] + progress * (self.to[axis] - self.from[axis]);
            *sample += UV_A_DEGREE[axis] * degrees + [1.0, -0.6][axis] * moment.body.settings.eye_drift * now;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::subject::Subject;

    #[test]
    fn the_eyes_go_where_they_are_told_and_stay_there() {
        let settings = json!({"channels": ["HEOG", "VEOG"], "background": "0%", "alpha": 0, "hum": 0, "offset": 0,
            "blinks": 0, "eye-drift": 0});
        let told = [(1, "look-left"), (5, "look-up"), (7, "blink")]
            .map(|(at, label)| Event::new(Time::from_secs(at.into()), label));
        let harness = Harness::of::<Subject>(settings).events("instructions", EventFormat::default(), told);
        let outcome = harness.duration(Time::from_secs(9.0)).check().unwrap();
        let frame = |at: usize| &outcome.signal("out").samples[2 * at..][..2];
        assert_eq!([frame(270), frame(1240), frame(1500)], [[0.0, 0.0], [-240.0, 0.0], [0.0, 180.0]]);
        let truth: Vec<_> = outcome.events("truth").iter().map(|event| event.label.as_str()).collect();
        assert_eq!(truth, ["saccade", "saccade", "blink"]);
    }
}
