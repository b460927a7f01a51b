//! The `stored-classifier` node.

use std::path::PathBuf;

use lazo_learn::{Classifier, Shuffling, auc_interval};
use lazo_sdk::prelude::*;

use crate::model::Model;
use crate::report::Findings;
use crate::running::{FEWEST_BLOCKS, Running};
use crate::scored::{Score, Scored};
use crate::trials::{Trial, Trials};
use lazo_kit::{Added, Verdict};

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
    seed: u64,
    host: Option<Host>,
    results: Option<Results>,
}

impl StoredClassifier {
    fn conclude(&self) -> Results {
        let scored = Scored::new(self.scores.clone(), self.settings.standards);
        let shuffling = Shuffling { strata: &self.trials.strata(), shuffles: self.settings.shuffles, seed: self.seed };
        let findings = Findings {
            trials: &self.trials,
            scored: &scored,
            running: &self.running,
            p_value: shuffling.test_scores(&scored.values(), &scored.classes()),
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
        findings.into_results(self.host.as_ref())
    }
}

impl Node for StoredClassifier {
    type Settings = StoredSettings;

    fn describe() -> Description {
        Description::new("stored-classifier", "Scores new epochs with the model that a `classifier` node saved.")
            .details(
                "A model made for other channels, another rate, another window or another `preparation` is refused. \
                 Epochs that the model was trained on are recognized and left out. The verdict rests on a \
                 permutation test of the AUC. The results are those of `classifier`, without `m`, `m_star` and `model`.",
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
        let (mut trials, columns) =
            Trials::new(&format, &settings.target, settings.standards, step, Trial::with_lost_channels_zeroed, setup)?;
        model.classifier.check(format.rows.len() * columns.len).map_err(|e| e.at("model"))?;
        trials.store.copies.seen = model.seen;
        if json!(Verdict::Response) != model.verdict {
            setup.warn("the model comes from a run that found no response, so finding none again says little");
        }
        if model.simulated && setup.origin() != Origin::Simulated {
            setup.warn("the model was trained on the simulated subject");
        }
        let running = Running::new(settings.standards, settings.threshold, settings.activate_above, setup)?;
        let (classifier, seed) = (model.classifier, setup.seed());
        Ok(Self { settings, input, classifier, trials, scores: Vec::new(), running, seed, host: None, results: None })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        self.host = Some(host.clone());
        Ok(())
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for epoch in io.read(self.input).iter() {
            let (added, is_complete) = self.trials.add(&epoch);
            if added == Added::Revised {
                self.scores.clear();
            }
            let unscored = self.trials.clean()[self.scores.len()..].iter();
            self.scores.extend(unscored.map(|trial| Score::of(trial, self.classifier.score(&trial.features))));
            if is_complete && self.trials.blocks >= FEWEST_BLOCKS {
                let scores = self.scores[..self.trials.of_complete_blocks().len()].to_vec();
                self.running.look(
                    &Scored::new(scores, self.settings.standards),
                    self.trials.blocks,
                    epoch.known,
                    io,
                )?;
            }
        }
        if io.cycle().is_last {
            let results = self.conclude();
            self.running.announce(&results, io)?;
            self.results = Some(results);
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        Ok(self.results.take().unwrap_or_else(|| self.conclude()))
    }
}
