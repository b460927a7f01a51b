//! The results that have been corrected, so that a replay of an older run can say why it differs.

use lazo_record::{Recording, StreamRole};
use lazo_runtime::Plan;
use lazo_sdk::internal::Format;
use lazo_sdk::{ChannelKind, Value};

/// What a run's input must hold for a correction to touch it.
enum Input {
    Any,
    OtherThanEeg,
    Damage,
    /// A channel that the run's own `flat-check` found.
    Flat,
}

/// The revision that brought each, the types of node whose output it changes, and what was wrong before.
const CORRECTIONS: [(u32, &[&str], Input, &str); 14] = [
    (1, &["select"], Input::OtherThanEeg, "`all` and `average` took channels that are not EEG for electrodes"),
    (1, &["select", "binaural", "scores", "rank-channels"], Input::Damage, "one channel's damage counted for all"),
    (1, &["flat-check"], Input::Flat, "one flat channel flagged all the others"),
    (1, &["markers"], Input::OtherThanEeg, "a trigger's code was read before its bits had settled"),
    (1, &["classifier", "stored-classifier"], Input::Any, "a verdict did not state or weigh what was lost"),
    (1, &["classifier"], Input::Any, "the whitening and the test left noise in that hid a response"),
    (
        1,
        &["response-test"],
        Input::Any,
        "a loud sweep counted in full, and one that was bad in a channel was lost in all",
    ),
    (
        1,
        &["template-trainer", "sequential-decision", "rate-detector", "sweep-variance"],
        Input::Damage,
        "one bad channel voided a trial, and a copy of a trial could count again",
    ),
    (1, &["lock-in"], Input::Damage, "the first frame of a trial was not checked for damage"),
    (1, &["rate-detector"], Input::Any, "a rhythm's peak or a folded harmonic of the mains could count as a response"),
    (
        1,
        &["lock-in"],
        Input::Any,
        "a folded harmonic of the mains counted as noise, and close rates left few side bins",
    ),
    (1, &["template-trainer"], Input::Any, "a clear winner got one more round"),
    (1, &["binaural"], Input::Damage, "damage could make the tone louder"),
    (
        1,
        &["eye-movements"],
        Input::Any,
        "of two saccades within 250 ms one was lost, and a glance up could pass for a blink",
    ),
];

/// What a run records, so that a later Lazo knows which corrections it had.
pub(super) const REVISION: u32 = CORRECTIONS[CORRECTIONS.len() - 1].0;

/// The corrections since `revision` that may have changed a stream, if there are any.
pub(super) fn explain(
    stream: usize,
    plan: &Plan,
    recording: &Recording,
    summary: &Value,
    revision: u32,
) -> Option<String> {
    let mut inputs = recording.streams.iter().filter(|one| one.role == StreamRole::Input);
    let is_damaged = inputs.clone().any(|one| recording.flag_changes(&one.name).any(|change| !change.flags.is_empty()));
    let has_others = inputs.any(|one| {
        matches!(&one.format, Format::Signal(signal) if signal.channels.iter().any(|one| one.kind() != ChannelKind::Eeg))
    });
    // Nodes stand in running order, so one pass backwards finds all that a stream comes from.
    let (mut streams, mut types) = (vec![stream], Vec::new());
    for node in plan.nodes.iter().rev() {
        if streams.iter().any(|stream| node.outputs.contains(stream)) {
            streams.extend(&node.inputs);
            types.push(node.description().name.as_str());
        }
    }
    let applies = |(since, nodes, input, _): &&(u32, &[&str], Input, &str)| {
        let is_met = match input {
            Input::Any => true,
            Input::OtherThanEeg => has_others,
            Input::Damage => is_damaged,
            Input::Flat => summary["nodes"]
                .as_object()
                .into_iter()
                .flatten()
                .any(|(_, node)| node["flat"].as_object().is_some_and(|flat| !flat.is_empty())),
        };
        is_met && *since > revision && nodes.iter().any(|node| types.contains(node))
    };
    let faults: Vec<_> = CORRECTIONS.iter().filter(applies).map(|correction| correction.3).collect();
    let advice = "`lazo replay` without `--verify` gives the corrected results";
    let lead = "the run is from an earlier release, and a result that this stream depends on has been corrected since";
    (!faults.is_empty()).then(|| format!("{lead}: {}. {advice}", faults.join("; ")))
}
