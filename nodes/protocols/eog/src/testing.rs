//! Signals for the tests.

use lazo_sdk::prelude::*;

use crate::axes::AXES;

lazo_sdk::watch_allocations!();

pub(crate) const RATE: Rate = Rate::hertz(250);

/// A node whose input `in` gets both axes as a function of time.
pub(crate) fn fed<N: Node>(settings: Value, seconds: f64, signal: impl Fn(f64) -> [f64; 2]) -> Harness {
    let frames = 0..(seconds * RATE.hz()).round() as u64;
    let samples = frames.flat_map(|frame| signal(RATE.time_of(frame).secs())).collect();
    Harness::of::<N>(settings).signal("in", SignalFormat::microvolts(RATE, &AXES), samples)
}

pub(crate) fn at(seconds: f64, label: &str) -> Event<'_> {
    Event::new(Time::from_secs(seconds), label)
}
