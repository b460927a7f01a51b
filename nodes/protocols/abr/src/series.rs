//! Sums over series of numbers, and estimates with their errors.

use lazo_dsp::{covariance, mean};
use lazo_sdk::{Estimate, Message, message};
use statrs::function::erf::erfc;

pub(crate) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The mean of several waves, point by point. There is at least one.
pub(crate) fn average(waves: &[&[f64]]) -> Vec<f64> {
    let mut sum = vec![0.0; waves[0].len()];
    waves.iter().for_each(|wave| sum.iter_mut().zip(*wave).for_each(|(sum, value)| *sum += value));
    sum.into_iter().map(|sum| sum / waves.len() as f64).collect()
}

/// `taps` are centred on each point. The ends of the wave are continued.
pub(crate) fn filtered(wave: &[f64], taps: &[f64]) -> Vec<f64> {
    let value = |at: usize| wave[at.saturating_sub(taps.len() / 2).min(wave.len() - 1)];
    (0..wave.len()).map(|at| taps.iter().enumerate().map(|(tap, weight)| weight * value(at + tap)).sum()).collect()
}

/// Taps that smooth with this standard deviation, in points.
pub(crate) fn gaussian(width: f64) -> Vec<f64> {
    let reach = (3.0 * width).ceil() as i32;
    lazo_kit::with_unit_gain((-reach..=reach).map(|at| (-0.5 * (f64::from(at) / width).powi(2)).exp()).collect())
}

/// A value with a normal error, given as its standard error. Either may be NaN.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Normal {
    pub(crate) value: f64,
    pub(crate) error: f64,
}

impl Normal {
    pub(crate) const UNKNOWN: Self = Self { value: f64::NAN, error: f64::NAN };

    pub(crate) fn mean_of(values: impl IntoIterator<Item = f64>) -> Self {
        let values = Vec::from_iter(values);
        Self { value: mean(&values), error: (covariance(&values, &values) / values.len() as f64).sqrt() }
    }

    /// The least-squares slope, with an error that holds when the scatter changes along `x`.
    pub(crate) fn slope_of(x: &[f64], y: &[f64]) -> Self {
        let (mean_x, mean_y, spread) = (mean(x), mean(y), covariance(x, x));
        let value = covariance(x, y) / spread;
        let pulls = x.iter().zip(y).map(|(x, y)| (x - mean_x) * (y - mean_y - value * (x - mean_x)));
        Self { value, error: pulls.map(|pull| pull * pull).sum::<f64>().sqrt() / (spread * (x.len() as f64 - 2.0)) }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error * factor.abs() }
    }

    /// The difference from an independent estimate.
    pub(crate) fn less(self, other: Self) -> Self {
        Self { value: self.value - other.value, error: self.error.hypot(other.error) }
    }

    /// Adds an independent error.
    pub(crate) fn widened(self, error: f64) -> Self {
        Self { error: self.error.hypot(error), ..self }
    }

    /// Two-sided, against zero.
    pub(crate) fn p_value(self) -> f64 {
        erfc((self.value / self.error).abs() / std::f64::consts::SQRT_2)
    }

    /// The value and the ends of its 95 % interval.
    pub(crate) fn estimate(self) -> Estimate {
        Estimate::with_standard_error(self.value, self.error)
    }

    /// For a variance: the standard deviation. One that noise has pushed below zero is zero, and no surer for it.
    pub(crate) fn root(self) -> Estimate {
        let floored = |x: f64| if x < 0.0 { 0.0 } else { x };
        let at = |z: f64| floored(floored(self.value) + z * self.error).sqrt();
        Estimate::new(floored(self.value).sqrt(), [-Estimate::Z_95, Estimate::Z_95].map(at))
    }
}

/// The results show an unknown estimate as null.
pub(crate) fn known(estimate: Estimate) -> Option<Estimate> {
    estimate.value.is_finite().then_some(estimate)
}

pub(crate) fn in_words(estimate: Estimate, unit: &str) -> Message {
    let Some((value, [low, high])) = known(estimate).and_then(|one| Some((one.value, one.interval()?))) else {
        return message!("amount.unknown", "an unknown amount");
    };
    let decimals = (1.0 - (high - low).log10().floor()).clamp(0.0, 6.0) as usize;
    let [value, low, high] = [value, low, high].map(|number| format!("{number:.decimals$}"));
    message!("amount.interval", "{value} {unit} (95 % interval {low} to {high})", value, unit, low, high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn estimates_follow_the_textbook() {
        let level = Normal::mean_of([1.0, 2.0, 3.0, 6.0]);
        assert_eq!((level.value, level.error), (3.0, (14.0_f64 / 12.0).sqrt()));
        assert!((Normal::slope_of(&[0.0, 1.0, 2.0, 3.0], &[1.0, 2.0, 3.0, 6.0]).value - 1.6).abs() < 1e-12);
        assert!((Normal { value: -2.576, error: 1.0 }.p_value() - 0.01).abs() < 1e-5);
        assert_eq!(Normal { value: 4.0, error: 10.0 }.root(), Estimate::new(2.0, [0.0, 23.6_f64.sqrt()]));
    }
}
