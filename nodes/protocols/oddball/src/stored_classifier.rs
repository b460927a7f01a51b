//! The `stored-classifier` node.

use std::path::PathBuf;

use lazo_learn::{Evoked, Pipeline, Provenance, Shuffling, auc_interval, check_columns, smallest_in_scores};
use lazo_sdk::prelude::*;

use crate::assessment::{Course, Scoring};
use crate::clean::{CleanTrials, LostChannels};
use crate::model::Model;
use crate::running::{FEWEST_BLOCKS, Running};
use crate::scored::{Score, Scored};
use crate::stopping::Stopping;
use crate::trials::Trials;

/// An AUC below this, with all its interval below chance, is a response upside down.
const REVERSED: f64 = 0.4;

settings! {
    pub(crate) struct StoredSettings {
        /// What a `classifier` node saved, or the folder of that run.
        model: PathBuf,
        /// The label of the rare stimulus. Every other label is a standard.
        target: String = default("target"),
        /// How many standards a block has beside its target.
        standards: usize = range(1, 1000).default(7),
        /// The accuracy that M** counts blocks against.
        threshold: f64 = unit("%").range(0.0, 100.0).default("90%"),
        /// The accuracy at which `activation` is sent, if chance cannot explain it. Without it, `threshold`.
        activate_above: Option<f64> = unit("%").range(0.0, 100.0),
        /// How often the permutation test shuffles the labels, at the most.
        shuffles: usize = range(199, 1_000_000).default(1999),
        /// Whether to mend bad channels in each epoch, judged by their usual size. Otherwise a flag loses the epoch.
        repair: bool = default(false),
        /// With it, the test is made every 20 blocks up to this many, and ends once its answer is clear.
        most_blocks: Option<usize> = range(20, 2000),
        /// With `most-blocks`: from how many blocks on the test may end for finding nothing.
        enough_blocks: usize = range(1, 1_000_000).default(60),
        /// The size of P300 for which the result `blocks_needed` plans.
        plan_for: f64 = unit("µV").range(0.1, 1000.0).default("5uV"),
        /// What no history shows, by name. It must be what the model holds.
        preparation: Option<Vec<(String, Value)>>,
        /// Whether the model may be another participant's.
        other_participant: bool = default(false),
        /// A note on the subject's state, by which `lazo compare` names the run.
        condition: Option<String>,
    }
}

pub(crate) struct Stored {
    pipeline: Pipeline,
    evoked: Option<Evoked>,
    cautions: Vec<Message>,
    scores: Vec<Score>,
}

impl Stored {
    /// Keeps the first `unchanged` scores.
    fn score(&mut self, trials: &Trials, unchanged: usize) {
        self.scores.truncate(unchanged);
        let unscored = trials.clean()[self.scores.len()..].iter();
        self.scores.extend(unscored.map(|trial| Score::of(trial, self.pipeline.score(&trial.features))));
    }
}

impl Scoring for Stored {
    type Settings = StoredSettings;

    fn describe() -> Description {
        Description::new("stored-classifier", "Scores new epochs with the model that a `classifier` node saved.")
            .details(
                "The model is [checked against the input](models.md). Epochs that it was trained on are recognized and \
                 left out. With `repair`, a channel that has grown twice as much since training as the others counts \
                 as lost. The verdict rests on a permutation test of the AUC, and is `inconclusive` if the response to \
                 all stimuli, or the AUC, is clearly the reverse of the training's. The results are those of \
                 `classifier`, without `m`, `m_star` and `model`.",
            )
            .input(Port::matrices("in", "Epochs or features, made as they were for training."))
            .methods(
                "The verdict rests on a permutation test of the AUC (up to {shuffles} shuffles), at p ≤ 0.01, or 0.001 \
                 where most epochs were lost.",
            )
    }

    fn prepare(settings: StoredSettings, mut format: MatrixFormat, setup: &mut Setup) -> Result<(Self, Course)> {
        let (model, &StoredSettings { standards, most_blocks, shuffles, .. }) =
            (Model::load(&settings.model)?, &settings);
        let places = model.find_channels(&format.rows, |_| true, setup)?;
        check_columns(&model.learnt.columns, &format.columns, false)?;
        let cautions = model.admit(&Provenance::of(setup, settings.preparation), settings.other_participant, setup)?;
        let Model { channels, covariance, evoked, learnt, .. } = model;
        let found = |(own, place): (Channel, &Option<usize>)| place.map_or(own, |at| format.rows[at].clone());
        format.rows = channels.into_iter().zip(&places).map(found).collect();
        let lost_channels = LostChannels::Estimated(Some(covariance).filter(|values| !values.is_empty()));
        let clean = CleanTrials::new(&format, lost_channels, settings.repair, learnt.seen);
        setup.methods(template!("stored-classifier.scored", "{in} were scored by a classifier from an earlier run."));
        let (trials, _) =
            Trials::new(&format, &settings.target, standards, Time::from_secs(learnt.step), clean, setup)?;
        let running =
            Running::new(standards, (settings.threshold, settings.activate_above), most_blocks.is_some(), setup)?;
        let stopping = Stopping::new(settings.enough_blocks, most_blocks);
        let (plan_for, condition) = (settings.plan_for, settings.condition);
        let course = Course { trials, places, running, stopping, shuffles, plan_for, condition };
        Ok((Self { pipeline: learnt.pipeline, evoked, cautions, scores: Vec::new() }, course))
    }

    fn scores_so_far(&mut self, trials: &mut Trials, _: usize) -> Result<Option<Scored>> {
        if trials.blocks < FEWEST_BLOCKS {
            return Ok(None);
        }
        let unchanged = trials.clean.update(false);
        self.score(trials, unchanged);
        Ok(Some(Scored::new(self.scores[..trials.of_complete_blocks().len()].to_vec(), trials.standards)))
    }

    fn scores(&mut self, trials: &Trials) -> Result<Scored> {
        self.score(trials, 0);
        if let Some(evoked) = &mut self.evoked {
            evoked.forget();
            trials.rows().into_iter().for_each(|row| evoked.add([(0, row)]));
        }
        Ok(Scored::new(self.scores.clone(), trials.standards))
    }

    fn test(&self, _: &Trials, picked: &[usize], shuffling: &Shuffling) -> f64 {
        let (values, classes): (Vec<_>, Vec<_>) =
            picked.iter().map(|at| (self.scores[*at].value, self.scores[*at].is_target)).unzip();
        shuffling.test_scores(&values, &classes)
    }

    fn smallest(&self, trials: &Trials, wave: &[f64], level: f64, _: &Shuffling) -> Option<f64> {
        let (targets, others): (Vec<_>, Vec<_>) = trials.clean().iter().partition(|trial| trial.is_target);
        let with_wave = |values: &[f64], size: f64| {
            Vec::from_iter(values.iter().zip(wave).map(|(value, wave)| value + size * wave))
        };
        let scores = |size| others.iter().map(|trial| self.pipeline.score(&with_wave(&trial.features, size))).collect();
        smallest_in_scores(scores, targets.len(), level)
    }

    fn objection(&self, scored: &Scored) -> Option<Message> {
        let (auc, is_inverted) = (scored.auc(), self.evoked.as_ref().is_some_and(Evoked::is_reversed));
        let below_chance = message!(
            "oddball.below-chance",
            "The AUC of {auc:.2} is far below chance. Is the polarity reversed, or are the markers of targets and standards swapped?",
            auc
        );
        let is_below_chance = auc < REVERSED && auc_interval(auc, &scored.classes())[1] < 0.5;
        is_inverted.then(Evoked::reversal).or(is_below_chance.then_some(below_chance))
    }

    fn conclude(&mut self, _: &Trials, findings: &mut Findings, _: Option<&Host>) -> Result<Results> {
        findings.cautions.extend_from_slice(&self.cautions);
        Ok(Results::new())
    }
}
