//! The file that training leaves for asking.

use std::path::Path;

use lazo_learn::save_model;
use lazo_modulation::{MODEL_KIND, MODEL_VERSION, load_trained};
use lazo_sdk::prelude::*;
use serde::{Deserialize, Serialize};

use crate::decoder::Decoder;
use lazo_modulation::Stimulus;

pub(crate) const FILE: &str = "model.json";

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    /// As the graph wrote it, so that asking plays what was trained.
    pub(crate) stimulus: Value,
    /// Counted from 1.
    pub(crate) configuration: usize,
    /// How many multiples of each rate the templates have.
    #[serde(default = "one")]
    pub(crate) harmonics: usize,
    pub(crate) classes: Vec<String>,
    pub(crate) channels: Vec<String>,
    /// Each row of features besides the DFT, with its length.
    pub(crate) features: Vec<(String, usize)>,
    /// The channel in which the classes differ most.
    pub(crate) best_channel: usize,
    /// The held-out separation of a trial of one second. It grows with the root of time.
    pub(crate) separation: f64,
    pub(crate) p_value: f64,
    pub(crate) simulated: bool,
    pub(crate) decoder: Decoder,
    /// Between the channels, row after row, of the noise in a trial of one second. Older models have none.
    #[serde(default)]
    pub(crate) noise_covariance: Vec<f64>,
}

fn one() -> usize {
    1
}

impl Model {
    pub(crate) fn save(&self, folder: &Path) -> Result<()> {
        save_model(&folder.join(FILE), MODEL_KIND, MODEL_VERSION, self)
    }

    /// `path` is the file or the run folder of its training.
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let model: Self = load_trained(path)?;
        let damaged =
            |error: Error| Error::new(format!("the model {} is damaged: {}", path.display(), error.message()));
        model.check().map_err(|error| damaged(error).help("train again"))?;
        Ok(model)
    }

    pub(crate) fn rates(&self) -> Result<Vec<f64>> {
        Ok(Stimulus::trained(&self.stimulus, self.configuration)?.rates(self.configuration - 1))
    }

    fn check(&self) -> Result<()> {
        if self.classes.len() < 2 || self.best_channel >= self.channels.len() {
            return Err(Error::new("it lacks classes or channels"));
        }
        let channels = self.channels.len();
        if ![0, channels * channels].contains(&self.noise_covariance.len()) {
            return Err(Error::new("its noise covariance does not fit its channels"));
        }
        let bands = self.rates()?.len().saturating_mul(self.harmonics);
        let extra = self.features.iter().fold(0, |sum: usize, (_, length)| sum.saturating_add(*length)).min(1 << 30);
        self.decoder.check(self.classes.len(), bands.saturating_mul(channels), extra)
    }
}
