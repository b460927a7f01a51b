//! Earlier runs, read from their folders each time. The page names one by an id, and never by a path.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::Path;

use itertools::Itertools;
use lazo_record::{GRAPH_FILE, Manifest, Summary};
use lazo_report::{Headline, REPORT_FILE};
use lazo_sdk::{Error, Measure, Result, Value, json};

use super::contents::Contents;
use super::limits::is_inside;
use crate::shelf;

/// Of one participant, the latest.
const MOST_RUNS: usize = 100;

pub(super) fn id_of(path: &str) -> String {
    format!("{:016x}", BuildHasherDefault::<DefaultHasher>::default().hash_one(path.replace('\\', "/")))
}

fn path_of(contents: &Contents, id: &str) -> Result<String> {
    let found = contents.runs.iter().find(|path| id_of(path) == id);
    found.cloned().ok_or_else(|| Error::new("there is no such run in the console's folder"))
}

struct Run {
    path: String,
    manifest: Manifest,
    summary: Summary,
}

impl Run {
    fn new(folder: &Path, path: &str, manifest: Manifest) -> Self {
        let stored = lazo_record::load_summary(&folder.join(path));
        let summary = Summary::new(stored.unwrap_or_else(|_| json!({"run": manifest.describe()})));
        Self { path: path.into(), manifest, summary }
    }

    fn describe(&self, folder: &Path) -> Value {
        let Self { path, manifest, summary } = self;
        let own = folder.join(path);
        let stored = shelf::read(&own.join(GRAPH_FILE), GRAPH_FILE).ok();
        // A stored graph needs no other.
        let document = stored
            .and_then(|source| lazo_runtime::graph::Document::load(source, &|name, _| Err(Error::new(name))).ok());
        let wording = |key| document.as_ref().map(|document| document.wording(key));
        json!({
            "id": id_of(path),
            "folder": path,
            "participant": manifest.participant,
            "session": manifest.session,
            "started": manifest.recorded.as_ref().unwrap_or(&manifest.started),
            "graph": manifest.graph,
            "title": wording("title"),
            "question": wording("question"),
            "simulated": manifest.origin == lazo_sdk::Origin::Simulated,
            "status": summary.run.status,
            "unfinished": summary.run.unfinished,
            "verdict": summary.verdict(),
            "hasModel": own.join(lazo_learn::MODEL_FILE).is_file(),
            "hasReport": own.join(REPORT_FILE).is_file(),
        })
    }
}

/// Oldest first. Runs with no participant may be anyone's, so none are given for them.
fn history(folder: &Path, contents: &Contents, participant: Option<&str>) -> Vec<Run> {
    let is_theirs =
        |(_, manifest): &(&str, Manifest)| participant.is_some() && manifest.participant.as_deref() == participant;
    let latest = contents.manifests().into_iter().filter(is_theirs).tail(MOST_RUNS);
    latest.map(|(path, manifest)| Run::new(folder, path, manifest)).collect()
}

pub(super) fn of_participant(folder: &Path, participant: Option<&str>) -> Value {
    let participant = participant.and_then(|code| crate::session::label(code, "sub-").ok());
    history(folder, &Contents::of(folder), participant.as_deref()).iter().map(|run| run.describe(folder)).collect()
}

/// A run's headline, the participant's runs, and a comparison of those that share a measure with it.
pub(super) fn result(folder: &Path, id: &str) -> Result<Value> {
    let contents = Contents::of(folder);
    let path = path_of(&contents, id)?;
    let run = Run::new(folder, &path, Manifest::load(&folder.join(&path))?);
    let (own, all) = (Headline::of(&run.summary), history(folder, &contents, run.manifest.participant.as_deref()));
    // A simulation says nothing about how a person has changed.
    let is_simulated = |run: &Run| run.manifest.origin == lazo_sdk::Origin::Simulated;
    let is_shared = |measure: &Measure| own.measures.iter().any(|one| one.distance(measure).is_some());
    let alike = all.iter().filter(|other| is_simulated(other) == is_simulated(&run));
    let alike: Vec<_> = alike.filter(|other| Headline::of(&other.summary).measures.iter().any(is_shared)).collect();
    Ok(json!({
        "run": run.describe(folder),
        "headline": own,
        "history": all.iter().map(|run| run.describe(folder)).collect::<Value>(),
        "compared": alike.iter().map(|run| id_of(&run.path)).collect::<Value>(),
        "comparison": lazo_report::compare(&alike.iter().map(|run| &run.path).collect::<Vec<_>>())?,
    }))
}

pub(super) fn report(folder: &Path, id: &str) -> Result<Vec<u8>> {
    let file = folder.join(path_of(&Contents::of(folder), id)?).join(REPORT_FILE);
    let read = is_inside(folder, &file).then(|| std::fs::read(&file).ok()).flatten();
    read.ok_or_else(|| Error::new("the run has no report").help("`lazo report DIR` makes it"))
}
