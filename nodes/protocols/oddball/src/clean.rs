//! The trials that a result rests on, and the account of what was mended or left out to get them.

use std::sync::Arc;

use lazo_kit::{Added, Seen, TrialStore, span_of};
use lazo_learn::{RawEpoch, Repair, has_enough};
use lazo_sdk::prelude::*;

/// During a run, what is usual is estimated again when the trials have grown by one part in this many.
const REFIT_GROWTH: usize = 8;

#[derive(Clone)]
pub(crate) struct Trial {
    pub(crate) time: Time,
    /// Which file.
    pub(crate) part: usize,
    /// Counted from 0.
    pub(crate) block: usize,
    /// Labels are exchangeable among the trials of one stratum.
    pub(crate) stratum: usize,
    pub(crate) is_target: bool,
    pub(crate) features: Arc<[f64]>,
    /// The mean square of its good channels, once it is clean.
    pub(crate) power: f64,
    /// How far the eyes moved, or NaN.
    pub(crate) eyes: f64,
}

impl AsRef<[f64]> for Trial {
    fn as_ref(&self) -> &[f64] {
        &self.features
    }
}

/// What becomes of a channel that is given up.
pub(crate) enum LostChannels {
    /// For training, which then knows only the channels that are kept.
    Dropped,
    /// For a stored classifier, which needs all of its channels. It holds their covariance, if the model has one.
    Estimated(Option<Vec<f64>>),
}

/// A trial as it came, and which of its channels were flagged.
type Flagged = (Trial, Vec<bool>);

pub(crate) struct CleanTrials {
    /// In order of time, as of the last [`Self::update`].
    pub(crate) trials: Vec<Trial>,
    store: TrialStore<Flagged>,
    channels: Vec<Channel>,
    lost_channels: LostChannels,
    pub(crate) repairs: bool,
    /// With how many trials it was fitted to.
    repair: Option<(Repair, usize)>,
    /// How many of the store's trials have been through it, and in how many each channel was estimated.
    done: usize,
    estimated: Vec<usize>,
}

fn raw((trial, is_flagged): &Flagged) -> RawEpoch<'_> {
    RawEpoch { values: &trial.features, is_flagged }
}

fn kept_rows<'a>(values: &'a [f64], kept: &'a [bool]) -> impl Iterator<Item = (usize, &'a [f64])> {
    values.chunks(values.len() / kept.len()).enumerate().filter(|(channel, _)| kept[*channel])
}

impl CleanTrials {
    /// Unless it `repairs`, a flag in one channel loses the trial. Trials in `seen` are refused as copies.
    pub(crate) fn new(format: &MatrixFormat, lost_channels: LostChannels, repairs: bool, seen: Seen) -> Self {
        let span = span_of(format).unwrap_or_default();
        let store = TrialStore::new(&format.rows, span, format.events.caveat.clone(), |one: &Flagged, _| one.clone());
        let mut store = if repairs { store.with_partial_trials() } else { store };
        store.copies.seen = seen;
        let (channels, estimated) = (format.rows.clone(), vec![0; format.rows.len()]);
        Self { trials: Vec::new(), store, channels, lost_channels, repairs, repair: None, done: 0, estimated }
    }

    /// False for a copy.
    pub(crate) fn add(&mut self, trial: Trial, flags: Vec<Flags>) -> bool {
        let (features, is_flagged) = (trial.features.clone(), flags.iter().map(|flags| !flags.is_empty()).collect());
        let added = self.store.add(trial.time, flags, &features, (trial, is_flagged));
        if added == Added::Revised {
            self.repair = None;
        }
        added != Added::Copy
    }

    /// Takes in what was added, and gives how many of the trials are as they were. For a test, all are judged by the
    /// whole run so far.
    pub(crate) fn update(&mut self, is_for_test: bool) -> usize {
        let all = &self.store.usable;
        let is_fresh = |count: usize| all.len() <= count + if is_for_test { 0 } else { count / REFIT_GROWTH };
        let (repair, count) = self.repair.take().filter(|(_, count)| is_fresh(*count)).unwrap_or_else(|| {
            let trained = match &self.lost_channels {
                LostChannels::Dropped => None,
                LostChannels::Estimated(covariance) => covariance.as_deref(),
            };
            self.trials.clear();
            self.estimated.fill(0);
            self.done = 0;
            (Repair::fit(&Vec::from_iter(all.iter().map(raw)), self.store.kept(), trained, self.repairs), all.len())
        });
        let (unchanged, kept) = (self.trials.len(), repair.kept());
        for flagged in &all[self.done..] {
            let Some(mended) = repair.apply(raw(flagged)) else { continue };
            (0..kept.len()).for_each(|at| self.estimated[at] += usize::from(kept[at] && mended.is_estimated[at]));
            let features = match self.lost_channels {
                LostChannels::Dropped => kept_rows(&mended.values, kept).flat_map(|(_, row)| row).copied().collect(),
                LostChannels::Estimated(_) => mended.values.into(),
            };
            self.trials.push(Trial { features, power: mended.power, ..flagged.0 });
        }
        (self.done, self.repair) = (all.len(), Some((repair, count)));
        unchanged
    }

    /// By channel.
    pub(crate) fn kept(&self) -> &[bool] {
        self.repair.as_ref().map_or(self.store.kept(), |(repair, _)| repair.kept())
    }

    pub(crate) fn kept_channels(&self) -> impl Iterator<Item = &Channel> {
        self.channels.iter().zip(self.kept()).filter_map(|(channel, is_kept)| is_kept.then_some(channel))
    }

    /// Those that a trial's features have.
    pub(crate) fn channels(&self) -> Vec<&Channel> {
        match self.lost_channels {
            LostChannels::Dropped => self.kept_channels().collect(),
            LostChannels::Estimated(_) => self.channels.iter().collect(),
        }
    }

    /// Whether a stored classifier has to do without most of its channels.
    pub(crate) fn lacks_most_channels(&self) -> bool {
        matches!(self.lost_channels, LostChannels::Estimated(_))
            && !has_enough(self.kept_channels().count(), self.channels.len())
    }

    /// The trials as a retest would meet them again: in the kept channels, and not mended.
    pub(crate) fn seen(&self) -> Seen {
        let mut seen = Seen::default();
        for (trial, is_flagged) in &self.store.usable {
            let rows = kept_rows(&trial.features, self.kept());
            let values = rows.flat_map(|(at, row)| row.iter().map(move |x| if is_flagged[at] { 0.0 } else { *x }));
            seen.insert(&Vec::from_iter(values));
        }
        seen
    }

    pub(crate) fn account(&self) -> Account {
        let mut account = Account { usable: self.trials.len(), ..self.store.account("epochs") };
        for (channel, growth) in self.repair.iter().flat_map(|(repair, _)| &repair.noisier) {
            let reason = format!("{growth:.1} times as large as in training");
            account.left_out.push((self.channels[*channel].name().into(), reason));
        }
        account.with_repairs(self.channels.iter().map(Channel::name).zip(self.estimated.iter().copied()))
    }
}
