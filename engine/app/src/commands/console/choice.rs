//! What the operator chose, and the command that it stands for.

use std::collections::BTreeMap;

use lazo_runtime::Fault;
use lazo_sdk::{Error, Result, Value, json, unknown_name};
use serde::{Deserialize, Serialize};

use super::limits::Limits;
use super::offer::{Offer, run_flags};
use crate::session::{self, Draft};

#[derive(Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Choice {
    participant: String,
    session: String,
    protocol: String,
    input: String,
    /// Empty for the system's own card.
    audio: String,
    duration: String,
    /// The graph's parameters, each as YAML.
    values: BTreeMap<String, String>,
}

impl Choice {
    /// The words after `lazo`. All that is not on offer is refused here, but for what the values name.
    pub(super) fn words(&self, offer: &Offer) -> Result<Vec<String>> {
        let parameters = offer.protocol(&self.protocol)?.parameters();
        let names = || parameters.iter().map(|parameter| parameter.name.as_str());
        if let Some(name) = self.values.keys().find(|name| names().all(|known| known != *name)) {
            return Err(unknown_name("parameter", name, names()));
        }
        offer.check_devices(&self.input, &self.audio)?;

        let mut words = vec!["run".into(), self.protocol.clone(), "--input".into(), self.input.clone()];
        let mut add = |flag: &str, value: &str| words.extend([flag.to_owned(), value.to_owned()]);
        for (name, prefix, code) in [("participant", "sub-", &self.participant), ("session", "ses-", &self.session)] {
            if !code.is_empty() {
                let refusal = |_| Error::new(format!("the {name}'s code can hold only letters and digits, as in P01"));
                add(&format!("--{name}"), &session::label(code, prefix).map_err(refusal)?);
            }
        }
        if !self.audio.is_empty() {
            add("--audio", &self.audio);
        }
        if !self.duration.is_empty() {
            session::duration(&self.duration).map_err(|reason| Error::new(format!("the time limit: {reason}")))?;
            add("--duration", &self.duration);
        }
        self.given_sets(offer)?.iter().for_each(|assignment| add("--set", assignment));
        self.values.iter().for_each(|(name, value)| add("--set", &format!("{name}={value}")));
        Ok([words, offer.flags.passed_on(), vec!["--wait".into()]].concat())
    }

    /// Those of the console's own `--set`s that this protocol takes, and the page has not overruled.
    fn given_sets<'o>(&self, offer: &'o Offer) -> Result<Vec<&'o String>> {
        let document = offer.protocol(&self.protocol)?;
        let stands = |assignment: &&String| !self.values.contains_key(name_in(assignment));
        Ok(offer.flags.set.iter().filter(|assignment| document.takes(assignment)).filter(stands).collect())
    }

    /// Checks the command as `lazo check` would, once it is known to stay within the console's limits.
    pub(super) fn rehearse(&self, offer: &Offer, words: &[String]) -> std::result::Result<Value, Fault> {
        let flags = run_flags(&words[2..])?;
        let limits = Limits {
            folder: &offer.folder,
            registry: &offer.catalog.registry,
            given: self.given_sets(offer)?.into_iter().map(|assignment| name_in(assignment)).collect(),
            chosen: self.values.keys().map(String::as_str).collect(),
            devices: offer.addresses(),
        };
        let find = |name: &str, from: &std::path::Path| offer.find(name, from);
        let draft = Draft::new(find(&self.protocol, &offer.folder)?, &flags.graph.set, &find)?;
        let assembly = draft.rehearse(&flags, &offer.catalog, &|graph| limits.admit(graph))?;
        Ok(json!({
            "seconds": session::expected_seconds(&assembly.plan, &assembly.manifest),
            "endsItself": assembly.plan.ends_itself(),
            "warnings": assembly.all_warnings(),
        }))
    }
}

fn name_in(assignment: &str) -> &str {
    assignment.split('=').next().unwrap_or_default().trim()
}

/// As it would be typed in this system's shell.
pub(super) fn command_line(words: &[String]) -> String {
    let quoted = |word: &String| match word {
        _ if !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_=./:%+".contains(c)) => word.clone(),
        _ if cfg!(windows) => format!("\"{}\"", word.replace('"', "\\\"")),
        _ => format!("'{}'", word.replace('\'', r"'\''")),
    };
    format!("lazo {}", words.iter().map(quoted).collect::<Vec<_>>().join(" "))
}
