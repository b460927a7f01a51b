//! Loads plugins, and makes their nodes look like any other.
#![allow(unsafe_code)]

mod calls;
mod foreign_node;
mod foreign_setup;

use calls::Functions;
use std::path::{Path, PathBuf};

use lazo_sdk::internal::abi::{Manifest, RawPlugin, VERSION, from_c};
use lazo_sdk::{Error, NodeType, Result};

/// A loaded library. It is never unloaded, since threads and thread-locals of its own may outlive its nodes.
pub struct Plugin {
    pub name: String,
    pub version: String,
    pub path: PathBuf,
    pub node_types: Vec<NodeType>,
    /// Whether a [`Harness`](lazo_sdk::Harness) sees the allocations of its nodes.
    pub counts_allocations: bool,
}

impl Plugin {
    /// Loads a library or a Python file, which runs its code.
    pub fn load(path: &Path) -> Result<Self> {
        let refuse = |reason: String| Error::new(format!("the plugin {} {reason}", path.display()));
        // A bare name would send the loader through the system's folders.
        let whole = whole_path(path).map_err(|error| refuse(format!("cannot be opened: {error}")))?;
        if path.extension().is_some_and(|extension| extension == "py") {
            let loaded = crate::python::load(&whole).map_err(|error| refuse(format!("cannot be loaded: {error}")));
            let (name, version, node_types) = loaded?;
            return Ok(Self { name, version, path: whole, node_types, counts_allocations: false });
        }
        let table = entry(&whole).map_err(|(reason, help)| refuse(reason).help(help))?;
        let required = [
            ("description", !table.description.is_null()),
            ("prepare", table.prepare.is_some()),
            ("process", table.process.is_some()),
            ("destroy", table.destroy.is_some()),
        ];
        if let Some((name, _)) = required.iter().find(|(_, present)| !present) {
            return Err(refuse(format!("has no `{name}`")).help("lazo.h says which fields are required"));
        }
        // SAFETY: the header makes `description` a string that ends with a zero.
        let manifest: Manifest = serde_json::from_str(&unsafe { from_c(table.description) }.unwrap_or_default())
            .map_err(|error| refuse(format!("has a faulty description: {error}")).help("lazo.h shows its form"))?;
        // SAFETY: the header gives this extension this type, and a null pointer is `None`.
        let allocations = table.extension.and_then(|find| unsafe {
            std::mem::transmute::<*const std::ffi::c_void, Option<extern "C" fn() -> u64>>(find(
                c"allocations".as_ptr(),
            ))
        });
        let functions = Functions { table, allocations };
        let node_types = manifest.nodes.into_iter().enumerate().map(|(index, description)| {
            let prepare = move |setup: &mut _| foreign_setup::prepare(functions, index, setup);
            NodeType::new(description, prepare).with_devices(move || devices(table, index))
        });
        let (node_types, counts_allocations) = (node_types.collect(), allocations.is_some());
        Ok(Self { name: manifest.name, version: manifest.version, path: whole, node_types, counts_allocations })
    }
}

/// On Windows a canonical path starts with `\\?\`, which people and many programs cannot read.
fn whole_path(path: &Path) -> std::io::Result<PathBuf> {
    if cfg!(windows) { path.metadata().and_then(|_| std::path::absolute(path)) } else { path.canonicalize() }
}

/// Every symbol is bound now. A missing one would otherwise end the process in the middle of a run.
#[cfg(unix)]
fn open(path: &Path) -> std::result::Result<libloading::Library, libloading::Error> {
    use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
    // SAFETY: the user named this library, and so trusts its start-up code.
    unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL).map(Into::into) }
}

/// The libraries that it links to, such as an amplifier's own, are looked for beside it first.
#[cfg(windows)]
fn open(path: &Path) -> std::result::Result<libloading::Library, libloading::Error> {
    use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
    // SAFETY: the user named this library, and so trusts its start-up code.
    unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH).map(Into::into) }
}

/// The plugin's table, or why there is none and what to do.
fn entry(path: &Path) -> std::result::Result<&'static RawPlugin, (String, &'static str)> {
    let library = open(path).map_err(|error| {
        let cause = std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string);
        let help = "a plugin is a shared library for this system, with all that it links to";
        (format!("cannot be loaded: {cause}"), help)
    })?;
    // SAFETY: the header gives the symbol this type.
    let entry = unsafe { Box::leak(Box::new(library)).get::<extern "C" fn() -> *const RawPlugin>("lazo_plugin_entry") };
    let help = "export it with `export_nodes!` in Rust, or as lazo.h shows in C";
    let table = entry.map_err(|_| ("is no Lazo plugin: it lacks the symbol `lazo_plugin_entry`".into(), help))?();
    if table.is_null() {
        return Err(("gave nothing from `lazo_plugin_entry`".into(), "tell its author"));
    }
    // SAFETY: under every ABI the table starts with these two numbers.
    let [abi, size] = unsafe { table.cast::<[u32; 2]>().read() };
    if abi != VERSION {
        let reason = format!("was built for ABI version {abi}, and this Lazo has version {VERSION}");
        return Err((reason, "use a newer Lazo, or rebuild the plugin against this one's lazo.h"));
    }
    let size = size as usize;
    if size <= std::mem::offset_of!(RawPlugin, destroy) || !size.is_multiple_of(align_of::<RawPlugin>()) {
        return Err((format!("gives its table's size as {size}, which no table has"), "set it to sizeof(lazo_plugin)"));
    }
    // A table from an older header is shorter, and the functions that it lacks stay null.
    let mut whole = std::mem::MaybeUninit::<RawPlugin>::zeroed();
    // SAFETY: `size` bytes can be read, they end between two fields, and zero is a valid value of every field.
    unsafe {
        whole.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(table.cast(), size.min(size_of::<RawPlugin>()));
        Ok(Box::leak(Box::new(whole.assume_init())))
    }
}

fn devices(table: &RawPlugin, index: usize) -> Result<Vec<(String, String)>> {
    let Some(devices) = table.devices else { return Ok(Vec::new()) };
    // SAFETY: `index` is one of the plugin's types.
    calls::with_reply(|reply| unsafe { devices(index, reply) }).and_then(calls::read_json)
}
