//! The lines by which a run says where it is. `lazo console` reads them from the runs that it starts.

use std::path::Path;

use crate::terminal::say;

const CONSOLE: &str = "console: ";
const RUNNING: &str = "running ";
const INTO: &str = ", into ";
const HOW_TO_END: &str = "; Ctrl-C ends it";

pub(crate) fn console(address: &str) {
    say(&format!("{CONSOLE}{address}"));
}

pub(crate) fn address_in(line: &str) -> Option<&str> {
    line.strip_prefix(CONSOLE)
}

pub(super) fn running(graph: &str, folder: Option<&Path>) {
    let place = folder.map(|folder| format!("{INTO}{}", folder.display())).unwrap_or_default();
    say(&format!("{RUNNING}{graph}{place}{HOW_TO_END}"));
}

pub(crate) fn folder_in(line: &str) -> Option<&str> {
    Some(line.strip_prefix(RUNNING)?.strip_suffix(HOW_TO_END)?.split_once(INTO)?.1)
}
