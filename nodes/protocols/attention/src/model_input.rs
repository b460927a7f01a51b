//! Reading trials with a stored model, whichever of its channels are left.

use lazo_dsp::Complex64;
use lazo_learn::Evoked;
use lazo_modulation::{Band, DftTrial};
use lazo_sdk::prelude::*;

use crate::decoder::Decoder;
use crate::evidence::Round;
use crate::intake::Intake;
use crate::model::{Model, Templates};
use crate::repair::BinRepair;

pub(crate) struct ModelInput {
    /// Where each of the model's channels is in the input, if it is.
    places: Vec<Option<usize>>,
    repair: BinRepair,
    decoder: Decoder,
    templates: Decoder,
    /// By channel: how many trials were used without it.
    pub(crate) without: Vec<usize>,
    pub(crate) used: usize,
    pub(crate) evoked: Option<Evoked>,
}

/// Trials that were read with the same channels.
pub(crate) struct Reading {
    pub(crate) trials: Round,
    pub(crate) is_bad: Vec<bool>,
    /// As [`BinRepair::information`] gives it.
    pub(crate) information: f64,
}

fn check_features(model: &Templates, intake: &Intake) -> Result<()> {
    let is_same =
        |a: &(String, usize), b: &(String, usize)| a.1 == b.1 && Channel::find(&[Channel::new(&a.0, "")], &b.0).is_ok();
    let (trained, given) = (&model.features, &intake.features);
    if trained.len() == given.len() && trained.iter().zip(given).all(|(a, b)| is_same(a, b)) {
        return Ok(());
    }
    let [trained, given] = [trained, given].map(|rows| rows.iter().map(|row| row.1).sum::<usize>());
    let message = format!("the model was trained on other features: {trained} besides the DFT, against {given} here");
    Err(Error::new(message).help("use the features, channels and length of trial of the training").at("model"))
}

impl ModelInput {
    /// The input needs at least half of the channels that the model uses.
    pub(crate) fn new(whole: &Model, intake: &Intake, setup: &mut Setup) -> Result<Self> {
        let (model, count, harmonics) = (&whole.learnt, whole.channels.len(), intake.layout.harmonics);
        if harmonics != model.harmonics {
            let message = format!("the model has {} harmonics, but the `lock-in` gives {harmonics}", model.harmonics);
            return Err(Error::new(message).help("give it the model as `stimulus`, and no `harmonics`").at("model"));
        }
        let is_used: Vec<_> = (0..count).map(|at| model.decoder.uses(at, count)).collect();
        let places = whole.find_channels(&intake.layout.channels, |at| is_used[at], setup)?;
        // Other features cannot be estimated for a channel that is gone.
        let has_features = model.features.is_empty() || places.iter().all(Option::is_some);
        if has_features {
            check_features(model, intake)?;
        }
        let templates = model.decoder.without_classifier();
        Ok(Self {
            places,
            repair: BinRepair::new(is_used, &whole.covariance),
            decoder: if has_features { model.decoder.clone() } else { templates.clone() },
            templates,
            without: vec![0; count],
            used: 0,
            evoked: whole.evoked.clone(),
        })
    }

    /// The trial in the model's channels. One that the input lacks is flagged.
    pub(crate) fn arranged(&self, mut trial: DftTrial) -> DftTrial {
        for bin in trial.bands.iter_mut().flat_map(Band::bins_mut) {
            *bin = self.places.iter().map(|place| place.map_or(Complex64::ZERO, |at| bin[at])).collect();
        }
        trial.flags = self.places.iter().map(|place| place.map_or(Flags::GAP, |at| trial.flags[at])).collect();
        trial
    }

    /// A channel that is bad in one of the trials is left out of all, or what they have in common would not cancel.
    /// None if too few channels are left.
    pub(crate) fn read(&self, trials: &[&DftTrial]) -> Option<Reading> {
        let bad: Vec<_> = trials.iter().map(|trial| self.repair.bad_channels(trial)).collect();
        let is_bad: Vec<_> = (0..self.places.len()).map(|at| bad.iter().any(|is_bad| is_bad[at])).collect();
        let has_lost = (0..is_bad.len()).any(|at| is_bad[at] && self.repair.is_used(at));
        let is_spoilt = |trial: &&DftTrial| trial.extra.iter().any(|value| has_lost || !value.is_finite());
        let decoder = if trials.iter().any(is_spoilt) { &self.templates } else { &self.decoder };
        let read = |trial: &&DftTrial| {
            Some(decoder.read(&self.repair.apply(trial, &is_bad)?))
                .filter(|all| all.iter().all(|one| one.variance > 0.0))
        };
        let trials = trials.iter().map(read).collect::<Option<_>>()?;
        let information = if has_lost { self.repair.information(&self.templates.weights(), &is_bad) } else { 1.0 };
        Some(Reading { trials, is_bad, information })
    }

    /// Takes note of a trial that was used.
    pub(crate) fn count(&mut self, trial: &DftTrial, is_bad: &[bool]) {
        self.used += 1;
        (0..is_bad.len()).for_each(|at| self.without[at] += usize::from(is_bad[at] && self.repair.is_used(at)));
        let coefficients = trial.keeping(|at| !is_bad[at]).coefficients();
        self.evoked.iter_mut().for_each(|evoked| evoked.add([(0, &coefficients[..])]));
    }
}
