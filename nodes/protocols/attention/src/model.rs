//! What a `template-trainer` node learns.

use lazo_learn::Learnt;
use lazo_modulation::{MODEL_KIND, Stimulus};
use lazo_sdk::prelude::*;
use serde::{Deserialize, Serialize};

use crate::decoder::Decoder;

/// Its covariance is that of the noise in a trial of one second.
pub(crate) type Model = lazo_learn::Model<Templates>;

#[derive(Serialize, Deserialize)]
pub(crate) struct Templates {
    /// As the graph wrote it, so that asking plays what was trained.
    pub(crate) stimulus: Value,
    /// Counted from 1.
    pub(crate) configuration: usize,
    /// How many multiples of each rate the templates have.
    pub(crate) harmonics: usize,
    pub(crate) classes: Vec<String>,
    /// Each row of features besides the DFT, with its length.
    pub(crate) features: Vec<(String, usize)>,
    /// The channel in which the classes differ most.
    pub(crate) best_channel: usize,
    /// The held-out separation of a trial of one second. It grows with the root of time.
    pub(crate) separation: f64,
    pub(crate) p_value: f64,
    pub(crate) decoder: Decoder,
}

impl Templates {
    pub(crate) fn rates(&self) -> Result<Vec<f64>> {
        Ok(Stimulus::trained(&self.stimulus, self.configuration)?.rates(self.configuration - 1))
    }
}

impl Learnt for Templates {
    const KIND: &str = MODEL_KIND;

    fn is_whole(Model { channels, evoked, learnt, .. }: &Model) -> bool {
        let bands = learnt.rates().map_or(0, |rates| rates.len()).saturating_mul(learnt.harmonics);
        let coefficients = bands.saturating_mul(channels.len());
        let extra = learnt.features.iter().fold(0, |sum: usize, (_, length)| sum.saturating_add(*length)).min(1 << 30);
        learnt.classes.len() >= 2
            && learnt.best_channel < channels.len()
            && bands > 0
            && learnt.decoder.fits(learnt.classes.len(), coefficients, extra)
            && evoked.as_ref().is_none_or(|evoked| evoked.fits(2 * coefficients))
    }
}
