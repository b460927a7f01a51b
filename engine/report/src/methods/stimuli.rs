//! The sounds, the phases and the onsets, which are lists and so need more than a template.

use std::collections::BTreeMap;

use lazo_record::Recording;
use lazo_runtime::PlannedNode;
use lazo_sdk::internal::Shape;
use lazo_sdk::{Flags, Value};

use super::settings::chosen;
use super::template::{Facts, Template, flag};
use crate::words::{counted, duration, entries, items, joined, some_of, words};

const MOST_NAMED: usize = 8;

/// The further marks of a node's template.
pub(super) fn marks(node: &PlannedNode, results: &Value) -> Vec<(String, String)> {
    let settings = &node.context.settings;
    let marks = match node.description().name.as_str() {
        "player" => {
            let sounds = entries(&settings["sounds"]).flat_map(|(_, sounds)| items(sounds));
            let (spoken, others): (Vec<_>, Vec<_>) = sounds.partition(|sound| !sound["say"].is_null());
            vec![
                ("sounds", records(node, "sounds", "one sound")),
                ("speaks", flag(!spoken.is_empty())),
                ("at-level", flag(others.iter().any(|sound| sound["level"].is_null()))),
                ("own-levels", flag(others.iter().any(|sound| !sound["level"].is_null()))),
            ]
        }
        "modulator" => vec![("streams", records(node, "stimulus", "one stream"))],
        "sequence" => vec![("phases", phases(results)), ("shuffles", flag(shuffles(&settings["steps"])))],
        _ => Vec::new(),
    };
    marks.into_iter().map(|(name, text)| (name.into(), text)).collect()
}

/// A setting that holds records by name, each through a template. Names with the same words are given together.
fn records(node: &PlannedNode, setting: &str, template: &str) -> String {
    let field = node.description().settings.iter().find(|field| field.name == setting);
    let Some((Shape::Map { item }, named)) = field.map(|field| chosen(&field.shape, &node.context.settings[setting]))
    else {
        return String::new();
    };
    let describe = |shape: &Shape, settings: &Value| {
        let Shape::Record { fields } = shape else { return None };
        Template::of(template)?.fill(&Facts { fields, settings, results: &Value::Null, others: Vec::new() }).pop()
    };
    let mut groups = Vec::<(String, Vec<&str>)>::new();
    for (name, value) in entries(named) {
        let text = match &**item {
            Shape::List { item, .. } => {
                Vec::from_iter(items(value).iter().filter_map(|one| describe(item, one))).join(" with ")
            }
            shape => describe(shape, value).unwrap_or_default(),
        };
        match groups.iter_mut().find(|(known, _)| *known == text) {
            Some((_, names)) => names.push(name),
            None => groups.extend((!text.is_empty()).then(|| (text, vec![name.as_str()]))),
        }
    }
    let is_alone = groups.len() == 1;
    let group = |(text, names): (String, Vec<&str>)| {
        let names = names.join(", ");
        if is_alone || text.ends_with(&format!(" {names} ear")) { text } else { format!("{text} ({names})") }
    };
    some_of(groups.into_iter().map(group).collect(), MOST_NAMED)
}

fn shuffles(steps: &Value) -> bool {
    steps["order"] == "random"
        || steps["order"] == "balanced"
        || items(steps).iter().any(shuffles)
        || entries(steps).any(|(_, inner)| shuffles(inner))
}

fn quantile(values: &mut [f64], share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * share).round() as usize]
}

/// Lengths that differ by less than a twentieth count as one.
fn lengths(values: &mut [f64], shares: [f64; 2]) -> Option<String> {
    let [low, high] = shares.map(|share| quantile(values, share));
    (high - low > 0.05 * high).then(|| format!("{} to {}", duration(low), duration(high)))
}

/// Each phase as it really ran, in the order of their first coming.
fn phases(results: &Value) -> String {
    let mut phases = Vec::<(String, Vec<f64>)>::new();
    for phase in items(&results["phases"]) {
        let Some((start, end)) = phase["start"].as_f64().zip(phase["end"].as_f64()) else { continue };
        let name = words(&phase["name"]);
        match phases.iter_mut().find(|(known, _)| *known == name) {
            Some((_, all)) => all.push(end - start),
            None => phases.push((name, vec![end - start])),
        }
    }
    let phase = |(name, mut all): (String, Vec<f64>)| {
        let times = if all.len() > 1 { format!("{} × ", all.len()) } else { String::new() };
        let length = lengths(&mut all, [0.0, 1.0]).unwrap_or_else(|| duration(quantile(&mut all, 0.5)));
        format!("“{name}” ({times}{length})")
    };
    some_of(phases.into_iter().map(phase).collect(), MOST_NAMED)
}

/// How many onsets a recorded stream holds, and how far apart. A muted stimulus is none.
pub(super) fn onsets(recording: &Recording, name: &str) -> Option<String> {
    let events = recording.stream(name).ok()?.events.iter().filter(|event| !event.flags.has(Flags::REJECTED));
    let (mut counts, times) =
        (BTreeMap::<&str, usize>::new(), Vec::from_iter(events.clone().map(|event| event.time.secs())));
    events.for_each(|event| *counts.entry(&event.label).or_default() += 1);
    let kinds = joined(counts.iter().map(|(label, count)| format!("{count} “{label}”")));
    let kinds = if (2..=MOST_NAMED).contains(&counts.len()) { format!(" ({kinds})") } else { String::new() };
    let mut gaps: Vec<_> = times.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    if gaps.is_empty() {
        return Some(format!("The run had {}.", counted(times.len(), "stimulus onset")));
    }
    let spread =
        lengths(&mut gaps, [0.05, 0.95]).map(|range| format!(" (5th to 95th percentile {range})")).unwrap_or_default();
    let median = duration(quantile(&mut gaps, 0.5));
    Some(format!("The run had {} stimulus onsets{kinds}, a median of {median} apart{spread}.", times.len()))
}
