//! Splitting trials so that nothing of the test part reaches the training, and scoring the splits.

use lazo_learn::{Classifier, Examples, Method};
use lazo_sdk::{Result, Time};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64;

use crate::clean::Trial;
use crate::scored::{Score, Scored};

/// Which trials train and which are then scored, by index.
pub(crate) struct Split {
    train: Vec<usize>,
    test: Vec<usize>,
}

pub(crate) struct Trainer {
    pub(crate) methods: Vec<Method>,
    pub(crate) channels: usize,
    pub(crate) standards: usize,
    /// The share of blocks that train.
    pub(crate) share: f64,
    /// Trials closer than this overlap.
    pub(crate) span: Time,
    pub(crate) seed: u64,
}

fn block_count(trials: &[Trial]) -> usize {
    trials.last().map_or(0, |trial| trial.block + 1)
}

impl Trainer {
    /// Trials that overlap a test trial are on neither side.
    fn split(&self, trials: &[Trial], is_tested: impl Fn(&Trial) -> bool) -> Split {
        let (test, mut train): (Vec<_>, Vec<_>) = (0..trials.len()).partition(|&at| is_tested(&trials[at]));
        let mut tested: Vec<_> = test.iter().map(|&at| trials[at].time).collect();
        tested.sort();
        train.retain(|&at| {
            let first_near = tested.partition_point(|time| *time <= trials[at].time - self.span);
            tested.get(first_near).is_none_or(|time| *time >= trials[at].time + self.span)
        });
        Split { train, test }
    }

    /// Consecutive stretches of blocks, each tested once, and each no longer than the test share.
    pub(crate) fn stretches(&self, trials: &[Trial]) -> Vec<Split> {
        let (folds, blocks) = ((1.0 / (1.0 - self.share) - 1e-6).ceil() as usize, block_count(trials));
        (0..folds).map(|fold| self.split(trials, |trial| trial.block * folds / blocks == fold)).collect()
    }

    /// Each file tested once, if there are several and none is most of the data.
    pub(crate) fn files(&self, trials: &[Trial]) -> Option<Vec<Split>> {
        let files: Vec<_> = trials.chunk_by(|a, b| a.part == b.part).collect();
        let is_even = files.len() > 1 && files.iter().all(|file| 3 * file.len() <= 2 * trials.len());
        is_even.then(|| files.iter().map(|file| self.split(trials, |trial| trial.part == file[0].part)).collect())
    }

    pub(crate) fn random_splits(&self, trials: &[Trial], count: usize) -> Vec<Split> {
        let (blocks, mut rng) = (block_count(trials), Pcg64::seed_from_u64(self.seed));
        let training = (blocks as f64 * self.share).round() as usize;
        let mut is_tested: Vec<_> = (0..blocks).map(|block| block >= training).collect();
        let draw = |_| {
            is_tested.shuffle(&mut rng);
            self.split(trials, |trial| is_tested[trial.block])
        };
        (0..count).map(draw).collect()
    }

    /// None if a class has too few examples.
    pub(crate) fn fit<'a>(&self, trials: impl Iterator<Item = &'a Trial>) -> Result<Option<Classifier>> {
        let (rows, classes): (Vec<_>, Vec<_>) = trials.map(|trial| (&trial.features[..], trial.is_target)).unzip();
        let examples = Examples { rows: &rows, classes: &classes, channels: self.channels };
        examples.suffice().then(|| Classifier::fit(&self.methods, &examples, self.seed)).transpose()
    }

    pub(crate) fn score(&self, trials: &[Trial], splits: &[Split]) -> Result<Scored> {
        let mut scored = Scored::default();
        for split in splits.iter().filter(|split| !split.test.is_empty()) {
            if let Some(classifier) = self.fit(split.train.iter().map(|&at| &trials[at]))? {
                let score = |&at: &usize| Score::of(&trials[at], classifier.score(&trials[at].features));
                scored.append(Scored::new(split.test.iter().map(score).collect(), self.standards));
            }
        }
        Ok(scored)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlapping_epochs_never_straddle_a_split() {
        let trial = |at: usize| Trial {
            time: Time::from_millis(300 * at as i64),
            part: 1,
            block: at / 8,
            stratum: 0,
            is_target: false,
            features: [].into(),
            power: 0.0,
        };
        let trials: Vec<_> = (0..160).map(trial).collect();
        let span = Time::from_millis(800);
        let trainer = Trainer { methods: Vec::new(), channels: 1, standards: 7, share: 0.8, span, seed: 1 };
        let stretches = trainer.stretches(&trials);
        assert_eq!(
            stretches.iter().flat_map(|split| split.test.clone()).collect::<Vec<_>>(),
            (0..160).collect::<Vec<_>>()
        );
        assert_eq!(stretches[1].train, (0..30).chain(66..160).collect::<Vec<_>>());
        for split in trainer.random_splits(&trials, 10) {
            assert_eq!(split.test.len(), 32);
            assert!(split.train.iter().all(|a| split.test.iter().all(|b| a.abs_diff(*b) > 2)));
        }
    }
}
