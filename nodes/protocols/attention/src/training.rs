//! The design of a training: which trial comes next, when to stop, and what was found.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use crate::contrast::{Averages, Example, Whitened};
use crate::decoder::highest;
use lazo_kit::{Account, Added, SIGNIFICANT, TrialStore};
use lazo_modulation::{BinLayout, DftTrial, decibels};
use lazo_sdk::{Flags, Time};
/// If no configuration gets below this uncorrected p-value, more trials would only tire the subject.
const PROMISING: f64 = 0.2;
/// With fewer trials, no permutation test of two classes can reach the corrected level.
const FEWEST_TRIALS: usize = 16;

/// What the trials of one configuration show.
pub(crate) struct Finding {
    pub(crate) configuration: usize,
    pub(crate) uncorrected_p: f64,
    pub(crate) p_value: f64,
    effect: f64,
    pub(crate) snr_db: f64,
    pub(crate) averages: Averages,
}

pub(crate) fn mean_decibels(ratios: &[f64]) -> f64 {
    decibels(ratios.iter().sum::<f64>() / ratios.len() as f64)
}

pub(crate) struct Training {
    classes: usize,
    /// Trials of one configuration in a round.
    round: usize,
    most_extra_rounds: usize,
    extra_rounds: usize,
    seed: u64,
    rng: Pcg64Mcg,
    /// Configurations and classes still to come, the next one last.
    plan: Vec<(usize, usize)>,
    store: TrialStore<Example>,
    /// By configuration, without copies.
    presented: Vec<usize>,
}

impl Training {
    pub(crate) fn new(
        layout: &BinLayout,
        configurations: usize,
        classes: usize,
        round: usize,
        most_extra_rounds: usize,
        seed: u64,
    ) -> Self {
        let keeping =
            |example: &Example, kept: &[bool]| Example { trial: example.trial.keeping(|at| kept[at]), ..*example };
        let mut training = Self {
            classes,
            round,
            most_extra_rounds,
            extra_rounds: 0,
            seed,
            rng: Pcg64Mcg::seed_from_u64(seed),
            plan: Vec::new(),
            store: TrialStore::new(&layout.channels, Time::from_secs(layout.window), layout.caveat.clone(), keeping),
            presented: vec![0; configurations],
        };
        training.plan_round(0..configurations);
        training
    }

    /// Configurations are interleaved, so that tiredness favours none of them.
    fn plan_round(&mut self, configurations: std::ops::Range<usize>) {
        let (round, classes) = (self.round, self.classes);
        self.plan.extend(configurations.flat_map(|at| (0..round).map(move |trial| (at, trial % classes))));
        self.plan.shuffle(&mut self.rng);
    }

    /// The configuration and class of the next trial, if there is one.
    pub(crate) fn next(&mut self) -> Option<(usize, usize)> {
        if self.plan.is_empty() && self.extra_rounds < self.most_extra_rounds {
            let findings = self.findings();
            let leader = findings.get(highest(findings.iter().map(|finding| finding.effect)))?;
            // One more round is given even to a clear winner: it checks the choice and sharpens the templates.
            let is_settled = leader.p_value <= SIGNIFICANT && self.presented[leader.configuration] > self.round;
            if is_settled || findings.iter().all(|finding| finding.uncorrected_p > PROMISING) {
                return None;
            }
            self.extra_rounds += 1;
            self.plan_round(leader.configuration..leader.configuration + 1);
        }
        self.plan.pop()
    }

    pub(crate) fn trials_left_in_round(&self) -> usize {
        self.plan.len()
    }

    pub(crate) fn add(&mut self, trial: DftTrial, class: usize) {
        let (at, round) = (trial.configuration, self.presented[trial.configuration] / self.round);
        let flags =
            if trial.undamaged().has_signal() { trial.flags.clone() } else { vec![Flags::REJECTED; trial.flags.len()] };
        let added = self.store.add(trial.time, flags, &trial.noise_values(), Example { trial, class, round });
        self.presented[at] += usize::from(added != Added::Copy);
    }

    pub(crate) fn examples(&self, configuration: usize) -> Vec<&Example> {
        self.store.usable.iter().filter(|example| example.trial.configuration == configuration).collect()
    }

    /// The trial without the channels that the training has given up, unless another is damaged.
    pub(crate) fn admitted(&self, trial: &DftTrial) -> Option<DftTrial> {
        let kept = self.store.kept();
        let is_whole = trial.flags.iter().zip(kept).all(|(flags, is_kept)| flags.is_empty() || !is_kept);
        Some(trial.keeping(|at| kept[at])).filter(|trial| is_whole && trial.has_signal())
    }

    pub(crate) fn account(&self) -> Account {
        self.store.account("trials")
    }

    /// Any configuration could be tested after its first round and after each extra one. Correcting for all of these
    /// holds however the extra rounds were shared out.
    pub(crate) fn comparisons(&self) -> usize {
        self.presented.len() * (1 + self.most_extra_rounds)
    }

    /// One for each configuration that has a trial of every class.
    pub(crate) fn findings(&self) -> Vec<Finding> {
        let finding = |configuration: usize| {
            let examples = self.examples(configuration);
            let whitened = Whitened::new(&examples, self.classes)?;
            let (uncorrected_p, averages) = (whitened.p_value(self.seed), Averages::new(&examples, self.classes));
            let p_value = (uncorrected_p * self.comparisons() as f64).min(1.0);
            let snr_db = mean_decibels(&averages.snr());
            Some(Finding { configuration, uncorrected_p, p_value, effect: whitened.effect(), snr_db, averages })
        };
        (0..self.presented.len()).filter_map(finding).collect()
    }

    /// Whether finding nothing means anything.
    pub(crate) fn had_enough_trials(&self) -> bool {
        let needed = FEWEST_TRIALS.max(self.round * 3 / 4);
        let has_class = |examples: &[&Example], class| {
            2 * self.classes * examples.iter().filter(|example| example.class == class).count() >= needed
        };
        let mut examples = (0..self.presented.len()).map(|configuration| self.examples(configuration));
        examples.all(|all| all.len() >= needed && (0..self.classes).all(|class| has_class(&all, class)))
    }
}

/// Of the configurations that stand out from noise, the one with the best SNR.
pub(crate) fn best(findings: &[Finding]) -> Option<&Finding> {
    findings.iter().filter(|finding| finding.p_value <= SIGNIFICANT).max_by(|a, b| a.snr_db.total_cmp(&b.snr_db))
}

#[cfg(test)]
mod tests {
    use super::*;
    use lazo_modulation::testing::{Noise, layout};

    /// Trains on a subject whose unequal ears show in every trial, and whose attention shows by `gains`.
    fn train(seed: u64, gains: [f64; 5]) -> Training {
        let (mut training, mut noise) = (Training::new(&layout(2, 1), 5, 2, 20, 4, seed), Noise::new(seed));
        while let Some((configuration, class)) = training.next() {
            let mut trial = DftTrial { configuration, ..noise.trial(training.account().presented, "", 2, 1) };
            trial.bands[0].centre[0] += 2.0 + gains[configuration] * [1.0, -1.0][class];
            training.add(trial, class);
        }
        training
    }

    #[test]
    fn the_best_configuration_gets_the_extra_trials_and_wins() {
        let training = train(1, [0.1, 0.4, 1.0, 0.4, 0.1]);
        assert_eq!(training.presented, [20, 20, 40, 20, 20]);
        assert_eq!(best(&training.findings()).map(|finding| finding.configuration), Some(2));
    }

    #[test]
    fn a_subject_who_does_not_follow_is_seldom_found() {
        let found = (0..100).filter(|seed| best(&train(*seed, [0.0; 5]).findings()).is_some()).count();
        assert!(found <= 3, "{found}");
    }
}
