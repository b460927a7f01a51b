//! Decibels and ramps.

use std::f64::consts::PI;

pub fn amplitude_of_db(db: f64) -> f64 {
    10_f64.powf(db / 20.0)
}

pub fn db_of_amplitude(amplitude: f64) -> f64 {
    20.0 * amplitude.log10()
}

/// A ramp with no corner: exactly 0 up to `progress` 0, and exactly 1 from `progress` 1.
#[inline]
pub fn raised_cosine(progress: f64) -> f64 {
    match progress {
        ..=0.0 => 0.0,
        1.0.. => 1.0,
        _ => 0.5 - 0.5 * (PI * progress).cos(),
    }
}
