//! Splitting trials so that nothing of the tested ones reaches the training.

use lazo_sdk::Time;

/// Which trials train and which are then scored, by index.
pub struct Split {
    pub train: Vec<usize>,
    pub test: Vec<usize>,
}

pub struct Splitter {
    /// Each trial's time, and which file it is from.
    pub trials: Vec<(Time, usize)>,
    /// Trials that are closer than this share samples.
    pub span: Time,
}

impl Splitter {
    /// Trials that overlap a tested one are on neither side.
    pub fn split(&self, is_tested: impl Fn(usize) -> bool) -> Split {
        let (test, mut train): (Vec<_>, Vec<_>) = (0..self.trials.len()).partition(|at| is_tested(*at));
        let mut tested = Vec::from_iter(test.iter().map(|at| self.trials[*at].0));
        tested.sort();
        train.retain(|at| {
            let time = self.trials[*at].0;
            let first_near = tested.partition_point(|other| *other <= time - self.span);
            tested.get(first_near).is_none_or(|other| *other >= time + self.span)
        });
        Split { train, test }
    }

    /// Each of `count` folds tested once. `fold_of` gives a trial's.
    pub fn folds(&self, count: usize, fold_of: impl Fn(usize) -> usize) -> Vec<Split> {
        (0..count).map(|fold| self.split(|at| fold_of(at) == fold)).collect()
    }

    /// Each file tested once, if there are several and none is most of the data.
    pub fn files(&self) -> Option<Vec<Split>> {
        let files = Vec::from_iter(self.trials.chunk_by(|a, b| a.1 == b.1));
        let is_even = files.len() > 1 && files.iter().all(|file| 3 * file.len() <= 2 * self.trials.len());
        is_even.then(|| files.iter().map(|file| self.split(|at| self.trials[at].1 == file[0].1)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlapping_epochs_never_straddle_a_split() {
        let trials = (0..160).map(|at| (Time::from_millis(300 * at), usize::from(at >= 150))).collect();
        let splitter = Splitter { trials, span: Time::from_millis(800) };
        let folds = splitter.folds(5, |at| at / 32);
        assert!(folds.iter().flat_map(|split| split.test.clone()).eq(0..160));
        assert_eq!(folds[1].train, Vec::from_iter((0..30).chain(66..160)));
        let split = splitter.split(|at| at % 7 == 3);
        assert!(split.train.iter().all(|a| split.test.iter().all(|b| a.abs_diff(*b) > 2)));
        assert!(splitter.files().is_none(), "one file is most of the data");
    }
}
