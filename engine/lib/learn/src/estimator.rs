//! One interface to all that learns from trials, and scoring each trial by a fit that has not seen it.

use lazo_sdk::Result;

use crate::Split;

/// Fits some trials, whatever classes they are then given. None if a class has too few of them.
pub type Learner<'a, C, F> = Box<dyn Fn(&[C]) -> Result<Option<F>> + 'a>;

pub trait Estimator<T> {
    type Class: Copy;
    type Fitted;
    type Score;

    /// Does all that needs no classes, so that a permutation test does it once.
    fn learner<'a>(&'a self, trials: Vec<&'a T>) -> Learner<'a, Self::Class, Self::Fitted>;

    fn scores(fitted: &Self::Fitted, trials: &[&T]) -> Vec<Self::Score>;
}

/// A split's tested trials, by index, each with its score. None if the split left too little to learn from.
pub type Scores<S> = Option<Vec<(usize, S)>>;

pub struct HeldOut<'a, T, E: Estimator<T>> {
    trials: Vec<&'a T>,
    splits: Vec<Split>,
    learners: Vec<Learner<'a, E::Class, E::Fitted>>,
}

impl<'a, T, E: Estimator<T>> HeldOut<'a, T, E> {
    pub fn new(estimator: &'a E, trials: impl IntoIterator<Item = &'a T>, mut splits: Vec<Split>) -> Self {
        let trials = Vec::from_iter(trials);
        splits.retain(|split| !split.test.is_empty());
        let learner = |split: &Split| estimator.learner(split.train.iter().map(|at| trials[*at]).collect());
        Self { learners: splits.iter().map(learner).collect(), trials, splits }
    }

    /// By split, if the trials had these classes.
    pub fn scores(&self, classes: &[E::Class]) -> Result<Vec<Scores<E::Score>>> {
        let of_split = |(Split { train, test }, learner): (&Split, &Learner<_, _>)| {
            let tested = Vec::from_iter(test.iter().map(|at| self.trials[*at]));
            let fitted = learner(&Vec::from_iter(train.iter().map(|at| classes[*at])))?;
            Ok(fitted.map(|fitted| test.iter().copied().zip(E::scores(&fitted, &tested)).collect()))
        };
        self.splits.iter().zip(&self.learners).map(of_split).collect()
    }
}
