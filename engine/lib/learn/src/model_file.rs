//! Models as versioned JSON files.

use std::io::Write;
use std::path::Path;

use lazo_sdk::{Axis, Error, Result, Results};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// The key that says what kind of model a file holds.
const KIND: &str = "lazo_model";
/// Two files from one amplifier differ by less than this in their measured rate.
const RATE_TOLERANCE: f64 = 0.005;

/// Writes a struct as a model of this kind and version. The file appears whole or not at all.
pub fn save_model(path: &Path, kind: &str, version: u32, model: &impl Serialize) -> Result<()> {
    #[derive(Serialize)]
    struct Stored<'a, T> {
        lazo_model: &'a str,
        version: u32,
        #[serde(flatten)]
        model: &'a T,
    }
    let unfinished = path.with_extension("unfinished");
    let write = || -> std::io::Result<()> {
        let mut file = std::fs::File::create(&unfinished)?;
        file.write_all(&serde_json::to_vec(&Stored { lazo_model: kind, version, model })?)?;
        file.sync_all()?;
        std::fs::rename(&unfinished, path)
    };
    write().map_err(|cause| Error::new(format!("cannot write the model `{}`: {cause}", path.display())))
}

/// The model that `path` names: itself, or the one in a run folder.
pub fn model_path(path: &Path) -> std::path::PathBuf {
    if path.is_dir() { path.join("model.json") } else { path.into() }
}

/// Reads a model of this kind, and of this version or an older one, from a file or a run folder.
pub fn load_model<T: DeserializeOwned>(path: &Path, kind: &str, version: u32) -> Result<T> {
    let path = model_path(path);
    let name = path.display();
    let bytes = std::fs::read(&path).map_err(|cause| Error::new(format!("cannot read the model `{name}`: {cause}")))?;
    let damaged = |cause| Error::new(format!("`{name}` is not a model, or is damaged: {cause}"));
    let stored: Value = serde_json::from_slice(&bytes).map_err(damaged)?;
    match (stored[KIND].as_str(), stored["version"].as_u64()) {
        (Some(found), _) if found != kind => Err(Error::new(format!(
            "`{name}` is a model of the kind `{found}`, but one of the kind `{kind}` is needed"
        ))),
        (Some(_), Some(found)) if found > u64::from(version) => {
            let error =
                Error::new(format!("`{name}` has version {found}, and this Lazo reads up to version {version}"));
            Err(error.help("use a newer Lazo, or train again"))
        }
        (Some(_), Some(1..)) => serde_json::from_value(stored).map_err(damaged),
        _ => Err(Error::new(format!("`{name}` is not a Lazo model"))
            .help("give the model file from a training run's folder")),
    }
}

/// A model is saved in the run folder, under this name and `.json`.
pub fn check_model_name(name: &str) -> Result<()> {
    let is_plain = |letter: char| letter.is_alphanumeric() || "-_".contains(letter);
    if ["", "summary", "run"].contains(&name) || !name.chars().all(is_plain) {
        return Err(Error::new(format!("a model cannot be called `{name}`")).help("use letters, digits and hyphens"));
    }
    Ok(())
}

/// The error for an input that differs from what a model was trained on.
pub fn unlike_training(message: String) -> Error {
    Error::new(message).help("make them the same, or train again")
}

pub fn is_same_step(trained: &Axis, given: &Axis) -> bool {
    trained.unit == given.unit && (trained.step / given.step - 1.0).abs() <= RATE_TOLERANCE
}

/// Refuses epochs that are sampled at another rate than in training.
pub fn check_rate(trained: &Axis, given: &Axis) -> Result<()> {
    if trained.unit == "s" && given.unit == "s" && !is_same_step(trained, given) {
        let [trained, given] = [trained, given].map(|axis| (100.0 / axis.step).round() / 100.0);
        let message = format!("the model was made for a rate of {trained} Hz, but the input has {given} Hz");
        return Err(unlike_training(message));
    }
    Ok(())
}

/// Refuses a signal that was prepared otherwise than in training. Case and spaces do not count.
pub fn check_preparation(trained: &Results, given: &Results) -> Result<()> {
    let plain = |value: &Value| value.to_string().replace(['"', ' '], "").to_lowercase();
    for key in trained.keys().chain(given.keys()) {
        let [trained, given] = [trained, given].map(|side| side.get(key).unwrap_or(&Value::Null));
        if plain(trained) != plain(given) {
            return Err(unlike_training(format!(
                "the model was made with `{key}` as {trained}, but here it is {given}"
            )));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_model_comes_back_unless_it_is_newer_other_or_damaged() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model.json");
        save_model(&path, "toy", 2, &json!({"weight": 0.1})).unwrap();
        assert_eq!(load_model::<Value>(&path, "toy", 2).unwrap()["weight"], 0.1);
        let refusal = |kind, version| load_model::<Value>(&path, kind, version).unwrap_err().to_string();
        assert!(refusal("toy", 1).contains("has version 2"));
        assert!(refusal("other", 2).contains("kind `toy`"));
        std::fs::write(&path, r#"{"lazo_model": "toy", "vers"#).unwrap();
        assert!(refusal("toy", 2).contains("damaged"));
    }
}
