//! `lazo table`

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use lazo_formats::text_cell;
use lazo_record::{Manifest, RESERVED_KEYS, Status, Summary};
use lazo_sdk::{Error, Message, Results, Value, json};

use crate::failure::Failure;
use crate::parallel;
use crate::terminal::{say, show};

/// The keys of the summary's `run` that lead the table.
const LEADING: [&str; 4] = ["participant", "session", "graph", "status"];
/// And those that end it.
const CLOSING: [&str; 8] = ["unfinished", "error", "simulated", "started", "seconds", "seed", "replay_of", "lazo"];

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Folders with runs anywhere below them
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
}

/// Each plain value under its key, the parts of a record as `KEY.PART`. A list of records is no plain value.
fn flatten(key: &str, value: &Value, into: &mut Results) {
    match value {
        Value::Object(parts) => parts.iter().for_each(|(part, value)| flatten(&format!("{key}.{part}"), value, into)),
        Value::Array(items) if items.is_empty() || items.iter().any(|item| item.is_object() || item.is_array()) => {}
        _ => _ = into.insert(key.into(), value.clone()),
    }
}

/// One run's cells, in the groups by which the columns are ordered.
#[derive(Default)]
struct Cells {
    leading: Results,
    parameters: Results,
    results: Results,
    measures: Results,
    closing: Results,
}

fn read(folder: &Path) -> (Cells, Summary) {
    let mut summary = Manifest::load(folder).and_then(|_| Summary::of_folder(folder)).unwrap_or_else(|error| {
        say(&format!("warning: {error}"));
        Summary::new(json!({"run": {"status": "unreadable", "error": error.message()}}))
    });
    let (run, mut cells) = (&summary.json["run"], Cells::default());
    let entries = |value: &Value| value.as_object().cloned().unwrap_or_default();
    cells.leading.extend(LEADING.map(|key| (key.into(), run[key].clone())));
    let settings = entries(&run["study"]["cells"]).into_iter().filter(|(name, _)| name.contains('.'));
    cells
        .parameters
        .extend(entries(&run["study"]["notes"]).into_iter().chain(entries(&run["parameters"])).chain(settings));
    if summary.run.status == Status::Failed {
        summary.findings.clear();
    } else {
        cells.results.extend(summary.verdict().map(|verdict| ("verdict".into(), json!(verdict))));
        let results = summary.json.as_object().into_iter().flatten();
        results
            .filter(|(key, _)| !RESERVED_KEYS.contains(&key.as_str()))
            .for_each(|(key, value)| flatten(key, value, &mut cells.results));
    }
    let cautions = Message::paragraph(summary.findings.iter().flat_map(|(_, found)| &found.cautions));
    cells.closing.extend([("cautions".into(), cautions.into()), ("sealed".into(), summary.run.sealed.into())]);
    cells.closing.extend(CLOSING.map(|key| (key.into(), run[key].clone())));
    cells.closing.insert("folder".into(), folder.to_string_lossy().into());
    // Only the measures are needed again, and a study may have thousands of runs.
    summary.json = Value::Null;
    summary.findings.iter_mut().for_each(|(_, found)| found.figures = Vec::new());
    (cells, summary)
}

fn add_measures(rows: &mut [Cells], summaries: &[Summary]) {
    let mut names = HashSet::new();
    for measure in lazo_report::paired(&summaries.iter().collect_vec()) {
        let name = format!("{}.{}", measure.node, if measure.id.is_empty() { &measure.name } else { &measure.id });
        let mut numbered = (1..).map(|nth| if nth == 1 { name.clone() } else { format!("{name}-{nth}") });
        let name = numbered.find(|name| names.insert(name.clone())).unwrap_or_default();
        for (row, estimate) in rows.iter_mut().zip(&measure.values).filter_map(|(row, value)| Some((row, (*value)?))) {
            let unit = Some(&measure.unit).filter(|unit| !unit.is_empty());
            let parts = [
                ("", json!(estimate.value)),
                ("_low", json!(estimate.low)),
                ("_high", json!(estimate.high)),
                ("_unit", json!(unit)),
            ];
            row.measures.extend(
                parts
                    .into_iter()
                    .filter(|part| !part.1.is_null())
                    .map(|(part, value)| (format!("{name}{part}"), value)),
            );
        }
    }
}

fn text(value: Option<&Value>) -> String {
    match value {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text_cell(text),
        Some(plain @ (Value::Number(_) | Value::Bool(_))) => plain.to_string(),
        Some(other) => text_cell(&other.to_string()),
    }
}

pub(crate) fn execute(Arguments { folders }: Arguments) -> Result<(), Failure> {
    let runs = lazo_record::runs_below(&folders)?;
    if runs.is_empty() {
        let folders = folders.iter().map(|folder| folder.display()).join(", ");
        return Err(Error::new(format!("there is no run in {folders}"))
            .help("give the folder that `--out` named")
            .into());
    }
    let (mut rows, summaries): (Vec<_>, Vec<_>) =
        parallel::map(&runs, parallel::cores(), |folder| read(folder)).into_iter().unzip();
    add_measures(&mut rows, &summaries);

    type Group = fn(&Cells) -> &Results;
    let groups: [(&str, Group); 5] = [
        ("", |row| &row.leading),
        ("parameter.", |row| &row.parameters),
        ("result.", |row| &row.results),
        ("measure.", |row| &row.measures),
        ("", |row| &row.closing),
    ];
    // A name belongs first to the run itself, and then to a result. Whatever else has it says what it is.
    let (mut columns, mut taken) = (vec![Vec::new(); groups.len()], HashSet::new());
    for at in [0, 4, 2, 3, 1] {
        let (prefix, group) = groups[at];
        for key in rows.iter().flat_map(|row| group(row).keys()).unique() {
            columns[at].push((if taken.insert(key) { key.clone() } else { format!("{prefix}{key}") }, key, group));
        }
    }
    let columns = columns.concat();
    let lines = rows.iter().map(|row| columns.iter().map(|(_, key, group)| text(group(row).get(*key))).join(","));
    let heading = columns.iter().map(|(name, ..)| text_cell(name)).join(",");
    show!("{}", [heading].into_iter().chain(lines).map(|line| line + "\n").collect::<String>());
    Ok(())
}
