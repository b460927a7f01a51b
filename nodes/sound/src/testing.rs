//! Sounds and measures for the tests.

use std::f64::consts::TAU;

use lazo_sdk::prelude::*;

lazo_sdk::watch_allocations!();

pub(crate) fn mono() -> SignalFormat {
    SignalFormat::new(Rate::SOUND, vec![Channel::new("sound", "FS")])
}

pub(crate) fn tone(amplitude: f64, frames: usize) -> Vec<f64> {
    (0..frames).map(|frame| amplitude * (TAU * 450.0 * frame as f64 / Rate::SOUND.hz()).sin()).collect()
}

pub(crate) fn largest_step(samples: &[f64]) -> f64 {
    samples.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max)
}
