//! The file that training leaves for asking.

use std::path::Path;

use lazo_learn::{load_model, save_model};
use lazo_sdk::prelude::*;
use serde::{Deserialize, Serialize};

use crate::decoder::Decoder;
use crate::stimulus::Stimulus;

const KIND: &str = "steady-state-templates";
const VERSION: u32 = 1;
pub(crate) const FILE: &str = "model.json";

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    /// As the graph wrote it, so that asking plays what was trained.
    pub(crate) stimulus: Value,
    /// Counted from 1.
    pub(crate) configuration: usize,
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
}

impl Model {
    pub(crate) fn save(&self, folder: &Path) -> Result<()> {
        save_model(&folder.join(FILE), KIND, VERSION, self)
    }

    /// `path` is the file or the run folder of its training.
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let file = if path.is_dir() { path.join(FILE) } else { path.to_owned() };
        if let Some(refusal) = file.parent().filter(|_| !file.exists()).and_then(why_there_is_none) {
            return Err(refusal);
        }
        let model: Self = load_model(&file, KIND, VERSION)?;
        let damaged =
            |error: Error| Error::new(format!("the model {} is damaged: {}", file.display(), error.message()));
        model.check().map_err(|error| damaged(error).help("train again"))?;
        Ok(model)
    }

    /// The stimulus, set to the configuration that was chosen.
    pub(crate) fn stimulus(&self) -> Result<Stimulus> {
        let stimulus = Stimulus::parse(&self.stimulus)?;
        if !(1..=stimulus.configurations()).contains(&self.configuration) {
            return Err(Error::new(format!("its stimulus has no configuration {}", self.configuration)));
        }
        Ok(Stimulus { preset: Some(self.configuration - 1), ..stimulus })
    }

    pub(crate) fn rates(&self) -> Result<Vec<f64>> {
        Ok(self.stimulus()?.rates(self.configuration - 1))
    }

    fn check(&self) -> Result<()> {
        if self.classes.len() < 2 || self.best_channel >= self.channels.len() {
            return Err(Error::new("it lacks classes or channels"));
        }
        let extra = self.features.iter().fold(0, |sum: usize, (_, length)| sum.saturating_add(*length)).min(1 << 30);
        self.decoder.check(self.classes.len(), self.rates()?.len() * self.channels.len(), extra)
    }
}

/// What the summary of a training that left no model says.
fn why_there_is_none(folder: &Path) -> Option<Error> {
    let summary: Value = serde_json::from_slice(&std::fs::read(folder.join("summary.json")).ok()?).ok()?;
    let mut nodes = summary.get("nodes")?.as_object()?.values();
    let training = nodes.find(|results| results.get("model").is_some_and(Value::is_null))?;
    let (verdict, p_value) = (training.get("verdict")?.as_str()?, training.get("p_value")?.as_f64()?);
    let reason = match verdict {
        "no-response" => "it found no sign that the subject followed the instructions",
        _ => "it had too few usable trials to tell whether the subject followed the instructions",
    };
    let message = format!("the training in {} left no model: {reason} ({verdict}, p = {p_value:.2})", folder.display());
    let help = "any answer would be made up, so no question is asked. Check the electrodes and the sound, let the \
                subject rest, and train again, perhaps with another stimulus";
    Some(Error::new(message).help(help))
}
