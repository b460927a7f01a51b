//! What a run found, in the words that the first page, the terminal and the console share.

use lazo_sdk::{Measure, Value};
use serde::{Deserialize, Serialize};

use crate::html::{entries, items, words};

const NO_PROOF: &str = "Finding no response does not show that there is none. It is not evidence that a person is \
                        unaware, or cannot hear or understand.";

/// All text is plain, and not yet escaped.
#[derive(Debug, Serialize)]
pub struct Headline {
    pub title: String,
    pub question: Option<String>,
    /// `response`, `no-response` or `inconclusive`, for a graph that gives one.
    pub verdict: Option<String>,
    /// The verdict in a few words.
    pub answer: Option<String>,
    /// What was found, with its uncertainty and what was lost: a few sentences from each analysis.
    pub conclusions: Vec<String>,
    /// What a verdict other than `response` does not mean. It must be shown with the answer.
    pub limit: Option<String>,
    /// That the run was simulated, stopped or the like. These must be shown before the answer.
    pub cautions: Vec<String>,
    pub measures: Vec<Measure>,
}

impl Headline {
    pub fn of(summary: &Value) -> Self {
        let run = &summary["run"];
        let text = |value: &Value| value.as_str().map(str::trim).filter(|text| !text.is_empty()).map(String::from);
        let nodes = entries(&summary["nodes"]).map(|(_, results)| results);
        let verdict = text(&summary["verdict"]);
        let answer = match verdict.as_deref() {
            Some("response") => Some("A response was found."),
            Some("no-response") => Some("No response was detected in this run."),
            Some("inconclusive") => Some("Inconclusive: this run cannot answer the question."),
            _ => None,
        };
        Self {
            title: text(&run["title"]).unwrap_or_else(|| words(&run["graph"])),
            question: text(&run["question"]),
            answer: answer.map(String::from),
            conclusions: nodes.clone().filter_map(|results| text(&results["conclusion"])).collect(),
            limit: verdict.as_ref().filter(|verdict| *verdict != "response").map(|_| NO_PROOF.into()),
            cautions: cautions(run),
            measures: nodes.flat_map(measures).collect(),
            verdict,
        }
    }
}

fn cautions(run: &Value) -> Vec<String> {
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
    ];
    cautions.into_iter().flatten().collect()
}

/// The measures in a node's results that have a value.
pub(crate) fn measures(results: &Value) -> impl Iterator<Item = Measure> {
    items(&results["measures"]).iter().filter_map(|measure| Measure::deserialize(measure).ok())
}
