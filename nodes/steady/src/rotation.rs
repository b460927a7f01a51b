//! Whether a bin stands above those beside it, in many channels at once.
//!
//! In noise that is Gaussian and level across the bins, any rotation of the bins is as likely as the bins that were
//! seen. So the centre's power can be compared with that of a random unit mix of them. This is exact for any number of
//! channels and any covariance, and stays so after a spatial filter that treats all of the trial's bins alike.

use lazo_dsp::Complex64;
use nalgebra::DMatrix;

const MOST_ITERATIONS: usize = 100_000;

/// The logarithm of the p-value of the first column's power. Each column is a bin.
pub(crate) fn log_p(bins: &DMatrix<Complex64>) -> f64 {
    let products = if bins.nrows() < bins.ncols() { bins * bins.adjoint() } else { bins.ad_mul(bins) };
    let Some(eigen) = products.try_symmetric_eigen(f64::EPSILON, MOST_ITERATIONS) else { return 0.0 };
    // A random mix has the power Σ λ E / Σ E, with one exponential variable E for each eigenvalue λ.
    let centre = bins.column(0).norm_squared();
    let excess = (0..bins.ncols()).map(|at| eigen.eigenvalues.get(at).map_or(0.0, |value| value.max(0.0)) - centre);
    let above: Vec<f64> = excess.clone().filter(|by| *by > 0.0).collect();
    let below: Vec<f64> = excess.filter(|by| *by < 0.0).map(f64::abs).collect();
    // Rounding must not make a certainty of a centre that holds all of the power.
    let least = [f64::EPSILON * centre];
    log_outlasts(if above.is_empty() { &least } else { &above }, &below)
}

/// The logarithm of the chance that one sum of exponential variables exceeds another. Each is given by its means.
fn log_outlasts(first: &[f64], second: &[f64]) -> f64 {
    // Of two that are running, either ends first in proportion to the other's mean, and the other starts afresh.
    let mut chances = vec![f64::NEG_INFINITY; second.len()];
    for a in first {
        let mut chance = 0.0;
        for (b, without_a) in second.iter().zip(&mut chances) {
            let ways = [chance + (a / (a + b)).ln(), *without_a + (b / (a + b)).ln()];
            chance = ways[0].max(ways[1]) + (-(ways[0] - ways[1]).abs()).exp().ln_1p();
            *without_a = chance;
        }
    }
    chances.last().copied().unwrap_or(0.0)
}

/// Good's weighted form of Fisher's method. It takes the logarithms of independent p-values, each with a weight that
/// differs from the others', and gives that of their joint p-value.
pub(crate) fn combine(tests: &[(f64, f64)]) -> f64 {
    let sum: f64 = tests.iter().map(|(log_p, weight)| log_p * weight).sum();
    let weights = || tests.iter().map(|(_, weight)| *weight);
    let leading = sum / weights().fold(0.0, f64::max);
    let factor = |own: f64| weights().filter(|other| *other != own).map(|other| own / (own - other)).product::<f64>();
    (leading + weights().map(|own| factor(own) * (sum / own - leading).exp()).sum::<f64>().ln()).min(0.0)
}

#[cfg(test)]
mod tests {
    use lazo_modulation::testing::Noise;

    use super::*;

    #[test]
    fn one_channel_gives_the_f_test() {
        let bins =
            DMatrix::from_fn(1, 19, |_, bin| Complex64::from_polar(if bin == 0 { 3.0 } else { 1.0 }, bin as f64));
        // scipy.stats.f.sf(9, 2, 36)
        assert!((log_p(&bins).exp() - 0.000_676_639_5).abs() < 1e-9);
    }

    #[test]
    fn p_is_uniform_in_correlated_noise_with_few_or_many_channels() {
        let mut noise = Noise::new(1);
        for channels in [3, 30] {
            let mut p_value = || {
                let shared = DMatrix::from_fn(1, 9, |_, _| noise.draw());
                log_p(&DMatrix::from_fn(channels, 9, |_, bin| shared[bin] + noise.draw())).exp()
            };
            let p_values: Vec<_> = (0..4000).map(|_| p_value()).collect();
            let [rare, half] = [0.01, 0.5].map(|level| p_values.iter().filter(|p| **p <= level).count());
            // The 99.9 % limits of binomial counts with means of 40 and 2,000.
            assert!((21..=62).contains(&rare) && (1896..=2104).contains(&half), "{rare} {half}");
        }
    }

    #[test]
    fn nearly_equal_weights_give_fishers_method() {
        // scipy.stats.combine_pvalues([0.02, 0.1])
        let joint = combine(&[(0.02_f64.ln(), 1.0), (0.1_f64.ln(), 0.9999)]).exp();
        assert!((joint - 0.014_429).abs() < 1e-5, "{joint}");
        assert_eq!(combine(&[(-3.0, 0.5)]), -3.0);
    }
}
