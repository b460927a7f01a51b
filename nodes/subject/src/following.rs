//! The response that follows each ear's envelope, and grows with attention.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::response::{Body, Moment, Response, spread};

/// Envelopes are worked out once in this many frames of sound.
const TICK: usize = 24;
const TICK_HZ: f64 = 2000.0;
const HISTORY: usize = 256;
/// Attention can pick out the pitches below or above this.
const CROSSOVER_HZ: f64 = 1200.0;
/// About −70 dBFS. Well above it, the response hardly depends on the level.
const THRESHOLD: f64 = 3e-4;
/// What is left of the envelope after a tick. The ear rings on, which is why a click drives it well.
const RINGING: f64 = 0.8;
const ADAPTATION_SECONDS: f64 = 1.0;
const LATENCY_SECONDS: [f64; 2] = [0.030, 0.031];
/// The gains in µV of the resonances at the person's best rate, 40 Hz and 90 Hz.
const LISTENING_UV: [f64; 3] = [2.05, 1.65, 0.88];
/// What attention adds to each. It makes a forced choice after 20 s about 84 % right, as
/// `tests/validation/attention.py` measures.
const ATTENDING_UV: [f64; 3] = [1.23, 0.33, 0.53];

/// A state-variable filter of second order.
#[derive(Clone, Copy)]
struct Resonance {
    tuning: f64,
    damping: f64,
    scale: f64,
    state: [f64; 2],
}

impl Resonance {
    fn new(cycles_a_sample: f64, quality: f64) -> Self {
        let (tuning, damping) = ((PI * cycles_a_sample).tan(), 1.0 / quality);
        Self { tuning, damping, scale: 1.0 / (1.0 + tuning * (tuning + damping)), state: [0.0; 2] }
    }

    /// The low-pass, band-pass and high-pass outputs, each with a gain of 1.
    #[inline]
    fn next(&mut self, input: f64) -> [f64; 3] {
        let high = (input - self.state[1] - (self.damping + self.tuning) * self.state[0]) * self.scale;
        let band = self.state[0] + self.tuning * high;
        let low = self.state[1] + self.tuning * band;
        self.state = [band + self.tuning * high, low + self.tuning * band];
        [low, band * self.damping, high]
    }
}

struct Pathway {
    /// Each resonance's gains for low and high pitches.
    gains: [[f64; 2]; 3],
    strength: f64,
    envelopes: [f64; 2],
    adapted_level: f64,
    smoothing: Resonance,
    resonances: [Resonance; 3],
    history: [f64; HISTORY],
    /// Ticks from the newest sound to what shows in the EEG.
    lag: f64,
    pattern: Vec<f64>,
}

impl Pathway {
    fn tick(&mut self, levels: [f64; 2], tick: usize) {
        self.envelopes = [0, 1].map(|band| levels[band].max(self.envelopes[band] * RINGING));
        let [low, high] = self.envelopes;
        self.adapted_level += (low + high - self.adapted_level) / (ADAPTATION_SECONDS * TICK_HZ);
        let compression = (0.5 * (low + high) + self.adapted_level + THRESHOLD).recip();
        let parts = self.resonances.iter_mut().zip(self.gains);
        let sum =
            parts.map(|(resonance, gains)| resonance.next((gains[0] * low + gains[1] * high) * compression)[1]).sum();
        self.history[tick % HISTORY] = self.smoothing.next(sum)[0];
    }

    fn at(&self, tick: f64) -> f64 {
        let (whole, part) = (tick.max(0.0) as usize, tick.max(0.0).fract());
        self.history[whole % HISTORY] * (1.0 - part) + self.history[(whole + 1) % HISTORY] * part
    }
}

pub(crate) struct Following {
    crossovers: [Resonance; 2],
    sums: [[f64; 2]; 2],
    frames: usize,
    pathways: [Pathway; 2],
    best_rate: f64,
    ear_balance: f64,
}

impl Following {
    /// Sound that reaches the subject later than this makes the response late.
    pub(crate) const LONGEST_DELAY: Time = Time::from_millis(25);

    pub(crate) fn new(body: &Body) -> Self {
        let (mut traits, settings) = (body.traits("following"), &body.settings);
        let own_rate = 1000.0 / f64::from(25 * traits.random_range(6..=10));
        let own_balance = f64::from(traits.random_range(15..=40)) / if traits.random() { 10.0 } else { -10.0 };
        let best_rate = settings.best_rate.unwrap_or(own_rate);
        let ear_balance = settings.ear_balance.unwrap_or(own_balance);
        let left_share = 1.0 / (1.0 + 10_f64.powf(-ear_balance / 20.0));
        let tuned = |hertz: f64, quality: f64| Resonance::new(hertz * body.pace / TICK_HZ, quality);
        let pathway = |ear: usize| Pathway {
            gains: [[0.0; 2]; 3],
            strength: 2.0 * [left_share, 1.0 - left_share][ear] * (settings.following / 100.0),
            envelopes: [0.0; 2],
            adapted_level: 0.0,
            smoothing: tuned((0.48 * body.rate.hz()).min(120.0), FRAC_1_SQRT_2),
            resonances: [tuned(best_rate, 9.0), tuned(40.0, 3.0), tuned(90.0, 1.5)],
            history: [0.0; HISTORY],
            lag: (LATENCY_SECONDS[ear] / body.pace - body.sound_delay.min(Self::LONGEST_DELAY).secs()) * TICK_HZ,
            // Each ear drives the opposite side of the head a little more.
            pattern: body.pattern([[0.15, -0.15][ear], 0.15], 0.7),
        };
        let crossovers = [Resonance::new(CROSSOVER_HZ / Rate::SOUND.hz(), FRAC_1_SQRT_2); 2];
        Self { crossovers, sums: [[0.0; 2]; 2], frames: 0, pathways: [0, 1].map(pathway), best_rate, ear_balance }
    }
}

impl Response for Following {
    fn hear(&mut self, sound: &[[f64; 2]], _body: &Body) {
        let (mut crossovers, mut sums) = (self.crossovers, self.sums);
        for frame in sound {
            for ear in 0..2 {
                // The tiny constant keeps the filter out of the slow denormal numbers in silence.
                let [low, _, high] = crossovers[ear].next(frame[ear] + 1e-20);
                sums[ear] = [sums[ear][0] + low.abs(), sums[ear][1] + high.abs()];
            }
            self.frames += 1;
            if self.frames.is_multiple_of(TICK) {
                for (pathway, sums) in self.pathways.iter_mut().zip(std::mem::take(&mut sums)) {
                    pathway.tick(sums.map(|sum| sum / TICK as f64), self.frames / TICK);
                }
            }
        }
        (self.crossovers, self.sums) = (crossovers, sums);
    }

    fn add(&mut self, moment: &mut Moment, frame: &mut [f64]) -> Result<()> {
        let (now, attention) = (moment.time.secs() * TICK_HZ, moment.body.settings.attention / 100.0);
        for (pathway, focus) in self.pathways.iter_mut().zip(moment.mind.focus()) {
            let gain = pathway.strength * moment.mind.arousal();
            let attention = focus.map(|attended| if attended { attention } else { 0.0 });
            pathway.gains =
                [0, 1, 2].map(|at| attention.map(|share| gain * (LISTENING_UV[at] + share * ATTENDING_UV[at])));
            spread(pathway.at(now - pathway.lag), &pathway.pattern, frame);
        }
        Ok(())
    }

    fn report(&self, results: &mut Results) {
        results.insert("best_rate_hz".into(), json!(self.best_rate));
        results.insert("ear_balance_db".into(), json!(self.ear_balance));
    }
}
