//! Scores and their uncertainty.

use lazo_sdk::Estimate;
use statrs::function::beta::beta_reg;

/// The normal deviate of a 95 % interval.
const Z: f64 = 1.959_963_984_540_054;

/// From 1, with ties sharing their mean rank.
pub(crate) fn ranks(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<_> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let (mut ranks, mut below) = (vec![0.0; values.len()], 0);
    for tied in order.chunk_by(|&a, &b| values[a] == values[b]) {
        tied.iter().for_each(|&at| ranks[at] = below as f64 + (tied.len() + 1) as f64 / 2.0);
        below += tied.len();
    }
    ranks
}

fn class_sizes(classes: &[bool]) -> [f64; 2] {
    [false, true].map(|class| classes.iter().filter(|one| **one == class).count() as f64)
}

/// The chance that a `true` example outscores a `false` one. NaN if a class is missing.
pub fn auc(scores: &[f64], classes: &[bool]) -> f64 {
    let [no, yes] = class_sizes(classes);
    let sum: f64 = ranks(scores).iter().zip(classes).filter(|(_, class)| **class).map(|(rank, _)| rank).sum();
    (sum - yes * (yes + 1.0) / 2.0) / (yes * no)
}

/// Hanley and McNeil's standard error of an AUC.
pub fn auc_error(auc: f64, classes: &[bool]) -> f64 {
    let ([no, yes], a) = (class_sizes(classes), auc);
    let variance =
        a * (1.0 - a) + (yes - 1.0) * (a / (2.0 - a) - a * a) + (no - 1.0) * (2.0 * a * a / (1.0 + a) - a * a);
    (variance.max(0.0) / (yes * no)).sqrt()
}

/// The 95 % interval of an AUC: every value from which it lies within 1.96 of that value's standard errors.
/// Unlike the plain interval, it has width at an AUC of 1.
pub fn auc_interval(auc: f64, classes: &[bool]) -> [f64; 2] {
    [0.0, 1.0].map(|mut outside: f64| {
        let mut inside = auc;
        for _ in 0..30 {
            let middle = (inside + outside) / 2.0;
            if (middle - auc).abs() <= Z * auc_error(middle, classes) { inside = middle } else { outside = middle }
        }
        inside
    })
}

/// Wilson's 95 % interval.
pub fn proportion_interval(hits: usize, trials: usize) -> [f64; 2] {
    if trials == 0 {
        return [0.0, 1.0];
    }
    let (hits, trials) = (hits as f64, trials as f64);
    let reach = Z * (hits * (trials - hits) / trials + Z * Z / 4.0).sqrt();
    [-reach, reach].map(|reach| ((hits + Z * Z / 2.0 + reach) / (trials + Z * Z)).clamp(0.0, 1.0))
}

/// The share of hits in percent, with that interval.
pub fn percentage(hits: usize, trials: usize) -> Estimate {
    Estimate::new(100.0 * hits as f64 / trials as f64, proportion_interval(hits, trials).map(|end| 100.0 * end))
}

/// The probability of `hits` or more in `trials`, each with probability `chance`.
pub fn binomial_tail(hits: usize, trials: usize, chance: f64) -> f64 {
    match hits {
        0 => 1.0,
        _ if hits > trials => 0.0,
        _ => beta_reg(hits as f64, (trials - hits + 1) as f64, chance.clamp(0.0, 1.0)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn auc_counts_ties_as_half() {
        // Of four pairs, three are won and one is tied.
        assert_eq!(auc(&[0.1, 0.4, 0.4, 0.8], &[false, false, true, true]), 0.875);
        assert!(auc(&[1.0], &[true]).is_nan());
    }

    #[test]
    fn the_error_of_a_chance_auc_is_mann_and_whitneys() {
        let classes: Vec<_> = (0..80).map(|at| at < 10).collect();
        assert!((auc_error(0.5, &classes) - (81.0_f64 / (12.0 * 700.0)).sqrt()).abs() < 1e-12);
        let [low, high] = auc_interval(1.0, &classes);
        assert!((0.7..0.95).contains(&low) && high == 1.0);
    }

    #[test]
    fn intervals_and_tails_match_scipy() {
        // binomtest(8, 10).proportion_ci(method="wilson") and binom.sf(7, 10, 0.5)
        let [low, high] = proportion_interval(8, 10);
        assert!((low - 0.490_162_47).abs() < 1e-7 && (high - 0.943_317_85).abs() < 1e-7);
        assert!((binomial_tail(8, 10, 0.5) - 56.0 / 1024.0).abs() < 1e-12);
    }
}
