//! Fitting a decoder to trials, and scoring each trial with one that has not seen it.

use std::ops::Range;

use lazo_dsp::mean;
use lazo_learn::{Classifier, Examples, Method};
use lazo_sdk::prelude::*;

use super::csp::{self, Csp};
use super::model::{Fitted, Kind};

/// With one file, this many stretches of it are held out in turn.
const FOLDS: usize = 5;
/// Classes are shuffled only among this many neighbours, so that slow change cannot pass for a difference.
const NEIGHBOURS: usize = 8;

#[derive(Clone)]
pub(super) struct Trial {
    pub(super) time: Time,
    /// Which file it is from.
    pub(super) part: u32,
    pub(super) class: bool,
    pub(super) kind: Kind,
    /// The channels' covariance for `csp`, and otherwise the matrix itself.
    pub(super) values: Vec<f64>,
}

impl Trial {
    pub(super) fn keeping(&self, kept: &[bool]) -> Self {
        let width = self.values.len() / kept.len();
        let is_kept = |at: &usize| kept[at / width] && (self.kind != Kind::Csp || kept[at % width]);
        Self { values: (0..self.values.len()).filter(is_kept).map(|at| self.values[at]).collect(), ..*self }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub(super) kind: Kind,
    pub(super) pairs: usize,
    pub(super) seed: u64,
}

/// Some trials to learn from, whatever classes they are then given.
pub(super) struct Learner<'a> {
    recipe: Recipe,
    rows: Vec<&'a [f64]>,
    pub(super) csp: Option<Csp<'a>>,
}

impl<'a> Learner<'a> {
    pub(super) fn new(recipe: Recipe, trials: impl Iterator<Item = &'a Trial>) -> Self {
        let rows: Vec<_> = trials.map(|trial| &trial.values[..]).collect();
        let csp = (recipe.kind == Kind::Csp && !rows.is_empty()).then(|| Csp::new(rows.clone()));
        Self { recipe, rows, csp }
    }

    /// None if a class has too few trials.
    pub(super) fn fit(&self, classes: &[bool]) -> Result<Option<Fitted>> {
        if !(Examples { rows: &self.rows, classes, channels: 1 }).suffice() {
            return Ok(None);
        }
        let filters = self.csp.as_ref().map(|csp| csp.filters(classes, self.recipe.pairs)).unwrap_or_default();
        let features = features(&filters, &self.rows);
        let examples = Examples { rows: &Vec::from_iter(features.iter().map(Vec::as_slice)), classes, channels: 1 };
        let method = if self.recipe.kind == Kind::Svm { Method::Svm } else { Method::Lda };
        let classifier = Classifier::fit(&[method], &examples, self.recipe.seed)?;
        let mean_score = |rows: Vec<&[f64]>| mean(&Vec::from_iter(rows.iter().map(|row| classifier.score(row))));
        let [first, second] = examples.by_class().map(mean_score);
        let scale = if second > first { (second - first) / 2.0 } else { 1.0 };
        Ok(Some(Fitted { filters, classifier, scale }))
    }
}

fn features(filters: &[Vec<f64>], rows: &[&[f64]]) -> Vec<Vec<f64>> {
    if filters.is_empty() { rows.iter().map(|row| row.to_vec()).collect() } else { csp::features(filters, rows) }
}

struct Fold<'a> {
    tested: Range<usize>,
    trained: Vec<usize>,
    learner: Learner<'a>,
}

pub(super) struct HeldOut<'a> {
    trials: &'a [Trial],
    folds: Vec<Fold<'a>>,
    pub(super) is_by_file: bool,
}

impl<'a> HeldOut<'a> {
    /// Trials that are less than `span` apart share samples, so they are never on both sides of a split.
    pub(super) fn new(recipe: Recipe, trials: &'a [Trial], span: Time) -> Self {
        let mut edges = vec![0];
        trials.chunk_by(|a, b| a.part == b.part).for_each(|file| edges.push(edges[edges.len() - 1] + file.len()));
        let is_by_file = edges.len() > 2;
        if !is_by_file {
            edges = (0..=FOLDS).map(|fold| fold * trials.len() / FOLDS).collect();
        }
        let fold = |tested: Range<usize>| {
            let (first, last) = (trials[tested.start].time, trials[tested.end - 1].time);
            let is_apart = |at: &usize| trials[*at].time + span <= first || trials[*at].time >= last + span;
            let trained: Vec<_> = (0..trials.len()).filter(|at| !tested.contains(at)).filter(is_apart).collect();
            Fold { learner: Learner::new(recipe, trained.iter().map(|at| &trials[*at])), tested, trained }
        };
        let stretches = edges.windows(2).map(|pair| pair[0]..pair[1]).filter(|tested| !tested.is_empty());
        Self { trials, folds: stretches.map(fold).collect(), is_by_file }
    }

    /// Each trial's score if the trials had these classes. None if some fold leaves too little to learn from.
    pub(super) fn scores(&self, classes: &[bool]) -> Result<Option<Vec<f64>>> {
        let mut scores = Vec::new();
        for Fold { tested, trained, learner } in &self.folds {
            let Some(fitted) = learner.fit(&Vec::from_iter(trained.iter().map(|at| classes[*at])))? else {
                return Ok(None);
            };
            let rows: Vec<_> = self.trials[tested.clone()].iter().map(|trial| &trial.values[..]).collect();
            scores.extend(features(&fitted.filters, &rows).iter().map(|features| fitted.score(features)));
        }
        Ok((!scores.is_empty()).then_some(scores))
    }
}

/// A number for each trial. Those that share one are neighbours in one file.
pub(super) fn strata(trials: &[Trial]) -> Vec<usize> {
    let mut strata = Vec::new();
    for file in trials.chunk_by(|a, b| a.part == b.part) {
        let first = strata.len();
        strata.extend((0..file.len()).map(|at| first + at / NEIGHBOURS));
    }
    strata
}
