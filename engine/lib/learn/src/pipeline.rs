//! The estimator for two classes of epochs or features: spatial filters if it has any, and then a classifier.

use lazo_dsp::mean;
use serde::{Deserialize, Serialize};

use crate::csp::{self, Csp};
use crate::{Classifier, Estimator, Examples, Learner, Method};

pub struct Recipe {
    pub methods: Vec<Method>,
    /// How many rows each trial's matrix has, or 1.
    pub channels: usize,
    /// How many common spatial patterns each class gets. With any, a trial is its channels' covariance.
    pub patterns: usize,
    /// Whether the classes' mean scores in training are to be 2 apart.
    pub is_scaled: bool,
    pub seed: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Pipeline {
    /// Without any, the matrix itself is the features.
    #[serde(default)]
    pub filters: Vec<Vec<f64>>,
    pub classifier: Classifier,
    pub scale: f64,
}

impl Pipeline {
    /// Of features, after the filters.
    pub fn score(&self, features: &[f64]) -> f64 {
        self.classifier.score(features) / self.scale
    }
}

fn with_features<R>(filters: &[Vec<f64>], rows: &[&[f64]], take: impl FnOnce(&[&[f64]]) -> R) -> R {
    if filters.is_empty() {
        return take(rows);
    }
    take(&Vec::from_iter(csp::features(filters, rows).iter().map(Vec::as_slice)))
}

impl<T: AsRef<[f64]>> Estimator<T> for Recipe {
    type Class = bool;
    type Fitted = Pipeline;
    type Score = f64;

    fn learner<'a>(&'a self, trials: Vec<&'a T>) -> Learner<'a, bool, Pipeline> {
        let rows = Vec::from_iter(trials.into_iter().map(T::as_ref));
        let csp = (self.patterns > 0 && !rows.is_empty()).then(|| Csp::new(rows.clone()));
        Box::new(move |classes| {
            if !(Examples { rows: &rows, classes, channels: 1 }).suffice() {
                return Ok(None);
            }
            let filters = csp.as_ref().map(|csp| csp.filters(classes, self.patterns)).unwrap_or_default();
            with_features(&filters.clone(), &rows, |rows| {
                let examples = Examples { rows, classes, channels: self.channels };
                let classifier = Classifier::fit(&self.methods, &examples, self.seed)?;
                let mean_score =
                    |rows: Vec<&[f64]>| mean(&Vec::from_iter(rows.iter().map(|row| classifier.score(row))));
                let [first, second] = if self.is_scaled { examples.by_class().map(mean_score) } else { [0.0; 2] };
                let scale = if second > first { (second - first) / 2.0 } else { 1.0 };
                Ok(Some(Pipeline { filters, classifier, scale }))
            })
        })
    }

    fn scores(fitted: &Pipeline, trials: &[&T]) -> Vec<f64> {
        let rows = Vec::from_iter(trials.iter().map(|trial| trial.as_ref()));
        with_features(&fitted.filters, &rows, |rows| rows.iter().map(|row| fitted.score(row)).collect())
    }
}
