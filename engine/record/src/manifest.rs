//! `run.json` and `summary.json`. The first is written before the run, so a run that dies has one.

use std::path::{Path, PathBuf};

use lazo_sdk::internal::Declared;
use lazo_sdk::{Error, Mode, Origin, Result, Results, Time, Value, json};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::checksum::Checksum;

/// The version of the run folder, in `run.json` and `summary.json`.
pub const FORMAT: u64 = 1;
/// The summary's own keys. All others are the graph's results.
pub const RESERVED_KEYS: [&str; 4] = ["format", "warnings", "run", "nodes"];
const MANIFEST_FILE: &str = "run.json";
const SUMMARY_FILE: &str = "summary.json";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PluginIdentity {
    pub name: String,
    pub version: String,
    pub file: String,
    /// Of the library's bytes.
    pub checksum: Option<String>,
}

impl PluginIdentity {
    pub fn of(name: &str, version: &str, path: &Path) -> Self {
        let checksum = std::fs::read(path).ok().map(|bytes| Checksum::default().add_bytes(&bytes).to_string());
        let file = path.file_name().unwrap_or_default().to_string_lossy().into();
        Self { name: name.into(), version: version.into(), file, checksum }
    }
}

/// A node whose outputs come from outside the graph, so that a replay takes them from the recording.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outside {
    pub node: String,
    pub r#type: String,
    pub leads: bool,
    pub ports: Vec<String>,
    /// By port: its stream in the recording.
    pub streams: Vec<Option<String>>,
    /// In the form that the plugin ABI fixes.
    pub declared: Declared,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u64,
    pub lazo: String,
    pub started: String,
    /// For a replay: when the first run started.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recorded: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub participant: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub session: Option<String>,
    pub graph: String,
    pub title: String,
    /// What the protocol asks, in plain words.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub question: String,
    pub parameters: Results,
    pub input: Vec<String>,
    pub scheme: String,
    pub origin: Origin,
    pub mode: Mode,
    pub seed: u64,
    /// Where the run was due to end, in nanoseconds.
    pub length: Option<Time>,
    pub allowed_programs: Vec<String>,
    /// Where the graph file was.
    pub folder: PathBuf,
    pub plugins: Vec<PluginIdentity>,
    /// Whether the recording says when each background result entered the graph.
    pub holds_releases: bool,
    pub replay_of: Option<String>,
    pub outside: Vec<Outside>,
}

impl Manifest {
    /// Claims the folder: of two runs that race for one, the second is refused.
    pub fn save(&self, folder: &Path) -> Result<()> {
        let path = folder.join(MANIFEST_FILE);
        let claimed = std::fs::File::create_new(&path);
        claimed.map_err(|error| Error::new(format!("{} cannot be made: {error}", path.display())))?;
        save(&path, self)
    }

    pub fn load(folder: &Path) -> Result<Self> {
        if !folder.join(MANIFEST_FILE).exists() {
            let error = Error::new(format!("{} is no run folder: it has no {MANIFEST_FILE}", folder.display()));
            return Err(error.help("give the folder that `lazo run` named"));
        }
        load(&folder.join(MANIFEST_FILE))
    }

    /// The part of the summary's `run` that is known at the start.
    pub fn describe(&self) -> Value {
        let Self { lazo, started, graph, title, parameters, input, mode, seed, plugins, replay_of, .. } = self;
        json!({
            "status": "cut-short", "lazo": lazo, "started": started, "graph": graph, "title": title, "input": input,
            "simulated": self.origin == Origin::Simulated, "mode": mode, "seed": seed, "parameters": parameters,
            "plugins": plugins, "replay_of": replay_of,
            "question": self.question, "participant": self.participant, "session": self.session,
        })
    }
}

pub fn save_summary(folder: &Path, summary: &Value) -> Result<()> {
    save(&folder.join(SUMMARY_FILE), summary)
}

/// From a run folder, or from the file itself.
pub fn load_summary(path: &Path) -> Result<Value> {
    load(&if path.is_file() { path.into() } else { path.join(SUMMARY_FILE) })
}

pub fn has_summary(folder: &Path) -> bool {
    folder.join(SUMMARY_FILE).exists()
}

fn save(path: &Path, value: &impl Serialize) -> Result<()> {
    let text =
        serde_json::to_string_pretty(value).map_err(|error| Error::new(format!("{}: {error}", path.display())))?;
    lazo_formats::write_atomically(path, (text + "\n").as_bytes())
}

fn load<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let unreadable = |error: &dyn std::fmt::Display| Error::new(format!("{} cannot be read: {error}", path.display()));
    let bytes = std::fs::read(path).map_err(|error| unreadable(&error))?;
    let value: Value = serde_json::from_slice(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&bytes))
        .map_err(|error| unreadable(&error))?;
    match value["format"].as_u64() {
        Some(FORMAT) => serde_json::from_value(value).map_err(|error| unreadable(&error)),
        Some(other) => {
            Err(unreadable(&format!("it is in format {other}, and this Lazo reads {FORMAT}")).help("use a newer Lazo"))
        }
        None => Err(unreadable(&"it names no format")),
    }
}
