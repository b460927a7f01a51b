//! The `classifier` node.

use lazo_dsp::mean;
use lazo_learn::{Examples, Method, Shuffling, channel_covariance, percentage};
use lazo_sdk::Measure;
use lazo_sdk::prelude::*;

use crate::assessment::Assessment;
use crate::clean::{CleanTrials, LostChannels};
use crate::model::Model;
use crate::report::Findings;
use crate::running::{FEWEST_BLOCKS, Running};
use crate::scored::Scored;
use crate::stopping::Stopping;
use crate::trainer::Trainer;
use crate::trials::{Trials, check_repair, span_of};
use lazo_kit::{Seen, Verdict};

/// The channels' covariance takes memory by the square of their number, and time by the cube.
const MOST_CHANNELS: usize = 512;
const MOST_COLUMNS: usize = 256;
const MOST_FEATURES_WITHOUT_TIME: usize = 1000;
/// In a long run the measure is computed again only when the blocks have grown by this share.
const GROWTH: usize = 50;

settings! {
    pub(crate) struct ClassifierSettings {
        /// The classifier, or a list of them for a majority vote.
        method: Vec<Method> = default("matched"),
        /// The label of the rare stimulus. Every other label is a standard.
        target: String = default("target"),
        /// How many standards a block has beside its target.
        standards: usize = range(1, 1000).default(7),
        /// Epochs are averaged over bins of this width first.
        step: Time = range(0.000_001, 600.0).default("20ms"),
        /// For features from a node that does not say: the length of the epochs that they came from.
        span: Option<Time>,
        /// The share of blocks to train on.
        train: f64 = unit("%").range(50.0, 95.0).default("80%"),
        /// How many random splits M* is the mean of.
        splits: usize = range(1, 1000).default(20),
        /// Whether to compute the measure again after each block, for M**, M*** and the events.
        running: bool = default(true),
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
        /// What was done to the signal before, by name. The model keeps it, and a retest must say the same.
        preparation: Option<Vec<(String, Value)>>,
        /// The markers that stood for each stimulus. The model keeps them for the `markers` node of a retest.
        markers: Option<Vec<(String, Value)>>,
        /// The model's name in the run folder, without `.json`.
        save_as: String = default("model"),
        /// A note on the subject's state, by which `lazo compare` names the run.
        condition: Option<String>,
    }
}

pub(crate) struct TrainedClassifier {
    settings: ClassifierSettings,
    input: In<Matrices>,
    format: MatrixFormat,
    trials: Trials,
    trainer: Trainer,
    /// How many rows the classifiers see for each channel.
    rows_a_channel: usize,
    /// The first step of an epoch that is not before its stimulus.
    onset: usize,
    running: Running,
    stopping: Stopping,
    is_simulated: bool,
    host: Option<Host>,
    results: Option<Results>,
}

/// How far apart two trials must be to share no sample, and how many rows the classifiers should see for each channel.
fn layout(settings: &ClassifierSettings, format: &MatrixFormat, columns: &Axis) -> Result<(Time, usize)> {
    let (features, span) = (format.rows.len() * columns.len, span_of(format).max(settings.span));
    if columns.unit == "s" {
        if columns.len > MOST_COLUMNS {
            let error =
                Error::new(format!("an epoch would have {} steps, and {MOST_COLUMNS} is the most", columns.len));
            return Err(error.help("make the step longer").at("step"));
        }
        if columns.len < 8 && settings.method.contains(&Method::Xdawn) {
            return Err(Error::new(format!("`xdawn` needs 8 steps or more, not {}", columns.len)).at("step"));
        }
        return Ok((span.unwrap_or_default(), 1));
    }
    if let Some(method) = settings.method.iter().find(|method| [Method::Matched, Method::Xdawn].contains(method)) {
        let error = Error::new(format!("`{}` needs epochs, but these matrices hold features", method.name()));
        return Err(error.help("choose another method, such as `lda`").at("method"));
    }
    if features > MOST_FEATURES_WITHOUT_TIME {
        return Err(Error::new(format!("{features} features are more than {MOST_FEATURES_WITHOUT_TIME}")).at("in"));
    }
    let unknown = || {
        Error::new("the length of the epochs is not known").help("give it, so that overlaps can be kept out of splits")
    };
    Ok((span.ok_or_else(|| unknown().at("span"))?, columns.len))
}

impl TrainedClassifier {
    fn update(&mut self, is_for_test: bool) {
        self.trials.clean.update(is_for_test);
        self.trainer.channels = self.rows_a_channel * self.trials.clean.kept_channels().count();
    }

    fn rows(&self) -> Vec<&[f64]> {
        self.trials.clean().iter().map(|trial| &trial.features[..]).collect()
    }

    /// M, from the first random split, and M*, from all.
    fn random_splits(&self, results: &mut Results) -> Result<Vec<Measure>> {
        let mut counts = Vec::new();
        for split in self.trainer.random_splits(self.trials.clean(), self.settings.splits) {
            let scored = self.trainer.score(self.trials.clean(), &[split])?;
            counts.extend((!scored.lineups.is_empty()).then(|| (scored.hits(), scored.lineups.len())));
        }
        let m_star = mean(&counts.iter().map(|(hits, blocks)| *hits as f64 / *blocks as f64).collect::<Vec<_>>());
        results.insert("m".into(), json!(counts.first().map(|(hits, blocks)| json!({"hits": hits, "blocks": blocks}))));
        results.insert("m_star".into(), json!(m_star));
        let Some(&(hits, blocks)) = counts.first() else { return Ok(Vec::new()) };
        Ok(vec![
            Measure::new("m", "M (one split)", percentage(hits, blocks), "%"),
            Measure::new("m-star", "M* (mean of splits)", 100.0 * m_star, "%"),
        ])
    }

    /// The name of the file, if there was enough to train on.
    fn save_model(&self, verdict: &str) -> Result<Option<String>> {
        let (Some(host), Some(classifier)) = (&self.host, self.trainer.fit(self.trials.clean().iter())?) else {
            return Ok(None);
        };
        let is_epochs = self.format.columns.unit == "s";
        let model = Model {
            channels: self.trials.clean.kept_channels().map(|row| Channel::new(&row.label, &row.unit)).collect(),
            columns: self.format.columns.clone(),
            step: self.settings.step.secs(),
            preparation: self.settings.preparation.iter().flatten().cloned().collect(),
            markers: self.settings.markers.iter().flatten().cloned().collect(),
            verdict: verdict.into(),
            simulated: self.is_simulated,
            classifier,
            covariance: is_epochs.then(|| channel_covariance(&self.rows(), self.trainer.channels)),
            seen: self.trials.clean.seen(),
        };
        let name = format!("{}.json", self.settings.save_as);
        model.save(&host.run_folder().join(&name)).map(|()| Some(name))
    }
}

impl Assessment for TrainedClassifier {
    fn parts(&mut self) -> (&mut Trials, &mut Running, &mut Stopping) {
        (&mut self.trials, &mut self.running, &mut self.stopping)
    }

    fn scores_so_far(&mut self) -> Result<Option<Scored>> {
        let last = self.running.last_look();
        if !self.settings.running || self.trials.blocks < FEWEST_BLOCKS.max(last + last / GROWTH) {
            return Ok(None);
        }
        self.update(false);
        let trials = self.trials.of_complete_blocks();
        self.trainer.score(trials, &self.trainer.stretches(trials)).map(Some)
    }

    fn test(&mut self) -> Result<(Scored, f64)> {
        self.update(true);
        let (trials, trainer) = (self.trials.clean(), &self.trainer);
        let scored = trainer.score(trials, &trainer.files(trials).unwrap_or_else(|| trainer.stretches(trials)))?;
        let examples = Examples { rows: &self.rows(), classes: &self.trials.classes(), channels: trainer.channels };
        let shuffles = self.settings.shuffles * self.stopping.looks();
        Ok((
            scored,
            Shuffling { strata: &self.trials.strata(), shuffles, seed: trainer.seed }
                .test_means_from(&examples, self.onset),
        ))
    }

    fn conclude(&mut self) -> Result<Results> {
        let (scored, p_value) = self.test()?;
        let mut own =
            results! {"held_out": if self.trainer.files(self.trials.clean()).is_some() { "files" } else { "blocks" }};
        let findings = Findings {
            trials: &self.trials,
            scored: &scored,
            running: &self.running,
            stopping: &self.stopping,
            p_value: self.stopping.corrected(p_value),
            condition: self.settings.condition.as_deref(),
            seed: self.trainer.seed,
            measures: self.random_splits(&mut own)?,
        };
        let is_baseless = self.format.events.caveat.is_some() && findings.verdict() != Verdict::Response;
        let mut results = findings.into_results(self.host.as_ref());
        let model = if is_baseless { None } else { self.save_model(results["verdict"].as_str().unwrap_or_default())? };
        own.insert("model".into(), json!(model));
        results.append(&mut own);
        Ok(results)
    }
}

impl Node for TrainedClassifier {
    type Settings = ClassifierSettings;

    fn describe() -> Description {
        Description::new("classifier", "Learns to tell targets from other stimuli, and tests whether it can.")
            .details(
                "Every score comes from a classifier trained on other blocks, or on other files if there are \
                 several, and on no epoch that overlaps a tested one. Copies and flagged epochs are left \
                 out, or the channel if it spoils a third of them. With `repair`, a channel that is flagged or far \
                 larger than usual is estimated from the others, and an epoch is lost only if most are bad. Blocks \
                 follow the epochs' field `block`; without it they are runs of `standards` + 1 stimuli.\n\n\
                 The verdict rests on one permutation test at the end, of the difference between the mean target and \
                 the mean standard. It is the same whatever `method` is, so trying several methods cannot buy a \
                 verdict. With `most-blocks` the p-value is corrected for every look that may be taken, and epochs \
                 after the deciding one are not used.\n\n\
                 Results: `verdict`, `p_value`, `auc`, `block_accuracy`, `m`, `m_star`, `m_2star`, `m_3star`, \
                 `time_course`, `thirds`, `lapses`, `blocks_averaged`, `activation_time`, `repaired`, `looks`, \
                 `decided_at` and `model`. The page on the oddball protocol explains them and the methods.",
            )
            .thread(Thread::Background)
            .input(Port::matrices("in", "Epochs, or their features."))
            .output(Running::port())
    }

    fn prepare(settings: ClassifierSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Matrices>("in")?;
        if settings.method.is_empty() {
            return Err(Error::new("no method is named").at("method"));
        }
        if format.rows.len() > MOST_CHANNELS {
            let error =
                Error::new(format!("there are {} channels, and {MOST_CHANNELS} is the most", format.rows.len()));
            return Err(error.help("pick fewer with `channels`").at("in"));
        }
        check_repair(&format, settings.repair)?;
        lazo_learn::check_model_name(&settings.save_as).map_err(|error| error.at("save-as"))?;
        let span = span_of(&format).unwrap_or_default();
        let clean = CleanTrials::new(&format, span, LostChannels::Dropped, settings.repair, Seen::default());
        let (trials, columns) =
            Trials::new(&format, &settings.target, settings.standards, settings.step, clean, setup)?;
        let (span, rows_a_channel) = layout(&settings, &format, &columns)?;
        setup.note(format!("{} features an epoch", format.rows.len() * columns.len));
        let (methods, standards, share) = (settings.method.clone(), settings.standards, settings.train / 100.0);
        let channels = rows_a_channel * trials.clean.kept_channels().count();
        let trainer = Trainer { methods, channels, standards, share, span, seed: setup.seed() };
        let can_stop = settings.most_blocks.is_some();
        let running = Running::new(standards, settings.threshold, settings.activate_above, can_stop, setup)?;
        let stopping = Stopping::new(settings.enough_blocks, settings.most_blocks);
        let onset = (0..columns.len).find(|at| columns.unit != "s" || columns.value(*at) >= 0.0).unwrap_or(0);
        let is_simulated = setup.origin() == Origin::Simulated;
        Ok(Self {
            settings,
            input,
            format,
            trials,
            trainer,
            rows_a_channel,
            onset,
            running,
            stopping,
            is_simulated,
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
