//! The file that a training leaves.

use std::path::Path;

use lazo_learn::{load_model, model_path};
use lazo_sdk::prelude::*;
use serde::de::DeserializeOwned;

pub const MODEL_KIND: &str = "steady-state-templates";

pub const MODEL_VERSION: u32 = 1;

/// `path` is the file or the run folder of its training.
pub fn load_trained<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let file = model_path(path);
    let refusal = file.parent().filter(|_| !file.exists()).and_then(why_there_is_none);
    refusal.map_or_else(|| load_model(&file, MODEL_KIND, MODEL_VERSION), Err)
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
