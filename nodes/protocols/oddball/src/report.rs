//! The verdict, and the results that training and retesting have in common.

use lazo_kit::{Account, Verdict};
use lazo_learn::{auc_interval, percentage, proportion_interval};
use lazo_sdk::prelude::*;
use lazo_sdk::{Estimate, Figure, Measure, Series, Style};

use crate::course::{self, Stretch};
use crate::running::Running;
use crate::scored::Scored;
use crate::stopping::Stopping;
use crate::trials::Trials;

/// With fewer clean targets, finding nothing says nothing.
const FEWEST_TARGETS: usize = 20;
/// No brain is told apart this well from single epochs.
const TOO_GOOD: f64 = 0.995;

pub(crate) struct Findings<'a> {
    pub(crate) trials: &'a Trials,
    pub(crate) scored: &'a Scored,
    pub(crate) running: &'a Running,
    pub(crate) stopping: &'a Stopping,
    /// Corrected for the looks.
    pub(crate) p_value: f64,
    pub(crate) condition: Option<&'a str>,
    pub(crate) seed: u64,
    /// Measures to list after the AUC and the accuracy.
    pub(crate) measures: Vec<Measure>,
}

/// `p_value` is corrected for the looks.
pub(crate) fn verdict(trials: &Trials, scored: &Scored, p_value: f64) -> Verdict {
    let blocks = scored.lineups.len();
    let could_find = blocks >= FEWEST_TARGETS && !trials.clean.lacks_most_channels();
    trials.clean.account().verdict(if blocks > 0 { p_value } else { 1.0 }, could_find)
}

impl Findings<'_> {
    fn chance(&self) -> f64 {
        1.0 / (self.trials.standards + 1) as f64
    }

    fn account(&self) -> Account {
        self.trials.clean.account()
    }

    pub(crate) fn verdict(&self) -> Verdict {
        verdict(self.trials, self.scored, self.p_value)
    }

    fn conclusion(&self, lapses: &[&Stretch]) -> String {
        let (hits, blocks, p) = (self.scored.hits(), self.scored.lineups.len(), self.p_value);
        let [low, high] = proportion_interval(hits, blocks).map(|share| 100.0 * share);
        let picked = format!(
            "the target was picked in {hits} of {blocks} held-out blocks ({:.0} %, 95 % interval {low:.0} to {high:.0} \
             %; chance is {:.1} %)",
            100.0 * self.scored.accuracy(),
            100.0 * self.chance()
        );
        let mut words = match self.verdict() {
            Verdict::Response => {
                format!("The EEG after targets differs from that after other stimuli (p = {p:.4}): {picked}.")
            }
            Verdict::NoResponse => format!("No response to targets was found (p = {p:.3}): {picked}."),
            _ if blocks >= FEWEST_TARGETS => "Too few of the model's channels are left to judge.".into(),
            _ => format!(
                "There are too few targets to judge: {blocks} could be scored, and {FEWEST_TARGETS} are needed."
            ),
        };
        for Stretch { from, to, auc, .. } in lapses {
            let (from, to) = (from.secs(), to.secs());
            words += &format!(" It was weaker from {from:.0} to {to:.0} s (AUC {auc:.2}), which may mean sleep.");
        }
        self.account().conclusion(self.verdict(), words) + &self.trials.clean.remark() + &self.stopping.remark()
    }

    fn warn(&self, host: &Host) {
        let (account, scored) = (self.account(), self.scored);
        let (copies, lost, all) = (account.copies, account.lost(), account.presented);
        if copies > 0 {
            host.warn(&format!(
                "{copies} epochs are left out because the same were used before; is a recording or a seed repeated?"
            ));
        }
        if 4 * lost > all {
            let remedy = match self.trials.clean.repairs {
                true => "most channels were bad in them, so check the reference and the ground",
                false => "look for a noisy or dead channel, or raise `reject`",
            };
            host.warn(&format!("{lost} of {all} epochs were rejected or damaged; {remedy}"));
        }
        if scored.lineups.len() >= FEWEST_TARGETS && scored.auc() > TOO_GOOD {
            host.warn(
                "targets are told apart almost perfectly; check that no channel carries a trigger or the stimulus",
            );
        }
    }

    fn figures(&self, over_time: &[Stretch], lapses: &[&Stretch], averaged: &[(usize, Estimate)]) -> Vec<Figure> {
        let unit = self.trials.unit.as_ref().map(|unit| format!(" ({unit})")).unwrap_or_default();
        let aucs = Series::new(Style::Line, "held out", over_time.iter().map(|one| (one.middle(), one.estimate())));
        let sizes = Series::new(Style::Line, "all channels", over_time.iter().map(|one| (one.middle(), one.rms)));
        let picked = averaged.iter().map(|(blocks, accuracy)| (*blocks, accuracy.times(100.0)));
        let picked = Series::new(Style::Line, "held out", picked);
        vec![
            Figure::new("Time course", ["Time (s)", "AUC in a sliding window"], [aucs])
                .with_levels([(0.5, "chance")])
                .with_spans(lapses.iter().map(|lapse| ([lapse.from.secs(), lapse.to.secs()], "weaker"))),
            Figure::new("Size of the background", ["Time (s)", &format!("RMS of the clean epochs{unit}")], [sizes]),
            Figure::new("Accuracy against blocks averaged", ["Blocks averaged", "Targets picked (%)"], [picked])
                .with_levels([(100.0 * self.chance(), "chance")]),
        ]
    }

    pub(crate) fn into_results(mut self, host: Option<&Host>) -> Results {
        host.into_iter().for_each(|host| self.warn(host));
        let (scored, thirds) = (self.scored, course::thirds(self.scored));
        let lapses = if self.verdict() == Verdict::Response { course::lapses(&thirds) } else { Vec::new() };
        let (over_time, averaged) = (course::sliding(scored), course::by_blocks_averaged(scored, self.seed));
        let mut measures = Vec::new();
        if !scored.lineups.is_empty() {
            let auc = Estimate::new(scored.auc(), auc_interval(scored.auc(), &scored.classes()));
            let accuracy = percentage(scored.hits(), scored.lineups.len());
            measures = vec![
                Measure::new("auc", "AUC", auc, ""),
                Measure::new("block-accuracy", "Block accuracy", accuracy, "%"),
            ];
        }
        measures.append(&mut self.measures);
        let mut figures = if over_time.is_empty() { Vec::new() } else { self.figures(&over_time, &lapses, &averaged) };
        let point = |(blocks, one): &(usize, Estimate)| json!({"blocks": blocks, "block_accuracy": one.value, "low": one.low, "high": one.high});
        let repaired = |(channel, epochs): (&str, usize)| json!({"channel": channel, "epochs": epochs});
        let mut results = results! {
            "verdict": self.verdict(),
            "p_value": self.p_value,
            "auc": scored.auc(),
            "block_accuracy": scored.accuracy(),
            "chance": self.chance(),
            "blocks": scored.lineups.len(),
            "clean_epochs": self.trials.clean().len(),
            "repaired": Value::from_iter(self.trials.clean.repaired().into_iter().map(repaired)),
            "condition": self.condition,
            "conclusion": self.conclusion(&lapses),
            "thirds": Value::from_iter(thirds.iter().map(Stretch::describe)),
            "lapses": Value::from_iter(lapses.iter().map(|lapse| lapse.describe())),
            "time_course": Value::from_iter(over_time.iter().map(Stretch::describe)),
            "blocks_averaged": Value::from_iter(averaged.iter().map(point)),
        };
        results.extend(self.account().results());
        results.extend(self.stopping.results());
        self.running.report(&mut results, &mut measures, &mut figures);
        results.extend(results! {"measures": measures, "figures": figures});
        results
    }
}
