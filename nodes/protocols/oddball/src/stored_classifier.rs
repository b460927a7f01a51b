//! The `stored-classifier` node.

use std::path::PathBuf;

use lazo_learn::{Classifier, Shuffling, auc_interval};
use lazo_sdk::prelude::*;

use crate::assessment::Assessment;
use crate::clean::{CleanTrials, LostChannels};
use crate::model::Model;
use crate::report::Findings;
use crate::running::{FEWEST_BLOCKS, Running};
use crate::scored::{Score, Scored};
use crate::stopping::Stopping;
use crate::trials::{Trials, check_repair, span_of};
use lazo_kit::Verdict;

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
        /// What was done to the signal before, by name. It must be what the model holds.
        preparation: Option<Vec<(String, Value)>>,
        /// A note on the subject's state, by which `lazo compare` names the run.
        condition: Option<String>,
    }
}

pub(crate) struct StoredClassifier {
    settings: StoredSettings,
    input: In<Matrices>,
    classifier: Classifier,
    trials: Trials,
    scores: Vec<Score>,
    running: Running,
    stopping: Stopping,
    seed: u64,
    host: Option<Host>,
    results: Option<Results>,
}

impl StoredClassifier {
    fn update(&mut self, is_for_test: bool) {
        self.scores.truncate(self.trials.clean.update(is_for_test));
        let unscored = self.trials.clean()[self.scores.len()..].iter();
        self.scores.extend(unscored.map(|trial| Score::of(trial, self.classifier.score(&trial.features))));
    }
}

impl Assessment for StoredClassifier {
    fn parts(&mut self) -> (&mut Trials, &mut Running, &mut Stopping) {
        (&mut self.trials, &mut self.running, &mut self.stopping)
    }

    fn scores_so_far(&mut self) -> Result<Option<Scored>> {
        if self.trials.blocks < FEWEST_BLOCKS {
            return Ok(None);
        }
        self.update(false);
        let scores = self.scores[..self.trials.of_complete_blocks().len()].to_vec();
        Ok(Some(Scored::new(scores, self.settings.standards)))
    }

    fn test(&mut self) -> Result<(Scored, f64)> {
        self.update(true);
        let scored = Scored::new(self.scores.clone(), self.settings.standards);
        let shuffles = self.settings.shuffles * self.stopping.looks();
        let shuffling = Shuffling { strata: &self.trials.strata(), shuffles, seed: self.seed };
        let p_value = shuffling.test_scores(&scored.values(), &scored.classes());
        Ok((scored, p_value))
    }

    fn conclude(&mut self) -> Result<Results> {
        let (scored, p_value) = self.test()?;
        let findings = Findings {
            trials: &self.trials,
            scored: &scored,
            running: &self.running,
            stopping: &self.stopping,
            p_value: self.stopping.corrected(p_value),
            condition: self.settings.condition.as_deref(),
            seed: self.seed,
            measures: Vec::new(),
        };
        let is_reversed = auc_interval(scored.auc(), &scored.classes())[1] < 0.5 && scored.auc() < REVERSED;
        if let Some(host) = self.host.as_ref().filter(|_| is_reversed) {
            host.warn(&format!(
                "the AUC of {:.2} is far below chance; is the polarity reversed, or are the markers of targets and \
                 standards swapped?",
                scored.auc()
            ));
        }
        Ok(findings.into_results(self.host.as_ref()))
    }
}

impl Node for StoredClassifier {
    type Settings = StoredSettings;

    fn describe() -> Description {
        Description::new("stored-classifier", "Scores new epochs with the model that a `classifier` node saved.")
            .details(
                "A model made for other channels, another rate, another window or another `preparation` is refused. \
                 Epochs that the model was trained on are recognized and left out. A channel that is lost is \
                 estimated from the others, as they went together in training. With `repair`, so is one that has \
                 grown twice as much since training as the others. The verdict rests on a permutation \
                 test of the AUC. The results are those of `classifier`, without `m`, `m_star` and `model`.",
            )
            .thread(Thread::Background)
            .input(Port::matrices("in", "Epochs or features, made as they were for training."))
            .output(Running::port())
    }

    fn prepare(settings: StoredSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Matrices>("in")?;
        let model = Model::load(&settings.model)?;
        model.check(&format, &settings.preparation.iter().flatten().cloned().collect())?;
        let step = Time::from_secs(model.step);
        check_repair(&format, settings.repair)?;
        let (span, lost_channels) = (span_of(&format).unwrap_or_default(), LostChannels::Estimated(model.covariance));
        let clean = CleanTrials::new(&format, span, lost_channels, settings.repair, model.seen);
        let (trials, columns) = Trials::new(&format, &settings.target, settings.standards, step, clean, setup)?;
        model.classifier.check(format.rows.len() * columns.len).map_err(|e| e.at("model"))?;
        if json!(Verdict::Response) != model.verdict {
            setup.warn("the model comes from a run that found no response, so finding none again says little");
        }
        if model.simulated && setup.origin() != Origin::Simulated {
            setup.warn("the model was trained on the simulated subject");
        }
        let can_stop = settings.most_blocks.is_some();
        let running = Running::new(settings.standards, settings.threshold, settings.activate_above, can_stop, setup)?;
        let stopping = Stopping::new(settings.enough_blocks, settings.most_blocks);
        let (classifier, seed) = (model.classifier, setup.seed());
        Ok(Self {
            settings,
            input,
            classifier,
            trials,
            scores: Vec::new(),
            running,
            stopping,
            seed,
            host: None,
            results: None,
        })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        self.host = Some(host.clone());
        Ok(())
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.results = self.assess(self.input, io)?;
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        self.results.take().map_or_else(|| self.conclude(), Ok)
    }
}
