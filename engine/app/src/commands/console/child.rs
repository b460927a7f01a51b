//! A run in a process of its own, driven through `--control`.

use std::io::{BufRead, BufReader, Write};
use std::process::{ChildStdin, Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};

use lazo_sdk::{Error, Result};
use serde::Deserialize;

/// What the run said last.
#[derive(Clone, Default, Deserialize)]
pub(super) struct Said {
    /// A line without one is no news of the run.
    #[serde(rename = "status")]
    _status: String,
    pub(super) console: Option<String>,
    pub(super) folder: Option<String>,
    pub(super) error: Option<String>,
    #[serde(skip)]
    pub(super) has_ended: bool,
}

pub(super) struct Child {
    said: Arc<Mutex<Said>>,
    actions: Option<ChildStdin>,
}

impl Child {
    /// `words` follow `lazo`. No shell reads them.
    pub(super) fn start(words: &[String]) -> Result<Self> {
        let spawn = |program| {
            Command::new(program).args(words).arg("--control").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()
        };
        let mut process = std::env::current_exe()
            .and_then(spawn)
            .map_err(|error| Error::new(format!("the run cannot be started: {error}")))?;
        let child = Self { said: Arc::default(), actions: process.stdin.take() };
        let said = child.said.clone();
        std::thread::spawn(move || {
            let latest = || said.lock().unwrap_or_else(PoisonError::into_inner);
            let lines = process.stdout.take().into_iter().flat_map(|output| BufReader::new(output).split(b'\n'));
            for status in lines.map_while(std::result::Result::ok).filter_map(|line| serde_json::from_slice(&line).ok())
            {
                *latest() = status;
            }
            let unexplained = match process.wait() {
                Ok(status) => (!status.success()).then(|| format!("the run ended with {status}")),
                Err(error) => Some(format!("the run was lost from sight: {error}")),
            };
            let mut said = latest();
            (said.error, said.console, said.has_ended) = (said.error.take().or(unexplained), None, true);
        });
        Ok(child)
    }

    pub(super) fn said(&self) -> Said {
        self.said.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// It closes its folder in good order.
    pub(super) fn stop(&mut self) {
        // A run that has ended takes no action.
        let _ = self.actions.take().map(|mut actions| writeln!(actions, "stop"));
    }
}
