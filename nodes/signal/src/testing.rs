//! Signals for the tests.

use std::f64::consts::TAU;

use lazo_sdk::prelude::*;

lazo_sdk::watch_allocations!();

pub(crate) fn sine(hz: f64, time: f64) -> f64 {
    (TAU * hz * time).sin()
}

/// A harness whose input `in` has these channels, and `value(time, channel)` in them.
pub(crate) fn fed<N: Node>(
    settings: Value,
    (hertz, seconds): (u64, u64),
    labels: &[&str],
    value: impl Fn(f64, usize) -> f64,
) -> Harness {
    let cells = 0..(hertz * seconds) as usize * labels.len();
    let samples = cells.map(|cell| value((cell / labels.len()) as f64 / hertz as f64, cell % labels.len()));
    Harness::of::<N>(settings).signal("in", SignalFormat::microvolts(Rate::hertz(hertz), labels), samples.collect())
}

/// The amplitude of a sine with the same power.
pub(crate) fn amplitude(samples: &[f64]) -> f64 {
    (2.0 * samples.iter().map(|sample| sample * sample).sum::<f64>() / samples.len() as f64).sqrt()
}
