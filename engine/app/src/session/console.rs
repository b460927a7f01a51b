//! Joins the console to a run: what it is told, and what its buttons do.

use lazo_console::{Command, Console};
use lazo_runtime::{Change, LiveSetting, Notice, Plan, Running, Status};
use lazo_sdk::{Error, Result, Value, json, unknown_name};

use super::script;
use crate::edges::{OPERATOR_LABELS, OperatorSender};

const SHOWN_NOTICES: usize = 50;

pub(super) fn latest(notices: &[Notice]) -> &[Notice] {
    &notices[notices.len().saturating_sub(SHOWN_NOTICES)..]
}

/// What the operator has asked of a run.
pub(super) struct Controls {
    pub(super) sender: OperatorSender,
    settings: Vec<LiveSetting>,
    /// Every `mute`, and whether the operator has it on. A pause may hold it on besides.
    mutes: Vec<(usize, bool)>,
    pause_mutes: bool,
    is_paused: bool,
}

impl Controls {
    pub(super) fn new(plan: &Plan, sender: OperatorSender) -> Self {
        let settings = plan.live_settings();
        let mutes = script::all_mutes(plan).map(|at| (at, settings[at].value != 0.0)).collect();
        Self { sender, settings, mutes, pause_mutes: !script::mutes(plan).is_empty(), is_paused: false }
    }

    pub(super) fn is_muted(&self) -> bool {
        self.mutes.iter().any(|(_, is_on)| *is_on)
    }

    pub(super) fn mute(&mut self, running: &mut Running, is_on: bool) -> Result<()> {
        self.mutes.iter_mut().for_each(|mute| mute.1 = is_on);
        self.apply_mutes(running)
    }

    fn apply_mutes(&mut self, running: &mut Running) -> Result<()> {
        let is_held = self.is_paused && self.pause_mutes;
        let changes = self.mutes.iter().map(|&(setting, is_on)| Change { setting, value: (is_on || is_held).into() });
        changes.collect::<Vec<_>>().into_iter().try_for_each(|change| self.set(running, change))
    }

    fn set(&mut self, running: &mut Running, change: Change) -> Result<()> {
        if !running.set(change) {
            return Err(Error::new("too many changes are waiting for the input"));
        }
        self.settings[change.setting].value = change.value;
        Ok(())
    }

    /// None while too many actions are waiting for the input.
    pub(super) fn take(&mut self, running: &mut Running, command: &Command) -> Option<Result<()>> {
        (!self.sender.is_full() || command.action == "stop").then(|| self.obey(running, command))
    }

    fn obey(&mut self, running: &mut Running, Command { action, text, value }: &Command) -> Result<()> {
        match action.as_str() {
            "start" => Ok(()),
            "stop" => {
                running.stop();
                Ok(())
            }
            "mute" | "unmute" => self.mute(running, action == "mute"),
            "set" => {
                let change = script::change(&self.settings, text, value)?;
                let mute = self.mutes.iter_mut().find(|(setting, _)| *setting == change.setting);
                mute.into_iter().for_each(|mute| mute.1 = change.value != 0.0);
                self.set(running, change)
            }
            "pause" | "resume" => {
                self.sender.send(action, "")?;
                self.is_paused = action == "pause";
                if self.pause_mutes { self.apply_mutes(running) } else { Ok(()) }
            }
            label if OPERATOR_LABELS.contains(&label) => self.sender.send(label, text),
            other => {
                Err(unknown_name("action", other, OPERATOR_LABELS.into_iter().chain(["stop", "set", "mute", "unmute"])))
            }
        }
    }
}

pub(super) struct Operator {
    pub(super) console: Console,
    /// The status before the last, from which the nodes' recent load follows.
    earlier: Option<Status>,
    loads: Vec<f64>,
    result: Value,
}

impl Operator {
    pub(super) fn new(console: Console) -> Self {
        Self { console, earlier: None, loads: Vec::new(), result: Value::Null }
    }

    pub(super) fn attend(&mut self, controls: &mut Controls, running: &mut Running, notices: &[Notice]) {
        self.console.answer(|command| Some(controls.obey(running, command)));
        let status = running.status();
        let state = match (status.is_stalled, controls.is_paused) {
            (true, _) => "stalled",
            (_, true) => "paused",
            _ => "running",
        };
        self.publish(controls, state, Some(&status), notices);
    }

    /// Tells the page how the run came out, before the process ends.
    pub(super) fn end(&mut self, controls: &Controls, status: Option<&Status>, notices: &[Notice], result: Value) {
        self.result = result;
        self.publish(controls, "ended", status, notices);
        self.console.linger();
    }

    pub(super) fn publish(&mut self, controls: &Controls, state: &str, status: Option<&Status>, notices: &[Notice]) {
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
            "values": controls.settings.iter().map(|live| live.value).collect::<Value>(),
            "paused": controls.is_paused,
            "muted": controls.is_muted(),
            "notices": latest(notices),
            "result": self.result,
        }));
    }
}
