//! The `stored-scorer` node.

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;

use lazo_kit::{Bins, row_flags};
use lazo_learn::{
    Confounds, EYES, Evoked, Examples, Provenance, RawEpoch, Repair, Shuffling, binomial_tail, check_columns, eye_limit,
};
use lazo_sdk::prelude::*;

use crate::model::Model;

/// What is usual is judged by this many of the latest epochs, again whenever a fifth of them are new.
const REMEMBERED: usize = 512;
/// How many scores wait for the polarity to be confirmed, before the oldest is given up.
const MOST_WAITING: usize = 96;
/// The p-value from which a label's blinks are kept out. It is lenient, since an answer may rest on three epochs.
const BLINKS_SUSPECTED: f64 = 0.2;

settings! {
    pub(crate) struct ScorerSettings {
        /// What a `classifier` node saved, or the folder of that run.
        model: PathBuf,
        /// What no history shows, by name. It must be what the model holds.
        preparation: Option<Vec<(String, Value)>>,
        /// Whether the model may be another participant's.
        other_participant: bool = default(false),
    }
}

struct Epoch {
    label: String,
    values: Vec<f64>,
    is_flagged: Vec<bool>,
    eyes: f64,
    /// Whether its label always goes with the same stimulus, so that what the stimulus causes could pass for a choice.
    is_fixed: bool,
}

impl Epoch {
    fn raw(&self) -> RawEpoch<'_> {
        RawEpoch { values: &self.values, is_flagged: &self.is_flagged }
    }

    /// Whether the eyes moved in it, and do so more often after its label than after others.
    fn may_cause_blinks(&self, recent: &VecDeque<Self>) -> bool {
        let limit = eye_limit(recent.iter().map(|one| one.eyes).collect());
        let count = |is_own: bool| {
            let epochs = recent.iter().filter(|one| (one.label == self.label) == is_own);
            (epochs.clone().filter(|one| one.eyes > limit).count(), epochs.count())
        };
        self.eyes > limit && {
            let ((moved, all), (moved_else, all_else)) = (count(true), count(false));
            binomial_tail(moved, all, moved_else as f64 / all_else.max(1) as f64) <= BLINKS_SUSPECTED
        }
    }
}

pub(crate) struct Scorer {
    model: Model,
    input: In<Matrices>,
    output: Out<Events>,
    format: MatrixFormat,
    /// The input's row for each of the model's channels.
    places: Vec<Option<usize>>,
    bins: (Bins, Axis),
    recent: VecDeque<Epoch>,
    /// With how many more epochs it serves.
    repair: Option<(Repair, usize)>,
    /// By label: for how many more of its epochs the last look for pick-up serves, and whether it found any.
    looks: BTreeMap<String, (usize, bool)>,
    /// The latest pick-up for which scores were withheld.
    pick_up: Option<Message>,
    waiting: VecDeque<OwnedEvent>,
    /// By the model's channel: how many scores went without it.
    without: Vec<usize>,
    account: Account,
    cautions: Vec<Message>,
}

impl Scorer {
    fn remember(&mut self, epoch: &Event) {
        let (flags, columns) = (row_flags(epoch, self.format.rows.len()), self.format.columns.len);
        let row = |place: &Option<usize>| match place {
            Some(row) => Vec::from_iter(self.bins.0.means(&epoch.data[row * columns..][..columns])),
            None => vec![0.0; self.bins.1.len],
        };
        let field = |name| self.format.events.field(name).map_or(f64::NAN, |at| epoch.fields[at]);
        self.recent.drain(..self.recent.len().saturating_sub(REMEMBERED - 1));
        self.recent.push_back(Epoch {
            label: epoch.label.into(),
            values: self.places.iter().flat_map(row).collect(),
            is_flagged: self.places.iter().map(|place| place.is_none_or(|row| !flags[row].is_empty())).collect(),
            eyes: field(EYES),
            is_fixed: field("stimulus").is_nan(),
        });
    }

    /// Of the latest epoch.
    fn score(&mut self) -> Option<f64> {
        let (repair, uses) = self.repair.take().filter(|(_, uses)| *uses > 0).unwrap_or_else(|| {
            let (epochs, all) = (Vec::from_iter(self.recent.iter().map(Epoch::raw)), vec![true; self.places.len()]);
            (Repair::fit(&epochs, &all, Some(&self.model.covariance), true), 1 + epochs.len() / 5)
        });
        let repair = &self.repair.insert((repair, uses - 1)).0;
        let is_picked_up = self.looks.values().any(|(_, is_found)| *is_found);
        let is_confounded = |epoch: &Epoch| epoch.is_fixed && (is_picked_up || epoch.may_cause_blinks(&self.recent));
        let epoch = self.recent.back().filter(|epoch| !is_confounded(epoch))?;
        let mended = repair.apply(epoch.raw())?;
        self.without.iter_mut().zip(mended.is_estimated).for_each(|(count, is_bad)| *count += usize::from(is_bad));
        self.model.evoked.iter_mut().for_each(|evoked| evoked.add([(0, &mended.values[..])]));
        self.account.usable += 1;
        Some(self.model.learnt.pipeline.score(&mended.values))
    }

    /// After the latest epoch's label, again whenever a fifth of its epochs are new.
    fn look_for_pick_up(&mut self) {
        let Some(Epoch { label, is_fixed: true, .. }) = self.recent.back() else { return };
        let (uses, is_found) = self.looks.entry(label.clone()).or_default();
        if *uses == 0 {
            let epochs = self.recent.iter().filter(|one| one.is_fixed && !one.is_flagged.contains(&true));
            let (rows, classes): (Vec<_>, Vec<_>) = epochs.map(|one| (&one.values[..], one.label == *label)).unzip();
            let examples = Examples { rows: &rows, classes: &classes, channels: self.places.len() };
            let shuffling = Shuffling { strata: &vec![0; rows.len()], shuffles: 0, seed: 0 };
            let found =
                Confounds::find(examples, shuffling, Some(&self.bins.1), &vec![f64::NAN; rows.len()], ["", label]);
            let cause = found
                .cautions()
                .pop()
                .map(|cause| message!("scorer.picked-up", "{cause} No epoch was scored while that showed.", cause));
            (*uses, *is_found) = (1 + examples.by_class()[1].len() / 5, cause.is_some());
            self.pick_up = cause.or(self.pick_up.take());
        }
        *uses -= 1;
    }
}

impl Node for Scorer {
    type Settings = ScorerSettings;

    fn describe() -> Description {
        Description::new("stored-scorer", "Gives each epoch its score by the model that a `classifier` node saved.")
            .details(
                "The model is [checked against the input](models.md), and scores wait until the epochs show the \
                 training's polarity. Bad channels are estimated, and with more than half of them the score is NaN. \
                 Unless `assign` gave an epoch its label, it is NaN too for blinks that go with that label, and for all \
                 labels while the electrodes pick up the stimulus of one. The node makes no test.",
            )
            .thread(Thread::Background)
            .gives("scores")
            .methods("{in} were scored by a classifier from an earlier run.")
            .input(Port::matrices("in", "Epochs, made as they were for training."))
            .output(Port::events("out", "Each epoch's label and fields, with `score` and the model's held-out `auc`."))
    }

    fn prepare(settings: ScorerSettings, setup: &mut Setup) -> Result<Self> {
        let ((input, format), model) = (setup.input::<Matrices>("in")?, Model::load(&settings.model)?);
        let places = model.find_channels(&format.rows, |_| true, setup)?;
        check_columns(&model.learnt.columns, &format.columns, false)?;
        if model.covariance.is_empty() {
            let unfit = message!("scorer.not-epochs", "the model was not trained on epochs, or is of an early release");
            return Err(Error::new(unfit).at("model"));
        }
        let cautions = model.admit(&Provenance::of(setup, settings.preparation), settings.other_participant, setup)?;
        let mut scores = format.events.clone();
        scores.fields.extend(["score", "auc"].map(|name| Channel::new(name, "")));
        let output = setup.output("out", scores)?;
        setup.set_room(output, 16 * MOST_WAITING);
        Ok(Self {
            bins: Bins::new(Time::from_secs(model.learnt.step), 0..format.columns.len, &format.columns)?,
            without: vec![0; places.len()],
            account: Account { caveat: format.events.caveat.clone(), ..Account::new("epochs", 0, 0) },
            recent: VecDeque::new(),
            repair: None,
            looks: BTreeMap::new(),
            pick_up: None,
            waiting: VecDeque::new(),
            model,
            input,
            output,
            format,
            places,
            cautions,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for epoch in io.read(self.input).iter() {
            self.remember(&epoch);
            self.look_for_pick_up();
            self.account.presented += 1;
            let added = [self.score(), self.model.learnt.auc].map(|value| value.unwrap_or(f64::NAN));
            self.waiting.push_back(Event::new(epoch.time, epoch.label).fields(&[epoch.fields, &added].concat()).into());
            let is_confirmed = self.model.evoked.as_ref().is_none_or(Evoked::is_confirmed);
            let kept = if is_confirmed { 0 } else { MOST_WAITING.min(self.waiting.len()) };
            for mut scored in self.waiting.drain(..self.waiting.len() - kept) {
                if !is_confirmed {
                    scored.fields[epoch.fields.len()] = f64::NAN;
                }
                io.write(self.output).push(scored.as_event().known(epoch.known))?;
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let polarity = self.model.evoked.as_ref().filter(|_| self.account.usable > 0).and_then(Evoked::doubt);
        let cautions = self.cautions.iter().cloned().chain(polarity).chain(self.pick_up.take()).collect();
        let repairs = self.model.channels.iter().map(Channel::name).zip(self.without.iter().copied());
        let account = Some(self.account.clone().with_repairs(repairs));
        Ok(Findings { cautions, account, ..Findings::default() }.with(Results::new()))
    }
}
