//! What is on an emulator's electrodes and pins.

use std::f64::consts::TAU;

use lazo_sdk::prelude::*;

/// How long a trigger pulse lasts. It spans a frame at any rate, and both packets of a Daisy's pair.
const PULSE_SECONDS: f64 = 0.01;
/// Waves I to V: latency and width in ms, and size as a share of wave V.
const WAVES: [(f64, f64, f64); 5] =
    [(1.6, 0.2, 0.5), (2.7, 0.2, 0.25), (3.7, 0.22, 0.55), (4.9, 0.2, 0.4), (5.6, 0.3, 1.0)];
const SINE_MICROVOLTS: f64 = 100.0;

settings! {
    /// A stretch of frames that never reach the reader.
    pub struct Loss {
        /// When the first is lost.
        at: Time,
        /// How many.
        frames: usize = range(1, 100_000_000),
    }
}

settings! {
    /// The signals, and how the board errs. The same scene always gives the same samples.
    pub struct Scene {
        /// A sine of 100 µV on every electrode, in place of the EEG.
        sine: Option<f64> = unit("Hz").range(0.01, 8000.0),
        /// The steady voltage on every electrode.
        offset: f64 = unit("µV").range(-5e6, 5e6).default("0uV"),
        /// The rate of trigger pulses, each 10 ms long.
        pulses: Option<f64> = unit("Hz").range(0.01, 50.0),
        /// The size of wave V in a brainstem response to each pulse.
        evoked: f64 = unit("µV").range(0.0, 1000.0).default("0uV"),
        /// Of every electrode.
        impedance: f64 = unit("kOhm").range(0.0, 1e5).default(10.0),
        /// The channels, counted from 1, whose electrode has come off.
        off: Vec<usize> = range(1, 64).default(json!([])),
        /// How fast the chip's clock runs.
        drift: f64 = unit("%").range(-2.5, 2.5).default("0%"),
        /// Frames to lose, such as `{at: 2s, frames: 3}`.
        lose: Vec<Loss> = default(json!([])),
    }
}

impl Scene {
    /// Electrode minus reference in µV, but for the noise. `seconds` are the chip's since it started.
    pub(crate) fn voltage(&self, channel: usize, seconds: f64) -> f64 {
        let wave = |hertz: f64, turns: f64| (TAU * (hertz * seconds + turns)).sin();
        let turns = channel as f64 * 0.37;
        let rhythm = match self.sine {
            Some(hertz) => SINE_MICROVOLTS * wave(hertz, 0.0),
            None => {
                (20.0 + 10.0 * wave(0.13, 0.0)) * wave(10.0, turns / 20.0)
                    + 8.0 * wave(1.3, turns)
                    + 3.0 * wave(5.7, -turns)
            }
        };
        self.offset + rhythm + self.response(seconds)
    }

    /// The standard deviation of the white part of the EEG, in µV.
    pub(crate) fn noise(&self) -> f64 {
        if self.sine.is_some() { 0.0 } else { 2.0 }
    }

    pub(crate) fn is_off(&self, channel: usize) -> bool {
        self.off.contains(&(channel + 1))
    }

    pub(crate) fn is_pulsing(&self, seconds: f64) -> bool {
        self.since_pulse(seconds).is_some_and(|since| since < PULSE_SECONDS)
    }

    /// Whether the frame with this index is among those to lose.
    pub fn loses(&self, frame: u64, hertz: f64) -> bool {
        let first = |loss: &Loss| (loss.at.secs() * hertz).round() as u64;
        self.lose.iter().any(|loss| (first(loss)..first(loss) + loss.frames as u64).contains(&frame))
    }

    /// The first pulse comes one period after the start.
    fn since_pulse(&self, seconds: f64) -> Option<f64> {
        // A pulse that falls on a frame belongs to that frame, whatever the rounding.
        let pulses = seconds * self.pulses? + 1e-9;
        (pulses >= 1.0).then_some(pulses.fract() / self.pulses?)
    }

    fn response(&self, seconds: f64) -> f64 {
        let millis = self.since_pulse(seconds).map(|since| since * 1e3);
        let Some(millis) = millis.filter(|millis| *millis < 10.0) else { return 0.0 };
        let wave =
            |&(latency, width, size): &(f64, f64, f64)| size * (-0.5 * ((millis - latency) / width).powi(2)).exp();
        self.evoked * WAVES.iter().map(wave).sum::<f64>()
    }
}

/// A nearly normal number that depends only on its arguments, so a frame is the same whenever it is read.
pub(crate) fn noise(channel: usize, frame: u64) -> f64 {
    let mut bits = (frame << 8 | channel as u64).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    for (shift, factor) in [(30, 0xBF58_476D_1CE4_E5B9), (27, 0x94D0_49BB_1331_11EB), (31, 1)] {
        bits = (bits ^ bits >> shift).wrapping_mul(factor);
    }
    let sum: f64 = (0..4).map(|part| f64::from((bits >> (16 * part)) as u16) / 65_535.0 - 0.5).sum();
    sum * 3_f64.sqrt()
}
