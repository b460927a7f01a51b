//! Permutation tests: how often shuffled classes do as well as the true ones.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64;

use crate::Examples;
use crate::algebra::{add_scaled, dot, mean_row};
use crate::matched::{Background, Denoiser, whiten};
use crate::statistics::ranks;

/// After this many shuffles have done as well, more cannot make the result significant.
const ENOUGH_AS_GOOD: usize = 50;

/// Which examples train and which are then scored, by index.
#[derive(Clone, Debug, Default)]
pub struct Split {
    pub train: Vec<usize>,
    pub test: Vec<usize>,
}

/// How classes are shuffled.
pub struct Shuffling<'a> {
    /// A number for each example. Classes move only within a run of equal numbers.
    pub strata: &'a [usize],
    pub shuffles: usize,
    pub seed: u64,
}

impl Shuffling<'_> {
    /// Besag and Clifford's sequential p-value, which is exact and stops early when there is nothing to find.
    fn p_value(&self, classes: &[bool], statistic: impl Fn(&[bool]) -> f64) -> f64 {
        let (observed, mut shuffled) = (statistic(classes), classes.to_vec());
        let (mut chance, mut as_good) = (Pcg64::seed_from_u64(self.seed), 0);
        for done in 1..=self.shuffles {
            let mut start = 0;
            for stratum in self.strata.chunk_by(|a, b| a == b) {
                shuffled[start..start + stratum.len()].shuffle(&mut chance);
                start += stratum.len();
            }
            // Ties and numbers that failed count against the response.
            let is_worse = statistic(&shuffled) < observed - 1e-9 * observed.abs();
            as_good += usize::from(!is_worse);
            if as_good == ENOUGH_AS_GOOD {
                return as_good as f64 / done as f64;
            }
        }
        (as_good + 1) as f64 / (self.shuffles + 1) as f64
    }

    /// For scores from a classifier that never saw these examples. The statistic is the AUC.
    pub fn test_scores(&self, scores: &[f64], classes: &[bool]) -> f64 {
        let ranks = ranks(scores);
        self.p_value(classes, |classes| {
            ranks.iter().zip(classes).filter(|(_, class)| **class).map(|(rank, _)| rank).sum()
        })
    }

    /// For examples that are all there is. The statistic is the held-out score of the `true` class under a matched
    /// filter, whose template is fitted afresh for each shuffle and split. Its whitening uses no classes, so that is
    /// fitted once a split, which makes the test fast.
    pub fn test_examples(&self, examples: &Examples, splits: &[Split]) -> f64 {
        let usable = splits.iter().filter(|split| split.train.len() > 1 && !split.test.is_empty());
        let folds: Vec<_> = usable.map(|split| WhiteFold::new(examples, split, self.strata)).collect();
        let denoiser = Denoiser::new(examples.features() / examples.channels.max(1));
        self.p_value(examples.classes, |classes| folds.iter().map(|fold| fold.held_out_score(classes, &denoiser)).sum())
    }
}

/// The examples of one split, whitened by its training part and centred in their strata.
struct WhiteFold {
    train: Vec<(usize, Vec<f64>)>,
    test: Vec<(usize, Vec<f64>)>,
}

impl WhiteFold {
    fn new(examples: &Examples, split: &Split, strata: &[usize]) -> Self {
        let centred = |members: &[usize]| -> Vec<Vec<f64>> {
            let centre = |stratum: &[usize]| {
                let mut rows: Vec<_> = stratum.iter().map(|&at| examples.rows[at].to_vec()).collect();
                let mean = mean_row(&rows);
                rows.iter_mut().for_each(|row| add_scaled(row, -1.0, &mean));
                rows
            };
            members.chunk_by(|&a, &b| strata[a] == strata[b]).flat_map(centre).collect()
        };
        let (train, test) = (centred(&split.train), centred(&split.test));
        let rows: Vec<_> = train.iter().map(Vec::as_slice).collect();
        let background = Background::new(&rows, examples.channels);
        let spatial = background.spatial_whitener();
        let temporal = background.temporal_whiteners(&spatial);
        let prepare = |(at, row): (&usize, &Vec<f64>)| {
            let weight = background.weight(row);
            (*at, whiten(row, &spatial, &temporal).iter().map(|value| value * weight).collect())
        };
        Self {
            train: split.train.iter().zip(&train).map(prepare).collect(),
            test: split.test.iter().zip(&test).map(prepare).collect(),
        }
    }

    fn held_out_score(&self, classes: &[bool], denoiser: &Denoiser) -> f64 {
        let (mut template, mut count) = (vec![0.0; self.train[0].1.len()], 0.0);
        for (_, row) in self.train.iter().filter(|(at, _)| classes[*at]) {
            add_scaled(&mut template, 1.0, row);
            count += 1.0;
        }
        denoiser.apply(&mut template, (count * (1.0 - count / self.train.len() as f64)).max(1.0));
        let score: f64 = self.test.iter().filter(|(at, _)| classes[*at]).map(|(_, row)| dot(&template, row)).sum();
        score / dot(&template, &template).sqrt().max(f64::MIN_POSITIVE)
    }
}
