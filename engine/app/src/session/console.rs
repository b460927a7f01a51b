//! Joins the console to a run: what it shows, and what its buttons do.

use lazo_console::{Command, Console, View};
use lazo_record::Manifest;
use lazo_runtime::{Change, Fault, LiveSetting, Notice, Plan, Running, Status};
use lazo_sdk::internal::{Format, Kind};
use lazo_sdk::{Error, Origin, Result, Value, json};

use super::script;
use crate::edges::OperatorSender;

const SHOWN_NOTICES: usize = 50;

/// The graph's views and those that every console has, with the streams that they show.
pub(crate) struct Views {
    streams: Vec<(String, usize)>,
    formats: Vec<Format>,
    views: Vec<View>,
}

impl Views {
    pub(crate) fn of(plan: &Plan) -> std::result::Result<Self, Fault> {
        let mut found = Self { streams: Vec::new(), formats: Vec::new(), views: Vec::new() };
        let is_signal =
            |stream: &usize| plan.streams[*stream].format.as_ref().is_some_and(|format| format.kind() == Kind::Signal);
        let raw =
            plan.nodes.iter().find(|node| node.context.leads).and_then(|node| node.outputs.clone().find(is_signal));
        let declared = |kind: &str| plan.views.iter().find(|view| view.2.to_json()["kind"] == kind).map(|view| view.1);
        if let Some(raw) = raw {
            found.add(plan, "", raw, &json!({"kind": "electrodes", "title": "Electrodes"}))?;
            if declared("traces").is_none() {
                found.add(plan, "", raw, &json!({"kind": "traces", "title": "Input"}))?;
            }
        }
        for (name, stream, settings) in &plan.views {
            let added = found.add(plan, name, *stream, &settings.to_json());
            added.map_err(|error| settings.place_of(error.path()).fault(error))?;
        }
        if let Some(stream) = declared("traces").or(raw).filter(|_| declared("spectrum").is_none()) {
            found.add(plan, "", stream, &json!({"kind": "spectrum", "title": "Spectrum of the last 2 s"}))?;
        }
        Ok(found)
    }

    fn add(&mut self, plan: &Plan, name: &str, stream: usize, settings: &Value) -> Result<()> {
        let Some(format) = &plan.streams[stream].format else { return Ok(()) };
        let at = self.streams.iter().position(|(_, known)| *known == stream).unwrap_or_else(|| {
            self.streams.push((plan.streams[stream].name.clone(), stream));
            self.formats.push(format.clone());
            self.streams.len() - 1
        });
        self.views.push(View::new(settings, name, at, format)?);
        Ok(())
    }
}

pub(super) struct Operator {
    console: Console,
    sender: OperatorSender,
    settings: Vec<LiveSetting>,
    mutes: Vec<usize>,
    is_paused: bool,
    /// The status before the last, from which the nodes' recent load follows.
    earlier: Option<Status>,
    loads: Vec<f64>,
}

impl Operator {
    pub(super) fn open(
        port: u16,
        sender: OperatorSender,
        plan: &mut Plan,
        manifest: &Manifest,
    ) -> std::result::Result<Self, Fault> {
        let (Views { streams, formats, views }, settings) = (Views::of(plan)?, plan.live_settings());
        let nodes = plan.nodes.iter().enumerate().filter(|(_, node)| node.is_shown()).map(|(id, node)| {
            let streams = node.outputs.clone().chain(node.inputs.iter().copied()).take(1);
            let delay = streams.map(|stream| plan.streams[stream].delay.secs()).sum::<f64>();
            json!({"id": id, "name": node.name(), "type": node.description().name, "delay": format!("{:.0} ms", delay * 1e3)})
        });
        let shown =
            settings.iter().map(|live| lazo_sdk::internal::Setting { name: live.name.clone(), ..live.setting.clone() });
        let mutes = script::mutes(plan);
        let about = json!({
            "title": if manifest.title.is_empty() { &manifest.graph } else { &manifest.title },
            "simulated": manifest.origin == Origin::Simulated,
            "takesQuestions": plan.nodes.iter().any(|node| node.description().name == "operator" && node.context.settings["questions"] == true),
            "length": manifest.length.map(|length| length.secs()),
            "settings": shown.collect::<Vec<_>>(),
            "nodes": nodes.collect::<Value>(),
            "edges": plan.edges(),
        });
        let console = Console::open(port, &formats, &views, about)?;
        plan.observe("lazo/console", &console.tap(), &streams)?;
        Ok(Self { console, sender, settings, mutes, is_paused: false, earlier: None, loads: Vec::new() })
    }

    pub(super) fn address(&self) -> &str {
        &self.console.address
    }

    /// Before the run: whether the operator has said to start it, or not to.
    pub(super) fn decision(&mut self) -> Option<bool> {
        self.publish("waiting", None, &[]);
        let mut decision = None;
        self.console.answer(|Command { action, .. }| {
            decision = ["stop", "start"].iter().position(|known| *known == action).map(|at| at == 1).or(decision);
            decision.map(drop).ok_or_else(|| Error::new("the run has not started"))
        });
        decision
    }

    pub(super) fn attend(&mut self, running: &mut Running, notices: &[Notice]) {
        let Self { console, sender, settings, mutes, is_paused, .. } = self;
        let set = |running: &mut Running, change: Change, settings: &mut [LiveSetting]| {
            running
                .set(change)
                .then_some(())
                .ok_or_else(|| Error::new("too many changes are waiting for the input"))?;
            settings[change.setting].value = change.value;
            Ok(())
        };
        console.answer(|Command { action, text, value }| match action.as_str() {
            "start" => Ok(()),
            "stop" => {
                running.stop();
                Ok(())
            }
            "set" => set(running, script::change(settings, &text, &value)?, settings),
            "pause" | "resume" => {
                sender.send(&action, "")?;
                *is_paused = action == "pause";
                mutes
                    .iter()
                    .try_for_each(|&setting| set(running, Change { setting, value: (*is_paused).into() }, settings))
            }
            _ => sender.send(&action, &text),
        });
        let status = running.status();
        let state = if status.is_stalled {
            "stalled"
        } else if self.is_paused {
            "paused"
        } else {
            "running"
        };
        self.publish(state, Some(&status), notices);
    }

    pub(super) fn publish(&mut self, state: &str, status: Option<&Status>, notices: &[Notice]) {
        if let Some(status) = status {
            let earlier = self.earlier.get_or_insert_with(|| status.clone());
            let span = (status.position - earlier.position).secs();
            if span >= 2.0 {
                self.loads =
                    status.busy.iter().zip(&earlier.busy).map(|(now, then)| (*now - *then).secs() / span).collect();
                *earlier = status.clone();
            }
        }
        self.console.publish(json!({
            "state": state,
            "latency": status.and_then(|status| status.latency.as_ref()),
            "overruns": status.map_or(0, |status| status.overruns),
            "priority": status.is_some_and(|status| status.has_priority),
            "loads": self.loads,
            "values": self.settings.iter().map(|live| live.value).collect::<Value>(),
            "notices": notices[notices.len().saturating_sub(SHOWN_NOTICES)..],
        }));
    }
}
