//! The pages after the first.

use itertools::Itertools;
use lazo_record::{Recording, Status, StreamRole, Summary};
use lazo_sdk::Value;
use lazo_sdk::internal::Format;

use crate::drawing::{draw, row, width_for};
use crate::first_page::FirstPage;
use crate::headline::measure_row;
use crate::html::{bullets, note, section, table, tag};
use crate::labels::label;
use crate::run::Run;
use crate::timing::timing;
use crate::words::{entries, items, some_of, value_in_words, words};

const MOST_LABELS: usize = 12;

pub(crate) fn write(run: &Run, first: &FirstPage) -> String {
    let (summary, described) = (&run.summary.json, &run.summary.json["run"]);
    let warnings: Vec<_> = items(&summary["warnings"]).iter().map(words).collect();
    let actions = items(&described["actions"]).iter();
    let actions = actions.map(|one| ["time", "action", "text", "value"].map(|key| words(&one[key])).into());
    let drawn =
        |figures: &mut dyn Iterator<Item = &lazo_sdk::Figure>| row(figures.filter_map(|one| draw(one, width_for(one))));
    let is_new = |figure: &&lazo_sdk::Figure| !first.figures.iter().any(|shown| std::ptr::eq(*shown, *figure));
    let has_failed = run.summary.run.status == Status::Failed;
    let incomplete = if has_failed { "The run failed, so all that follows is incomplete." } else { "" };
    [
        tag("h1", "Details") + &note("caution", incomplete),
        first.continued.clone(),
        section("Warnings", &bullets(&warnings)),
        section("Measures", &all_measures(run.summary)),
        section("Figures", &drawn(&mut run.figures.of_nodes.iter().filter(is_new))),
        section("Results", &crate::results::tables(summary)),
        section("Electrodes", &run.quality.tables(run.summary)),
        section("Recorded signals", &drawn(&mut run.figures.of_signals.iter().filter(is_new))),
        section("Events", &events(&run.recording)),
        section("The operator's actions", &table(&["Time (s)", "Action", "Text", "Value"], actions)),
        section("Timing", &timing(described)),
        section("Settings", &settings(described)),
    ]
    .concat()
}

/// Where two nodes give a measure of one name, each is marked with its node.
fn all_measures(summary: &Summary) -> String {
    let rows = summary.measures().map(|(node, measure)| {
        let mut row = measure_row(measure);
        if summary.measures().any(|(other, one)| other != node && one.name == measure.name) {
            row[0] = format!("{}: {}", label(node), measure.name);
        }
        row.into()
    });
    table(&["Measure", "Value", "95 % interval"], rows)
}

fn events(recording: &Recording) -> String {
    let streams = recording.streams.iter().filter(|one| one.role != StreamRole::Engine && !one.events.is_empty());
    let rows = streams.filter(|stream| !matches!(stream.format, Format::Signal(_))).map(|stream| {
        let counts = stream.events.iter().counts_by(|event| &event.label);
        let labels = counts.iter().sorted().map(|(label, count)| format!("{label} ({count})")).collect();
        vec![label(&stream.name), stream.events.len().to_string(), some_of(labels, MOST_LABELS)]
    });
    let table = table(&["Stream", "Events", "Labels"], rows);
    if table.is_empty() { note("", "There were no events.") } else { table }
}

fn settings(run: &Value) -> String {
    let parameters = entries(&run["parameters"]).filter(|(_, value)| !value.is_null());
    let parameters = parameters.map(|(name, value)| vec![label(&name.replace('-', "_")), value_in_words(value)]);
    let given = [("Graph", "graph"), ("Input", "input"), ("Seed", "seed"), ("Lazo's version", "lazo")];
    let given = given.map(|(name, key)| vec![name.into(), words(&run[key])]);
    let plugins = items(&run["plugins"]).iter();
    let plugins = plugins.map(|one| ["name", "version", "checksum"].map(|key| words(&one[key])).into());
    table(&["Setting", "Value"], given.into_iter().chain(parameters))
        + &table(&["Plugin", "Version", "Checksum"], plugins)
        + &note("small", "The file graph.yaml in the run folder has every setting of every step.")
}
