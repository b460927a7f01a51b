//! A run in a process of its own, followed through what it prints.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lazo_console::Request;
use lazo_sdk::{Error, Result};

use crate::session::announce;
use crate::terminal::say;

const ERROR: &str = "error: ";

#[derive(Default)]
struct Heard {
    address: Option<String>,
    folder: Option<String>,
    error: Option<String>,
    has_ended: bool,
}

impl Heard {
    fn take(&mut self, line: &str) {
        if let Some(error) = line.strip_prefix(ERROR) {
            self.error = Some(error.into());
        } else if let Some((error, help)) = self.error.as_mut().zip(line.strip_prefix("  help: ")) {
            *error += &format!("; {help}");
        }
        // Later lines may quote a recording, so only the first of each kind is believed.
        self.address = self.address.take().or(announce::address_in(line).map(String::from));
        self.folder = self.folder.take().or(announce::folder_in(line).map(String::from));
    }
}

#[derive(Clone, Default)]
pub(super) struct Child(Arc<Mutex<Heard>>);

impl Child {
    /// `words` follow `lazo`. No shell reads them.
    pub(super) fn start(words: &[String]) -> Result<Self> {
        let spawn = |program| Command::new(program).args(words).stdin(Stdio::null()).stderr(Stdio::piped()).spawn();
        let mut process = std::env::current_exe()
            .and_then(spawn)
            .map_err(|error| Error::new(format!("the run cannot be started: {error}")))?;
        let child = Self::default();
        let follower = child.clone();
        std::thread::spawn(move || {
            let lines = process.stderr.take().into_iter().flat_map(|said| BufReader::new(said).split(b'\n'));
            for line in lines.map_while(std::result::Result::ok) {
                let line = String::from_utf8_lossy(&line);
                follower.heard().take(line.trim_end());
                say(line.trim_end());
            }
            let status = process.wait();
            let mut heard = follower.heard();
            heard.error = match status {
                Ok(status) if status.success() => None,
                Ok(status) => heard.error.take().or(Some(format!("the run ended with {status}"))),
                Err(error) => Some(format!("the run was lost from sight: {error}")),
            };
            heard.has_ended = true;
        });
        Ok(child)
    }

    fn heard(&self) -> MutexGuard<'_, Heard> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn is_alive(&self) -> bool {
        !self.heard().has_ended
    }

    /// Of its console, while it has one.
    pub(super) fn address(&self) -> Option<String> {
        let heard = self.heard();
        heard.address.clone().filter(|_| !heard.has_ended)
    }

    pub(super) fn folder(&self) -> Option<String> {
        self.heard().folder.clone()
    }

    pub(super) fn error(&self) -> Option<String> {
        self.heard().error.clone()
    }

    /// As its Stop button does, which needs no signal and closes the folder in good order.
    pub(super) fn ask_to_stop(&self) {
        let stop = Request { path: "action".into(), query: String::new(), body: Some(br#"{"action": "stop"}"#.into()) };
        self.address().and_then(|address| lazo_console::relay(&address, &stop));
    }
}
