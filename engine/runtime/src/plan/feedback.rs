//! The `feedback` node. It is split into an outlet early in the order and an intake late in it, so
//! that the graph that is scheduled has no loop.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

use lazo_sdk::internal::Format;
use lazo_sdk::prelude::*;
use lazo_sdk::unknown_name;

use super::line::{self, Intake, Outlet};
use crate::Fault;
use crate::graph::{Graph, Item, Link, NodeSpec, Wire};

pub(super) const NAME: &str = "feedback";
const LONGEST_CYCLE: Time = Time::from_millis(400);

settings! {
    struct FeedbackSettings {
        /// How long the way round takes. No cycle is longer, so a short delay costs speed.
        delay: Time = range(0.000_02, 60.0),
        /// What comes round: `sound` (two ears), `events`, or a stream ahead of this node whose format it shares.
        like: String,
        /// For `events`: the fields to keep.
        fields: Vec<String> = default(json!([])),
    }
}

pub fn feedback_type() -> NodeType {
    let description = Description::new(NAME, "Closes a loop, by giving a stream back after a delay.")
        .details(
            "A signal starts with zeros, and its delay is rounded up to whole frames. An event keeps its time and \
             becomes known later. A feedback node that nothing reads is left out.",
        )
        .input(Port::any("in", "The stream from later in the graph."))
        .output(Port::any("out", "The same, delayed."))
        .methods("");
    NodeType::described(description.with_settings::<FeedbackSettings>())
}

/// Splits each feedback node in two, and gives the longest cycle that all of them allow.
pub(super) fn split_loops(graph: &mut Graph) -> std::result::Result<Time, Fault> {
    let mut read = HashSet::new();
    let inputs = graph.nodes.iter().flat_map(|node| &node.inputs).map(|wire| &wire.link);
    for link in inputs.chain(&graph.record).chain(graph.views.iter().map(|view| &view.of)) {
        read.extend(graph.resolve(link)?.iter().map(|link| link.node().to_owned()));
    }
    let mut longest = LONGEST_CYCLE;
    for mut outlet in std::mem::take(&mut graph.nodes) {
        if outlet.type_name != NAME {
            graph.nodes.push(outlet);
            continue;
        }
        let (name, place) = (outlet.name.clone(), outlet.settings.place.clone());
        let settings = FeedbackSettings::parse(&outlet.settings.to_json())
            .map_err(|error| Fault::of_node(&name, &error, Some(outlet.settings.place_of(error.path()).clone())))?;
        let fed = outlet.inputs.iter().any(|wire| graph.resolve(&wire.link).map_or(true, |links| !links.is_empty()));
        if !read.contains(&name) || (!fed && !outlet.inputs.is_empty()) {
            graph.leave_out(&name);
            continue;
        }
        longest = longest.min(settings.delay);
        let mut intake = NodeSpec::new(&format!("{name}/intake"), NAME, Item::map_at(&place));
        intake.inputs = std::mem::take(&mut outlet.inputs);
        intake.inputs.push(Wire { port: Some("outlet".into()), link: Link::new(&name, &place) });
        if !matches!(settings.like.as_str(), "sound" | "events") {
            let scope = &name[..name.rfind('/').map_or(0, |at| at + 1)];
            let link = Link::new(&format!("{scope}{}", settings.like), outlet.settings.place_of(&["like".into()]));
            outlet.inputs.push(Wire { port: None, link });
        }
        for (mut half, own_type) in [outlet, intake].into_iter().zip(halves(settings)) {
            (half.own_type, half.thread) = (Some(own_type), Some(MAIN_THREAD.into()));
            graph.nodes.push(half);
        }
    }
    Ok(longest)
}

fn halves(settings: FeedbackSettings) -> [NodeType; 2] {
    let waiting = Arc::new(Mutex::new(None));
    let handed = waiting.clone();
    let mut outlet = feedback_type().description().clone();
    outlet.inputs = vec![Port::any("like", "").optional()];
    let prepare_outlet = move |setup: &mut Setup| {
        let (outlet, intake) = open_line(&settings, setup)?;
        *handed.lock().unwrap_or_else(PoisonError::into_inner) = Some(intake);
        Ok(outlet)
    };
    let intake = Description::new(NAME, "").input(Port::any("in", "")).input(Port::any("outlet", ""));
    let prepare_intake = move |setup: &mut Setup| {
        let intake = waiting.lock().unwrap_or_else(PoisonError::into_inner).take();
        let mut intake: Intake = intake.ok_or_else(|| Error::new("the loop has no start"))?;
        intake.connect(&setup.context().inputs[0].format, &setup.context().inputs[1].format).map_err(|e| e.at("in"))?;
        Ok(intake)
    };
    [NodeType::new(outlet, prepare_outlet), NodeType::new(intake, prepare_intake)]
}

fn open_line(settings: &FeedbackSettings, setup: &mut Setup) -> Result<(Outlet, Intake)> {
    let fields: Vec<_> = settings.fields.iter().map(|field| (field.as_str(), "")).collect();
    let mut format = match setup.context().inputs.first() {
        Some(like) => like.format.clone(),
        None if settings.like == "sound" => Format::Signal(SignalFormat::stereo()),
        None => Format::Events(EventFormat::with_fields(&fields)),
    };
    match &mut format {
        Format::Signal(_) => {}
        Format::Events(events) => events.labels = None,
        Format::Matrices(matrices) => (matrices.events.labels, matrices.rate) = (None, None),
    }
    line::open(format, settings.delay, Time::ZERO, setup)
}

impl Intake {
    fn connect(&mut self, given: &Format, promised: &Format) -> Result<()> {
        let (given_events, promised_events) = match (given, promised) {
            (Format::Signal(a), Format::Signal(b)) if (a.rate, a.channels.len()) == (b.rate, b.channels.len()) => {
                return Ok(());
            }
            (Format::Events(a), Format::Events(b)) => (a, b),
            (Format::Matrices(a), Format::Matrices(b)) if (a.rows.len(), &a.columns) == (b.rows.len(), &b.columns) => {
                (&a.events, &b.events)
            }
            _ => {
                let error = Error::new(format!("the loop was to bring {promised}, and brings {given}"));
                return Err(error.help("change the feedback node's `like`"));
            }
        };
        if let Self::Events { kept, fields, .. } = self {
            for field in &promised_events.fields {
                let unknown = || unknown_name("field", &field.label, given_events.fields.iter().map(|f| &*f.label));
                kept.push(given_events.field(&field.label).ok_or_else(unknown)?);
            }
            fields.resize(kept.len(), 0.0);
        }
        Ok(())
    }
}

pub(crate) const MAIN_THREAD: &str = "main";
