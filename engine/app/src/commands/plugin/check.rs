//! `lazo plugin check`: holds a plugin to what every node guarantees.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use lazo_runtime::Plugin;
use lazo_sdk::internal::abi;
use lazo_sdk::prelude::*;
use lazo_sdk::unknown_name;

use super::probe::{Content, Probe};
use crate::catalog::{Catalog, PluginFlags};
use crate::failure::Failure;
use crate::terminal::show_line;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The shared library or Python file. Checking it runs its code
    #[arg(value_name = "LIB")]
    library: PathBuf,
    /// Check only this node type
    #[arg(long, value_name = "TYPE")]
    node: Option<String>,
    /// Settings in place of the defaults, such as '{"window": "1s"}'
    #[arg(long, value_name = "JSON", default_value = "{}")]
    settings: String,
}

/// Prints each finding at once, so that the last line shows where a plugin crashed.
#[derive(Default)]
struct Findings {
    failed: usize,
}

impl Findings {
    fn add<T>(&mut self, test: &str, outcome: Result<T>) -> Option<T> {
        self.failed += usize::from(outcome.is_err());
        let passed = outcome.inspect_err(|error| show_line!("  FAILED   {test}: {error}")).ok();
        passed.inspect(|_| show_line!("  ok       {test}"))
    }

    fn skip(&self, test: &str, reason: &str) {
        show_line!("  skipped  {test}: {reason}");
    }
}

pub(super) fn execute(Arguments { library, node, settings }: Arguments) -> std::result::Result<(), Failure> {
    let settings = serde_json::from_str::<Value>(&settings).ok().filter(Value::is_object).ok_or_else(|| {
        Error::new("`--settings` is not a JSON object").help(r#"write, for example, '{"window": "1s"}'"#)
    })?;
    let plugin = Plugin::load(&library)?;
    let names = || plugin.node_types.iter().map(|node_type| node_type.description().name.as_str());
    if let Some(node) = node.as_ref().filter(|node| names().all(|name| name != *node)) {
        return Err(Failure::from(unknown_name("node type", node, names())));
    }
    let folder = tempfile::tempdir();
    let folder =
        folder.map_err(|error| Failure::failed(Error::new(format!("there is no temporary folder: {error}"))))?;
    let (catalog, mut findings) = (PluginFlags::default().survey().0, Findings::default());
    show_line!("{} {}", plugin.name, plugin.version);
    let has_nodes = names().next().ok_or_else(|| Error::new("the plugin has no node types"));
    findings.add(&format!("ABI {}", abi::VERSION), has_nodes);
    for node_type in &plugin.node_types {
        let name = &node_type.description().name;
        if node.as_ref().is_none_or(|node| node == name) {
            show_line!("{name}");
            findings.add("description", check_description(node_type.description(), &plugin, &catalog));
            exercise(node_type, &settings, &plugin, folder.path(), &mut findings);
        }
    }
    match findings.failed {
        0 => Ok(()),
        failed => Err(Failure::failed(Error::new(format!("{} failed {failed} of its checks", library.display())))),
    }
}

fn check_description(description: &Description, plugin: &Plugin, catalog: &Catalog) -> Result<()> {
    let name = &description.name;
    // A copy of the same plugin may be installed, and is no clash.
    let others = catalog.plugins.iter().filter(|other| other.name != plugin.name);
    let edges = crate::edges::node_types();
    let everyone = edges.iter().chain(others.chain([plugin]).flat_map(|plugin| &plugin.node_types));
    let has_setting = |name: &str| description.settings.iter().any(|setting| setting.name == name);
    let (inputs, outputs, settings) = (&description.inputs, &description.outputs, &description.settings);
    let faults = [
        (!super::new::is_node_name(name), "its name is not lower-case letters, digits and hyphens"),
        (everyone.filter(|other| other.description().name == *name).count() > 1, "another node type has its name"),
        (description.summary.trim().is_empty(), "it has no summary"),
        (!inputs.iter().map(|port| &port.name).all_unique(), "two inputs have one name"),
        (!outputs.iter().map(|port| &port.name).all_unique(), "two outputs have one name"),
        (!settings.iter().map(|setting| &setting.name).all_unique(), "two settings have one name"),
        (
            ["type", "in", "when", "use", "thread"].into_iter().any(has_setting),
            "a setting is called `type`, `in`, `when`, `use` or `thread`, which a graph file keeps for itself",
        ),
        (
            description.scheme.iter().any(|(_, address)| !has_setting(address)),
            "its scheme names a setting that it lacks",
        ),
    ];
    faults.into_iter().find(|(is_fault, _)| *is_fault).map_or(Ok(()), |(_, fault)| Err(Error::new(fault)))?;
    settings.iter().try_for_each(|setting| {
        let checked = setting.default.as_ref().map(|default| setting.shape.check(default)).transpose();
        checked.map(drop).map_err(|error| Error::new(format!("the default of `{}` is refused: {error}", setting.name)))
    })
}

fn exercise(node_type: &NodeType, settings: &Value, plugin: &Plugin, folder: &Path, findings: &mut Findings) {
    let description = node_type.description();
    if !matches!(description.role, Role::Compute | Role::Source) {
        return findings.skip("running", "it would act on a device");
    }
    let probe = Probe::new(node_type, settings, folder)
        .map_err(|error| Error::new(error.to_string()).help("give what it needs with --node and --settings"));
    let Some(probe) = findings.add("preparation", probe) else { return };
    let silent = probe.harness(Content::Silent);
    let no_time = silent.clone().duration(Time::ZERO).run();
    let empty_cycles = no_time.and_then(|_| silent.run_in_cycles(&[Time::ZERO, Time::from_millis(100)]));
    findings.add("empty input", empty_cycles);
    if findings.add("reset", check_reset(&probe)).is_none() {
        return findings.skip("block size and allocation", "they need two runs to agree");
    }
    let harness = probe.with_changes();
    let allocation = findings.add("block size", harness.check_block_size()).map(|run| harness.check_allocations(&run));
    match allocation {
        _ if description.thread != Thread::RealTime => findings.skip("allocation", "the node has a thread of its own"),
        _ if !plugin.counts_allocations => findings.skip("allocation", "the plugin lacks the extension `allocations`"),
        None => findings.skip("allocation", "the run before failed"),
        Some(outcome) => drop(findings.add("allocation", outcome)),
    }
}

/// A new node must owe nothing to the one before, and must get through a gap and a restart.
fn check_reset(probe: &Probe) -> Result<()> {
    let run = |content| probe.harness(content).run().map(|outcome| probe.fingerprint(&outcome));
    let (first, _, again) = (run(Content::Ordinary)?, run(Content::Broken)?, run(Content::Ordinary)?);
    if first != again {
        return Err(Error::new("a second node gave other output for the same input")
            .help("keep all state in the node, and take chance only from the seed"));
    }
    Ok(())
}
