//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use lazo_sdk::Result;
use tempfile::NamedTempFile;

use crate::unwritable;

/// Written under a hidden name beside its place, and removed again unless it is kept.
pub(crate) struct Draft {
    file: NamedTempFile<BufWriter<File>>,
    path: PathBuf,
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Draft {
    pub(crate) fn new(path: &Path) -> Result<Self> {
        // `create_new` leaves the permissions to the user's umask, as for any other file.
        let create = |draft: &Path| File::create_new(draft).map(|file| BufWriter::with_capacity(1 << 18, file));
        let file = tempfile::Builder::new().prefix(".lazo-").make_in(folder_of(path), create);
        let plain = |error: io::Error| unwritable(path, error.kind().into());
        Ok(Self { file: file.map_err(plain)?, path: path.into() })
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.as_file_mut().write_all(bytes).map_err(|error| unwritable(&self.path, error))
    }

    pub(crate) fn sync(&mut self) -> Result<()> {
        let file = self.file.as_file_mut();
        file.flush().and_then(|()| file.get_ref().sync_all()).map_err(|error| unwritable(&self.path, error))
    }

    pub(crate) fn keep(mut self) -> Result<()> {
        self.sync()?;
        self.file.persist(&self.path).map(drop).map_err(|failed| unwritable(&self.path, failed.error))
    }
}

/// Replaces or makes a file, so that a crash or a full disk leaves the old one or the new one.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut draft = Draft::new(path)?;
    draft.write(bytes)?;
    draft.keep()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_finished_file_is_left() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model.json");
        write_atomically(&path, b"old").unwrap();
        Draft::new(&path).unwrap().write(b"half").unwrap();
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        let error = write_atomically(&folder.path().join("absent/model.json"), b"").unwrap_err();
        assert!(error.message().contains("absent/model.json cannot be written"));
    }
}
