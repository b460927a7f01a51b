//! Reading trials with a stored model, whichever of its channels are left.

use lazo_dsp::Complex64;
use lazo_modulation::{BadChannels, Band, DftTrial};
use lazo_sdk::prelude::*;

use crate::decoder::Decoder;
use crate::evidence::Round;
use crate::intake::Intake;
use crate::mending::Mender;
use crate::model::Model;

pub(crate) struct ModelInput {
    /// Where each of the model's channels is in the input, if it is.
    places: Vec<Option<usize>>,
    mender: Mender,
    decoder: Decoder,
    templates: Decoder,
    pub(crate) bad_channels: BadChannels,
}

/// Trials that were read with the same channels.
pub(crate) struct Reading {
    pub(crate) trials: Round,
    pub(crate) is_bad: Vec<bool>,
    /// As [`Mender::information`] gives it.
    pub(crate) information: f64,
}

fn check_features(model: &Model, intake: &Intake) -> Result<()> {
    let is_same =
        |a: &(String, usize), b: &(String, usize)| a.1 == b.1 && Channel::find(&[Channel::new(&a.0, "")], &b.0).is_ok();
    if model.features.len() == intake.features.len()
        && model.features.iter().zip(&intake.features).all(|(a, b)| is_same(a, b))
    {
        return Ok(());
    }
    let [trained, given] = [&model.features, &intake.features].map(|rows| rows.iter().map(|row| row.1).sum::<usize>());
    let message = format!("the model was trained on other features: {trained} besides the DFT, against {given} here");
    Err(Error::new(message).help("use the features, channels and length of trial of the training"))
}

impl ModelInput {
    /// The input needs at least half of the channels that the model uses.
    pub(crate) fn new(model: &Model, intake: &Intake, setup: &mut Setup) -> Result<Self> {
        let (count, harmonics) = (model.channels.len(), intake.layout.harmonics);
        if harmonics != model.harmonics {
            let message = format!("the model has {} harmonics, but the `lock-in` gives {harmonics}", model.harmonics);
            return Err(Error::new(message).help("give it the model as `stimulus`, and no `harmonics`"));
        }
        let names: Vec<_> = model.channels.iter().map(|label| label.trim_end_matches('.')).collect();
        let places: Vec<_> = names.iter().map(|name| Channel::find(&intake.layout.channels, name).ok()).collect();
        let is_used: Vec<_> = (0..count).map(|at| model.decoder.uses(at, count)).collect();
        let absent: Vec<_> =
            (0..count).filter(|at| is_used[*at] && places[*at].is_none()).map(|at| names[at]).collect();
        if 2 * absent.len() > is_used.iter().filter(|is_used| **is_used).count() {
            let error = Error::new(format!("the model needs the channel `{}`, or at least half of its own", absent[0]));
            return Err(error.help(format!("use the channels of the training: [{}]", names.join(", "))));
        }
        if !absent.is_empty() {
            setup.warn(format!("the model goes without {}, so answers may take longer", absent.join(", ")));
        }
        // Other features cannot be estimated for a channel that is gone.
        let has_features = model.features.is_empty() || places.iter().all(Option::is_some);
        if has_features {
            check_features(model, intake)?;
        }
        let templates = model.decoder.without_classifier();
        Ok(Self {
            places,
            mender: Mender::new(is_used, &model.noise_covariance),
            decoder: if has_features { model.decoder.clone() } else { templates.clone() },
            templates,
            bad_channels: BadChannels::new(names),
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
        let bad: Vec<_> = trials.iter().map(|trial| self.mender.bad_channels(trial)).collect();
        let is_bad: Vec<_> = (0..self.places.len()).map(|at| bad.iter().any(|is_bad| is_bad[at])).collect();
        let has_lost = (0..is_bad.len()).any(|at| is_bad[at] && self.mender.is_used(at));
        let is_spoilt = |trial: &&DftTrial| trial.extra.iter().any(|value| has_lost || !value.is_finite());
        let decoder = if trials.iter().any(is_spoilt) { &self.templates } else { &self.decoder };
        let read = |trial: &&DftTrial| {
            Some(decoder.read(&self.mender.mend(trial, &is_bad)?))
                .filter(|all| all.iter().all(|one| one.variance > 0.0))
        };
        let trials = trials.iter().map(read).collect::<Option<_>>()?;
        let information = if has_lost { self.mender.information(&self.templates.weights(), &is_bad) } else { 1.0 };
        Some(Reading { trials, is_bad, information })
    }

    /// Notes the bad channels of a trial that was used.
    pub(crate) fn count(&mut self, is_bad: &[bool]) {
        self.bad_channels.add(|at| is_bad[at] && self.mender.is_used(at));
    }
}
