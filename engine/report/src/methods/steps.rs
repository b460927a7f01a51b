//! Walks the plan, and has each node described.

use lazo_record::Manifest;
use lazo_runtime::{Plan, PlannedNode};
use lazo_sdk::internal::Format;
use lazo_sdk::{Channel, ChannelKind, Mode, Origin, Role, Value};

use super::settings::record_in_words;
use super::stimuli;
use super::template::{Facts, Template, flag};
use crate::words::{capitalized, counted, file_name, items, joined, some_of, words};

/// Channels whose names take more letters than this are only counted. Those of a cap of 32 take fewer.
const LONGEST_LIST: usize = 160;
const MOST_LEFT_OUT_NAMED: usize = 10;
const MOST_FILES_NAMED: usize = 2;
const SOUNDS: [&str; 3] = ["player", "modulator", "sound-guard"];
/// The nodes of the stimuli. They are described before the analysis, wherever they stand in the running order.
const STIMULI: [&str; 7] = ["sequence", "player", "modulator", "sound-guard", "markers", "onsets", "serial-out"];

pub(super) struct Steps<'a> {
    plan: &'a Plan,
    manifest: &'a Manifest,
    results: &'a Value,
    /// By node: what later steps call its output, unless it passes its input on; and its sentences.
    described: Vec<(Option<String>, Vec<String>)>,
}

fn kind(node: &PlannedNode) -> &str {
    &node.description().name
}

fn own_name(node: &PlannedNode) -> String {
    format!("the output of “{}”", node.name())
}

fn channels(node: &PlannedNode) -> Option<&[Channel]> {
    node.declared.formats.iter().flatten().find_map(|format| match format {
        Format::Signal(signal) => Some(&signal.channels[..]),
        _ => None,
    })
}

fn named(channels: &[Channel]) -> String {
    match channels {
        [only] => format!("the channel {}", only.name()),
        _ if channels.iter().map(|channel| channel.name().len() + 2).sum::<usize>() > LONGEST_LIST => {
            counted(channels.len(), "channel")
        }
        _ => format!("the channels {}", joined(channels.iter().map(Channel::name))),
    }
}

impl<'a> Steps<'a> {
    pub(super) fn new(plan: &'a Plan, manifest: &'a Manifest, results: &'a Value) -> Self {
        let mut steps = Self { plan, manifest, results, described: Vec::new() };
        for node in &plan.nodes {
            let described = steps.describe(node);
            steps.described.push(described);
        }
        steps
    }

    fn of_kind(&self, wanted: &'a str) -> impl Iterator<Item = &'a PlannedNode> + Clone {
        self.plan.nodes.iter().filter(move |node| kind(node) == wanted)
    }

    /// Whether the graph's sound stayed silent, as it does while the stimuli come from outside.
    fn was_silent(&self) -> bool {
        let is_silent =
            |results: &Value| results.is_object() && results["peak_dbfs"].as_f64().is_none_or(|peak| peak < -150.0);
        self.of_kind("sound-guard").all(|guard| is_silent(&self.results[guard.name()]))
    }

    /// Whether a node did nothing that a result or the subject could show.
    fn was_idle(&self, node: &PlannedNode) -> bool {
        let gave_nothing = node.declared.formats.iter().all(Option::is_none) && self.results[node.name()].is_null();
        match node.description().role {
            _ if !node.is_shown() => true,
            Role::Device => self.manifest.mode != Mode::Live,
            // In a replay, this is what a device has become.
            Role::Source => node.outputs.is_empty(),
            _ if SOUNDS.contains(&kind(node)) || kind(node) == "binaural" => self.was_silent(),
            _ => gave_nothing && !node.outputs.is_empty(),
        }
    }

    /// What is read at the first port that is connected, or at `port`.
    fn input_of(&self, node: &PlannedNode, port: Option<&str>) -> String {
        let is_connected = |name: &&str| node.context.inputs.iter().any(|input| input.port == *name);
        let port = port.or_else(|| node.description().inputs.iter().map(|port| port.name.as_str()).find(is_connected));
        let streams =
            node.context.inputs.iter().zip(&node.inputs).filter(|(input, _)| Some(input.port.as_str()) == port);
        let mut names: Vec<_> = streams.filter_map(|(_, stream)| self.name_of(*stream)).collect();
        names.dedup();
        joined(names)
    }

    /// An output that is only passed on has the name of the input like it, or of the first.
    fn name_of(&self, stream: usize) -> Option<String> {
        let at = self.plan.producer(stream)?;
        let (node, (product, _)) = (&self.plan.nodes[at], self.described.get(at)?);
        let port = node.context.outputs.get(stream - node.outputs.start).map(|(port, _)| port.as_str());
        let inherited = || [port, None].into_iter().map(|port| self.input_of(node, port)).find(|name| !name.is_empty());
        Some(product.clone().or_else(inherited).unwrap_or_else(|| own_name(node)))
    }

    /// Whether a player is set off by the analysis, and so belongs to it.
    fn is_driven(&self, node: &PlannedNode) -> bool {
        let is_analysis = |at: usize| {
            kind(&self.plan.nodes[at]) != "speech"
                && self.described.get(at).is_some_and(|(product, _)| product.is_some())
        };
        kind(node) == "player" && node.inputs.iter().filter_map(|stream| self.plan.producer(*stream)).any(is_analysis)
    }

    fn is_stimulus(&self, node: &PlannedNode) -> bool {
        STIMULI.contains(&kind(node)) && !self.is_driven(node)
    }

    fn describe(&self, node: &PlannedNode) -> (Option<String>, Vec<String>) {
        let (description, results) = (node.description(), &self.results[node.name()]);
        if node.context.leads || self.was_idle(node) {
            return (node.context.leads.then(|| "the signal".into()), Vec::new());
        }
        let mut others = vec![
            ("in".into(), self.input_of(node, None)),
            ("driven".into(), flag(self.is_driven(node))),
            ("out".into(), channels(node).map(named).unwrap_or_default()),
            ("notes".into(), node.declared.notes.join("; ")),
            ("note".into(), node.declared.notes.first().cloned().unwrap_or_default()),
            ("last-note".into(), node.declared.notes.last().cloned().unwrap_or_default()),
            ("name".into(), node.name().into()),
            ("type".into(), description.name.clone()),
            ("settings".into(), record_in_words(&description.settings, &node.context.settings)),
            ("first".into(), flag(self.follows_the_source(node))),
        ];
        others.extend(
            description
                .inputs
                .iter()
                .map(|port| (format!("port-{}", port.name), self.input_of(node, Some(&port.name)))),
        );
        others.extend(stimuli::marks(node, results));
        let facts = Facts { fields: &description.settings, settings: &node.context.settings, results, others };
        let template = Template::of(kind(node)).or_else(|| Template::of("any other"));
        let mut sentences = match results["methods"].as_str() {
            Some(own) => vec![own.into()],
            None => template.iter().flat_map(|template| template.fill(&facts)).map(|text| capitalized(&text)).collect(),
        };
        let product = template.and_then(|template| template.product).filter(|_| !self.follows_the_source(node));
        let product = product.map(|product| match self.number_among_its_kind(node, product) {
            _ if product == "its own" => own_name(node),
            None => format!("the {product}"),
            Some(number) => {
                if let Some(first) = sentences.first_mut() {
                    *first = format!("{}, giving {product} {number}.", first.trim_end_matches('.'));
                }
                format!("{product} {number}")
            }
        });
        (product, sentences)
    }

    fn follows_the_source(&self, node: &PlannedNode) -> bool {
        let source = node.inputs.first().and_then(|stream| self.plan.producer(*stream)).map(|at| &self.plan.nodes[at]);
        source.is_some_and(|source| source.context.leads && source.name() == format!("{}/raw", node.name()))
    }

    /// Outputs that would have one name are numbered.
    fn number_among_its_kind(&self, node: &PlannedNode, product: &str) -> Option<usize> {
        let has_product =
            |other: &&PlannedNode| Template::of(kind(other)).and_then(|template| template.product) == Some(product);
        let working = self.plan.nodes.iter().filter(|other| !self.was_idle(other) && !self.follows_the_source(other));
        let alike: Vec<_> = working.filter(has_product).collect();
        Some(1 + alike.iter().position(|other| other.name() == node.name())?).filter(|_| alike.len() > 1)
    }

    /// Without repeats.
    fn sentences(&self, is_wanted: impl Fn(&PlannedNode) -> bool) -> Vec<String> {
        let mut sentences = Vec::new();
        let wanted = self.plan.nodes.iter().zip(&self.described).filter(|(node, _)| is_wanted(node));
        for sentence in wanted.flat_map(|(_, (_, sentences))| sentences) {
            if !sentences.contains(sentence) {
                sentences.push(sentence.clone());
            }
        }
        sentences
    }

    /// The source, and the channels and reference that were taken from it.
    pub(super) fn input(&self) -> Vec<String> {
        let leader = self.plan.nodes.iter().find(|node| node.context.leads);
        let Some((leader, rate)) = leader.zip(self.plan.leading_rate()) else { return Vec::new() };
        let (all, results) = (channels(leader).unwrap_or_default(), &self.results[leader.name()]);
        let kinds = [
            (ChannelKind::Eeg, "EEG"),
            (ChannelKind::Eog, "EOG"),
            (ChannelKind::Emg, "EMG"),
            (ChannelKind::Ecg, "ECG"),
        ];
        let kinds = kinds.into_iter().filter(|(kind, _)| all.iter().any(|channel| channel.kind() == *kind));
        let kinds =
            Some(joined(kinds.map(|(_, name)| name))).filter(|kinds| !kinds.is_empty()).unwrap_or("a signal".into());
        let what = format!("{kinds} ({} at {rate})", counted(all.len(), "channel"));
        let inputs = &self.manifest.input;
        let address = inputs.first().and_then(|input| input.split_once(':')).map_or("", |(_, address)| address);
        let source = match (self.manifest.origin, self.manifest.scheme.as_str()) {
            (Origin::Simulated, _) if leader.declared.notes.is_empty() => format!("Lazo simulated {what}."),
            (Origin::Simulated, _) => format!("Lazo simulated {what}: {}.", leader.declared.notes.join("; ")),
            _ if inputs.is_empty() => format!("The node “{}” gave {what}.", leader.name()),
            (Origin::File, _) => {
                let files = some_of(inputs.iter().map(|path| file_name(path).into()).collect(), MOST_FILES_NAMED);
                format!("Lazo read {what} from the {} {files}.", if inputs.len() > 1 { "files" } else { "file" })
            }
            (_, "cyton") => format!("Lazo recorded {what} from an OpenBCI Cyton."),
            (_, "ads1299") if results["model"] == true => {
                format!("Lazo recorded {what} from a software model of an ADS1299.")
            }
            (_, "ads1299") => format!("Lazo recorded {what} from an ADS1299 amplifier."),
            (_, "lsl") => format!("Lazo recorded {what} from the Lab Streaming Layer stream “{address}”."),
            (_, scheme) => format!("Lazo recorded {what} from the source “{scheme}”."),
        };
        let polarity = results["polarity"].as_str().map(|polarity| format!("The values are {polarity}."));
        [source].into_iter().chain(polarity).chain(self.sentences(|node| self.follows_the_source(node))).collect()
    }

    pub(super) fn stimuli(&self) -> Vec<String> {
        let mut sentences = self.sentences(|node| self.is_stimulus(node));
        let is_felt =
            |node: &PlannedNode| node.context.leads && node.context.inputs.iter().any(|input| input.port == "touch");
        sentences.extend(
            self.plan.nodes.iter().any(is_felt).then(|| "The simulated subject felt the stimuli as touch.".into()),
        );
        let has_card = self
            .plan
            .nodes
            .iter()
            .any(|node| node.name().ends_with("/card") && self.results[node.name()]["played_seconds"] != 0.0);
        let unheard = match self.manifest.origin {
            _ if self.was_silent() => None,
            Origin::File => Some("The sound was laid over the recording afterwards, so its subject never heard it."),
            Origin::Device if !has_card => Some("No sound card played the sound."),
            _ => None,
        };
        sentences.extend(unheard.map(String::from));
        sentences
    }

    /// The recorded streams that hold the stimuli's onsets: those that were analysed, or else those that were played.
    pub(super) fn onset_streams(&self) -> Vec<String> {
        let recorded = |is_wanted: &dyn Fn(&str, &PlannedNode) -> bool| -> Vec<String> {
            let is_kept = |(name, stream): &&(String, usize)| {
                self.plan.producer(*stream).is_some_and(|at| is_wanted(name, &self.plan.nodes[at]))
            };
            self.plan.recorded.iter().filter(is_kept).map(|(name, _)| name.clone()).collect()
        };
        let analysed = recorded(&|_, node| kind(node) == "onsets");
        if analysed.is_empty() { recorded(&|name, _| name.ends_with(".played")) } else { analysed }
    }

    pub(super) fn analysis(&self) -> Vec<String> {
        let mut sentences = self.sentences(|node| !self.is_stimulus(node) && !self.follows_the_source(node));
        let left_out = self.plan.nodes.iter().flat_map(|node| items(&self.results[node.name()]["left_out"]));
        let mut left_out: Vec<_> = left_out.map(|one| words(&one["channel"])).collect();
        left_out.sort();
        left_out.dedup();
        sentences.extend(
            (!left_out.is_empty())
                .then(|| format!("The analysis went without {}.", some_of(left_out, MOST_LEFT_OUT_NAMED))),
        );
        sentences
    }
}
