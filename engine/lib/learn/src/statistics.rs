//! Scores and their uncertainty.

use lazo_sdk::Estimate;
use statrs::function::beta::beta_reg;

/// The normal deviate of a 95 % interval.
const Z: f64 = 1.959_963_984_540_054;
const Z_FOUR_IN_FIVE: f64 = 0.841_621_233_572_914;
/// Below these counts an interval does not hold its 95 %. The first two are for each class.
const FEWEST_FOR_MEAN: f64 = 5.0;
const FEWEST_FOR_AUC: f64 = 8.0;
const FEWEST_FOR_ACCURACY: usize = 20;
/// Fitted to simulations of five folds, with 16 to 480 trials and 3 to 40 features. The last is in standard errors.
const AUC_EXCESS: f64 = 0.85;
const ACCURACY_EXCESS: f64 = 0.6;
const FADING: f64 = 4.75;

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

/// Hanley and McNeil's standard error of an AUC, in Newcombe's form, which holds also where one class is rare.
pub fn auc_error(auc: f64, classes: &[bool]) -> f64 {
    let ([no, yes], a) = (class_sizes(classes), auc);
    let variance = a * (1.0 - a) * (1.0 + ((no + yes) / 2.0 - 1.0) * ((1.0 - a) / (2.0 - a) + a / (1.0 + a)));
    (variance.max(0.0) / (yes * no)).sqrt()
}

/// Every share from which `seen` lies within 1.96 of that share's own standard errors. Unlike the plain interval, it
/// has width at 0 and 1.
fn score_interval(seen: f64, error: impl Fn(f64) -> f64) -> [f64; 2] {
    [0.0, 1.0].map(|mut outside: f64| {
        let mut inside = seen;
        for _ in 0..30 {
            let middle = (inside + outside) / 2.0;
            if (middle - seen).abs() <= Z * error(middle) { inside = middle } else { outside = middle }
        }
        inside
    })
}

/// In cross-validation each trial trains the classifiers that score the others, so a chance likeness of two trials
/// counts twice. That adds `excess` times the variance at chance, and fades as a real effect takes over the training.
fn cross_validated_interval(seen: f64, chance: f64, excess: f64, error: impl Fn(f64) -> f64) -> [f64; 2] {
    let fading = |truth: f64| (-((truth - chance) / (FADING * error(chance))).powi(2)).exp();
    score_interval(seen, |truth| error(truth) * (1.0 + excess * fading(truth)).sqrt())
}

/// The 95 % interval of an AUC of independent scores.
pub fn auc_interval(auc: f64, classes: &[bool]) -> [f64; 2] {
    score_interval(auc, |truth| auc_error(truth, classes))
}

/// An AUC of held-out scores, with an interval if there are enough. `share` is the part that these trials are of all
/// that were cross-validated, and 0 for a model that was trained on none of them.
pub fn held_out_auc(auc: f64, classes: &[bool], share: f64) -> Estimate {
    if class_sizes(classes).iter().any(|size| *size < FEWEST_FOR_AUC) {
        return auc.into();
    }
    Estimate::new(auc, cross_validated_interval(auc, 0.5, AUC_EXCESS * share, |truth| auc_error(truth, classes)))
}

/// The same for the percentage of held-out choices that were right, where guessing has the probability `chance`.
pub fn held_out_percentage(hits: usize, trials: usize, chance: f64, share: f64) -> Estimate {
    let seen = hits as f64 / trials as f64;
    if trials < FEWEST_FOR_ACCURACY {
        return (100.0 * seen).into();
    }
    let excess = ACCURACY_EXCESS * share * (4.0 * chance * (1.0 - chance)).sqrt();
    let error = |truth: f64| (truth * (1.0 - truth) / trials as f64).sqrt();
    Estimate::new(seen, cross_validated_interval(seen, chance, excess, error)).times(100.0)
}

/// A mean of independent values, or a difference of such means.
#[derive(Clone, Copy, Debug)]
pub struct Mean {
    pub value: f64,
    /// The square of its standard error. NaN if there were too few values.
    variance: f64,
    /// The degrees of freedom of that variance.
    freedom: f64,
}

impl Mean {
    /// `squares` is the sum of the squared deviations from `value`.
    pub fn new(value: f64, squares: f64, count: f64) -> Self {
        let variance = if count < FEWEST_FOR_MEAN { f64::NAN } else { squares / (count * (count - 1.0)) };
        Self { value, variance, freedom: count - 1.0 }
    }

    /// The difference from an independent mean, with Welch's degrees of freedom.
    #[must_use]
    pub fn less(self, other: Self) -> Self {
        let (variance, part) = (self.variance + other.variance, |one: Self| one.variance.powi(2) / one.freedom);
        let freedom = (variance.powi(2) / (part(self) + part(other))).max(self.freedom.min(other.freedom));
        Self { value: self.value - other.value, variance, freedom }
    }

    /// The standard error times the quantile of Student's t that answers to the normal deviate `z`. From 4 degrees of
    /// freedom on, Fisher's series is right to 0.001, and it is cheap enough for every cell of an average.
    fn reach(self, z: f64) -> Option<f64> {
        let s = z * z;
        let terms = [
            1.0,
            (s + 1.0) / 4.0,
            ((5.0 * s + 16.0) * s + 3.0) / 96.0,
            (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0,
            ((((79.0 * s + 776.0) * s + 1482.0) * s - 1920.0) * s - 945.0) / 92_160.0,
        ];
        let t = z * terms.iter().rev().fold(0.0, |sum, term| sum / self.freedom + term);
        Some(t * self.variance.sqrt()).filter(|reach| reach.is_finite())
    }

    pub fn estimate(self) -> Estimate {
        let around = |reach: f64| Estimate::new(self.value, [self.value - reach, self.value + reach]);
        self.reach(Z).map_or(self.value.into(), around)
    }

    /// The true value whose interval would exclude zero four times in five.
    pub fn detectable(self) -> Option<f64> {
        Some(self.reach(Z)? + self.reach(Z_FOUR_IN_FIVE)?)
    }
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
    use lazo_sdk::Time;
    use rand::seq::SliceRandom;
    use rand::{Rng, SeedableRng};
    use rand_distr::StandardNormal;
    use rand_pcg::Pcg64;

    use super::*;
    use crate::{HeldOut, Method, Recipe, Splitter};

    /// The AUC and the accuracy of five folds, where the classes lie `distance` apart in one of ten features.
    fn cross_validate(trials: usize, distance: f64, rng: &mut Pcg64) -> [Estimate; 2] {
        let mut classes = Vec::from_iter((0..trials).map(|at| at % 2 == 0));
        classes.chunks_mut(8).for_each(|block| block.shuffle(rng));
        let mut rows = vec![vec![0.0_f64; 10]; trials];
        rows.iter_mut().flatten().for_each(|value| *value = rng.sample(StandardNormal));
        rows.iter_mut().zip(&classes).filter(|one| *one.1).for_each(|(row, _)| row[0] += distance);
        let recipe = Recipe { methods: vec![Method::Lda], channels: 1, patterns: 0, is_scaled: true, seed: 0 };
        let splitter = Splitter { trials: vec![(Time::ZERO, 1); trials], span: Time::ZERO };
        let folds = HeldOut::new(&recipe, &rows, splitter.folds(5, |at| 5 * at / trials)).scores(&classes).unwrap();
        let scores = Vec::from_iter(folds.into_iter().flatten().flatten().map(|(_, score)| score));
        let hits = scores.iter().zip(&classes).filter(|(score, class)| (**score > 0.0) == **class).count();
        [held_out_auc(auc(&scores, &classes), &classes, 1.0), held_out_percentage(hits, trials, 0.5, 1.0).times(0.01)]
    }

    #[test]
    fn cross_validated_intervals_cover_the_truth() {
        let mut rng = Pcg64::seed_from_u64(0);
        for (trials, distance) in [(16, 0.0), (16, 1.5), (20, 0.0), (20, 1.5), (48, 0.0), (48, 1.5)] {
            let runs = Vec::from_iter((0..2000).map(|_| cross_validate(trials, distance, &mut rng)));
            for measure in 0..1 + usize::from(trials >= FEWEST_FOR_ACCURACY) {
                let usual = runs.iter().map(|run| run[measure].value).sum::<f64>() / 2000.0;
                let truth = Some(if distance == 0.0 { 0.5 } else { usual });
                let covered = runs.iter().filter(|run| run[measure].low <= truth && truth <= run[measure].high).count();
                println!("{trials} trials, {distance} apart, measure {measure}: {covered} of 2000");
                assert!((1860..=1940).contains(&covered));
            }
        }
        assert!(cross_validate(14, 0.0, &mut rng).iter().all(|estimate| estimate.interval().is_none()));
    }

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
    fn a_difference_of_means_has_welchs_interval() {
        // ttest_ind([1, 2, 3, 4, 5], [0, 0, 0, 6, 6, 6], equal_var=False).confidence_interval()
        let [low, high] = Mean::new(3.0, 10.0, 5.0).less(Mean::new(3.0, 54.0, 6.0)).estimate().interval().unwrap();
        assert!((high - 3.5431).abs() < 1e-3 && low == -high);
        assert_eq!(Mean::new(3.0, 10.0, 4.0).less(Mean::new(1.0, 54.0, 6.0)).estimate(), 2.0.into());
        assert_eq!(Mean::new(1.0, 0.0, 5.0).less(Mean::new(1.0, 0.0, 5.0)).estimate().interval(), Some([0.0; 2]));
    }

    #[test]
    fn intervals_and_tails_match_scipy() {
        // binomtest(8, 10).proportion_ci(method="wilson") and binom.sf(7, 10, 0.5)
        let [low, high] = proportion_interval(8, 10);
        assert!((low - 0.490_162_47).abs() < 1e-7 && (high - 0.943_317_85).abs() < 1e-7);
        assert!((binomial_tail(8, 10, 0.5) - 56.0 / 1024.0).abs() < 1e-12);
    }
}
