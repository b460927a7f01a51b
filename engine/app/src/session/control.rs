//! `--control`: another program gives actions on standard input, and reads JSON on standard output.

use std::io::{BufRead, Write};
use std::sync::mpsc::{Receiver, channel};

use lazo_console::Command;
use lazo_sdk::{Result, Value, json};

use super::script;
use crate::terminal::harmless;

pub(super) struct Control {
    lines: Receiver<String>,
    /// A line whose action could not be taken yet.
    postponed: Option<String>,
}

/// A program that has gone must not end the run, so failure is ignored.
pub(super) fn tell(object: &Value) {
    let _ = writeln!(std::io::stdout(), "{}", harmless(&object.to_string()));
}

impl Control {
    /// The end of the input leaves the run to go on.
    pub(super) fn open() -> Self {
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            let all = std::io::stdin().lock().split(b'\n').map_while(std::result::Result::ok);
            let all = all.map(|line| String::from_utf8_lossy(&line).trim_start_matches('\u{feff}').trim().to_owned());
            all.filter(|line| !line.is_empty()).try_for_each(|line| sender.send(line))
        });
        Self { lines, postponed: None }
    }

    /// Hands each waiting action to `obey`. One that it gives no outcome for comes first in the next call.
    pub(super) fn answer(&mut self, mut obey: impl FnMut(&Command) -> Option<Result<()>>) {
        while let Some(line) = self.postponed.take().or_else(|| self.lines.try_recv().ok()) {
            match obey(&script::command(&line)) {
                None => return self.postponed = Some(line),
                Some(Err(error)) => tell(&json!({"error": error.to_string(), "action": line})),
                Some(Ok(())) => {}
            }
        }
    }
}
