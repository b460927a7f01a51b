//! A decoder as it is stored, with what it was made for.

use std::path::Path;

use lazo_learn::{Classifier, check_preparation, check_rate, is_same_step, load_model, save_model, unlike_training};
use lazo_sdk::prelude::*;
use serde::{Deserialize, Serialize};

const KIND: &str = "decoder";
const VERSION: u32 = 1;
/// Fewer samples say too little about a channel's power.
pub(super) const SHORTEST_EPOCH: usize = 8;

choices! { pub(super) enum Kind { Csp = "csp", Lda = "lda", Svm = "svm" } }

#[derive(Serialize, Deserialize)]
pub(super) struct Fitted {
    /// The spatial filters of `csp`. Without any, the matrix itself is the features.
    pub(super) filters: Vec<Vec<f64>>,
    pub(super) classifier: Classifier,
    /// Half the distance between the classes' mean scores in training.
    pub(super) scale: f64,
}

impl Fitted {
    pub(super) fn score(&self, features: &[f64]) -> f64 {
        self.classifier.score(features) / self.scale
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    pub(super) classes: [String; 2],
    pub(super) channels: Vec<Channel>,
    /// Of the matrices that it was trained on.
    pub(super) columns: Axis,
    pub(super) preparation: Results,
    /// Of the run that trained it.
    pub(super) verdict: String,
    pub(super) simulated: bool,
    #[serde(flatten)]
    pub(super) fitted: Fitted,
    /// What stands in for a lost channel: with filters the inverse of the channels' covariance, and otherwise the
    /// mean matrix.
    pub(super) usual: Vec<f64>,
}

impl Model {
    pub(super) fn save(&self, path: &Path) -> Result<()> {
        save_model(path, KIND, VERSION, self)
    }

    pub(super) fn load(path: &Path) -> Result<Self> {
        let model: Self = load_model(path, KIND, VERSION)?;
        let (Fitted { filters, classifier, scale }, channels) = (&model.fitted, model.channels.len());
        let cells = channels.saturating_mul(if filters.is_empty() { model.columns.len } else { channels });
        if cells == 0 || model.usual.len() != cells || filters.iter().any(|one| one.len() != channels) || *scale <= 0.0
        {
            return Err(Error::new("the model is damaged: its parts do not fit one another"));
        }
        classifier.check(if filters.is_empty() { cells } else { filters.len() })?;
        Ok(model)
    }

    /// How many channels it can do without.
    pub(super) fn most_lost(&self) -> usize {
        self.channels.len() / 4
    }

    /// Where each of its channels is among `rows`.
    pub(super) fn find_channels(&self, rows: &[Channel]) -> Result<Vec<Option<usize>>> {
        let places: Vec<_> = self.channels.iter().map(|own| Channel::find(rows, &own.label).ok()).collect();
        let absent = self.channels.iter().zip(&places).filter(|(_, place)| place.is_none());
        if absent.clone().count() > self.most_lost() {
            let names = lazo_sdk::list(absent.map(|(own, _)| own.name()));
            let error = Error::new(format!("the input lacks these of the model's channels: {names}"));
            return Err(error.help("record the same channels, or train again"));
        }
        let mut found = self.channels.iter().zip(&places).filter_map(|(own, place)| Some((own, &rows[(*place)?])));
        match found.find(|(own, given)| own.unit != given.unit) {
            Some((Channel { label, unit, .. }, given)) => {
                Err(Error::new(format!("the model has `{label}` in `{unit}`, but here it is in `{}`", given.unit)))
            }
            None => Ok(places),
        }
    }

    /// Refuses matrices that are not like those it was trained on. Power can be taken over any length of time.
    pub(super) fn check(&self, given: &Axis, preparation: &Results) -> Result<()> {
        let own = &self.columns;
        check_rate(own, given)?;
        let fits = match self.fitted.filters.is_empty() {
            true => own.len == given.len && (own.start - given.start).abs() <= own.step / 2.0,
            false => given.len >= SHORTEST_EPOCH,
        };
        if !is_same_step(own, given) || !fits {
            let [own, given] =
                [own, given].map(|axis| format!("{} columns of {} from {:.3}", axis.len, axis.name, axis.start));
            return Err(unlike_training(format!("the model was made for {own}, but these matrices have {given}")));
        }
        check_preparation(&self.preparation, preparation)
    }
}
