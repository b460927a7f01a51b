//! The run folder, and what goes into it before the run.

use std::path::{Path, PathBuf};

use lazo_record::{GRAPH_FILE, Manifest};
use lazo_runtime::Plan;
use lazo_runtime::graph::Document;
use lazo_sdk::{Error, Result, Role};

/// A larger file that a node reads stays where it is.
const MOST_COPIED_BYTES: u64 = 64 << 20;

pub(super) struct RunFolder {
    pub(super) path: PathBuf,
    existed: bool,
}

/// Refuses a folder that holds anything.
pub(super) fn check_unused(path: &Path) -> Result<()> {
    if path.exists() && !std::fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none()) {
        let error = Error::new(format!("{} exists already, and a run never overwrites", path.display()));
        return Err(error.help("give another folder with `--out`"));
    }
    Ok(())
}

impl RunFolder {
    pub(super) fn create(wanted: Option<&Path>, manifest: &Manifest) -> Result<Self> {
        let (path, existed) = match wanted {
            Some(path) => {
                check_unused(path)?;
                (path.to_owned(), path.exists())
            }
            None => {
                let stamp: String =
                    manifest.started.replace('T', "_").chars().filter(|c| !"-:Z".contains(*c)).collect();
                let name = format!("runs/{}-{}", manifest.graph, stamp.replace('_', "-"));
                let mut paths =
                    (1..).map(|nth| PathBuf::from(if nth == 1 { name.clone() } else { format!("{name}-{nth}") }));
                (paths.find(|path| !path.exists()).unwrap_or_default(), false)
            }
        };
        std::fs::create_dir_all(&path).map_err(|error| {
            Error::new(format!("the folder {} cannot be made: {error}", path.display()))
                .help("give another with `--out`")
        })?;
        manifest.save(&path)?;
        Ok(Self { path, existed })
    }

    /// Stores the graph with the models, questions and sounds that it reads, so that the folder replays anywhere.
    pub(super) fn store_graph(&self, mut document: Document, plan: &Plan) -> Result<()> {
        let mut copied: Vec<&Path> = Vec::new();
        for node in &plan.nodes {
            for (place, path) in node.paths.iter().filter(|(_, path)| path.exists()) {
                let is_small = path.metadata().is_ok_and(|file| file.is_file() && file.len() <= MOST_COPIED_BYTES);
                if node.description().role != Role::Compute || !is_small {
                    document.rewrite(place, &path.to_string_lossy());
                    continue;
                }
                let nth = copied.iter().position(|known| known == path).unwrap_or_else(|| {
                    copied.push(path);
                    copied.len() - 1
                });
                let name = format!("files/{}-{}", nth + 1, path.file_name().unwrap_or_default().to_string_lossy());
                let copy = std::fs::create_dir_all(self.path.join("files")).and_then(|()| std::fs::read(path));
                let copy = copy.and_then(|bytes| std::fs::write(self.path.join(&name), bytes));
                copy.map_err(|error| {
                    Error::new(format!("{} cannot be copied to the run folder: {error}", path.display()))
                })?;
                document.rewrite(place, &name);
            }
        }
        lazo_formats::write_atomically(&self.path.join(GRAPH_FILE), document.to_yaml().as_bytes())
    }

    /// For a run that never started, so that the same command can be tried again.
    pub(super) fn discard(self) {
        // What cannot be removed is only clutter.
        let _ = std::fs::remove_dir_all(&self.path);
        if self.existed {
            let _ = std::fs::create_dir(&self.path);
        }
    }
}
