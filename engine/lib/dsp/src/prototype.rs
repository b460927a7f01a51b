//! Analogue low-passes with their edge at 1 rad/s, from which every design is made.
//!
//! The elliptic functions are found by Landen's transformation, with arguments in quarter periods.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::{Complex64, amplitude_of_db};

pub(crate) struct Prototype {
    /// One pole of each conjugate pair, and the frequency of its zero if that is finite.
    pub(crate) pairs: Vec<(Complex64, Option<f64>)>,
    /// The pole that an odd order has on the real axis.
    pub(crate) real_pole: Option<f64>,
    pub(crate) gain_at_zero: f64,
}

impl Prototype {
    pub(crate) fn butterworth(order: usize) -> Self {
        let pairs = places(order).map(|place| (Complex64::cis(FRAC_PI_2 * (1.0 + place)), None)).collect();
        Self { pairs, real_pole: (order % 2 == 1).then_some(-1.0), gain_at_zero: 1.0 }
    }

    pub(crate) fn elliptic(order: usize, ripple_db: f64, rejection_db: f64) -> Self {
        let [ripple, rejection] = [ripple_db, rejection_db].map(|db| (10_f64.powf(db / 10.0) - 1.0).sqrt());
        let discrimination = ripple / rejection;
        let selectivity = selectivity(order, discrimination);
        let shift = imaginary_arc_sn(1.0 / ripple, discrimination) / order as f64;
        let pole = |place| Complex64::I * cd(Complex64::new(place, -shift), selectivity);
        let zero = |place: f64| 1.0 / (selectivity * cd(place.into(), selectivity).re);
        let is_odd = order % 2 == 1;
        Self {
            pairs: places(order).map(|place| (pole(place), Some(zero(place)))).collect(),
            real_pole: is_odd.then(|| pole(1.0).re),
            gain_at_zero: if is_odd { 1.0 } else { amplitude_of_db(-ripple_db) },
        }
    }
}

/// Where the pole pairs lie between the edge (0) and the real axis (1), the sharpest last.
fn places(order: usize) -> impl Iterator<Item = f64> {
    (0..order / 2).rev().map(move |pair| (2 * pair + 1) as f64 / order as f64)
}

/// The pass edge over the stop edge that this order reaches: the degree equation, solved through nomes.
fn selectivity(order: usize, discrimination: f64) -> f64 {
    let complement = (1.0 - discrimination * discrimination).sqrt();
    let period_ratio = arithmetic_geometric_mean(complement) / arithmetic_geometric_mean(discrimination);
    let nome = (-PI * period_ratio / order as f64).exp();
    let above: f64 = (0..30).map(|m| nome.powi(m * (m + 1))).sum();
    let below = 1.0 + 2.0 * (1..30).map(|m| nome.powi(m * m)).sum::<f64>();
    4.0 * nome.sqrt() * (above / below).powi(2)
}

fn arithmetic_geometric_mean(with_one: f64) -> f64 {
    (0..16).fold((1.0, with_one), |(a, b): (f64, f64), _| ((a + b) / 2.0, (a * b).sqrt())).0
}

/// The modulus and its descendants, down to where the elliptic functions are circular.
fn landen(modulus: f64) -> Vec<f64> {
    let next = |&k: &f64| Some((k / (1.0 + ((1.0 - k) * (1.0 + k)).sqrt())).powi(2));
    std::iter::successors(Some(modulus), next).take(12).collect()
}

fn cd(argument: Complex64, modulus: f64) -> Complex64 {
    let circular = (argument * FRAC_PI_2).cos();
    landen(modulus)[1..].iter().rev().fold(circular, |w, k| (1.0 + k) * w / (1.0 + k * w * w))
}

/// The `v` for which sn(iv) is `i * value`.
fn imaginary_arc_sn(value: f64, modulus: f64) -> f64 {
    let descend = |w: f64, k: &[f64]| 2.0 * w / ((1.0 + k[1]) * (1.0 + (k[0] * w).hypot(1.0)));
    landen(modulus).windows(2).fold(value, descend).asinh() / FRAC_PI_2
}
