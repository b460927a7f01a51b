//! How the classes of one configuration differ, against the noise of the side bands.

use lazo_dsp::Complex64;
use lazo_learn::Shuffling;
use nalgebra::DMatrix;
use rand_pcg::Pcg64Mcg;

use lazo_modulation::{Band, DftTrial, outer};

/// The share of the noise covariance that comes from the scatter between trials. It is what shows a line on the
/// rate itself, such as a harmonic of the mains, which the side bands miss.
const SCATTER_SHARE: f64 = 0.15;
const RIDGE: f64 = 1e-4;
const MOST_PERMUTATIONS: usize = 50_000;

/// A usable trial whose class is known.
#[derive(Clone)]
pub(crate) struct Example {
    pub(crate) trial: DftTrial,
    pub(crate) class: usize,
    /// Classes were drawn at random within a round, so that is where they may be permuted.
    pub(crate) round: usize,
}

/// Trials in which noise has a power of 1 in every direction. Nothing here depends on their classes.
pub(crate) struct Whitened {
    /// For each rate.
    whiteners: Vec<DMatrix<f64>>,
    rows: Vec<Vec<Complex64>>,
    /// Lower for trials with more noise.
    weights: Vec<f64>,
    classes: Vec<usize>,
    rounds: Vec<usize>,
    class_count: usize,
}

fn times(matrix: &DMatrix<f64>, x: &[Complex64]) -> Vec<Complex64> {
    matrix.row_iter().map(|row| row.iter().zip(x).map(|(weight, x)| x * weight).sum()).collect()
}

fn power(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum()
}

fn whitener(examples: &[&Example], rate: usize) -> Option<DMatrix<f64>> {
    let bands = || examples.iter().map(|example| &example.trial.bands[rate]);
    let channels = bands().next()?.centre.len();
    if !bands().all(Band::is_measured) {
        return Some(DMatrix::zeros(channels, channels));
    }
    let weights: Vec<f64> = bands().map(|band| (0..channels).map(|at| band.noise(at)).sum::<f64>().recip()).collect();
    let total: f64 = weights.iter().sum();
    let mean_of =
        |channel: usize| bands().zip(&weights).map(|(band, w)| band.centre[channel] * w).sum::<Complex64>() / total;
    let mean: Vec<Complex64> = (0..channels).map(mean_of).collect();
    let mut covariance = DMatrix::zeros(channels, channels);
    for (band, weight) in bands().zip(&weights) {
        let deviation: Vec<Complex64> = band.centre.iter().zip(&mean).map(|(x, mean)| x - mean).collect();
        let noise = band.noise_covariance();
        covariance += (noise * (1.0 - SCATTER_SHARE) + outer(&deviation) * SCATTER_SHARE) * (weight / total);
    }
    // Relative to each channel, so that a wild one does not drown the rest; the floor is for flat ones.
    let floor = 1e-12 * covariance.trace();
    covariance.set_diagonal(&covariance.diagonal().map(|power| power * (1.0 + RIDGE) + floor));
    covariance.cholesky()?.l().try_inverse()
}

impl Whitened {
    /// There is nothing to compare until every class has a trial.
    pub(crate) fn new(examples: &[&Example], class_count: usize) -> Option<Self> {
        if !(0..class_count).all(|class| examples.iter().any(|example| example.class == class)) {
            return None;
        }
        let whiteners: Vec<_> =
            (0..examples[0].trial.bands.len()).map(|rate| whitener(examples, rate)).collect::<Option<_>>()?;
        let (mut rows, mut weights) = (Vec::new(), Vec::new());
        for example in examples {
            let bands = || example.trial.bands.iter().zip(&whiteners);
            rows.push(bands().flat_map(|(band, whitener)| times(whitener, &band.centre)).collect());
            let sides: Vec<_> =
                bands().flat_map(|(band, whitener)| band.sides.iter().flat_map(|bin| times(whitener, bin))).collect();
            weights.push(sides.len() as f64 / power(&sides));
        }
        let (classes, rounds) = examples.iter().map(|example| (example.class, example.round)).unzip();
        Some(Self { whiteners, rows, weights, classes, rounds, class_count })
    }

    /// The weighted mean of each class.
    pub(crate) fn means(&self) -> Vec<Vec<Complex64>> {
        let (sums, totals) = self.sums(&self.classes);
        let mean = |(sum, total): (&[Complex64], f64)| sum.iter().map(|x| x / total).collect();
        sums.chunks(self.rows[0].len()).zip(totals).map(mean).collect()
    }

    /// The weights on the raw coefficients that correlate them with a whitened template.
    pub(crate) fn filter(&self, template: &[Complex64]) -> Vec<Complex64> {
        let parts = template.chunks(template.len() / self.whiteners.len()).zip(&self.whiteners);
        parts.flat_map(|(part, whitener)| times(&whitener.transpose(), part)).collect()
    }

    fn sums(&self, classes: &[usize]) -> (Vec<Complex64>, Vec<f64>) {
        let width = self.rows[0].len();
        let (mut sums, mut totals) =
            (vec![Complex64::default(); self.class_count * width], vec![0.0; self.class_count]);
        for ((row, weight), class) in self.rows.iter().zip(&self.weights).zip(classes) {
            sums[class * width..].iter_mut().zip(row).for_each(|(sum, x)| *sum += x * weight);
            totals[*class] += weight;
        }
        (sums, totals)
    }

    /// The power between classes. For two, it is |L − R|² over the noise in that difference.
    fn between(&self, classes: &[usize]) -> f64 {
        let ((sums, totals), width) = (self.sums(classes), self.rows[0].len());
        let apart = sums.chunks(width).zip(&totals).map(|(sum, total)| power(sum) / total);
        let together = (0..width).map(|at| sums.iter().skip(at).step_by(width).sum::<Complex64>().norm_sqr());
        apart.sum::<f64>() - together.sum::<f64>() / totals.iter().sum::<f64>()
    }

    /// The power between classes in one trial, less what noise alone gives, so that it compares across trial counts.
    pub(crate) fn effect(&self) -> f64 {
        let filled = self.rows[0].iter().filter(|x| **x != Complex64::ZERO).count();
        let by_chance = ((self.class_count - 1) * filled) as f64;
        (self.between(&self.classes) - by_chance) / self.rows.len() as f64
    }

    /// The chance of classes this far apart if the instructions made no difference. It assumes nothing of the EEG.
    pub(crate) fn p_value(&self, seed: u64) -> f64 {
        let shuffling = Shuffling { strata: &self.rounds, shuffles: MOST_PERMUTATIONS, seed };
        shuffling.p_value::<Pcg64Mcg, _>(&self.classes, |classes| self.between(classes))
    }

    /// The same if the classes came in blocks. Trials of a block share whatever drifts, so whole blocks are permuted.
    pub(crate) fn p_value_of_blocks(&self, seed: u64) -> f64 {
        let (classes, lengths): (Vec<_>, Vec<_>) =
            self.classes.chunk_by(|a, b| a == b).map(|block| (block[0], block.len())).unzip();
        let shuffling = Shuffling { strata: &vec![0; classes.len()], shuffles: MOST_PERMUTATIONS, seed };
        shuffling.p_value_of_blocks::<Pcg64Mcg, _>(&classes, &lengths, |classes| self.between(classes))
    }
}

/// The plain averages of the features by class, one for each rate and channel.
pub(crate) struct Averages {
    pub(crate) coefficients: Vec<Vec<Complex64>>,
    pub(crate) noise: Vec<f64>,
}

impl Averages {
    pub(crate) fn new(examples: &[&Example], class_count: usize) -> Self {
        let channels = examples[0].trial.bands[0].centre.len();
        let rows = 0..channels * examples[0].trial.bands.len();
        let noise =
            |row: usize| examples.iter().map(|one| one.trial.bands[row / channels].noise(row % channels)).sum::<f64>();
        let mean = |class: usize, row: usize| {
            let of_class = examples.iter().filter(|example| example.class == class);
            let sum: Complex64 =
                of_class.clone().map(|one| one.trial.bands[row / channels].centre[row % channels]).sum();
            sum / of_class.count() as f64
        };
        Self {
            coefficients: (0..class_count).map(|class| rows.clone().map(|row| mean(class, row)).collect()).collect(),
            noise: rows.map(|row| noise(row) / examples.len() as f64).collect(),
        }
    }

    /// |L − R|² / N in each row.
    pub(crate) fn snr(&self) -> Vec<f64> {
        self.over_noise(|a, b| (a - b).norm_sqr())
    }

    /// | |L|² − |R|² | / N in each row, which misses equal responses in antiphase.
    pub(crate) fn power_snr(&self) -> Vec<f64> {
        self.over_noise(|a, b| (a.norm_sqr() - b.norm_sqr()).abs())
    }

    /// With more than two classes it is the mean over pairs.
    fn over_noise(&self, difference: fn(Complex64, Complex64) -> f64) -> Vec<f64> {
        let classes = &self.coefficients;
        let pairs: Vec<_> = (0..classes.len()).flat_map(|a| (0..a).map(move |b| (&classes[a], &classes[b]))).collect();
        let mean = |row: usize| pairs.iter().map(|(a, b)| difference(a[row], b[row])).sum::<f64>() / pairs.len() as f64;
        self.noise.iter().enumerate().map(|(row, noise)| if *noise > 0.0 { mean(row) / noise } else { 0.0 }).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lazo_modulation::testing::Noise;

    fn examples(noise: &mut Noise, count: usize, mut response: impl FnMut(usize) -> Complex64) -> Vec<Example> {
        let example = |at: usize| {
            let mut trial = noise.trial(at, "", 2, 1);
            trial.bands[0].centre[0] += response(at % 2);
            Example { trial, class: at % 2, round: 0 }
        };
        (0..count).map(example).collect()
    }

    #[test]
    fn equal_responses_in_antiphase_are_found_although_their_powers_are_equal() {
        let all = examples(&mut Noise::new(1), 400, |class| Complex64::new([3.0, -3.0][class], 0.0));
        let averages = Averages::new(&all.iter().collect::<Vec<_>>(), 2);
        assert!((averages.snr()[0] / 36.0 - 1.0).abs() < 0.1 && averages.power_snr()[0] < 1.0);
    }

    #[test]
    fn a_perfect_split_has_the_p_value_that_counting_gives() {
        let all = examples(&mut Noise::new(2), 8, |class| Complex64::new([30.0, -30.0][class], 0.0));
        let whitened = Whitened::new(&all.iter().collect::<Vec<_>>(), 2).unwrap();
        let mean = (0..40).map(|seed| whitened.p_value(seed)).sum::<f64>() / 40.0;
        // Two of the 70 ways to split eight trials in half.
        assert!((mean * 35.0 - 1.0).abs() < 0.1, "{mean}");
    }

    #[test]
    fn a_line_on_the_rate_is_no_difference_between_classes() {
        let (mut noise, mut phases) = (Noise::new(3), Noise::new(4));
        let p_values = (0..300).map(|seed| {
            let all = examples(&mut noise, 20, |_| Complex64::from_polar(10.0, phases.draw().arg()) + 5.0);
            Whitened::new(&all.iter().collect::<Vec<_>>(), 2).unwrap().p_value(seed)
        });
        // Fifteen are expected, and 24 is the upper 99 % limit.
        assert!(p_values.filter(|p| *p <= 0.05).count() <= 24);
    }
}
