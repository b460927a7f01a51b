//! What a run found, in the words that the first page, the terminal and the console share.

use lazo_sdk::{Measure, Value};
use serde::{Deserialize, Serialize};

use crate::labels::label;
use crate::results::brief_results;
use crate::words::{counted, duration, entries, items, number, p_in_words, some_of, with_unit, words};

const NO_PROOF: &str = "Finding no response does not show that there is none. It is not evidence that a person is \
                        unaware, or cannot hear or understand.";
const MOST_KEY_MEASURES: usize = 7;
const MOST_NAMED: usize = 8;

/// All text is plain, and not yet escaped.
#[derive(Debug, Serialize)]
pub struct Headline {
    pub title: String,
    pub question: Option<String>,
    /// `response`, `no-response` or `inconclusive`, for a graph that gives one and a run that did not fail.
    pub verdict: Option<String>,
    /// The verdict in a few words.
    pub answer: Option<String>,
    /// What was found, with its uncertainty and what was lost: a few sentences from each analysis, the main one first.
    pub conclusions: Vec<String>,
    /// What a verdict other than `response` does not mean. It must be shown with the answer.
    pub limit: Option<String>,
    /// That the run was simulated, stopped or the like. These must be shown before the answer.
    pub cautions: Vec<String>,
    /// The few that matter most.
    pub measures: Vec<Measure>,
    pub p_value: Option<f64>,
    /// The graph's further plain results, each as a label and a value.
    pub results: Vec<(String, String)>,
}

fn text(value: &Value) -> Option<String> {
    value.as_str().map(str::trim).filter(|text| !text.is_empty()).map(String::from)
}

impl Headline {
    pub fn of(summary: &Value) -> Self {
        let run = &summary["run"];
        let mut headline = Self {
            title: text(&run["title"]).unwrap_or_else(|| words(&run["graph"])),
            question: text(&run["question"]),
            verdict: None,
            answer: Some("There is no answer, because the run failed.".into()),
            conclusions: Vec::new(),
            limit: None,
            cautions: cautions(summary),
            measures: Vec::new(),
            p_value: None,
            results: Vec::new(),
        };
        if run["status"] != "failed" {
            headline.read_results(summary);
        }
        headline
    }

    fn read_results(&mut self, summary: &Value) {
        let nodes = nodes_in_order(summary);
        self.verdict = text(&summary["verdict"]);
        self.answer = match self.verdict.as_deref() {
            Some("response") => Some("A response was found.".into()),
            Some("no-response") => Some("No response was detected in this run.".into()),
            Some("inconclusive") => Some("Inconclusive: this run cannot answer the question.".into()),
            _ => None,
        };
        self.limit = self
            .verdict
            .as_ref()
            .filter(|verdict| *verdict != "response" && self.answer.is_some())
            .map(|_| NO_PROOF.into());
        self.p_value = summary["p_value"].as_f64();
        let first = nodes.iter().map(|(_, results)| Vec::from_iter(measures(results))).find(|all| !all.is_empty());
        self.measures = first.unwrap_or_default();
        self.measures.sort_by_key(|measure| measure.estimate.interval().is_none());
        self.measures.truncate(MOST_KEY_MEASURES);

        self.conclusions.extend(electrodes(&summary["electrodes"]));
        if nodes.first().is_some_and(|(_, main)| main["conclusion"].is_string()) {
            self.results = brief_results(summary, &self.measures);
        } else {
            // The main node drew no conclusion, so the graph's results must stand for one.
            let mut results = brief_results(summary, &[]);
            self.results = results.split_off(results.len().min(MOST_NAMED));
            let told = Vec::from_iter(results.iter().map(|(label, value)| format!("{label}: {value}."))).join(" ");
            self.conclusions.extend((!told.is_empty()).then_some(told));
        }
        self.conclusions.extend(nodes.iter().filter_map(|(_, results)| text(&results["conclusion"])));
        // Last, so that a long list of them cannot push what they mean off the page.
        self.conclusions.extend(items(&summary["answers"]).iter().filter_map(answer));
    }

    /// Each measure's name, value and interval, and then the p-value.
    pub fn rows(&self) -> Vec<[String; 3]> {
        let p_value = self.p_value.map(|p_value| [label("p_value"), p_in_words(p_value), String::new()]);
        self.measures.iter().map(measure_row).chain(p_value).collect()
    }
}

pub(crate) fn measure_row(Measure { name, estimate, unit, .. }: &Measure) -> [String; 3] {
    let interval = estimate.interval().map(|[low, high]| format!("{} to {}", number(low), number(high)));
    [name.clone(), with_unit(&number(estimate.value), unit), interval.unwrap_or_default()]
}

/// The node that answers the graph's question, and then the others as they ran.
pub(crate) fn nodes_in_order(summary: &Value) -> Vec<(&String, &Value)> {
    let all = entries(&summary["nodes"]);
    let main = (all.clone().find(|(name, _)| summary["run"]["main_node"] == **name))
        .or_else(|| all.clone().find(|(_, results)| results["verdict"].is_string()))
        .or_else(|| {
            all.clone().rfind(|(_, results)| results["conclusion"].is_string() && results["electrodes"].is_null())
        });
    main.into_iter().chain(all.filter(|(name, _)| main.is_none_or(|main| main.0 != *name))).collect()
}

/// The measures in a node's results that have a value.
pub(crate) fn measures(results: &Value) -> impl Iterator<Item = Measure> {
    items(&results["measures"]).iter().filter_map(|measure| Measure::deserialize(measure).ok())
}

fn electrodes(judged: &Value) -> Option<String> {
    let all = judged.as_array().filter(|all| all.iter().all(|one| one["state"].is_string()))?;
    let faulty: Vec<_> = all.iter().filter(|one| one["state"] != "ok").map(|one| words(&one["label"])).collect();
    let checked = counted(all.len(), "electrode");
    Some(match faulty.len() {
        _ if all.is_empty() => "No electrode could be judged.".into(),
        0 => format!("No fault was found in the {checked} checked."),
        count => format!("A fault was found in {count} of {checked}: {}.", some_of(faulty, MOST_NAMED)),
    })
}

fn answer(record: &Value) -> Option<String> {
    let (question, answer) = (text(&record["question"])?, text(&record["answer"])?);
    let note = text(&record["note"]).map(|note| format!(" ({note})")).unwrap_or_default();
    Some(format!("“{question}” – {}{note}.", if answer == "none" { "no clear answer was given" } else { &answer }))
}

fn cautions(summary: &Value) -> Vec<String> {
    let run = &summary["run"];
    let is_model = entries(&summary["nodes"]).any(|(name, results)| name.ends_with("/raw") && results["model"] == true);
    let after = run["seconds"].as_f64().map(|seconds| format!(" after {}", duration(seconds))).unwrap_or_default();
    let status = match run["status"].as_str() {
        Some("failed") => Some(format!("The run failed{after}: {}", words(&run["error"]))),
        Some("cut-short") => {
            Some(format!("The run was cut short{after}. Its results are computed from what was recorded."))
        }
        Some("stopped") => Some(format!("The operator stopped the run{after}. Its results rest on what came before.")),
        _ => None,
    };
    let cautions = [
        (run["simulated"] == true).then(|| "The subject was simulated. Nothing here was measured on a person.".into()),
        is_model.then(|| "The amplifier was simulated. Nothing here was measured on a person.".into()),
        status,
        run["replay_of"].as_str().map(|original| format!("This is a new analysis of the run in {original}.")),
    ];
    cautions.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use lazo_sdk::json;

    use super::*;

    #[test]
    fn a_failed_run_gives_no_verdict_whatever_its_nodes_left() {
        let summary = |status: &str| json!({"verdict": "response", "run": {"status": status}, "nodes": {"test": {"conclusion": "It is there."}}});
        assert_eq!(Headline::of(&summary("done")).conclusions, ["It is there."]);
        let failed = Headline::of(&summary("failed"));
        assert!(failed.verdict.is_none() && failed.conclusions.is_empty() && failed.cautions[0].contains("failed"));
    }
}
