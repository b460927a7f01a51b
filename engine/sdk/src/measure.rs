//! The numbers under `measures` in a node's results, which the report lists and `lazo compare` sets side by side.

use serde::{Deserialize, Serialize};

/// A value, with its 95 % interval if it has one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    pub value: f64,
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl From<f64> for Estimate {
    fn from(value: f64) -> Self {
        Self { value, low: None, high: None }
    }
}

impl Estimate {
    /// How many standard errors a 95 % interval reaches either way.
    pub const Z_95: f64 = 1.96;

    pub fn new(value: f64, [low, high]: [f64; 2]) -> Self {
        Self { value, low: Some(low), high: Some(high) }
    }

    /// A value whose error is normal.
    pub fn with_standard_error(value: f64, error: f64) -> Self {
        Self::new(value, [value - Self::Z_95 * error, value + Self::Z_95 * error])
    }

    pub fn interval(self) -> Option<[f64; 2]> {
        Some([self.low?, self.high?])
    }

    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        let (low, high) = if factor < 0.0 { (self.high, self.low) } else { (self.low, self.high) };
        Self { value: factor * self.value, low: low.map(|low| factor * low), high: high.map(|high| factor * high) }
    }

    /// The difference from an independent estimate. The halves of the intervals add in quadrature (Newcombe's method).
    #[must_use]
    pub fn less(self, other: Self) -> Self {
        let value = self.value - other.value;
        let reach = |own: Option<f64>, far: Option<f64>| Some((own? - self.value).hypot(far? - other.value));
        let (down, up) = (reach(self.low, other.high), reach(self.high, other.low));
        Self { value, low: down.map(|down| value - down), high: up.map(|up| value + up) }
    }

    pub fn excludes_zero(self) -> bool {
        self.low.is_some_and(|low| low > 0.0) || self.high.is_some_and(|high| high < 0.0)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measure {
    /// The same in every run and release, whatever the name says. Where it is empty, the name stands for it.
    #[serde(default)]
    pub id: String,
    pub name: String,
    #[serde(flatten)]
    pub estimate: Estimate,
    #[serde(default)]
    pub unit: String,
    /// For one of several that share an id, such as peaks: where it lies, and how far that may move between runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub near: Option<[f64; 2]>,
}

impl Measure {
    pub fn new(id: impl Into<String>, name: impl Into<String>, estimate: impl Into<Estimate>, unit: &str) -> Self {
        Self { id: id.into(), name: name.into(), estimate: estimate.into(), unit: unit.into(), near: None }
    }

    /// How far this lies from a measure of another run, if the two measure the same thing.
    pub fn distance(&self, other: &Self) -> Option<f64> {
        let has_ids = !self.id.is_empty() && !other.id.is_empty();
        let is_same = self.unit == other.unit && if has_ids { self.id == other.id } else { self.name == other.name };
        let Some(([own, tolerance], [far, _])) = self.near.zip(other.near) else { return is_same.then_some(0.0) };
        Some((own - far).abs()).filter(|distance| is_same && *distance <= tolerance.abs())
    }
}
