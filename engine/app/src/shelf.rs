//! Finds graph files: on disk, or among those inside the binary.

use std::io::Read;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use lazo_runtime::graph::{Document, MOST_GRAPH_BYTES};
use lazo_runtime::{Fault, Source};
use lazo_sdk::{Error, Result, closest};

use crate::embedded::GRAPHS;
use crate::terminal::say;

/// How the names of each patent's graphs begin.
const PATENTS: [&str; 5] = ["alpha-", "oddball-", "attention-", "abr-variance", "eog-"];
const NO_GRAPH: &str = "a graph is a YAML file; a recording goes after it, as in `lazo run GRAPH --input FILE`";

pub(crate) fn working_folder() -> PathBuf {
    std::env::current_dir().unwrap_or_default()
}

/// Each shipped graph's name, such as `alpha-feedback` or `parts/onsets`, and its text.
pub(crate) fn shipped() -> impl Iterator<Item = (&'static str, &'static str)> {
    GRAPHS.iter().filter_map(|(file, text)| Some((file.strip_suffix(".yaml")?, *text)))
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Group {
    Patents,
    Everyday,
    Examples,
    Parts,
}

/// The shipped graphs' names, as they are listed.
pub(crate) fn in_order() -> Vec<(&'static str, Group)> {
    let place = |name: &str| match PATENTS.iter().position(|start| name.starts_with(start)) {
        Some(patent) => (Group::Patents, patent),
        None if name.starts_with("parts/") => (Group::Parts, 0),
        None if name.starts_with("examples/") => (Group::Examples, 0),
        None => (Group::Everyday, 0),
    };
    let names = shipped().map(|(name, _)| name).sorted_by_key(|name| (place(name), *name));
    names.map(|name| (name, place(name).0)).collect()
}

fn find_shipped(name: &str) -> Option<(&'static str, &'static str)> {
    let known = |wanted: &str| shipped().find(|(known, _)| *known == wanted);
    ["", "parts/", "examples/"].iter().find_map(|shelf| known(&format!("{shelf}{name}")))
}

pub(crate) fn is_shipped(name: &str) -> bool {
    find_shipped(name).is_some()
}

/// A graph by its path from `folder`, or a shipped one by its name.
pub(crate) fn find(name: &str, folder: &Path) -> Result<Source> {
    let path = folder.join(name);
    match find_shipped(name) {
        // A file or folder that happens to have a shipped graph's name must not change what that name means.
        Some((name, text)) => Ok(Source { name: format!("{name}.yaml"), text: text.into(), folder: working_folder() }),
        None if path.exists() => read(&path, name),
        None => {
            let stem = Path::new(name).file_stem().unwrap_or_default().to_string_lossy();
            let guess = closest(&stem, shipped().map(|(name, _)| name.rsplit('/').next().unwrap_or(name)));
            let guess = guess.map(|name| format!("did you mean `{name}`? ")).unwrap_or_default();
            Err(Error::new(format!("there is no file `{name}`, and no shipped graph of that name"))
                .help(format!("{guess}`lazo graphs` lists the shipped ones")))
        }
    }
}

pub(crate) fn read(path: &Path, name: &str) -> Result<Source> {
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MOST_GRAPH_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| Error::new(format!("{name} cannot be read: {error}")))?;
    if bytes.len() > MOST_GRAPH_BYTES {
        return Err(
            Error::new(format!("{name} is larger than a graph's limit of {MOST_GRAPH_BYTES} bytes")).help(NO_GRAPH)
        );
    }
    let decoded = lazo_formats::text::decode(&bytes, None)
        .map_err(|error| Error::new(format!("{name} cannot be read: {}", error.message())).help(NO_GRAPH))?;
    if let Some(warning) = decoded.warning {
        say(&format!("warning: {name}: {warning}; save it as UTF-8 if its letters come out wrong"));
    }
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.into());
    Ok(Source { name: name.into(), text: decoded.text, folder: whole.parent().unwrap_or(&whole).into() })
}

/// A graph with the command line's `--set`s.
pub(crate) fn load(source: Source, sets: &[String]) -> std::result::Result<Document, Fault> {
    let mut document = Document::load(source, &find)?;
    sets.iter().try_for_each(|assignment| document.set(assignment, &working_folder()))?;
    Ok(document)
}
