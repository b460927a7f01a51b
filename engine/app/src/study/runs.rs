//! The runs that a study's folder holds.

use std::path::{Path, PathBuf};

use lazo_record::{Manifest, RunAccount, Status};
use lazo_sdk::{Mode, Result};
use serde::Deserialize;

use super::table::{Row, key_of};
use crate::parallel;

pub(crate) struct StoredRun {
    pub(crate) folder: PathBuf,
    pub(crate) manifest: Manifest,
    /// It went as far as it was meant to.
    pub(crate) is_finished: bool,
    /// Of its row.
    key: Option<u64>,
    /// The keys of its results.
    pub(super) results: Vec<String>,
}

impl StoredRun {
    /// Oldest first, of the participants that are wanted. A new analysis of a run is none.
    pub(crate) fn all(folder: &Path, is_wanted: impl Fn(Option<&str>) -> bool + Sync) -> Result<Vec<Self>> {
        let folders = if folder.exists() { lazo_record::runs_below(&[folder])? } else { Vec::new() };
        let read = |folder: &PathBuf| {
            let is_own =
                |manifest: &Manifest| manifest.replay_of.is_none() && is_wanted(manifest.participant.as_deref());
            let manifest = Manifest::load(folder).ok().filter(is_own)?;
            let summary = lazo_record::load_whole_summary(folder).ok().filter(|_| lazo_record::has_summary(folder));
            let account = summary.as_ref().and_then(|summary| RunAccount::deserialize(&summary["run"]).ok());
            let is_finished = account.is_some_and(|run| match run.status {
                Status::Done | Status::CutShort => run.ended_by.is_none(),
                // A session with no end of its own is ended by the operator.
                Status::Stopped => !run.unfinished && manifest.mode == Mode::Live && manifest.length.is_none(),
                _ => false,
            });
            let results =
                summary.iter().filter_map(|all| all.as_object()).flat_map(|all| all.keys().cloned()).collect();
            Some(Self {
                folder: folder.clone(),
                key: manifest.study.as_ref().map(key_of),
                manifest,
                is_finished,
                results,
            })
        };
        let mut runs = Vec::from_iter(parallel::map(&folders, parallel::cores(), read).into_iter().flatten());
        runs.sort_by(|a, b| a.manifest.started.cmp(&b.manifest.started));
        Ok(runs)
    }

    pub(crate) fn is_of(&self, row: &Row) -> bool {
        self.key == Some(row.key) && self.manifest.study.as_ref().is_some_and(|own| own.cells == row.kept.cells)
    }
}
