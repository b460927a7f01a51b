//! Errors that name their file.

use std::io;
use std::path::Path;

use lazo_sdk::Error;

pub(crate) fn unreadable(error: io::Error) -> Error {
    Error::new(match error.kind() {
        io::ErrorKind::NotFound => "there is no such file".into(),
        io::ErrorKind::IsADirectory => "it is a folder, not a file".into(),
        _ => format!("it cannot be read: {error}"),
    })
}

pub fn unwritable(path: &Path, error: io::Error) -> Error {
    Error::new(format!("{} cannot be written: {error}", path.display()))
}

/// Puts a file or a line in front of the message.
pub fn within(place: impl std::fmt::Display, error: Error) -> Error {
    let mut placed = Error::new(format!("{place}: {}", error.message()));
    if let Some(help) = error.way_out() {
        placed = placed.help(help);
    }
    error.path().iter().rev().fold(placed, Error::at)
}
