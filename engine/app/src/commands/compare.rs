//! `lazo compare`

use std::path::{Path, PathBuf};

use lazo_report::number;
use lazo_sdk::{Error, Estimate, Measure, Value, json};
use serde::Serialize;

use crate::failure::Failure;
use crate::terminal::{say, show, show_line, table};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Run folders; the others are compared with the first
    #[arg(value_name = "RUN", required = true, num_args = 2..)]
    folders: Vec<PathBuf>,
    /// Print JSON in place of the tables
    #[arg(long)]
    json: bool,
}

fn text(estimate: Estimate) -> String {
    let interval = estimate.interval().map(|[low, high]| format!(" [{}, {}]", number(low), number(high)));
    number(estimate.value) + &interval.unwrap_or_default()
}

struct Run {
    folder: String,
    summary: Value,
    /// Each with its node.
    measures: Vec<(String, Measure)>,
}

impl Run {
    fn read(folder: &Path) -> Result<Self, Error> {
        let path = if folder.is_file() { folder.to_owned() } else { folder.join("summary.json") };
        let unusable = |cause: String| {
            let error = Error::new(format!("cannot read `{}`: {cause}", path.display()));
            error.help("give the folder of a run that has ended")
        };
        let bytes = std::fs::read(&path).map_err(|cause| unusable(cause.to_string()))?;
        let summary: Value = serde_json::from_slice(&bytes).map_err(|cause| unusable(cause.to_string()))?;
        match summary["format"].as_u64() {
            Some(format) if format <= lazo_record::FORMAT => {}
            Some(format) => return Err(unusable(format!("it has format {format}")).help("use a newer Lazo")),
            None => return Err(unusable("it is not the summary of a run".into())),
        }
        let mut measures = Vec::new();
        for (node, results) in summary["nodes"].as_object().into_iter().flatten() {
            measures.extend(lazo_report::measures(results).map(|measure| (node.clone(), measure)));
        }
        Ok(Self { folder: folder.display().to_string(), summary, measures })
    }

    fn condition(&self) -> Option<&str> {
        self.summary["nodes"].as_object()?.values().find_map(|results| results["condition"].as_str())
    }

    fn name(&self) -> String {
        self.condition().map_or(self.folder.clone(), |condition| format!("{condition} ({})", self.folder))
    }

    fn describe(&self) -> Value {
        let (summary, run) = (&self.summary, &self.summary["run"]);
        json!({
            "folder": self.folder, "condition": self.condition(), "graph": run["graph"], "status": run["status"],
            "simulated": run["simulated"], "verdict": summary["verdict"], "p_value": summary["p_value"],
        })
    }
}

#[derive(Serialize)]
struct Comparison {
    node: String,
    id: String,
    name: String,
    unit: String,
    /// One for each run.
    values: Vec<Option<Estimate>>,
    /// One for each run after the first.
    changes: Vec<Option<Estimate>>,
}

fn comparisons(runs: &[Run]) -> Vec<Comparison> {
    let mut unmatched: Vec<Vec<_>> = runs.iter().map(|run| run.measures.iter().collect()).collect();
    let mut all = Vec::new();
    while let Some(&(node, measure)) = unmatched.iter().flatten().next() {
        let take_nearest = |others: &mut Vec<&(String, Measure)>| {
            let of_node = others.iter().enumerate().filter(|(_, other)| other.0 == *node);
            let distances = of_node.filter_map(|(at, other)| Some((at, measure.distance(&other.1)?)));
            distances.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(at, _)| others.remove(at).1.estimate)
        };
        let values: Vec<_> = unmatched.iter_mut().map(take_nearest).collect();
        let changes = values[1..].iter().map(|later| Some((*later)?.less(values[0]?))).collect();
        let Measure { id, name, unit, .. } = measure.clone();
        all.push(Comparison { node: node.clone(), id, name, unit, values, changes });
    }
    all
}

/// What could make the runs differ other than the subject.
fn cautions(runs: &[Run]) -> Vec<String> {
    let (first, mut cautions) = (&runs[0], Vec::new());
    for run in runs {
        let (own, base) = (&run.summary["run"], &first.summary["run"]);
        if own["status"] != "done" {
            cautions.push(format!("{} did not run to its end", run.folder));
        }
        if own["simulated"] != base["simulated"] {
            cautions.push(format!("only one of {} and {} is simulated", first.folder, run.folder));
        }
        if own["graph"] != base["graph"] {
            continue;
        }
        for (name, value) in own["parameters"].as_object().into_iter().flatten() {
            let usual = &base["parameters"][name];
            if value != usual && name != "condition" {
                cautions.push(format!("`{name}` is {value} in {}, but {usual} in {}", run.folder, first.folder));
            }
        }
    }
    cautions
}

fn tables(runs: &[Run], comparisons: &[Comparison]) -> String {
    let row = |name: String, cells: Vec<String>| [vec![name], cells].concat();
    let label = |Comparison { node, name, unit, .. }: &Comparison| {
        let is_shared = comparisons.iter().any(|other| other.name == *name && other.node != *node);
        let name = if is_shared { format!("{node}: {name}") } else { name.clone() };
        if unit.is_empty() { name } else { format!("{name}, {unit}") }
    };
    let plain = |value: &Value| value.as_str().map(String::from).or(value.as_f64().map(number));
    let mut values = vec![row(String::new(), runs.iter().map(Run::name).collect())];
    for (name, key) in [("Graph", "graph"), ("Verdict", "verdict"), ("p", "p_value")] {
        let cells: Vec<_> = runs.iter().map(|run| plain(&run.describe()[key])).collect();
        if cells.iter().any(Option::is_some) {
            values.push(row(name.into(), cells.into_iter().map(|cell| cell.unwrap_or("-".into())).collect()));
        }
    }
    let mut changes = vec![row("Change from the first".into(), runs[1..].iter().map(Run::name).collect())];
    for one in comparisons {
        values.push(row(label(one), one.values.iter().map(|cell| cell.map_or("-".into(), text)).collect()));
        let marked = |change: Estimate| text(change) + if change.excludes_zero() { " *" } else { "" };
        if one.changes.iter().any(Option::is_some) {
            changes.push(row(label(one), one.changes.iter().map(|cell| cell.map_or("-".into(), marked)).collect()));
        }
    }
    let is_simulated = runs.iter().any(|run| run.summary["run"]["simulated"] == true);
    format!(
        "{}\n{}\nBrackets hold 95 % intervals, and * marks a change whose interval excludes zero. They cover the noise \
         within\neach run, not the change from day to day, and are not corrected for the number of comparisons.\n{}",
        table(&values),
        table(&changes),
        if is_simulated { "The subject was simulated.\n" } else { "" }
    )
}

pub(crate) fn execute(arguments: Arguments) -> Result<(), Failure> {
    let runs: Result<Vec<_>, _> = arguments.folders.iter().map(|folder| Run::read(folder)).collect();
    let runs = runs.map_err(Failure::bad_input)?;
    let (comparisons, cautions) = (comparisons(&runs), cautions(&runs));
    if comparisons.iter().all(|one| one.values.iter().flatten().count() < 2) {
        let error = Error::new("the runs have no measure in common").help("compare runs of one protocol");
        return Err(Failure::bad_input(error));
    }
    if arguments.json {
        let runs: Vec<_> = runs.iter().map(Run::describe).collect();
        show_line!("{:#}", json!({"runs": runs, "measures": comparisons, "warnings": cautions}));
    } else {
        cautions.iter().for_each(|caution| say(&format!("warning: {caution}")));
        show!("{}", tables(&runs, &comparisons));
    }
    Ok(())
}
