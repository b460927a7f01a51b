//! A classifier as it is stored, with what it was made for.

use std::path::Path;

use lazo_learn::{Classifier, check_preparation, check_rate, is_same_step, load_model, save_model, unlike_training};
use lazo_sdk::prelude::*;
use serde::{Deserialize, Serialize};

use lazo_kit::Seen;

const KIND: &str = "epoch-classifier";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    pub(crate) channels: Vec<Channel>,
    /// Of the matrices that it takes.
    pub(crate) columns: Axis,
    /// The seconds over which columns of time are averaged.
    pub(crate) step: f64,
    pub(crate) preparation: Results,
    /// What stood for each stimulus. A retest's `markers` node reads it.
    #[serde(default)]
    pub(crate) markers: Results,
    /// Of the run that trained it.
    pub(crate) verdict: String,
    pub(crate) simulated: bool,
    pub(crate) classifier: Classifier,
    /// Of the channels in training, row after row, by which a lost one is estimated. Only a model of epochs has it, and
    /// not one from the first release.
    #[serde(default)]
    pub(crate) covariance: Option<Vec<f64>>,
    /// The training epochs, so that a retest can leave them out.
    #[serde(flatten)]
    pub(crate) seen: Seen,
}

fn names(channels: &[Channel]) -> String {
    channels.iter().map(|channel| channel.label.as_str()).collect::<Vec<_>>().join(", ")
}

impl Model {
    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        save_model(path, KIND, VERSION, self)
    }

    /// `path` is a model, or a run folder that holds `model.json`.
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let model: Self = load_model(path, KIND, VERSION).map_err(|e| e.at("model"))?;
        if model.covariance.as_ref().is_some_and(|values| values.len() != model.channels.len().pow(2)) {
            return Err(Error::new("the model is damaged: its covariance does not fit its channels").at("model"));
        }
        Ok(model)
    }

    /// Where each of the model's channels is among `channels`. As many as `may_lack` need not be.
    pub(crate) fn find_channels(&self, channels: &[Channel], may_lack: usize) -> Result<Vec<Option<usize>>> {
        let lacking = self.channels.iter().filter(|wanted| Channel::find(channels, &wanted.label).is_err()).count();
        let find = |wanted: &Channel| match Channel::find(channels, &wanted.label) {
            // A model from a stream that gave no unit holds none, and such values are taken as µV.
            Ok(at) if channels[at].unit == wanted.unit || (wanted.unit.is_empty() && channels[at].unit == "µV") => {
                Ok(Some(at))
            }
            Ok(at) => Err(Error::new(format!(
                "the model was made for `{}` in `{}`, but here it is in `{}`",
                wanted.label, wanted.unit, channels[at].unit
            ))),
            Err(_) if lacking <= may_lack => Ok(None),
            Err(_) => Err(Error::new(format!(
                "the model was made for the channels {}, but `{}` is not among {}",
                names(&self.channels),
                wanted.label,
                names(channels)
            ))),
        };
        let found: Result<_> = self.channels.iter().map(find).collect();
        found.map_err(|error| error.help("record the same channels, or train again").at("model"))
    }

    /// Refuses matrices that are not like those it was trained on.
    pub(crate) fn check(&self, format: &MatrixFormat, preparation: &Results) -> Result<()> {
        let refusal = |message: String| Err(unlike_training(message).at("model"));
        let (own, given) = (&self.columns, &format.columns);
        let stretch = |axis: &Axis| match axis.unit.as_str() {
            "s" => format!("epochs of {} samples from {}", axis.len, Time::from_secs(axis.start)),
            _ => format!("{} features a channel", axis.len),
        };
        if !self.find_channels(&format.rows, 0)?.into_iter().eq((0..format.rows.len()).map(Some)) {
            let (own, given) = (names(&self.channels), names(&format.rows));
            return refusal(format!("the model was made for the channels {own}, but these are {given}"));
        }
        check_rate(own, given).map_err(|error| error.at("model"))?;
        if !is_same_step(own, given) || own.len != given.len || (own.start - given.start).abs() > own.step / 2.0 {
            return refusal(format!("the model was made for {}, but these are {}", stretch(own), stretch(given)));
        }
        check_preparation(&self.preparation, preparation).map_err(|error| error.at("model"))
    }
}
