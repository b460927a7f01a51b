//! `lazo plugin new`: an example plugin under a new name, with a copy of the SDK beside it.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};

use lazo_sdk::Error;

use crate::catalog::PluginFlags;
use crate::embedded::SDK_FILES;
use crate::failure::Failure;
use crate::terminal::show_line;

/// Names that cargo refuses, or that the project's dependencies have.
const TAKEN: [&str; 15] = [
    "alloc", "build", "bytemuck", "rtrb", "core", "deps", "examples", "itoa", "lazo-sdk", "libc", "memchr", "serde",
    "std", "strsim", "test",
];

const SDK_MANIFEST: &str = concat!(
    "[package]\nname = \"lazo-sdk\"\nversion = \"",
    env!("CARGO_PKG_VERSION"),
    "\"\nrust-version = \"",
    env!("CARGO_PKG_RUST_VERSION"),
    r#""
edition = "2024"
license = "MIT"

[dependencies]
bytemuck = "1"
libc = "0.2"
rtrb = "0.4"
serde = { version = "1", features = ["derive"] }
serde_json = { version = "1", features = ["float_roundtrip", "preserve_order"] }
strsim = "0.11"
"#
);

const MANIFEST: &str = r#"[package]
name = "example-rms"
version = "0.1.0"
edition = "2024"

[lib]
crate-type = ["cdylib"]

[dependencies]
lazo-sdk = { path = "lazo-sdk" }

# Unoptimised signal code can be too slow for a live run.
[profile.dev]
opt-level = 1

[profile.dev.package."*"]
debug = false
debug-assertions = false

# The project stands alone, wherever it is put.
[workspace]
exclude = ["lazo-sdk"]
"#;

macro_rules! example {
    ($language:literal, $file:literal) => {
        ($file, include_str!(concat!("../../../../../plugins/examples/", $language, "/", $file)))
    };
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Language {
    Rust,
    C,
    Python,
}

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The folder to make. Its last part, in lower case with hyphens, names the plugin and its node
    name: PathBuf,
    /// What the node is written in
    #[arg(long, value_enum, default_value = "rust")]
    language: Language,
    /// Start from an amplifier's driver in Rust, in place of a node that computes
    #[arg(long, conflicts_with = "language")]
    amplifier: bool,
}

pub(super) fn execute(Arguments { name: folder, language, amplifier }: Arguments) -> Result<(), Failure> {
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    check_name(&name, &folder)?;
    let stem = name.replace('-', "_");
    let shared = format!("{DLL_PREFIX}{stem}{DLL_SUFFIX}");
    let (files, build, library) = match language {
        Language::Rust => (rust_files(&name, amplifier), "cargo test\ncargo build\n", format!("target/debug/{shared}")),
        Language::C => (c_files(&name, &stem), "make\n", shared),
        Language::Python => (python_files(&name), "", format!("{name}.py")),
    };
    let input = if amplifier { format!(" --input {name}:5555") } else { String::new() };
    let steps = format!("{build}lazo plugin check {library}\nlazo run try.yaml --plugin {library}{input}\n");
    let about = format!("# {name}\n\nA plugin for Lazo. To build, check and run it:\n\n```sh\n{steps}```\n");
    let licence = ("lazo-sdk/LICENSE".to_owned(), include_str!("../../../../../LICENSE").to_owned());
    let licence = (!matches!(language, Language::Python)).then_some(licence);
    for (file, text) in files.into_iter().chain([("README.md".into(), about)]).chain(licence) {
        let path = folder.join(file);
        let written = path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(&path, text));
        written
            .map_err(|error| Failure::failed(Error::new(format!("{} cannot be written: {error}", path.display()))))?;
    }
    show_line!("Made {0}, with the node `{name}`. Next:\n\n  cd {0}", folder.display());
    steps.lines().for_each(|step| show_line!("  {step}"));
    Ok(())
}

fn check_name(name: &str, folder: &Path) -> lazo_sdk::Result<()> {
    if !is_node_name(name) {
        return Err(Error::new(format!("`{name}` cannot name a node"))
            .help("use lower-case letters, digits and hyphens, and start with a letter: my-node"));
    }
    if TAKEN.contains(&name) || PluginFlags::default().survey().0.registry.get(name).is_ok() {
        return Err(
            Error::new(format!("the name `{name}` is taken")).help(format!("choose another, such as my-{name}"))
        );
    }
    if folder.exists() && folder.read_dir().map_or(true, |mut entries| entries.next().is_some()) {
        return Err(Error::new(format!("{} already exists", folder.display())).help("choose another name, or move it"));
    }
    Ok(())
}

fn sdk_files(folder: &'static str) -> impl Iterator<Item = (String, String)> {
    let files = SDK_FILES.iter().filter(move |(file, _)| file.starts_with(folder));
    files.map(|(file, text)| (format!("lazo-sdk/{file}"), (*text).to_owned()))
}

fn rust_files(name: &str, is_amplifier: bool) -> Vec<(String, String)> {
    let files = [
        if is_amplifier { example!("amplifier", "src/lib.rs") } else { example!("rust", "src/lib.rs") },
        if is_amplifier { example!("amplifier", "try.yaml") } else { example!("rust", "try.yaml") },
        ("Cargo.toml", MANIFEST),
        (".gitignore", "/target\n/runs\n"),
        ("lazo-sdk/Cargo.toml", SDK_MANIFEST),
    ];
    let renamed =
        files.map(|(file, text)| (file.into(), text.replace("example-rms", name).replace("example-amplifier", name)));
    renamed.into_iter().chain(sdk_files("src/")).collect()
}

fn python_files(name: &str) -> Vec<(String, String)> {
    let files = [example!("python", "example-size.py"), example!("python", "try.yaml"), (".gitignore", "/runs\n")];
    files.map(|(file, text)| (file.replace("example-size", name), text.replace("example-size", name))).into()
}

fn c_files(name: &str, stem: &str) -> Vec<(String, String)> {
    let files = [
        example!("c", "plugin.c"),
        example!("c", "allocations.h"),
        example!("c", "Makefile"),
        example!("c", "try.yaml"),
        (".gitignore", "*.so\n*.dll\n*.dylib\n/runs\n"),
    ];
    let rename = |text: &str| {
        text.replace("libexample_crossing.so", &format!("{DLL_PREFIX}{stem}{DLL_SUFFIX}"))
            .replace("example-crossing", name)
            .replace("example_crossing", stem)
            .replace("../../../engine/sdk", "lazo-sdk")
    };
    files.map(|(file, text)| (file.into(), rename(text))).into_iter().chain(sdk_files("include/")).collect()
}

/// Whether a graph file can use it as a node's type.
pub(super) fn is_node_name(name: &str) -> bool {
    let is_word = |word: &str| !word.is_empty() && word.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit());
    name.starts_with(|first: char| first.is_ascii_lowercase()) && name.split('-').all(is_word)
}
