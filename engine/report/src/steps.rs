//! Walks the plan, and fills in each node's own sentences for the methods paragraph.

use lazo_record::Manifest;
use lazo_runtime::{Plan, PlannedNode, record_in_words, setting_in_words};
use lazo_sdk::internal::Format;
use lazo_sdk::{Channel, ChannelKind, Findings, Message, Mode, Origin, Purpose, Role, Value, json, message, template};

use crate::words::{capitalized, file_name};

/// Channels whose names take more letters than this are only counted. Those of a cap of 32 take fewer.
const LONGEST_LIST: usize = 160;
const MOST_FILES_NAMED: usize = 3;

pub(crate) struct Steps<'a> {
    plan: &'a Plan,
    manifest: &'a Manifest,
    results: &'a Value,
    /// Whether the graph's sound stayed silent, as it does while the stimuli come from outside.
    was_silent: bool,
    /// By node: what later steps call its output, unless it passes its input on; and its sentences.
    described: Vec<(Option<Message>, Vec<Message>)>,
}

fn channels(node: &PlannedNode) -> &[Channel] {
    let mut formats = node.declared.formats.iter().flatten();
    let signal = formats.find_map(|format| if let Format::Signal(signal) = format { Some(signal) } else { None });
    signal.map_or(&[], |signal| &signal.channels)
}

fn named(channels: &[Channel]) -> Message {
    let names = Vec::from_iter(channels.iter().map(Channel::name));
    match names.len() {
        1 => message!("channels.one", "the channel {names}", names),
        count if names.join(", ").len() > LONGEST_LIST => message!("channels.many", "{count} channels", count),
        _ => message!("channels.named", "the channels {names}", names),
    }
}

impl<'a> Steps<'a> {
    pub(crate) fn new(plan: &'a Plan, manifest: &'a Manifest, results: &'a Value, was_silent: bool) -> Self {
        let mut steps = Self { plan, manifest, results, was_silent, described: Vec::new() };
        for node in &plan.nodes {
            let described = steps.describe(node);
            steps.described.push(described);
        }
        steps
    }

    /// Whether a node did nothing that a result or the subject could show.
    fn was_idle(&self, node: &PlannedNode) -> bool {
        let gave_nothing = node.declared.formats.iter().all(Option::is_none) && self.results[node.name()].is_null();
        match (node.description().role, node.description().purpose) {
            _ if !node.is_shown() => true,
            (Role::Device, _) => self.manifest.mode != Mode::Live,
            // In a replay, this is what a device has become.
            (Role::Source, purpose) => node.outputs.is_empty() || purpose != Purpose::Other,
            (_, Purpose::Stimulus | Purpose::SoundOut) => self.was_silent,
            _ => gave_nothing && !node.outputs.is_empty(),
        }
    }

    fn producers(&self, node: &'a PlannedNode) -> impl Iterator<Item = usize> {
        node.inputs.iter().filter_map(|stream| self.plan.producer(*stream))
    }

    /// What is read at `port`, or at the first port that is connected.
    fn input_of(&self, node: &PlannedNode, port: Option<&str>) -> Vec<Message> {
        let is_connected = |name: &&str| node.context.inputs.iter().any(|input| input.port == *name);
        let port = port.or_else(|| node.description().inputs.iter().map(|port| port.name.as_str()).find(is_connected));
        let streams =
            node.context.inputs.iter().zip(&node.inputs).filter(|(input, _)| Some(input.port.as_str()) == port);
        let mut names = Vec::from_iter(streams.flat_map(|(_, stream)| self.name_of(*stream)));
        names.dedup();
        names
    }

    /// An output that is only passed on has the name of the input like it, or of the first.
    fn name_of(&self, stream: usize) -> Vec<Message> {
        let Some(at) = self.plan.producer(stream) else { return Vec::new() };
        let node = &self.plan.nodes[at];
        let port = node.context.outputs.get(stream - node.outputs.start).map(|(port, _)| port.as_str());
        let own = self.described.get(at).and_then(|(product, _)| Some(vec![product.clone()?]));
        let inherited =
            || [port, None].into_iter().map(|port| self.input_of(node, port)).find(|names| !names.is_empty());
        own.or_else(inherited).unwrap_or_else(|| vec![output_of(node)])
    }

    /// Whether a stimulus is set off by the analysis, and so belongs to it.
    fn is_driven(&self, node: &PlannedNode) -> bool {
        node.description().purpose == Purpose::Stimulus && self.producers(node).any(|at| self.described[at].0.is_some())
    }

    /// They are described before the analysis, wherever they stand in the running order.
    fn is_stimulus(&self, node: &PlannedNode) -> bool {
        matches!(node.description().purpose, Purpose::Steps | Purpose::Stimulus | Purpose::SoundOut | Purpose::Onsets)
            && !self.is_driven(node)
    }

    /// Whether it is the source, or the second half of its `input`.
    fn is_input(&self, node: &PlannedNode) -> bool {
        let is_own =
            |source: &PlannedNode| source.context.leads && source.name().strip_suffix("/raw") == Some(node.name());
        node.context.leads || self.producers(node).any(|at| is_own(&self.plan.nodes[at]))
    }

    fn value_of(&self, node: &PlannedNode, name: &str) -> Option<Value> {
        let description = node.description();
        let value = match (name, description.settings.iter().find(|setting| setting.name == name)) {
            ("in", _) => json!(self.input_of(node, None)),
            ("out", _) if node.is_source() => json!(kinds_and_rate(node, self.plan)),
            ("out", _) => json!(named(channels(node))),
            ("node", _) => json!(node.name()),
            ("notes", _) => json!(node.declared.notes.join("; ")),
            _ if description.inputs.iter().any(|port| port.name == name) => json!(self.input_of(node, Some(name))),
            (_, Some(setting)) => setting_in_words(&setting.shape, &node.context.settings[name])?,
            _ => self.results[node.name()][name].clone(),
        };
        Some(value).filter(|value| ![json!(null), json!(""), json!([])].contains(value))
    }

    fn describe(&self, node: &PlannedNode) -> (Option<Message>, Vec<Message>) {
        let description = node.description();
        if self.was_idle(node) {
            return (None, Vec::new());
        }
        let mut templates = [&node.declared.methods[..], description.methods.as_deref().unwrap_or_default()].concat();
        let told = Findings::read(&self.results[node.name()]).methods;
        let is_undescribed = description.methods.is_none() && templates.is_empty() && told.is_empty();
        let (kind, settings) = (&description.name, record_in_words(&description.settings, &node.context.settings));
        if node.context.leads {
            templates.splice(0..0, self.source(node, templates.is_empty()));
        } else if node.is_source() {
            templates = vec![template! {
                "methods.source", "A further input, “{node}”, came from a source of the type “{kind}”.", kind,
            }];
        } else if is_undescribed {
            let settings = if settings.is_empty() { "no settings" } else { &settings };
            templates.push(template! {
                "methods.node", "The node “{node}”, of the type “{kind}”, ran with {settings}.", kind, settings,
            });
            templates.push(template!("methods.node-input", "It took {in}."));
        }
        if self.is_driven(node) && node.context.inputs.iter().all(|input| matches!(input.format, Format::Events(_))) {
            templates.push(template!("methods.driven", "Each was set off by {in}."));
        }
        let filled = templates.iter().filter_map(|template| template.filled(|name| self.value_of(node, name)));
        let mut sentences =
            Vec::from_iter(filled.chain(told).map(|one| Message { text: capitalized(&one.text), ..one }));
        let product = match (&description.gives, self.number_among_its_like(node)) {
            _ if self.is_input(node) => Some(message!("stream.input", "the signal")),
            (None, _) => (is_undescribed || node.is_source()).then(|| output_of(node)),
            (Some(name), None) => Some(message!("stream.only", "the {name}", name)),
            (Some(name), Some(number)) => {
                let product = message!("stream.numbered", "{name} {number}", name, number);
                sentences.push(message!("methods.gave", "That gave {product}.", product));
                Some(product)
            }
        };
        (product, sentences)
    }

    /// Outputs that would have one name are numbered.
    fn number_among_its_like(&self, node: &PlannedNode) -> Option<usize> {
        let is_alike = |other: &&PlannedNode| {
            other.description().gives == node.description().gives && !self.was_idle(other) && !self.is_input(other)
        };
        let alike = Vec::from_iter(self.plan.nodes.iter().filter(is_alike));
        Some(1 + alike.iter().position(|other| other.name() == node.name())?).filter(|_| alike.len() > 1)
    }

    /// Where the input came from. A device may say that itself.
    fn source(&self, leader: &PlannedNode, is_needed: bool) -> Option<Message> {
        let (inputs, scheme) = (&self.manifest.input, &self.manifest.scheme);
        let files = Vec::from_iter(inputs.iter().map(|path| file_name(path)));
        Some(match self.manifest.origin {
            Origin::Simulated if leader.declared.notes.is_empty() => {
                template!("source.simulated", "Lazo simulated {out}.")
            }
            Origin::Simulated => template!("source.simulated-as", "Lazo simulated {out}: {notes}."),
            _ if !is_needed => return None,
            _ if inputs.is_empty() => template!("source.node", "The node “{node}” gave {out}."),
            Origin::File if files.len() > MOST_FILES_NAMED => {
                template! {
                    "source.files", "Lazo read {out} from {count} files, the first being {first}.", count = files.len(),
                    first = files[0],
                }
            }
            Origin::File => template!("source.file", "Lazo read {out} from {files}.", files),
            _ => template!("source.scheme", "Lazo recorded {out} from the source “{scheme}”.", scheme),
        })
    }

    /// Those of the input, of the stimuli and of the analysis, without repeats.
    pub(crate) fn sentences(&self) -> [Vec<Message>; 3] {
        let mut parts: [Vec<Message>; 3] = Default::default();
        for (node, (_, own)) in self.plan.nodes.iter().zip(&self.described) {
            let part = &mut parts[if self.is_input(node) { 0 } else { 2 - usize::from(self.is_stimulus(node)) }];
            if own.iter().any(|sentence| !part.contains(sentence)) {
                part.extend_from_slice(own);
            }
        }
        parts
    }
}

fn output_of(node: &PlannedNode) -> Message {
    message!("stream.of-node", "the output of “{node}”", node = node.name())
}

fn kinds_and_rate(source: &PlannedNode, plan: &Plan) -> Message {
    let (all, rate) = (channels(source), plan.leading_rate().map(|rate| rate.to_string()));
    let kinds =
        [(ChannelKind::Eeg, "EEG"), (ChannelKind::Eog, "EOG"), (ChannelKind::Emg, "EMG"), (ChannelKind::Ecg, "ECG")];
    let is_there = |kind| all.iter().any(|one| one.kind() == kind);
    let mut kinds = Vec::from_iter(kinds.into_iter().filter_map(|(kind, name)| is_there(kind).then_some(name)));
    kinds.extend(kinds.is_empty().then_some("a signal"));
    match all.len() {
        1 => message!("source.channel", "{kinds} (1 channel at {rate})", kinds, rate),
        count => message!("source.channels", "{kinds} ({count} channels at {rate})", kinds, count, rate),
    }
}
