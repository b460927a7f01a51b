//! Every node type within reach: built in, from the plugins inside the binary, and from the user's.

use std::env::consts::DLL_EXTENSION;
use std::env::var_os;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use lazo_runtime::{Plugin, Registry};
use lazo_sdk::{Error, Result};

use crate::failure::Failure;
use crate::terminal::say;
use crate::{edges, embedded};

pub(crate) const BUILT_IN: &str = "Lazo";
const PIECE_BYTES: usize = 1 << 16;
/// The variable that names each of the user's folders, and where below the home folder it is otherwise.
const DATA: (&str, &str) =
    if cfg!(windows) { ("APPDATA", "AppData/Roaming") } else { ("XDG_DATA_HOME", ".local/share") };
const CACHE: (&str, &str) =
    if cfg!(windows) { ("LOCALAPPDATA", "AppData/Local") } else { ("XDG_CACHE_HOME", ".cache") };

#[derive(clap::Args, Clone, Default)]
pub(crate) struct PluginFlags {
    /// Load a library or a Python file, or each one in a folder. LAZO_PLUGINS and the user's plugin folder are searched too
    #[arg(long = "plugin", value_name = "LIB")]
    plugins: Vec<PathBuf>,
}

pub(crate) struct Catalog {
    pub(crate) registry: Registry,
    pub(crate) plugins: Vec<Plugin>,
    /// Why some of Lazo's own plugins did not load. A graph that needs none of them still runs.
    pub(crate) unavailable: Vec<Error>,
}

impl PluginFlags {
    pub(crate) fn load(&self) -> std::result::Result<Catalog, Failure> {
        let (catalog, mut refused) = self.survey();
        refused.drain(..).next().map_or(Ok(catalog), |error| Err(Failure::from(error)))
    }

    /// All that loads, and why each of the user's other plugins does not.
    pub(crate) fn survey(&self) -> (Catalog, Vec<Error>) {
        let mut catalog = Catalog { registry: Registry::default(), plugins: Vec::new(), unavailable: Vec::new() };
        let built_in = [
            edges::node_types(),
            lazo_control::node_types(),
            lazo_files::node_types(),
            lazo_signal::node_types(),
            lazo_sound::node_types(),
            lazo_steady::node_types(),
            lazo_stimuli::node_types(),
            lazo_subject::node_types(),
            lazo_trials::node_types(),
            lazo_abr::node_types(),
            lazo_alpha::node_types(),
            lazo_attention::node_types(),
            lazo_eog::node_types(),
            lazo_oddball::node_types(),
        ];
        let added = built_in.into_iter().flatten().map(|node_type| catalog.registry.add(node_type, BUILT_IN));
        let mut refused: Vec<_> = added.filter_map(Result::err).collect();
        let embedded = embedded::PLUGINS.iter().filter_map(|(name, bytes)| catalog.add_embedded(name, bytes).err());
        catalog.unavailable = embedded.collect();
        let listed = var_os("LAZO_PLUGINS").unwrap_or_default();
        let listed = std::env::split_paths(&listed).filter(|path| !path.as_os_str().is_empty());
        let own = user_folder(DATA).map(|data| data.join("plugins")).filter(|own| own.is_dir());
        let names = catalog.registry.iter().map(|(node_type, _)| node_type.description().name.clone());
        let mut replaceable: Vec<_> = names.filter(|name| !edges::is_edge(name)).collect();
        for path in self.plugins.iter().cloned().chain(listed).chain(own).flat_map(libraries) {
            refused.extend(catalog.add(&path, &mut replaceable).err());
        }
        catalog.registry.missing = catalog.unavailable.first().map(|reason| reason.message().into());
        (catalog, refused)
    }
}

impl Catalog {
    /// The plugin's types take the place of those in `replaceable`, each once.
    fn add(&mut self, path: &Path, replaceable: &mut Vec<String>) -> Result<()> {
        let plugin = Plugin::load(path)?;
        if self.plugins.iter().any(|known| known.path == plugin.path) {
            return Ok(());
        }
        let provider = format!("the plugin {} ({})", plugin.name, plugin.path.display());
        let is_taken = |name: &mut String| plugin.node_types.iter().any(|one| one.description().name == *name);
        for name in replaceable.extract_if(.., is_taken) {
            let owner = &plugin.name;
            say(&format!("warning: the plugin {owner}'s `{name}` replaces Lazo's own, which shipped graphs may need"));
            self.registry.remove(&name);
        }
        plugin.node_types.iter().try_for_each(|node_type| self.registry.add(node_type.clone(), &provider))?;
        self.plugins.push(plugin);
        Ok(())
    }

    /// Unpacks a plugin to the user's cache, or failing that to a folder that is gone once it is loaded.
    fn add_embedded(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        let cached = user_folder(CACHE).and_then(|cache| unpack(&cache, name, bytes).ok());
        if cached.is_some_and(|path| self.add(&path, &mut Vec::new()).is_ok()) {
            return Ok(());
        }
        let unpacked = tempfile::tempdir().and_then(|folder| Ok((unpack(folder.path(), name, bytes)?, folder)));
        let (path, _folder) = unpacked.map_err(|error| {
            Error::new(format!("the plugin {name} cannot be unpacked: {error}"))
                .help(format!("set {} to a folder of yours", CACHE.0))
        })?;
        self.add(&path, &mut Vec::new())
    }
}

fn user_folder((variable, below_home): (&str, &str)) -> Option<PathBuf> {
    let named = var_os(variable).map(PathBuf::from).filter(|folder| folder.is_absolute());
    Some(named.or_else(|| Some(std::env::home_dir()?.join(below_home)))?.join("lazo"))
}

/// The name holds the content's hash, and the file appears whole or not at all, so runs may race here.
fn unpack(folder: &Path, name: &str, bytes: &[u8]) -> std::io::Result<PathBuf> {
    let path = folder.join(name);
    // Piece by piece, since memory for a whole library takes longer to get than the rest of a small command.
    let is_there = || {
        let (Ok(mut file), mut piece) = (std::fs::File::open(&path), vec![0; PIECE_BYTES]) else { return false };
        let mut is_next = |own: &[u8]| file.read_exact(&mut piece[..own.len()]).is_ok() && piece.starts_with(own);
        bytes.chunks(PIECE_BYTES).all(&mut is_next) && file.read(&mut piece).is_ok_and(|more| more == 0)
    };
    if is_there() {
        return Ok(path);
    }
    let mut private = std::fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut private, 0o700);
    private.recursive(true).create(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(bytes)?;
    match file.persist(&path) {
        // Windows replaces no library that another run has loaded meanwhile.
        Err(failed) if !is_there() => Err(failed.error),
        _ => Ok(path),
    }
}

fn libraries(path: PathBuf) -> Vec<PathBuf> {
    let Ok(entries) = std::fs::read_dir(&path) else { return vec![path] };
    let paths = entries.flatten().map(|entry| entry.path());
    let is_plugin = |path: &PathBuf| match path.extension() {
        // Other scripts in the folder must not be run.
        Some(end) if end == "py" => std::fs::read_to_string(path).is_ok_and(|text| text.contains("lazo.node")),
        end => end.is_some_and(|end| end.eq_ignore_ascii_case(DLL_EXTENSION)) && !is_support_library(path),
    };
    paths.filter(is_plugin).sorted().collect()
}

/// On Windows, the libraries that a plugin needs lie beside it.
fn is_support_library(path: &Path) -> bool {
    const ENTRY: &[u8] = b"lazo_plugin_entry";
    cfg!(windows) && std::fs::read(path).is_ok_and(|bytes| !bytes.windows(ENTRY.len()).any(|part| part == ENTRY))
}
