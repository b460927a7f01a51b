//! `--at`: the operator's actions, given ahead.

use itertools::Itertools;
use lazo_console::Command;
use lazo_kit::MUTE;
use lazo_runtime::{Action, Change, LiveSetting, Plan};
use lazo_sdk::{Error, Purpose, Result, SettingValue, Time, Value, unknown_name};

use super::hold::Hold;
use crate::edges::OPERATOR_LABELS;

/// A time, a label and a text.
pub(super) type Cue = (Time, String, String);

/// An action as `--at` and `--control` spell it.
pub(super) fn command(written: &str) -> Command {
    let (action, text) = written.split_once(':').unwrap_or((written, ""));
    let (text, value) = text.split_once('=').filter(|_| action == "set").unwrap_or((text, ""));
    Command { action: action.into(), text: text.into(), value: value.parse().map_or(value.into(), Value::Bool) }
}

pub(super) struct Script(Vec<Cue>);

/// A script as one plan takes it.
#[derive(Default)]
pub(super) struct Schedule {
    pub(super) for_operator: Vec<Cue>,
    pub(super) for_engine: Vec<(Time, Action)>,
    /// The last cue's time, if it leaves the graph waiting.
    pub(super) waits_from: Option<Time>,
}

impl Script {
    pub(super) fn parse(flags: &[String]) -> Result<Self> {
        let cue = |flag: &String| {
            let mut parts = flag.splitn(3, ':');
            let mut part = || parts.next().unwrap_or_default().to_owned();
            let (time, label, text) = (Time::parse(&part().into()), part(), part());
            let known = || OPERATOR_LABELS.into_iter().chain(["stop", "set"]);
            let time = time.and_then(|time| match known().any(|known| known == label) {
                true => Ok(time),
                false => Err(unknown_name("action", &label, known())),
            });
            Ok((time.map_err(|error| Error::new(format!("`--at {flag}`: {error}")))?, label, text))
        };
        flags.iter().map(cue).collect::<Result<_>>().map(Self)
    }

    pub(super) fn stops(&self) -> bool {
        self.0.iter().any(|(_, label, _)| label == "stop")
    }

    pub(super) fn schedule(&self, plan: &Plan) -> Result<Schedule> {
        let (settings, mut hold, mut schedule) = (plan.live_settings(), Hold::new(plan), Schedule::default());
        // Without steps, a graph that is muted from the start is meant to run in silence.
        if hold.waits() && plan.nodes_for(Purpose::Steps).next().is_some() {
            schedule.for_operator.push((Time::ZERO, "pause".into(), MUTE.into()));
        }
        for cue @ (time, label, text) in self.0.iter().sorted_by_key(|cue| cue.0) {
            let (changes, word) = match label.as_str() {
                "pause" | "resume" => hold.pause(label == "pause"),
                "set" => {
                    let Command { text: name, value, .. } = command(&format!("set:{text}"));
                    let (change, word) = hold.set(change(&settings, &name, &value)?);
                    (vec![change], word)
                }
                "stop" => {
                    schedule.for_engine.push((*time, Action::Stop));
                    continue;
                }
                _ => {
                    schedule.for_operator.push(cue.clone());
                    continue;
                }
            };
            schedule.for_engine.extend(changes.into_iter().map(|change| (*time, Action::Set(change))));
            schedule.for_operator.extend(word.map(|(label, text)| (*time, label.into(), text.into())));
        }
        schedule.waits_from = schedule.for_operator.last().map(|cue| cue.0).filter(|_| hold.waits());
        Ok(schedule)
    }
}

/// Checks a new value for the live setting `NODE.SETTING`.
pub(crate) fn change(settings: &[LiveSetting], name: &str, value: &Value) -> Result<Change> {
    let unknown = || unknown_name("live setting", name, settings.iter().map(|live| live.name.as_str()));
    let setting = settings.iter().position(|live| live.name == name).ok_or_else(unknown)?;
    let checked = settings[setting].setting.shape.check(value);
    let checked = checked.map_err(|error| Error::new(format!("`{name}`: {error}")))?;
    let value = checked.as_f64().or(checked.as_bool().map(f64::from));
    Ok(Change { setting, value: value.ok_or_else(|| Error::new(format!("`{name}` is no number or switch")))? })
}
