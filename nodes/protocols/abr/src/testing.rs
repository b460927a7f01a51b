//! Sweeps with a known response, for the tests.

use lazo_sdk::prelude::*;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};

lazo_sdk::watch_allocations!();

pub(crate) const PEAKS_MS: [f64; 2] = [2.5, 5.6];
pub(crate) const INTERVAL: Time = Time::from_millis(20);

pub(crate) struct Simulated {
    pub(crate) label: &'static str,
    /// Against peaks of 3 µV.
    pub(crate) size: f64,
    pub(crate) later_ms: f64,
    /// White, in µV RMS.
    pub(crate) noise: f64,
    pub(crate) polarity: f64,
}

impl Simulated {
    pub(crate) const USUAL: Self = Self { label: "plain", size: 1.0, later_ms: 0.0, noise: 1.0, polarity: 1.0 };
}

/// A node that gets sweeps of two channels, the second with the response. `trial` gets each one's index and two
/// standard normal numbers.
pub(crate) fn fed<N: Node>(settings: Value, sweeps: usize, trial: impl Fn(usize, [f64; 2]) -> Simulated) -> Harness {
    let (axis, mut rng) = (Axis::new("time", "s", -0.006, 1e-4, 196), rand_pcg::Pcg64Mcg::seed_from_u64(3));
    let mut normal = || -> f64 { StandardNormal.sample(&mut rng) };
    let sweep = |index| {
        let trial = trial(index, [normal(), normal()]);
        let bell =
            |column, peak: f64| (-0.5 * ((axis.value(column) * 1e3 - peak - trial.later_ms) / 0.3).powi(2)).exp();
        let response =
            (0..axis.len).map(|column| 3.0 * trial.size * PEAKS_MS.map(|peak| bell(column, peak)).iter().sum::<f64>());
        let data: Vec<_> =
            std::iter::repeat_n(0.0, axis.len).chain(response).map(|value| value + trial.noise * normal()).collect();
        (trial.label, [trial.polarity], data)
    };
    let made: Vec<_> = (0..sweeps).map(sweep).collect();
    let events = made
        .iter()
        .zip(0..)
        .map(|((label, fields, data), at)| Event::new(INTERVAL * at, label).fields(fields).data(data));
    let rows = vec![Channel::new("M1", "µV"), Channel::new("Cz", "µV")];
    let format = MatrixFormat::new(rows, axis, EventFormat::with_fields(&[("polarity", "")]));
    Harness::of::<N>(settings).matrices("in", format, events).duration(INTERVAL * sweeps as i64)
}
