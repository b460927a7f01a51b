//! `input`: the source that `--input` names, followed by a choice of channels.

use std::path::Path;

use lazo_runtime::graph::{Data, Graph, Item, Link, NodeSpec};
use lazo_runtime::{Fault, Place, Registry};
use lazo_sdk::internal::ChannelRequest;
use lazo_sdk::prelude::*;
use lazo_sdk::{ChannelKind, unknown_name};

use crate::file_flags::KindFlags;
use crate::shelf::working_folder;

pub(crate) const INPUT: &str = "input";
/// The settings that go to `select`. The first two name the channels that are wanted.
const SELECTION: [&str; 5] = ["channels", "reference", "exclude", "quality", "invert"];
const KINDS: &str = "kinds";
/// Their settings stay legal in a graph on a machine where the plugin is missing.
const OWN_SCHEMES: [&str; 5] = ["sim", "file", "lsl", "cyton", "ads1299"];

#[derive(clap::Args, Clone, Default)]
pub(crate) struct InputFlags {
    /// FILE, sim, lsl:NAME, cyton:PORT or ads1299:SPIDEV. Several files are consecutive runs of one subject [default: sim]
    #[arg(long, value_name = "SOURCE", num_args = 1..)]
    pub(crate) input: Vec<String>,
    /// The sample rate of a table that has no time column
    #[arg(long, value_name = "HZ")]
    rate: Option<String>,
    /// The unit of channels whose source gives none or a wrong one, such as uV
    #[arg(long)]
    unit: Option<String>,
    /// The text encoding of a file, such as windows-1252
    #[arg(long)]
    encoding: Option<String>,
    /// The stream to take from a file that has several
    #[arg(long, value_name = "NAME")]
    stream: Option<String>,
    #[command(flatten)]
    kinds: KindFlags,
}

pub(crate) struct ChosenSource {
    pub(crate) scheme: String,
    pub(crate) node_type: NodeType,
    /// What the command line sets.
    pub(crate) settings: Vec<(String, Item)>,
    pub(crate) kinds: Vec<(String, ChannelKind)>,
}

impl ChosenSource {
    pub(crate) fn origin(&self) -> Origin {
        match (self.node_type.description().role, self.scheme.as_str()) {
            (Role::LiveSource, _) => Origin::Device,
            (_, "sim") => Origin::Simulated,
            _ => Origin::File,
        }
    }
}

fn sources(registry: &Registry) -> impl Iterator<Item = (&str, &str, &NodeType)> {
    registry.iter().filter_map(|(node_type, _)| {
        let (scheme, setting) = node_type.description().scheme.as_ref()?;
        Some((scheme.as_str(), setting.as_str(), node_type))
    })
}

impl InputFlags {
    pub(crate) fn choose(&self, registry: &Registry) -> std::result::Result<ChosenSource, Fault> {
        let flag = |flag: &str, value: &str| Item::text_at(&Place::of_flag(flag, value, &working_folder()), value);
        let first = self.input.first().map_or("sim", String::as_str);
        let (scheme, address) = first.split_once(':').unwrap_or((first, ""));
        let is_known = sources(registry).any(|(known, ..)| known == scheme);
        let is_word = scheme.len() > 1 && scheme.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
        let is_file = first != "sim" && (Path::new(first).is_file() || !(is_known || is_word && first.contains(':')));
        let (scheme, address) = if is_file {
            let paths = self.input.iter().map(|path| flag("--input", path)).collect();
            ("file", Item { data: Data::List(paths), ..flag("--input", first) })
        } else if self.input.len() > 1 {
            let error = Error::new(format!("`--input` takes several files, but only one `{scheme}` source"));
            return Err(error.help("add further sources to the graph as nodes").into());
        } else {
            (scheme, flag("--input", address))
        };
        let unknown =
            || registry.with_missing(unknown_name("kind of input", scheme, sources(registry).map(|one| one.0)));
        let (_, setting, node_type) = sources(registry).find(|(known, ..)| *known == scheme).ok_or_else(unknown)?;
        let mut settings = Vec::from_iter((address.as_text() != Some("")).then(|| (setting.to_owned(), address)));
        let flags =
            [("rate", &self.rate), ("unit", &self.unit), ("encoding", &self.encoding), ("stream", &self.stream)];
        for (name, value) in flags {
            settings.extend(value.as_ref().map(|value| (name.into(), flag(&format!("--{name}"), value))));
        }
        let kinds = self.kinds.kind.clone();
        Ok(ChosenSource { scheme: scheme.into(), node_type: node_type.clone(), settings, kinds })
    }
}

settings! {
    #[allow(dead_code)]
    struct InputSettings {
        /// The channels to pick, as for `select`.
        channels: Option<Value>,
        /// What they are measured against, as for `select`. Where the graph takes none, that of its `model` is used.
        reference: Option<Value>,
        /// Channels to leave out, as for `select`.
        exclude: Option<Value>,
        /// Whether to reverse the sign, as for `select`.
        invert: Option<Value>,
        /// What is done about bad electrodes, as for `select`. Without it, `warn`.
        quality: Option<Value>,
        /// What some channels hold, such as `{Ch9: trigger}`: `eeg`, `eog`, `emg`, `ecg`, `trigger`, `counter`, `time`
        /// or `other`. It overrules their source, names, units and values.
        kinds: Option<Value>,
        /// Settings of `subject`, used with `--input sim`.
        sim: Option<Value>,
        /// Settings of `file-in`, used with `--input FILE`.
        file: Option<Value>,
        /// Settings of `lsl-in`, used with `--input lsl:NAME`.
        lsl: Option<Value>,
        /// Settings of `cyton`, used with `--input cyton:PORT`.
        cyton: Option<Value>,
        /// Settings of `ads1299`, used with `--input ads1299:SPIDEV`.
        ads1299: Option<Value>,
    }
}

pub(super) fn node_type() -> NodeType {
    let summary = "The signal from wherever `--input` says, so one graph serves any source.";
    let description = Description::new(INPUT, summary)
        .details(
            "It becomes the source, called `NAME/raw`, and a `select`. The source's other outputs are `NAME.PORT`. An \
             input that the source lacks is dropped. A plugin's source has its settings under the name of its scheme.",
        )
        .input(Port::signal("sound", "What a simulated subject hears, through `feedback`.").optional())
        .input(Port::events("instructions", "What a simulated subject is told.").optional().many())
        .input(Port::events("touch", "What a simulated subject feels.").optional())
        .output(Port::signal("out", "The chosen channels."))
        .output(Port::signal("raw", "Every channel."))
        .output(Port::events("markers", "The source's own markers or triggers."));
    NodeType::described(description.with_settings::<InputSettings>())
}

/// The channels that nodes after `input` ask for by name, which `all` must therefore let through.
fn named_later(input: &str, nodes: &[NodeSpec]) -> Vec<Item> {
    let mut later = vec![];
    let is_next = |node: &NodeSpec, later: &[&NodeSpec]| {
        let is_later = |name: &str| later.iter().any(|one| one.name == name);
        !is_later(&node.name) && node.inputs.iter().any(|wire| wire.link.name == input || is_later(&wire.link.name))
    };
    while let Some(next) = nodes.iter().find(|node| is_next(node, &later)) {
        later.push(next);
    }
    let settings = later.iter().flat_map(|node| ["channels", "channel", "reference"].map(|key| node.settings.get(key)));
    settings.flatten().flat_map(Item::items).filter(|item| item.as_text().is_some()).cloned().collect()
}

/// The reference that a model of the graph was trained with, unless the graph takes one itself.
fn reference_to_restore(nodes: &[NodeSpec]) -> Option<Item> {
    let references = nodes.iter().filter_map(|node| node.settings.get("reference")).flat_map(Item::items);
    if references.filter_map(Item::as_text).any(|word| !word.eq_ignore_ascii_case("none")) {
        return None;
    }
    nodes.iter().filter_map(|node| node.settings.get("model")).find_map(|model| {
        let words = lazo_learn::trained_reference(&model.place.folder().join(model.as_text()?))?;
        let items = words.iter().map(|word| Item::text_at(&model.place, word)).collect();
        Some(Item { data: Data::List(items), ..model.clone() })
    })
}

/// Blinks show best in channels that an analysis leaves out, so whatever cuts epochs gets all that the source gave.
pub(super) fn watch_eyes(input: &str, graph: &mut Graph, registry: &Registry) {
    let is_eyes = |port: &str| port == "eyes";
    for node in &mut graph.nodes {
        let description = registry.get(&node.type_name).map(NodeType::description);
        if description
            .is_ok_and(|own| own.purpose == Purpose::Epochs && own.inputs.iter().any(|port| is_eyes(&port.name)))
            && !node.inputs.iter().any(|wire| wire.port.as_deref().is_some_and(is_eyes))
        {
            let link = Link::new(&format!("{input}/raw"), &node.type_place);
            node.inputs.push(lazo_runtime::graph::Wire { port: Some("eyes".into()), link });
        }
    }
}

pub(super) fn expand(
    node: NodeSpec,
    written: &[NodeSpec],
    source: &ChosenSource,
    graph: &mut Graph,
    registry: &Registry,
) -> std::result::Result<(), Fault> {
    let (place, raw) = (node.settings.place.clone(), format!("{}/raw", node.name));
    let (mut selection, mut settings) = (Item::map_at(&place), Item::map_at(&place));
    let keys =
        || SELECTION.into_iter().chain([KINDS]).chain(OWN_SCHEMES).chain(sources(registry).map(|(scheme, ..)| scheme));
    selection.set("quality", Item::text_at(&place, "warn"));
    for entry in node.settings.entries("a node")? {
        if SELECTION.contains(&entry.key.as_str()) {
            selection.set(&entry.key, entry.item.clone());
        } else if entry.key == source.scheme {
            let own = entry.item.entries(&format!("`{}`", entry.key))?;
            own.iter().for_each(|entry| settings.set(&entry.key, entry.item.clone()));
        } else if keys().all(|key| key != entry.key) {
            let known: std::collections::BTreeSet<_> = keys().collect();
            let error = unknown_name("setting", &entry.key, known);
            let help = format!("{}. A source's own settings go under its name", error.way_out().unwrap_or_default());
            return Err(entry.key_place.fault(error.help(help)));
        }
    }
    reference_to_restore(written).into_iter().for_each(|reference| selection.set("reference", reference));
    source.settings.iter().for_each(|(key, item)| settings.set(key, item.clone()));

    let description = source.node_type.description();
    let any_input = || sources(registry).flat_map(|(.., source)| &source.description().inputs).map(|port| &*port.name);
    let mut inputs = node.inputs;
    for wire in &mut inputs {
        let port = wire.port.get_or_insert_with(|| "sound".into());
        if any_input().all(|known| known != port) {
            return Err(wire.link.place.fault(unknown_name("input", port, any_input())));
        }
    }
    inputs.retain(|wire| description.inputs.iter().any(|port| Some(&port.name) == wire.port.as_ref()));

    let words = |keys: &[&str]| -> Vec<String> {
        let items = keys.iter().filter_map(|key| selection.get(key)).flat_map(Item::items);
        items.filter_map(Item::as_text).map(String::from).collect()
    };
    let mut request = ChannelRequest { excluded_channels: words(&["exclude"]), ..ChannelRequest::default() };
    if !words(&SELECTION[..1]).is_empty() {
        request.wanted_channels = words(&SELECTION[..2]);
    }
    for entry in node.settings.get(KINDS).map_or(Ok(&[][..]), |kinds| kinds.entries("`kinds`"))? {
        let kind = ChannelKind::parse(entry.item.text("a kind")?).map_err(|error| entry.item.place.fault(error))?;
        request.channel_kinds.push((entry.key.clone(), kind));
    }
    request.channel_kinds.extend_from_slice(&source.kinds);
    if words(&SELECTION[..1]).iter().all(|word| word == "all") {
        selection.set("keep", Item { data: Data::List(named_later(&node.name, written)), place: place.clone() });
    }
    graph.alias(&format!("{}.raw", node.name), vec![Link::new(&raw, &place)]);
    // An output that only another source has, such as the simulation's truth, vanishes.
    let further = sources(registry).flat_map(|(.., source)| source.description().outputs.iter().skip(1));
    for port in further.filter(|port| description.outputs.iter().all(|own| own.name != port.name)) {
        graph.alias(&format!("{}.{}", node.name, port.name), Vec::new());
    }
    for Port { name: port, .. } in description.outputs.iter().skip(1) {
        graph.alias(&format!("{}.{port}", node.name), vec![Link::new(&format!("{raw}.{port}"), &place)]);
    }
    graph.nodes.push(NodeSpec {
        inputs,
        leads: true,
        request,
        ..NodeSpec::of(&raw, source.node_type.clone(), settings)
    });
    let inputs = vec![lazo_runtime::graph::Wire { port: None, link: Link::new(&raw, &place) }];
    let select = NodeSpec::of(&node.name, lazo_signal::select_type(), selection);
    graph.nodes.push(NodeSpec { inputs, thread: node.thread, ..select });
    Ok(())
}
