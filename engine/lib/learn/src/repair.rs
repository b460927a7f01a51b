//! Finding the artifacts in epochs from each channel's own usual size, and mending them. No label is looked at.

use lazo_dsp::dot;
use lazo_kit::{EVOKED_CEILING, lower_median};

use crate::{ARTIFACT, Interpolator, channel_covariance, has_enough};

/// A channel with more than this many times its usual RMS is scaled down to that.
const LOUD: f64 = 2.0;

/// An epoch as it came: channel after channel, and which of those were flagged.
#[derive(Clone, Copy)]
pub struct RawEpoch<'a> {
    pub values: &'a [f64],
    pub is_flagged: &'a [bool],
}

impl RawEpoch<'_> {
    fn row(&self, channel: usize) -> &[f64] {
        let length = self.values.len() / self.is_flagged.len();
        &self.values[channel * length..][..length]
    }
}

pub struct Repaired {
    pub values: Vec<f64>,
    /// By channel, whether it was estimated from the others.
    pub is_estimated: Vec<bool>,
    /// The mean square of the good channels, before any was scaled down.
    pub power: f64,
}

/// What is usual in each channel.
struct Limits {
    /// Whether sizes are judged at all.
    is_on: bool,
    usual_powers: Vec<f64>,
    is_kept: Vec<bool>,
}

pub struct Repair {
    limits: Limits,
    interpolator: Interpolator,
    /// The channels that are too noisy for a stored model, each with its RMS as a multiple of that in training.
    pub noisier: Vec<(usize, f64)>,
}

fn mean_square(row: &[f64]) -> f64 {
    dot(row, row) / row.len() as f64
}

impl Limits {
    /// With zeros in the bad channels. None if that is most of those that are kept.
    fn apply(&self, epoch: RawEpoch) -> Option<Repaired> {
        let (mut values, mut is_estimated, mut powers) = (Vec::new(), Vec::new(), Vec::new());
        for (channel, usual) in self.usual_powers.iter().enumerate() {
            let (row, power) = (epoch.row(channel), mean_square(epoch.row(channel)));
            let ratio = if self.is_on && *usual > 0.0 { (power / usual).sqrt() } else { 1.0 };
            let is_artifact = ratio > ARTIFACT && row.iter().any(|value| value.abs() > EVOKED_CEILING);
            let is_bad = !self.is_kept[channel] || epoch.is_flagged[channel] || is_artifact;
            let gain = (LOUD / ratio).min(1.0);
            values.extend(row.iter().map(|value| if is_bad { 0.0 } else { gain * value }));
            powers.extend((!is_bad).then_some(power));
            is_estimated.push(is_bad);
        }
        let kept = self.is_kept.iter().filter(|is_kept| **is_kept).count();
        has_enough(powers.len(), kept).then(|| Repaired { values, is_estimated, power: lazo_dsp::mean(&powers) })
    }

    /// Of the half of the epochs that have the fewest bad channels.
    fn covariance(&self, epochs: &[RawEpoch]) -> Vec<f64> {
        let limited: Vec<_> = epochs.iter().filter_map(|epoch| self.apply(*epoch)).collect();
        let bad = |epoch: &Repaired| epoch.is_estimated.iter().filter(|is_bad| **is_bad).count() as f64;
        let usual = lower_median(limited.iter().map(bad));
        let best: Vec<_> = limited.iter().filter(|epoch| bad(epoch) <= usual).map(|epoch| &epoch.values[..]).collect();
        channel_covariance(&best, self.is_kept.len())
    }

    /// The channels that have grown far more since training than the others. The model's weights would trust them.
    fn noisier_than(&self, trained: &[f64]) -> Vec<(usize, f64)> {
        let channels = self.is_kept.len();
        let growth =
            |channel: usize| (channel, (self.usual_powers[channel] / trained[channel * (channels + 1)]).sqrt());
        let growths = (0..channels).filter(|at| self.is_kept[*at]).map(growth).filter(|(_, by)| by.is_finite());
        let usual = lower_median(growths.clone().map(|(_, by)| by));
        growths.filter(|(_, by)| self.is_on && *by > LOUD * usual.max(1.0)).collect()
    }
}

impl Repair {
    /// `trained` is the channels' covariance in a stored model. Unless `is_on`, only the channels that are not kept
    /// are touched.
    pub fn fit(epochs: &[RawEpoch], is_kept: &[bool], trained: Option<&[f64]>, is_on: bool) -> Self {
        let usual_power = |channel: usize| {
            lower_median(epochs.iter().filter(|one| !one.is_flagged[channel]).map(|one| mean_square(one.row(channel))))
        };
        let mut limits =
            Limits { is_on, usual_powers: (0..is_kept.len()).map(usual_power).collect(), is_kept: is_kept.into() };
        let noisier = trained.map(|trained| limits.noisier_than(trained)).unwrap_or_default();
        noisier.iter().for_each(|(channel, _)| limits.is_kept[*channel] = false);
        let interpolator = match trained {
            Some(covariance) => Interpolator::new(covariance),
            None => Interpolator::new(&limits.covariance(if is_on { epochs } else { &[] })),
        };
        Self { limits, interpolator, noisier }
    }

    pub fn kept(&self) -> &[bool] {
        &self.limits.is_kept
    }

    /// None if most channels are bad.
    pub fn apply(&self, epoch: RawEpoch) -> Option<Repaired> {
        let mut repaired = self.limits.apply(epoch)?;
        if repaired.is_estimated.contains(&true) {
            self.interpolator.fill(&mut repaired.values, &repaired.is_estimated);
        }
        Some(repaired)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GOOD: [bool; 3] = [false; 3];

    fn raw(values: &[f64; 6]) -> RawEpoch<'_> {
        RawEpoch { values, is_flagged: &GOOD }
    }

    #[test]
    fn a_loud_channel_is_scaled_an_artifact_is_estimated_and_two_lose_the_epoch() {
        // The first two channels are alike, and the third is unrelated.
        let repair = Repair::fit(&[raw(&[10.0, -10.0, 10.0, -10.0, 5.0, 5.0]); 9], &[true; 3], None, true);
        let mended =
            |values| repair.apply(raw(values)).map(|epoch| Vec::from_iter(epoch.values.iter().map(|x| x.round())));
        assert_eq!(mended(&[8.0, 8.0, 8.0, 8.0, 40.0, 40.0]).unwrap(), [8.0, 8.0, 8.0, 8.0, 10.0, 10.0]);
        assert_eq!(mended(&[8.0, 6.0, 0.0, 300.0, 5.0, 5.0]).unwrap(), [8.0, 6.0, 8.0, 6.0, 5.0, 5.0]);
        assert_eq!(mended(&[0.0, 300.0, 0.0, 300.0, 5.0, 5.0]), None);
    }

    #[test]
    fn only_a_channel_that_grew_more_than_the_others_is_too_noisy_for_a_model() {
        let trained = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
        let noisier = |values| Repair::fit(&[raw(values)], &[true; 3], Some(&trained), true).noisier;
        assert_eq!(noisier(&[1.0, 1.0, 6.0, 6.0, 1.0, 1.0]), [(1, 6.0)]);
        assert_eq!(noisier(&[5.0, 5.0, 6.0, 6.0, 5.0, 5.0]), []);
    }
}
