//! The measure that is computed again after each block, and the events that follow from it.

use lazo_dsp::mean;
use lazo_learn::binomial_tail;
use lazo_sdk::prelude::*;
use lazo_sdk::{Figure, Measure, Series, Style};

use crate::scored::Scored;

/// With fewer blocks, one block moves the measure by more than a tenth.
pub(crate) const FEWEST_BLOCKS: usize = 10;
/// Shared out over all looks. It is a tenth of the verdict's level, because cross-validated hits vary more than
/// independent ones.
const ACTIVATION_LEVEL: f64 = 0.001;

pub(crate) struct Running {
    output: Out<Events>,
    chance: f64,
    threshold: f64,
    activate_above: f64,
    /// Blocks so far, and the accuracy then.
    series: Vec<(usize, f64)>,
    activated: Option<Time>,
}

impl Running {
    pub(crate) fn port() -> Port {
        Port::events(
            "out",
            "After each block from the tenth on, `measure`, and `hit` or `miss` for its target; `activation`, once; \
             with `most-blocks`, `decided` when no more are needed; and at the end the verdict. The fields are \
             `blocks`, `accuracy` and `auc`.",
        )
    }

    /// The limits are the threshold and, if it differs, that of activation, as percentages.
    pub(crate) fn new(standards: usize, limits: (f64, Option<f64>), can_stop: bool, setup: &mut Setup) -> Result<Self> {
        let mut format = EventFormat::with_fields(&[("blocks", ""), ("accuracy", ""), ("auc", "")]);
        let labels = ["hit", "miss", "measure", "activation", "response", "no-response", "inconclusive"];
        format.labels = Some(labels.into_iter().chain(can_stop.then_some("decided")).map(String::from).collect());
        let output = setup.output("out", format)?;
        let [threshold, activate_above] = [limits.0, limits.1.unwrap_or(limits.0)].map(|limit| limit / 100.0);
        let chance = 1.0 / (standards + 1) as f64;
        Ok(Self { output, chance, threshold, activate_above, series: Vec::new(), activated: None })
    }

    pub(crate) fn last_look(&self) -> usize {
        self.series.last().map_or(0, |(blocks, _)| *blocks)
    }

    /// Says whether the measure is now high enough for the activation.
    pub(crate) fn look(&mut self, scored: &Scored, blocks: usize, now: Time, io: &mut Io) -> Result<bool> {
        if scored.lineups.is_empty() {
            return Ok(false);
        }
        let (accuracy, output) = (scored.accuracy(), io.write(self.output));
        let fields = [blocks as f64, accuracy, scored.auc()];
        let mut send = |label| output.push(Event::new(now, label).fields(&fields)).map(drop);
        for newest in scored.lineups.iter().filter(|lineup| lineup.target.block + 1 == blocks) {
            send(if newest.is_hit() { "hit" } else { "miss" })?;
        }
        send("measure")?;
        self.series.push((blocks, accuracy));
        let looks = self.series.len() as f64;
        let luck = binomial_tail(scored.hits(), scored.lineups.len(), self.chance);
        let is_clear = accuracy >= self.activate_above && luck <= ACTIVATION_LEVEL / (looks * (looks + 1.0));
        Ok(is_clear && self.activated.is_none())
    }

    pub(crate) fn activate(&mut self, scored: &Scored, blocks: usize, now: Time, io: &mut Io) -> Result<()> {
        self.activated = Some(now);
        self.send("activation", scored, blocks, now, io)
    }

    pub(crate) fn send(&self, label: &str, scored: &Scored, blocks: usize, now: Time, io: &mut Io) -> Result<()> {
        let fields = [blocks as f64, scored.accuracy(), scored.auc()];
        io.write(self.output).push(Event::new(now, label).fields(&fields)).map(drop)
    }

    pub(crate) fn announce(&self, results: &Results, io: &mut Io) -> Result<()> {
        let fields = ["blocks", "block_accuracy", "auc"].map(|key| results[key].as_f64().unwrap_or(f64::NAN));
        let [verdict, conclusion] = ["verdict", "conclusion"].map(|key| results[key].as_str().unwrap_or_default());
        let event = Event::new(io.cycle().end, verdict).text(conclusion).fields(&fields);
        io.write(self.output).push(event).map(drop)
    }

    /// Adds its measures and its figure to the findings, and gives further results.
    pub(crate) fn report(&self, Findings { measures, figures, .. }: &mut Findings) -> Results {
        let accuracies: Vec<_> = self.series.iter().map(|(_, accuracy)| *accuracy).collect();
        let above: Vec<_> = self.series.iter().filter(|(_, accuracy)| *accuracy >= self.threshold).collect();
        let until = above.first().map(|(blocks, _)| *blocks);
        let mut sorted = accuracies.clone();
        sorted.sort_by(f64::total_cmp);
        let median = mean(&sorted[sorted.len().saturating_sub(1) / 2..sorted.len().min(sorted.len() / 2 + 1)]);
        let results = results! {
            "m_2star": {"threshold": self.threshold, "blocks_until": until, "blocks_above": above.len()},
            "m_3star": {"mean": mean(&accuracies), "median": median},
            "activation_time": self.activated.map(Time::secs),
        };
        if accuracies.is_empty() {
            return results;
        }
        if let Some(until) = until {
            measures.push(Measure::new("m-2star-until", "M** (blocks until the threshold)", until as f64, "blocks"));
        }
        measures.push(Measure::new("m-2star-above", "M** (blocks above the threshold)", above.len() as f64, "blocks"));
        measures.push(Measure::new("m-3star", "M*** (mean of the series)", 100.0 * mean(&accuracies), "%"));
        let series = Series::new(Style::Line, "held out", self.series.iter().map(|(at, share)| (*at, 100.0 * share)));
        let figure = Figure::new("The measure after each block", ["Blocks so far", "Targets picked (%)"], [series]);
        figures.push(figure.with_levels([(100.0 * self.chance, "chance"), (100.0 * self.threshold, "threshold")]));
        results
    }
}
