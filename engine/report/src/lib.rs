//! `report.html`: one page that needs no other file, no script and no network.

mod compare;
mod headline;
mod html;
mod polar;
mod signals;
mod sites;
mod svg;

use std::path::Path;

pub use compare::{ComparedMeasure, ComparedRun, Comparison, compare};
pub use headline::Headline;
use headline::measures;
pub use html::number;
use html::{entries, escape, items, note, table, tag, words};
use lazo_record::{GRAPH_FILE, RESERVED_KEYS, Recording, StreamRole};
use lazo_sdk::internal::Format;
use lazo_sdk::{Figure, Measure, Result, Series, Style, Value};
use serde::Deserialize;
pub use sites::site_of;

pub const REPORT_FILE: &str = "report.html";
const MOST_ROWS: usize = 40;

fn section(title: &str, body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("<section>{}{body}</section>\n", tag("h2", title)) }
}

fn figures(body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("<div class=\"figures\">{body}</div>") }
}

/// The page for a run folder and its summary.
pub fn render(folder: &Path, summary: &Value) -> Result<String> {
    let (run, recording) = (&summary["run"], Recording::open(folder)?);
    let title = words(if run["title"] == "" { &run["graph"] } else { &run["title"] });
    let about = format!(
        "{} · {} · {} · input {} · seed {} · Lazo {}",
        words(&run["graph"]),
        words(&run["started"]),
        recording.length(),
        words(&run["input"]),
        words(&run["seed"]),
        words(&run["lazo"])
    );
    let warnings: String = items(&summary["warnings"]).iter().map(|warning| tag("li", &words(warning))).collect();
    let actions =
        items(&run["actions"]).iter().map(|one| ["time", "action", "text", "value"].map(|key| words(&one[key])).into());
    let parameters = entries(&run["parameters"]).map(|(name, value)| vec![name.clone(), words(value)]);
    let plugins =
        items(&run["plugins"]).iter().map(|one| ["name", "version", "checksum"].map(|key| words(&one[key])).into());
    let graph = std::fs::read_to_string(folder.join(GRAPH_FILE)).unwrap_or_default();
    let settings = table(&["Parameter", "Value"], parameters)
        + &table(&["Plugin", "Version", "Checksum"], plugins)
        + &tag("pre", &graph);
    let body = [
        tag("h1", &title) + &note("small", &about) + &cautions(run, &recording),
        section("Result", &result(summary)),
        section("Warnings", &if warnings.is_empty() { warnings } else { format!("<ul>{warnings}</ul>") }),
        section("Figures", &figures(&node_figures(summary))),
        section("In detail", &lists(summary)),
        section("Recorded signals", &figures(&signals::overviews(&recording)?)),
        section("Events", &events(&recording)),
        section("The operator's actions", &table(&["Time (s)", "Action", "Text", "Value"], actions)),
        section("Data quality", &signals::quality(&recording, summary)?),
        section("Timing", &timing(run)),
        section("Settings", &settings),
        note("small", "Lazo is research software and not a medical device. It reports measures, never a diagnosis."),
    ];
    Ok(format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{}</title>\n<style>\n{}</style></head>\n<body>\n{}</body></html>\n",
        escape(&title),
        include_str!("report.css"),
        body.concat()
    ))
}

fn cautions(run: &Value, recording: &Recording) -> String {
    let status = match run["status"].as_str() {
        Some("failed") => Some(format!("The run failed, so its results are incomplete: {}", words(&run["error"]))),
        Some("cut-short") => Some("The run was cut short. Its results are computed from what was recorded.".into()),
        Some("stopped") => Some("The operator stopped the run.".into()),
        _ => None,
    };
    let cautions = [
        (run["simulated"] == true).then(|| "The subject was simulated. Nothing here was measured on a person.".into()),
        status,
        run["replay_of"].as_str().map(|original| format!("This is a new analysis of the run in {original}.")),
        recording.alteration().map(|alteration| alteration.to_string()),
    ];
    cautions.iter().flatten().map(|caution| note("caution", caution)).collect()
}

fn results(summary: &Value) -> impl Iterator<Item = (&String, &Value)> {
    entries(summary).filter(|(key, _)| !RESERVED_KEYS.contains(&key.as_str()))
}

fn is_list_of_records(value: &Value) -> bool {
    value.as_array().is_some_and(|items| items.iter().all(Value::is_object))
}

/// A result on one line.
pub fn brief(value: &Value) -> String {
    match items(value).len() {
        _ if !is_list_of_records(value) => words(value),
        0 => "none".into(),
        count => format!("a list of {count}"),
    }
}

fn result(summary: &Value) -> String {
    let nodes = entries(&summary["nodes"]).map(|(_, results)| results);
    let mut html: String = nodes
        .clone()
        .filter_map(|results| results["conclusion"].as_str())
        .map(|text| note("conclusion", text))
        .collect();
    if summary["verdict"].as_str().is_some_and(|verdict| verdict != "response") {
        html +=
            &note("", "Finding no response is not evidence that a person is unaware, or cannot hear or understand.");
    }
    html += &table(&["Result", "Value"], results(summary).map(|(key, value)| vec![key.clone(), brief(value)]));
    let measures = nodes.flat_map(measures).map(|Measure { name, estimate, unit, .. }| {
        let interval = estimate
            .interval()
            .map_or("–".into(), |[low, high]| format!("{} to {} {unit}", number(low), number(high)));
        vec![name, format!("{} {unit}", number(estimate.value)), interval]
    });
    html += &table(&["Measure", "Value", "95 % interval"], measures);
    if html.is_empty() { note("", "The graph gives no result but its recording.") } else { html }
}

fn node_figures(summary: &Value) -> String {
    let all = entries(&summary["nodes"])
        .flat_map(|(name, results)| items(&results["figures"]).iter().map(move |one| (name, one)));
    let drawn = all.map(|(name, figure)| match Figure::deserialize(figure) {
        Ok(figure) if figure.series.iter().all(|series| series.x.is_empty()) => String::new(),
        Ok(figure) => svg::draw(&figure),
        Err(error) => note("caution", &format!("A figure of `{name}` cannot be drawn: {error}")),
    });
    drawn.collect()
}

/// The results that are lists, such as answers or trials.
fn lists(summary: &Value) -> String {
    let list = |(key, value): (&String, &Value)| {
        let (records, mut heads) = (items(value), Vec::new());
        for (head, _) in records.iter().flat_map(entries) {
            if !heads.contains(&head.as_str()) {
                heads.push(head.as_str());
            }
        }
        let rows = records.iter().take(MOST_ROWS).map(|record| heads.iter().map(|head| words(&record[head])).collect());
        let rest = match records.len() {
            0 => note("", "There were none."),
            1..=MOST_ROWS => String::new(),
            all => note("small", &format!("The first {MOST_ROWS} of {all}. summary.json has them all.")),
        };
        tag("h3", key) + &table(&heads, rows) + &rest
    };
    results(summary).filter(|(_, value)| is_list_of_records(value)).map(list).collect()
}

fn events(recording: &Recording) -> String {
    let streams = recording
        .streams
        .iter()
        .filter(|stream| stream.role != StreamRole::Engine && !matches!(stream.format, Format::Signal(_)));
    let rows = streams.filter(|stream| !stream.events.is_empty()).map(|stream| {
        let mut counts = std::collections::BTreeMap::<&str, usize>::new();
        stream.events.iter().for_each(|event| *counts.entry(&event.label).or_default() += 1);
        let mut labels: Vec<_> = counts.iter().take(12).map(|(label, count)| format!("{label} ({count})")).collect();
        labels.extend((counts.len() > labels.len()).then(|| "…".into()));
        vec![stream.name.clone(), stream.events.len().to_string(), labels.join(", ")]
    });
    Some(table(&["Stream", "Events", "Labels"], rows))
        .filter(|table| !table.is_empty())
        .unwrap_or(note("", "There were no events."))
}

fn timing(run: &Value) -> String {
    let (timing, latency) = (&run["timing"], &run["timing"]["latency"]);
    let delays = entries(&timing["delays_s"])
        .filter_map(|(name, delay)| Some((name, delay.as_f64().filter(|delay| *delay > 0.0)?)));
    let delays = table(
        &["Stream", "Declared delay"],
        delays.map(|(name, delay)| vec![name.clone(), format!("{} ms", number(delay * 1e3))]),
    );
    if latency.is_null() {
        let reason = if run["mode"] == "live" {
            "The loop's latency was not kept."
        } else {
            "The run used the virtual clock, so it has no latency."
        };
        return note("", reason) + &delays;
    }
    let [median, high, worst] = ["median_us", "p99_us", "max_us"].map(|key| words(&latency[key]));
    let priority = if timing["priority"] == true { "granted" } else { "refused" };
    let sentence = format!(
        "From a sample's arrival to the end of the last node took {median} µs at the median, {high} µs at the 99th \
         percentile and {worst} µs at worst. Overruns: {}. Real-time priority was {priority}.",
        timing["overruns"]
    );
    let bins = items(&latency["histogram"]).iter().skip_while(|bin| bin[1] == 0);
    let series = Series::new(Style::Bars, "", bins.filter_map(|bin| Some((words(&bin[0]), bin[1].as_f64()?))));
    let histogram = Figure::new("Loop latency", ["Up to (µs)", "Cycles"], [series]);
    let to_ear = brain_to_ear(&timing["brain_to_ear_ms"]).map(|words| note("", &words)).unwrap_or_default();
    to_ear + &note("", &sentence) + &figures(&svg::draw(&histogram)) + &delays
}

/// A run's `brain_to_ear_ms` as a sentence, if it played sound.
pub fn brain_to_ear(parts: &Value) -> Option<String> {
    let [total, graph, input, card, reserve] =
        ["total", "graph", "input", "card", "reserve"].map(|key| parts[key].as_f64());
    Some(format!(
        "From brain to ear took {:.0} ms: {:.0} in the graph, {:.0} for the input's chunks, {:.0} in the card's buffer and \
         {:.0} in reserve.",
        total?, graph?, input?, card?, reserve?
    ))
}
