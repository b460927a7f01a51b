//! What the console shows of a plan: the graph's own views, and those that every run needs.

use lazo_console::{Console, View};
use lazo_runtime::{Fault, Plan, PlannedNode};
use lazo_sdk::internal::Format;
use lazo_sdk::{Channel, Purpose, Selection, SettingValue, Value, json};

/// The source whose clock is the time line.
pub(super) struct Input<'p> {
    plan: &'p Plan,
    node: &'p PlannedNode,
    stream: usize,
    pub(super) channels: &'p [Channel],
}

impl<'p> Input<'p> {
    pub(super) fn of(plan: &'p Plan) -> Option<Self> {
        let node = plan.nodes.iter().find(|node| node.context.leads)?;
        node.outputs.clone().find_map(|stream| match &plan.streams[stream].format {
            Some(Format::Signal(signal)) => Some(Self { plan, node, stream, channels: &signal.channels }),
            _ => None,
        })
    }

    /// Where the source marks none as an electrode, any channel that holds a measurement may be one.
    pub(super) fn electrodes(&self) -> Vec<usize> {
        let has_any = self.channels.iter().any(|channel| channel.kind().is_electrode());
        let counts =
            |channel: &Channel| if has_any { channel.kind().is_electrode() } else { !channel.kind().is_bookkeeping() };
        (0..self.channels.len()).filter(|at| counts(&self.channels[*at])).collect()
    }

    /// The `select` that an `input` node ends in.
    fn select(&self) -> Option<&'p PlannedNode> {
        let name = self.node.name().strip_suffix("/raw")?;
        self.plan.nodes.iter().find(|node| node.name() == name)
    }

    /// One of the input's lists of channel names, such as `exclude`.
    pub(super) fn names(&self, setting: &str) -> Vec<String> {
        let select = self.select().filter(|select| !select.is_sealed());
        select.and_then(|select| Vec::parse(&select.context.settings[setting]).ok()).unwrap_or_default()
    }

    /// The electrodes that the graph would use if it left out these.
    pub(super) fn used(&self, exclude: &[String]) -> Vec<usize> {
        let selection = Selection::new(self.channels, &self.names("channels"), &self.names("reference"), exclude);
        let is_used = |at: &usize| {
            selection.as_ref().map_or(true, |Selection { picks, reference, .. }| {
                reference.contains(at) || picks.iter().any(|pick| pick.channel == *at || pick.minus == Some(*at))
            })
        };
        self.electrodes().into_iter().filter(is_used).collect()
    }
}

/// The steps that end the run.
pub(super) fn main_sequence(plan: &Plan) -> Option<&PlannedNode> {
    plan.nodes_for(Purpose::Steps).find(|node| node.declared.ends_run)
}

/// The onsets that are analysed, or else all that are played.
pub(super) fn onsets(plan: &Plan) -> Vec<usize> {
    let analysed = Vec::from_iter(plan.nodes_for(Purpose::Onsets).filter_map(|node| plan.output(node, "out")));
    let played = plan.recorded.iter().filter(|(name, _)| name.ends_with(".played")).map(|(_, stream)| *stream);
    if analysed.is_empty() { played.collect() } else { analysed }
}

/// Those, and the input's markers unless some onsets are analysed.
fn stimuli(plan: &Plan) -> impl Iterator<Item = usize> {
    let source = Input::of(plan).filter(|_| plan.nodes_for(Purpose::Onsets).next().is_none());
    onsets(plan)
        .into_iter()
        .filter(|stream| !plan.is_sealed(*stream))
        .chain(source.and_then(|input| plan.output(input.node, "markers")))
}

/// The events that any node gives at a port of this name.
fn events_at<'p>(plan: &'p Plan, port: &'p str) -> impl Iterator<Item = usize> {
    let streams = plan.nodes.iter().filter(|node| !node.is_sealed()).filter_map(move |node| plan.output(node, port));
    streams.filter(|stream| matches!(plan.streams[*stream].format, Some(Format::Events(_))))
}

/// The nearest epochs from which a stream is computed. A loop's way back is not followed.
fn epochs_before(plan: &Plan, stream: usize) -> Option<usize> {
    let mut streams = vec![stream];
    for at in 0.. {
        let node = &plan.nodes[plan.producer(*streams.get(at)?)?];
        if node.description().purpose == Purpose::Epochs {
            return plan.output(node, "out");
        }
        let is_matrices = |input: &&usize| matches!(plan.streams[**input].format, Some(Format::Matrices(_)));
        let new: Vec<_> = node.inputs.iter().filter(is_matrices).filter(|input| !streams.contains(input)).collect();
        streams.extend(new);
    }
    None
}

pub(super) struct Views {
    /// Each of the console's streams, by its name and its place in the plan.
    streams: Vec<(String, usize)>,
    formats: Vec<Format>,
    views: Vec<View>,
    /// The stream that the main traces have to themselves, as the display filter changes it.
    main: Option<usize>,
}

impl Views {
    /// The input comes first, since the console counts its gaps.
    fn begin(plan: &Plan) -> Self {
        let mut views = Self { streams: Vec::new(), formats: Vec::new(), views: Vec::new(), main: None };
        Input::of(plan).and_then(|input| views.stream(plan, input.stream));
        views
    }

    pub(super) fn of(plan: &Plan) -> Result<Self, Fault> {
        let mut found = Self::begin(plan);
        let declares = |kind: &str| plan.views.iter().any(|view| view.2.to_json()["kind"] == kind);
        if let Some(input) = Input::of(plan) {
            let used = input.used(&input.names("exclude"));
            let has_own_views = !plan.views.is_empty();
            let usual =
                [("electrodes", true), ("traces", true), ("spectrum", !has_own_views), ("bands", !has_own_views)];
            for (kind, _) in usual.into_iter().filter(|(kind, is_wanted)| *is_wanted && !declares(kind)) {
                found.add_of_input(&input, kind, &used)?;
            }
        }
        for (name, stream, settings) in &plan.views {
            let added = found.add(plan, name, *stream, &settings.to_json());
            added.map_err(|error| settings.place_of(error.path()).fault(error))?;
        }
        for stream in events_at(plan, "status").filter(|_| !declares("status")) {
            found.add(plan, &plan.streams[stream].name, stream, &json!({"kind": "status"}))?;
        }
        Ok(found)
    }

    /// For the check before a run: every electrode of the input, if it is to be shown.
    pub(super) fn of_check(plan: &Plan, shows_input: bool) -> lazo_sdk::Result<Self> {
        let mut found = Self::begin(plan);
        if let Some(input) = Input::of(plan).filter(|_| shows_input) {
            found.add_of_input(&input, "electrodes", &input.electrodes())?;
            found.add_of_input(&input, "traces", &input.electrodes())?;
        }
        Ok(found)
    }

    /// Shows them, with `about` and what it needs to know of their streams, and adds the node that feeds them.
    pub(super) fn show(mut self, console: &Console, plan: &mut Plan, mut about: Value) -> Result<(), Fault> {
        let first_output = |node: Option<&PlannedNode>| plan.output(node?, "out");
        about["stimuli"] = stimuli(plan).filter_map(|stream| self.stream(plan, stream)).collect();
        about["marks"] =
            first_output(plan.nodes_for(Purpose::Operator).next()).and_then(|own| self.stream(plan, own)).into();
        about["steps"] = first_output(main_sequence(plan)).and_then(|own| self.stream(plan, own)).into();
        about["waiting"] = events_at(plan, "waiting").next().and_then(|own| self.stream(plan, own)).into();
        let epochs = first_output(plan.nodes_for(Purpose::Epochs).find(|node| !node.is_sealed()));
        about["epochs"] = epochs.and_then(|own| self.stream(plan, own)).into();
        let channels = self.formats.iter().flat_map(|format| match format {
            Format::Signal(signal) => signal.channels.as_slice(),
            _ => &[],
        });
        let labels = std::collections::BTreeSet::from_iter(channels.map(|channel| channel.label.as_str()));
        let sites = labels.iter().zip(lazo_kit::sites_of(labels.iter().copied()));
        about["sites"] = sites.filter_map(|(label, site)| Some((*label, json!(site?)))).collect();
        plan.observe("lazo/console", &console.show(&self.formats, &self.views, about), &self.streams)
    }

    fn stream(&mut self, plan: &Plan, stream: usize) -> Option<usize> {
        let is_shared = |at: &usize| self.streams[*at].1 == stream && Some(*at) != self.main;
        (0..self.streams.len()).find(is_shared).or_else(|| self.new_stream(plan, stream))
    }

    fn new_stream(&mut self, plan: &Plan, stream: usize) -> Option<usize> {
        self.formats.push(plan.streams[stream].format.clone()?);
        self.streams.push((plan.streams[stream].name.clone(), stream));
        Some(self.streams.len() - 1)
    }

    fn add_of_input(&mut self, input: &Input, kind: &str, channels: &[usize]) -> lazo_sdk::Result<()> {
        if !channels.is_empty() {
            let added = self.add(input.plan, "", input.stream, &json!({"kind": kind}))?;
            added.into_iter().for_each(|view| view.picked = channels.into());
        }
        Ok(())
    }

    fn add(&mut self, plan: &Plan, name: &str, stream: usize, settings: &Value) -> lazo_sdk::Result<Option<&mut View>> {
        let is_main = self.main.is_none() && settings["kind"] == "traces" && settings["range"].is_null();
        let at = if is_main { self.new_stream(plan, stream) } else { self.stream(plan, stream) };
        let Some(at) = at else { return Ok(None) };
        let mut view = View::new(settings, name, at, &self.formats[at])?;
        if is_main {
            let is_of_input = |input: Input| {
                input.stream == stream || input.select().is_some_and(|own| own.outputs.contains(&stream))
            };
            (view.is_main, view.drifts) = (true, Input::of(plan).is_some_and(is_of_input));
            self.main = Some(at);
        }
        view.epochs = epochs_before(plan, stream).and_then(|epochs| self.stream(plan, epochs));
        self.views.push(view);
        Ok(self.views.last_mut())
    }
}
