//! `audio-out`: the guard that all sound passes, then the card and the file that the command line asks for.

use lazo_runtime::graph::{Data, Graph, Item, Link, NodeSpec, Wire};
use lazo_runtime::{Fault, Place, Registry};
use lazo_sdk::prelude::*;

pub(crate) const AUDIO_OUT: &str = "audio-out";

/// Where the sound goes.
#[derive(Default)]
pub(crate) struct Ears {
    pub(crate) has_card: bool,
    /// From `--audio`.
    pub(crate) device: Option<String>,
    /// Only a person behind an amplifier hears the card. A file or a simulation keeps the graph's own time.
    pub(crate) card_gives_onsets: bool,
    pub(crate) saved: bool,
}

pub(crate) fn card_name(output: &str) -> String {
    format!("{output}/card")
}

settings! {
    #[allow(dead_code)]
    struct CardSettings {
        /// Settings of `sound-card`.
        card: Option<Value>,
    }
}

pub(super) fn node_type() -> NodeType {
    let summary = "Presents sound to the subject, through a limiter, on the card that `--audio` names.";
    let description = Description::new(AUDIO_OUT, summary)
        .details(
            "It becomes a `sound-guard`, then in a live run a `sound-card` called `NAME/card`, and with `--save-audio` \
             a `wav-out`. `played` is always recorded.",
        )
        .input(Port::signal("sound", "Sounds, which are added.").many())
        .input(Port::events("onsets", "The first sample of each stimulus in them.").optional().many())
        .output(Port::signal("out", "What is presented."))
        .output(Port::events("played", "The onsets, at the time when they were heard."))
        .output(Port::events(
            "latency",
            "How many `seconds` after its moment a sound is heard, whenever that changes.",
        ));
    let mut description = description.with_settings::<CardSettings>();
    description.settings.splice(0..0, lazo_sound::guard_type().description().settings.clone());
    NodeType::described(description)
}

pub(super) fn expand(
    mut node: NodeSpec,
    ears: &Ears,
    is_first: bool,
    graph: &mut Graph,
    registry: &Registry,
) -> std::result::Result<(), Fault> {
    let (name, place) = (node.name.clone(), node.settings.place.clone());
    let guard = format!("{name}.played");
    let wire = |port: &str, from: &str| Wire { port: Some(port.into()), link: Link::new(from, &place) };
    let mut card = Item::map_at(&place);
    if let Some(written) = node.settings.take("card") {
        written.entries("`card`")?.iter().for_each(|entry| card.set(&entry.key, entry.item.clone()));
    }
    node.settings.get("delay").into_iter().for_each(|delay| card.set("delay", delay.clone()));
    if node.inputs.iter().any(|wire| wire.port.as_deref() == Some("onsets")) {
        graph.record.push(Link::new(&guard, &place));
    }
    if ears.card_gives_onsets && !ears.has_card && node.settings.get("heard").is_none_or(Item::is_null) {
        let data = Data::Scalar { text: "false".into(), quoted: false };
        node.settings.set("heard", Item { data, place: place.clone() });
    }
    graph.nodes.push(NodeSpec { own_type: Some(lazo_sound::guard_type()), ..node });
    if ears.has_card {
        if let Some(device) = &ears.device {
            card.set("device", Item::text_at(&Place::of_flag("--audio", device, place.folder()), device));
        }
        let onsets = Wire { port: Some("onsets".into()), link: Link::direct(&guard, &place) };
        let inputs = vec![wire("sound", &name), onsets];
        // A replay needs no sound plugin, since it puts the recording in the card's place.
        let card_type = registry.for_purpose(Purpose::SoundCard).map_or("", |card| &card.description().name);
        graph.nodes.push(NodeSpec { inputs, ..NodeSpec::new(&card_name(&name), card_type, card) });
        if ears.card_gives_onsets {
            for port in ["played", "latency"] {
                let heard = Link::new(&format!("{}.{port}", card_name(&name)), &place);
                graph.alias(&format!("{name}.{port}"), vec![heard]);
            }
        }
    }
    if ears.saved {
        let file = if is_first { "audio.wav".into() } else { format!("audio-{}.wav", name.replace('/', "-")) };
        let mut settings = Item::map_at(&place);
        settings.set("file", Item::text_at(&place, &file));
        let writer = NodeSpec::of(&format!("{name}/wav"), lazo_files::wav_out_type(), settings);
        graph.nodes.push(NodeSpec { inputs: vec![wire("in", &name)], ..writer });
    }
    Ok(())
}
