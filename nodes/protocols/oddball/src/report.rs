//! The verdict, and the results that training and retesting have in common.

use lazo_learn::{auc_interval, proportion_interval};
use lazo_sdk::prelude::*;

use crate::course::{self, Stretch};
use crate::running::Running;
use crate::scored::Scored;
use crate::trials::Trials;

pub(crate) const RESPONSE: &str = "response";
const NO_RESPONSE: &str = "no-response";
const INCONCLUSIVE: &str = "inconclusive";
const LEVEL: f64 = 0.01;
/// With fewer clean targets, or more than half of the epochs lost, finding nothing says nothing.
const FEWEST_TARGETS: usize = 20;
/// No brain is told apart this well from single epochs.
const TOO_GOOD: f64 = 0.995;

pub(crate) struct Findings<'a> {
    pub(crate) trials: &'a Trials,
    pub(crate) scored: &'a Scored,
    pub(crate) running: &'a Running,
    pub(crate) p_value: f64,
    pub(crate) condition: Option<&'a str>,
    pub(crate) seed: u64,
    /// Measures to list after the AUC and the accuracy.
    pub(crate) measures: Vec<Value>,
}

/// A line with its interval, from a list of results. `key` names the value, and `scale` multiplies it.
fn curve(points: &[Value], x: impl Fn(&Value) -> f64, key: &str, scale: f64) -> Value {
    let column = |key: &str| points.iter().map(|point| Some(point[key].as_f64()? * scale)).collect::<Vec<_>>();
    let x: Vec<_> = points.iter().map(x).collect();
    json!([{"name": "held out", "kind": "line", "x": x, "y": column(key), "low": column("low"), "high": column("high")}])
}

fn number(point: &Value, key: &str) -> f64 {
    point[key].as_f64().unwrap_or(f64::NAN)
}

impl Findings<'_> {
    fn chance(&self) -> f64 {
        1.0 / (self.trials.standards + 1) as f64
    }

    fn verdict(&self) -> &'static str {
        let is_thin = self.scored.lineups.len() < FEWEST_TARGETS || 2 * self.trials.clean.len() < self.trials.presented;
        match (self.p_value <= LEVEL && !self.scored.lineups.is_empty(), is_thin) {
            (true, _) => RESPONSE,
            (false, true) => INCONCLUSIVE,
            (false, false) => NO_RESPONSE,
        }
    }

    fn conclusion(&self, lapses: &[&Stretch]) -> String {
        let (hits, blocks, p) = (self.scored.hits(), self.scored.lineups.len(), self.p_value);
        let [low, high] = proportion_interval(hits, blocks).map(|share| 100.0 * share);
        let picked = format!(
            "the target was picked in {hits} of {blocks} held-out blocks ({:.0} %, 95 % interval {low:.0} to {high:.0} %; \
             chance is {:.1} %)",
            100.0 * self.scored.accuracy(),
            100.0 * self.chance()
        );
        let mut words = match self.verdict() {
            RESPONSE => format!("The EEG after targets differs from that after other stimuli (p = {p:.4}): {picked}."),
            NO_RESPONSE => format!("No response to targets was found (p = {p:.3}): {picked}."),
            _ if 2 * self.trials.clean.len() >= self.trials.presented => {
                format!(
                    "There are too few targets to judge: {blocks} could be scored, and {FEWEST_TARGETS} are needed."
                )
            }
            _ => format!(
                "There is too little clean data to judge: {} of {} epochs could be used, and {blocks} targets scored.",
                self.trials.clean.len(),
                self.trials.presented
            ),
        };
        for Stretch { from, to, auc, .. } in lapses {
            let (from, to) = (from.secs(), to.secs());
            words += &format!(" It was weaker from {from:.0} to {to:.0} s (AUC {auc:.2}), which may mean sleep.");
        }
        words
    }

    fn warn(&self, host: &Host) {
        let (trials, scored) = (self.trials, self.scored);
        if trials.repeated > 0 {
            host.warn(&format!(
                "{} epochs are left out because the same were used before; is a recording or a seed repeated?",
                trials.repeated
            ));
        }
        let lost = trials.presented - trials.clean.len() - trials.repeated;
        if 4 * lost > trials.presented {
            let all = trials.presented;
            host.warn(&format!(
                "{lost} of {all} epochs were rejected or damaged; look for a noisy or dead channel, or raise `reject`"
            ));
        }
        if scored.lineups.len() >= FEWEST_TARGETS && scored.auc() > TOO_GOOD {
            host.warn(
                "targets are told apart almost perfectly; check that no channel carries a trigger or the stimulus",
            );
        }
    }

    pub(crate) fn into_results(mut self, host: Option<&Host>) -> Results {
        host.into_iter().for_each(|host| self.warn(host));
        let (scored, thirds) = (self.scored, course::thirds(self.scored));
        let lapses = if self.verdict() == RESPONSE { course::lapses(&thirds) } else { Vec::new() };
        let over_time: Vec<_> = course::sliding(scored).iter().map(Stretch::describe).collect();
        let averaged = course::by_blocks_averaged(scored, self.seed);
        let mut measures = Vec::new();
        if !scored.lineups.is_empty() {
            let [low, high] = auc_interval(scored.auc(), &scored.classes());
            measures.push(json!({"name": "AUC", "value": scored.auc(), "low": low, "high": high, "unit": ""}));
            let [low, high] = proportion_interval(scored.hits(), scored.lineups.len()).map(|share| 100.0 * share);
            let value = 100.0 * scored.accuracy();
            measures.push(json!({"name": "Block accuracy", "value": value, "low": low, "high": high, "unit": "%"}));
        }
        measures.append(&mut self.measures);
        let spans =
            lapses.iter().map(|lapse| json!({"from": lapse.from.secs(), "to": lapse.to.secs(), "label": "weaker"}));
        let mut figures = Vec::new();
        if !over_time.is_empty() {
            let unit = self.trials.unit.as_ref().map(|unit| format!(" ({unit})")).unwrap_or_default();
            let middle = |point: &Value| (number(point, "from") + number(point, "to")) / 2.0;
            let (times, sizes): (Vec<_>, Vec<_>) =
                over_time.iter().map(|one| (middle(one), number(one, "rms"))).unzip();
            figures.push(json!({
                "title": "Time course", "x": "Time (s)", "y": "AUC in a sliding window",
                "series": curve(&over_time, middle, "auc", 1.0),
                "lines": [{"y": 0.5, "label": "chance"}], "spans": spans.collect::<Vec<_>>(),
            }));
            figures.push(json!({
                "title": "Size of the background", "x": "Time (s)", "y": format!("RMS of the clean epochs{unit}"),
                "series": [{"name": "all channels", "kind": "line", "x": times, "y": sizes}],
            }));
            figures.push(json!({
                "title": "Accuracy against blocks averaged", "x": "Blocks averaged", "y": "Targets picked (%)",
                "series": curve(&averaged, |point| number(point, "blocks"), "block_accuracy", 100.0),
                "lines": [{"y": 100.0 * self.chance(), "label": "chance"}],
            }));
        }
        let entries = [
            ("verdict", json!(self.verdict())),
            ("p_value", json!(self.p_value)),
            ("auc", json!(scored.auc())),
            ("block_accuracy", json!(scored.accuracy())),
            ("chance", json!(self.chance())),
            ("blocks", json!(scored.lineups.len())),
            ("clean_epochs", json!(self.trials.clean.len())),
            ("condition", json!(self.condition)),
            ("conclusion", json!(self.conclusion(&lapses))),
            ("thirds", thirds.iter().map(Stretch::describe).collect()),
            ("lapses", lapses.iter().map(|lapse| lapse.describe()).collect()),
            ("time_course", over_time.into()),
            ("blocks_averaged", averaged.into()),
        ];
        let mut results: Results = entries.into_iter().map(|(key, value)| (key.into(), value)).collect();
        self.running.report(&mut results, &mut measures, &mut figures);
        results.extend([("measures".into(), measures.into()), ("figures".into(), figures.into())]);
        results
    }
}
