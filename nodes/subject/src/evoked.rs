//! The N1 and P2 after every sound or touch, and the mismatch response and the P300 after a rare one.

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::mind::Mind;
use crate::novelty::{Listener, Memory, Noticed};
use crate::random::{Generator, chance_from, normal};
use crate::response::{Body, Moment, Response, bell, spread};
use crate::settings::SubjectSettings;

const WAVES_AT_ONCE: usize = 32;
const WAVE_SECONDS: f64 = 0.8;
/// The N1 is small after a short interval, and recovers with this time constant.
const RECOVERY_SECONDS: f64 = 0.7;

#[derive(Clone, Copy)]
struct Wave {
    start: f64,
    size: f64,
    is_p300: bool,
    /// The mismatch response to a rare stimulus dates from this, with none of the P300's jitter.
    onset: f64,
}

/// The waves that are under way.
struct Waves {
    rng: Generator,
    under_way: Vec<Wave>,
    last_onset: f64,
}

impl Waves {
    fn notice(&mut self, noticed: &Noticed, delay: Time) {
        let wave = match *noticed {
            Noticed::Onset(time) => {
                let start = (time - delay).secs();
                let rest = start - std::mem::replace(&mut self.last_onset, start);
                Wave { start, size: 1.0 - (-rest.abs() / RECOVERY_SECONDS).exp(), is_p300: false, onset: start }
            }
            Noticed::Rare(time) => Wave {
                start: (time - delay).secs() + 0.025 * normal(&mut self.rng),
                size: self.rng.random_range(0.6..1.4),
                is_p300: true,
                onset: (time - delay).secs(),
            },
        };
        if self.under_way.len() < WAVES_AT_ONCE {
            self.under_way.push(wave);
        }
    }
}

pub(crate) struct Evoked {
    listener: Listener,
    touches: Memory<u64>,
    waves: Waves,
    sound_delay: Time,
    touch_delay: Time,
    pace: f64,
    n1: f64,
    p300: f64,
    mismatch: f64,
    p300_latency: f64,
    n1_pattern: Vec<f64>,
    p300_pattern: Vec<f64>,
    mismatch_pattern: Vec<f64>,
}

impl Evoked {
    pub(crate) fn new(body: &Body, settings: &SubjectSettings) -> Self {
        let under_way = Vec::with_capacity(WAVES_AT_ONCE);
        Self {
            listener: Listener::new(),
            touches: Memory::new(),
            waves: Waves { rng: body.rng("evoked"), under_way, last_onset: f64::NEG_INFINITY },
            sound_delay: body.sound_delay,
            touch_delay: body.touch_delay,
            pace: body.pace,
            n1: settings.n1,
            p300: settings.p300,
            mismatch: settings.mismatch,
            p300_latency: f64::from(body.traits("p300").random_range(310..=370)) / 1000.0,
            n1_pattern: body.pattern([0.0, 0.1], 0.65),
            p300_pattern: body.pattern([0.0, -0.45], 0.65),
            mismatch_pattern: body.pattern([0.0, 0.5], 0.65),
        }
    }
}

impl Response for Evoked {
    fn hear(&mut self, sound: &[[f64; 2]]) {
        self.listener.hear(sound, |noticed| self.waves.notice(&noticed, self.sound_delay));
    }

    fn touched(&mut self, touch: &Event, _mind: &Mind) {
        let place: u64 = chance_from(0, touch.label).random();
        // A feedback edge delays when an event is known, which is when the stimulus is given at the earliest.
        let time = touch.time.max(touch.known - self.touch_delay);
        self.waves.notice(&Noticed::Onset(time), Time::ZERO);
        if self.touches.usual(|a, b| a == b).is_some_and(|usual| usual != place) {
            self.waves.notice(&Noticed::Rare(time), Time::ZERO);
        }
        self.touches.remember(place);
    }

    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let now = moment.time.secs();
        self.waves.under_way.retain(|wave| now - wave.start < WAVE_SECONDS);
        if self.waves.under_way.is_empty() {
            return Ok(());
        }
        let (mut early, mut late, mut mismatch) = (0.0, 0.0, 0.0);
        for wave in &self.waves.under_way {
            let age = (now - wave.start) * self.pace;
            if wave.is_p300 {
                late += wave.size * bell(age - self.p300_latency, 0.07);
                mismatch -= bell((now - wave.onset) * self.pace - 0.16, 0.035);
            } else {
                early += wave.size * (0.7 * bell(age - 0.185, 0.028) - bell(age - 0.1, 0.018));
            }
        }
        spread(self.n1 * moment.mind.arousal() * early, &self.n1_pattern, frame);
        spread(self.mismatch * moment.mind.arousal() * mismatch, &self.mismatch_pattern, frame);
        if moment.mind.notices_rare_stimuli() {
            spread(self.p300 * late, &self.p300_pattern, frame);
        }
        Ok(())
    }

    fn report(&self, results: &mut Results) {
        results.insert("p300_latency_s".into(), json!(self.p300_latency));
    }
}
