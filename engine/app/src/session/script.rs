//! `--at`: the operator's actions, given ahead.

use itertools::Itertools;
use lazo_console::Command;
use lazo_runtime::{Action, Change, LiveSetting, Plan};
use lazo_sdk::{Error, Purpose, Result, SettingValue, Time, Value, unknown_name};

use crate::edges::OPERATOR_LABELS;

/// A time, a label and a text.
pub(super) type Cue = (Time, String, String);

/// An action as `--at` and `--control` spell it.
pub(super) fn command(written: &str) -> Command {
    let (action, text) = written.split_once(':').unwrap_or((written, ""));
    let (text, value) = text.split_once('=').filter(|_| action == "set").unwrap_or((text, ""));
    Command { action: action.into(), text: text.into(), value: value.parse().map_or(value.into(), Value::Bool) }
}

pub(super) struct Script {
    pub(super) for_operator: Vec<Cue>,
    for_engine: Vec<Cue>,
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
        let cues = flags.iter().map(cue).collect::<Result<Vec<_>>>()?;
        let (for_operator, for_engine) = cues.into_iter().partition(|cue| OPERATOR_LABELS.contains(&cue.1.as_str()));
        Ok(Self { for_operator, for_engine })
    }

    pub(super) fn stops(&self) -> bool {
        self.for_engine.iter().any(|(_, label, _)| label == "stop")
    }

    pub(super) fn actions(&self, plan: &Plan) -> Result<Vec<(Time, Action)>> {
        let (settings, mutes) = (&plan.live_settings(), mutes(plan));
        let action = |(time, label, text): &Cue| {
            let Command { text: name, value, .. } = command(&format!("{label}:{text}"));
            Ok((*time, if label == "stop" { Action::Stop } else { Action::Set(change(settings, &name, &value)?) }))
        };
        let pauses = self.for_operator.iter().filter(|(_, label, _)| label == "pause" || label == "resume");
        let silence = |((time, label, _), &setting): (&Cue, &usize)| {
            Ok((*time, Action::Set(Change { setting, value: (label == "pause").into() })))
        };
        self.for_engine.iter().map(action).chain(pauses.cartesian_product(&mutes).map(silence)).collect()
    }
}

pub(super) fn operator_is_heard(plan: &Plan) -> bool {
    let mut inputs = plan.nodes.iter().filter(|node| !node.observes).flat_map(|node| &node.inputs);
    inputs.any(|input| plan.nodes_for(Purpose::Operator).any(|node| node.outputs.contains(input)))
}

/// The live settings that silence the sound.
pub(super) fn all_mutes(plan: &Plan) -> impl Iterator<Item = usize> {
    plan.live_settings().into_iter().positions(|live| {
        plan.nodes[live.node].description().purpose == Purpose::SoundOut && live.setting.name == "mute"
    })
}

/// The live settings that a pause turns on. A graph that listens to the operator pauses by itself.
pub(super) fn mutes(plan: &Plan) -> Vec<usize> {
    all_mutes(plan).filter(|_| !operator_is_heard(plan)).collect()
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
