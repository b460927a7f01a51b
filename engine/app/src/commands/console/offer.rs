//! What the page may choose from: protocols, inputs and sound cards.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use clap::{Args, FromArgMatches};
use itertools::Itertools;
use lazo_runtime::Source;
use lazo_runtime::graph::{Document, Parameter};
use lazo_sdk::{Error, NodeType, Result, Value, json};
use serde::Serialize;

use super::contents::Contents;
use super::limits::{is_inside, outside};
use crate::catalog::Catalog;
use crate::failure::Failure;
use crate::session::RunFlags;
use crate::shelf::{self, Group};

#[derive(clap::Args)]
pub(super) struct OfferFlags {
    /// Offer these inputs too, such as cyton:PORT for a board that is not found by itself
    #[arg(long, value_name = "SOURCE", num_args = 1..)]
    input: Vec<String>,
    /// The sound card to offer first, or none [default: the system's]
    #[arg(long, value_name = "none|DEVICE")]
    audio: Option<String>,
    /// Set a parameter, or NODE.SETTING, in every protocol that has it
    #[arg(long, value_name = "NAME=VALUE")]
    pub(super) set: Vec<String>,
    /// The source of all chance in every run [default: drawn anew for each]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Let the graphs start this program
    #[arg(long, value_name = "PROGRAM")]
    allow_program: Vec<String>,
    /// Load a library or a Python file, or each one in a folder
    #[arg(long, value_name = "LIB")]
    plugin: Vec<String>,
}

impl OfferFlags {
    /// The flags that every run gets.
    pub(super) fn passed_on(&self) -> Vec<String> {
        let programs = self.allow_program.iter().map(|program| format!("--allow-program={program}"));
        let plugins = self.plugin.iter().map(|plugin| format!("--plugin={plugin}"));
        self.seed.map(|seed| format!("--seed={seed}")).into_iter().chain(programs).chain(plugins).collect()
    }
}

/// Reads flags as `lazo run` does.
pub(super) fn run_flags(words: &[String]) -> Result<RunFlags> {
    let matches = RunFlags::augment_args(clap::Command::new("run").no_binary_name(true)).try_get_matches_from(words);
    matches.and_then(|matches| RunFlags::from_arg_matches(&matches)).map_err(|error| Error::new(error.to_string()))
}

#[derive(Clone, Serialize)]
struct Device {
    /// `input`, `file`, `card` or `other`.
    kind: &'static str,
    address: String,
    about: String,
}

fn devices_of(node_type: &NodeType) -> Vec<Device> {
    let description = node_type.description();
    // `lazo devices` and `lazo doctor` say why a search fails.
    let device = |(address, about): (String, String)| {
        let is_input =
            description.scheme.as_ref().is_some_and(|(scheme, _)| address.starts_with(&format!("{scheme}:")));
        let kind = match description.purpose {
            lazo_sdk::Purpose::SoundCard => "card",
            _ if is_input => "input",
            _ => "other",
        };
        Device { kind, address, about }
    };
    node_type.devices().unwrap_or_default().into_iter().map(device).collect()
}

pub(super) struct Offer {
    /// The working folder, which holds all that the page may name.
    pub(super) folder: PathBuf,
    pub(super) catalog: Catalog,
    pub(super) flags: OfferFlags,
    /// What the last search found.
    found: Mutex<Vec<Device>>,
}

impl Offer {
    pub(super) fn new(flags: OfferFlags) -> std::result::Result<Self, Failure> {
        let catalog = run_flags(&flags.passed_on())?.graph.plugins.load()?;
        let offer = Self { folder: shelf::working_folder(), catalog, flags, found: Mutex::default() };
        let documents: Vec<_> = offer.protocols().iter().filter_map(|(name, _)| offer.load(name).ok()).collect();
        for assignment in &offer.flags.set {
            let unknown = || Error::new(format!("`--set {assignment}` names a parameter or node that no protocol has"));
            let taker = documents.iter().find(|document| document.takes(assignment)).ok_or_else(unknown);
            taker?.clone().set(assignment, &offer.folder)?;
        }
        Ok(offer)
    }

    /// A shipped graph, or one inside the folder.
    pub(super) fn find(&self, name: &str, from: &Path) -> Result<Source> {
        if !shelf::is_shipped(name) && !is_inside(&self.folder, &from.join(name)) {
            return Err(outside(name));
        }
        shelf::find(name, from)
    }

    /// The folder's own graph files, which have no group, and then the shipped protocols.
    fn protocols(&self) -> Vec<(String, Option<Group>)> {
        let shipped = shelf::in_order().into_iter().filter(|(_, group)| *group != Group::Parts);
        let own = Contents::of(&self.folder).graphs.into_iter().map(|name| (name, None));
        own.chain(shipped.map(|(name, group)| (name.into(), Some(group)))).collect()
    }

    fn load(&self, name: &str) -> Result<Document> {
        Document::load(self.find(name, &self.folder)?, &|name, from| self.find(name, from)).map_err(|fault| fault.error)
    }

    pub(super) fn protocol(&self, name: &str) -> Result<Document> {
        if self.protocols().iter().all(|(known, _)| known != name) {
            return Err(Error::new(format!("`{name}` is none of the protocols on offer")));
        }
        self.load(name)
    }

    /// A file that does not load is listed with the reason, unless it is some other program's YAML.
    fn describe_protocol(&self, name: &str, group: Option<Group>) -> Option<Value> {
        let is_graph = || self.find(name, &self.folder).is_ok_and(|source| source.text.contains("lazo"));
        let mut document = match self.load(name) {
            Ok(document) => document,
            Err(error) => {
                return is_graph().then(|| json!({"name": name, "parameters": [], "error": error.to_string()}));
            }
        };
        for assignment in &self.flags.set {
            if document.takes(assignment) {
                document.set(assignment, &self.folder).ok()?;
            }
        }
        let parameter = |Parameter { name, default, help, options, label, .. }| json!({"name": name, "default": default, "help": help, "options": options, "label": label});
        Some(json!({
            "name": name,
            "group": group,
            "title": document.wording("title"),
            "question": document.wording("question"),
            "about": document.wording("about"),
            "parameters": document.parameters().into_iter().map(parameter).collect::<Value>(),
        }))
    }

    pub(super) fn describe(&self) -> Value {
        let protocols = self.protocols().into_iter().filter_map(|(name, group)| self.describe_protocol(&name, group));
        let participants =
            Contents::of(&self.folder).manifests().into_iter().filter_map(|(_, run)| run.participant).sorted();
        json!({
            "protocols": protocols.collect::<Value>(),
            "devices": self.devices(),
            "audio": self.flags.audio,
            "participants": participants.dedup().collect::<Value>(),
        })
    }

    /// Looks for devices, which may take a second or two.
    pub(super) fn search(&self) -> Value {
        let found = self.catalog.registry.iter().flat_map(|(node_type, _)| devices_of(node_type)).collect();
        *self.found.lock().unwrap_or_else(PoisonError::into_inner) = found;
        json!(self.devices())
    }

    /// Those on the command line, those that were found, and the recordings in the folder.
    fn devices(&self) -> Vec<Device> {
        let named = |kind, address: &String| Device { kind, address: address.clone(), about: String::new() };
        let mut all: Vec<_> = self.flags.input.iter().map(|input| named("input", input)).collect();
        all.extend(self.found.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned());
        all.extend(self.flags.audio.iter().filter(|card| *card != "none").map(|card| named("card", card)));
        all.extend(Contents::of(&self.folder).recordings.iter().map(|path| named("file", path)));
        all.into_iter().unique_by(|device| device.address.clone()).collect()
    }

    pub(super) fn addresses(&self) -> Vec<String> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner).iter().map(|device| device.address.clone()).collect()
    }

    fn offers(&self, kinds: &[&str], address: &str) -> bool {
        self.devices().iter().any(|device| kinds.contains(&device.kind) && device.address == address)
    }

    pub(super) fn check_devices(&self, input: &str, card: &str) -> Result<()> {
        if input != "sim" && !self.offers(&["input", "file"], input) {
            let error = Error::new(format!("`{input}` is none of the inputs on offer"));
            return Err(error.help("search again, or start the console with `--input`"));
        }
        if !["", "none"].contains(&card) && !self.offers(&["card"], card) {
            return Err(Error::new(format!("`{card}` is none of the sound cards on offer")).help("search again"));
        }
        Ok(())
    }
}
