//! The `decoder` node.

use lazo_kit::{TrialStore, Verdict, label_matches, row_flags};
use lazo_learn::{Shuffling, auc, auc_interval, check_model_name, percentage, proportion_interval};
use lazo_sdk::prelude::*;
use lazo_sdk::{Estimate, Figure, Measure, Series, Style};
use rand_pcg::Pcg64;

use super::csp::covariance_of;
use super::learner::{HeldOut, Learner, Recipe, Trial, strata};
use super::model::{Kind, Model, SHORTEST_EPOCH};

/// Of channels for `csp`, and otherwise of features. The test takes time by the cube of this.
const MOST_INPUTS: usize = 256;
/// Finding nothing means something only with this many trials of each class that have the other class beside them.
const ENOUGH_PAIRS: usize = 15;

settings! {
    pub(crate) struct DecoderSettings {
        /// The labels of the two classes. Other epochs are passed over.
        classes: [String; 2],
        /// `csp` is for the power of a rhythm: common spatial patterns, then shrinkage LDA. `lda` and `svm` take
        /// each value of the matrix as a feature.
        method: Kind = default("csp"),
        /// For `csp`: how many spatial filters each class gets.
        filters: usize = range(1, 32).default(3),
        /// How often the permutation test shuffles the classes, at the most.
        shuffles: usize = range(199, 1_000_000).default(999),
        /// What was done to the signal before, by name. The model keeps it, and `stored-decoder` must say the same.
        preparation: Option<Vec<(String, Value)>>,
        /// The model's name in the run folder, without `.json`.
        save_as: String = default("model"),
    }
}

pub(crate) struct Decoder {
    settings: DecoderSettings,
    recipe: Recipe,
    input: In<Matrices>,
    format: MatrixFormat,
    span: Time,
    store: TrialStore<Trial>,
    is_simulated: bool,
    host: Option<Host>,
}

/// How much signal a matrix stands for.
fn span_of(format: &MatrixFormat) -> Option<Time> {
    let length = Time::from_secs(format.columns.step * format.columns.len as f64);
    format.events.span.or((format.columns.unit == "s").then_some(length))
}

fn check(settings: &DecoderSettings, format: &MatrixFormat) -> Result<()> {
    let [first, second] = &settings.classes;
    if label_matches(first, second) || label_matches(second, first) {
        return Err(Error::new(format!("`{first}` and `{second}` match the same epochs")).at("classes"));
    }
    check_model_name(&settings.save_as).map_err(|error| error.at("save-as"))?;
    let is_csp = settings.method == Kind::Csp;
    if is_csp && (format.columns.unit != "s" || format.columns.len < SHORTEST_EPOCH) {
        let error = Error::new(format!("`csp` needs epochs of {SHORTEST_EPOCH} samples or more"));
        return Err(error.help("for features, choose `lda` or `svm`").at("method"));
    }
    let (noun, count) = if is_csp { ("channels", 1) } else { ("features", format.columns.len) };
    if count * format.rows.len() > MOST_INPUTS {
        let error =
            Error::new(format!("there are {} {noun}, and {MOST_INPUTS} is the most", count * format.rows.len()));
        return Err(error.help("pick fewer channels, or take features with `bin-means` or `band-powers`").at("in"));
    }
    Ok(())
}

impl Decoder {
    /// The name of the file, if there was enough to train on.
    fn save_model(&self, classes: &[bool], verdict: Verdict) -> Result<Option<String>> {
        let (trials, settings) = (&self.store.usable, &self.settings);
        let learner = Learner::new(self.recipe, trials.iter());
        let (Some(host), Some(fitted)) = (&self.host, learner.fit(classes)?) else { return Ok(None) };
        let mean = |at: usize| trials.iter().map(|trial| trial.values[at]).sum::<f64>() / trials.len() as f64;
        let kept = self.format.rows.iter().zip(self.store.kept()).filter(|(_, is_kept)| **is_kept);
        let model = Model {
            classes: settings.classes.clone(),
            channels: kept.map(|(row, _)| Channel::new(&row.label, &row.unit)).collect(),
            columns: self.format.columns.clone(),
            preparation: settings.preparation.iter().flatten().cloned().collect(),
            verdict: json!(verdict).as_str().unwrap_or_default().into(),
            simulated: self.is_simulated,
            fitted,
            usual: learner.csp.map_or_else(|| (0..trials[0].values.len()).map(mean).collect(), |csp| csp.precision()),
        };
        let name = format!("{}.json", settings.save_as);
        model.save(&host.run_folder().join(&name)).map(|()| Some(name))
    }

    fn describe_scores(&self, scores: &[f64], classes: &[bool]) -> Results {
        let (trials, names) = (self.store.usable.iter().zip(scores), &self.settings.classes);
        let hits = trials.clone().filter(|(trial, score)| trial.class == (**score > 0.0)).count();
        let area = auc(scores, classes);
        let series = [false, true].map(|class| {
            let own = trials.clone().filter(|(trial, _)| trial.class == class);
            Series::new(
                Style::Points,
                &names[usize::from(class)],
                own.map(|(trial, score)| (trial.time.secs(), *score)),
            )
        });
        let entry = |(trial, score): (&Trial, &f64)| json!({"time": trial.time.secs(), "class": names[usize::from(trial.class)], "score": score});
        results! {
            "accuracy": hits as f64 / scores.len() as f64,
            "auc": area,
            "trials": Vec::from_iter(trials.map(entry)),
            "measures": [
                Measure::new("accuracy", "Accuracy (held out)", percentage(hits, scores.len()), "%"),
                Measure::new("auc", "AUC (held out)", Estimate::new(area, auc_interval(area, classes)), ""),
            ],
            "figures": [Figure::new("Held-out scores", ["Time (s)", "Score"], series).with_levels([(0.0, "")])],
        }
    }

    fn words(&self, verdict: Verdict, accuracy: Option<f64>, p_value: f64) -> String {
        let [first, second] = &self.settings.classes;
        let Some(accuracy) = accuracy else { return format!("There are too few trials of `{first}` and `{second}`.") };
        let trials = self.store.usable.len();
        let [low, high] =
            proportion_interval((accuracy * trials as f64).round() as usize, trials).map(|end| 100.0 * end);
        let figures = format!(
            "{:.0} % of {trials} held-out trials are right (95 % interval {low:.0} to {high:.0} %; p = {p_value:.3})",
            100.0 * accuracy
        );
        match verdict {
            Verdict::Response => format!("The signal tells `{first}` from `{second}`: {figures}."),
            Verdict::NoResponse => format!("No difference between `{first}` and `{second}` was found: {figures}."),
            Verdict::Inconclusive => format!(
                "There is no verdict: {figures}, but finding nothing needs {ENOUGH_PAIRS} trials of each class in mixed order."
            ),
        }
    }
}

impl Node for Decoder {
    type Settings = DecoderSettings;

    fn describe() -> Description {
        Description::new(
            "decoder",
            "Learns to tell two classes of epochs apart, tests whether it can, and saves a model.",
        )
        .details(
            "Every score comes from a decoder that was trained on the other files, or with one file on the other \
                 four fifths, and on no epoch that overlaps a tested one. Copies and flagged epochs are left out, or \
                 the channel if it spoils a third of them. For `csp`, filter the signal to the rhythm's band first.\n\n\
                 The test shuffles the classes among each eight neighbouring trials, trains again, and compares the \
                 held-out AUC. So the classes must come in random order, and not in blocks. It holds for one choice of \
                 method, band and window, made beforehand.\n\n\
                 Results: `verdict`, `p_value`, `accuracy`, `auc`, `trials` (each one's held-out score), `held_out` \
                 and `model`, which `stored-decoder` applies.",
        )
        .thread(Thread::Background)
        .input(Port::matrices("in", "Epochs, or their features."))
    }

    fn prepare(settings: DecoderSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Matrices>("in")?;
        check(&settings, &format)?;
        let unknown = || Error::new("the length of the epochs is not known").help("cut them with `epochs`").at("in");
        let span = span_of(&format).ok_or_else(unknown)?;
        setup.expect_labels("in", "classes", &settings.classes);
        let store = TrialStore::new(&format.rows, span, format.events.caveat.clone(), Trial::keeping);
        let recipe = Recipe { kind: settings.method, pairs: settings.filters, seed: setup.seed() };
        let is_simulated = setup.origin() == Origin::Simulated;
        Ok(Self { settings, recipe, input, format, span, store, is_simulated, host: None })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        self.host = Some(host.clone());
        Ok(())
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (channels, kind) = (self.format.rows.len(), self.recipe.kind);
        for epoch in io.read(self.input).iter() {
            let Some(class) = self.settings.classes.iter().position(|one| label_matches(epoch.label, one)) else {
                continue;
            };
            let part = self.format.events.field("part").map_or(1, |field| epoch.fields[field] as u32);
            let values = if kind == Kind::Csp { covariance_of(epoch.data, channels) } else { epoch.data.to_vec() };
            let trial = Trial { time: epoch.time, part, class: class == 1, kind, values };
            self.store.add(epoch.time, row_flags(&epoch, channels), epoch.data, trial);
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        self.store.usable.sort_by_key(|trial| trial.time);
        let (trials, account) = (&self.store.usable, self.store.account("trials"));
        let (classes, strata) = (Vec::from_iter(trials.iter().map(|trial| trial.class)), strata(trials));
        let held_out = HeldOut::new(self.recipe, trials, self.span);
        let (mut results, mut p_value) = (results! {"accuracy": null, "auc": null, "trials": []}, 1.0);
        if let Some(scores) = held_out.scores(&classes)? {
            let shuffling = Shuffling { strata: &strata, shuffles: self.settings.shuffles, seed: self.recipe.seed };
            p_value = shuffling.p_value::<Pcg64, _>(&classes, |classes| {
                held_out.scores(classes).ok().flatten().map_or(f64::NAN, |scores| auc(&scores, classes))
            });
            results = self.describe_scores(&scores, &classes);
        }
        let accuracy = results["accuracy"].as_f64();
        let verdict = account.verdict(p_value, accuracy.is_some() && pairs(&strata, &classes) >= ENOUGH_PAIRS);
        let is_baseless = account.caveat.is_some() && verdict != Verdict::Response;
        results.extend(account.results());
        results.extend(results! {
            "verdict": verdict,
            "p_value": p_value,
            "conclusion": account.conclusion(verdict, self.words(verdict, accuracy, p_value)),
            "held_out": if held_out.is_by_file { "files" } else { "stretches" },
            "model": if is_baseless { None } else { self.save_model(&classes, verdict)? },
        });
        Ok(results)
    }
}

/// How many trials of one class can be matched with one of the other in their stratum.
fn pairs(strata: &[usize], classes: &[bool]) -> usize {
    let trials: Vec<_> = strata.iter().zip(classes).collect();
    let of_stratum = |stratum: &[(&usize, &bool)]| {
        let seconds = stratum.iter().filter(|(_, class)| **class).count();
        seconds.min(stratum.len() - seconds)
    };
    trials.chunk_by(|a, b| a.0 == b.0).map(of_stratum).sum()
}
