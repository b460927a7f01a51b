//! The methods paragraph. It is written from the checked settings and the results of the nodes that really ran, and
//! kept in the summary, so that a later release does not describe an old run by new defaults.

mod settings;
mod steps;
mod stimuli;
mod template;

use lazo_record::{Manifest, Recording};
use lazo_runtime::Plan;
use lazo_sdk::{Value, json};

use crate::words::{duration, items, number, some_of, words};
use steps::Steps;

const MOST_CHANGES: usize = 4;

/// Gives the summary's `run` the keys `methods` and `main_node`. `is_later` says that the run itself kept none.
pub fn add_methods(summary: &mut Value, plan: &Plan, manifest: &Manifest, is_later: bool) {
    let steps = Steps::new(plan, manifest, &summary["nodes"]);
    let mut methods = json!({
        "input": steps.input(),
        "stimuli": steps.stimuli(),
        "onset_streams": steps.onset_streams(),
        "analysis": steps.analysis(),
    });
    if is_later {
        methods["caveat"] = json!(
            "This paragraph was written later, from the stored graph; the release that made the run may have differed \
             in detail."
        );
    }
    if let Some(run) = summary.get_mut("run").and_then(Value::as_object_mut) {
        run.insert("methods".into(), methods);
        run.insert("main_node".into(), json!(plan.results.first().map(|(_, node, _)| node)));
    }
}

/// The sentences, with what only the recording can tell.
pub(crate) fn paragraph(summary: &Value, recording: &Recording) -> Vec<String> {
    let (run, methods) = (&summary["run"], &summary["run"]["methods"]);
    let stored = |key: &str| items(&methods[key]).iter().map(words).collect::<Vec<_>>();
    let mut sentences = [stored("input"), stored("stimuli")].concat();
    sentences.extend(stored("onset_streams").iter().filter_map(|name| stimuli::onsets(recording, name)));
    sentences.extend(stored("analysis"));
    sentences.extend((run["status"] == "failed").then(|| "The run failed, so not all of this was completed.".into()));
    sentences.extend(methods.is_null().then(|| "The run kept no account of its steps; graph.yaml has them.".into()));

    let sets = items(&run["actions"]).iter().filter(|action| action["action"] == "set");
    let changes = sets.filter_map(|set| {
        let (node, setting) = set["text"].as_str()?.rsplit_once('.')?;
        let (value, time) = (number(set["value"].as_f64()?), duration(set["time"].as_f64()?));
        Some(format!("the {setting} of “{node}” to {value} at {time}"))
    });
    let changes = some_of(changes.collect(), MOST_CHANGES);
    sentences.extend((!changes.is_empty()).then(|| format!("During the run, the operator set {changes}.")));
    let [lazo, graph, seed] = ["lazo", "graph", "seed"].map(|key| words(&run[key]));
    sentences.push(format!("The software was Lazo {lazo} (graph “{graph}”, seed {seed})."));
    sentences.extend(methods["caveat"].as_str().map(String::from));
    sentences
}
