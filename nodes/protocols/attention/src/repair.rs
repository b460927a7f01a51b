//! Finding a trial's bad channels, and estimating them from the others. No class is looked at.
//!
//! Templates cancel the noise that channels share, so a channel that is merely set to zero lets that noise back in.
//! With its estimate in its place, they act like templates that were trained without it.

use lazo_dsp::Complex64;
use lazo_learn::{ARTIFACT, Interpolator, has_enough};
use lazo_modulation::{Band, DftTrial};
use lazo_sdk::Flags;
use nalgebra::DMatrix;

pub(crate) struct BinRepair {
    is_used: Vec<bool>,
    /// Of the usual noise in a trial of one second. It is zero where that is not known.
    covariance: DMatrix<f64>,
    interpolator: Interpolator,
}

/// The lower of two middle values, or zero if there are none.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    Some(lazo_kit::lower_median(values)).filter(|median| !median.is_nan()).unwrap_or(0.0)
}

/// The noise power of a channel in all bands together. It falls with a trial's length, which is taken out.
fn noise(trial: &DftTrial, channel: usize) -> f64 {
    trial.seconds * trial.bands.iter().map(|band| band.noise(channel)).sum::<f64>()
}

impl BinRepair {
    /// Without a `covariance`, only damaged channels are bad, and they become zero.
    pub(crate) fn new(is_used: Vec<bool>, covariance: &[f64]) -> Self {
        let count = is_used.len();
        let covariance = DMatrix::from_fn(count, count, |a, b| covariance.get(a * count + b).copied().unwrap_or(0.0));
        Self { is_used, interpolator: Interpolator::new(covariance.as_slice()), covariance }
    }

    /// Takes each channel's usual noise from the median trial, and the correlations from the trials with the fewest bad
    /// channels.
    pub(crate) fn fit(trials: &[&DftTrial], is_used: &[bool]) -> Self {
        let count = is_used.len();
        let usual = DMatrix::from_fn(count, count, |a, b| match a == b && is_used[a] {
            true => median(trials.iter().filter(|trial| trial.flags[a].is_empty()).map(|trial| noise(trial, a))),
            false => 0.0,
        });
        let first = Self::new(is_used.into(), usual.as_slice());
        let bad: Vec<_> = trials.iter().map(|trial| first.bad_channels(trial)).collect();
        let how_many = |is_bad: &[bool]| is_bad.iter().filter(|is_bad| **is_bad).count() as f64;
        let most = median(bad.iter().map(|is_bad| how_many(is_bad)));
        let mut sum = DMatrix::zeros(count, count);
        for (trial, is_bad) in trials.iter().zip(&bad).filter(|(_, is_bad)| how_many(is_bad) <= most) {
            let good = trial.keeping(|channel| !is_bad[channel]);
            let bands = good.bands.iter().filter(|band| band.is_measured());
            let covariance: DMatrix<f64> = bands.map(Band::noise_covariance).sum();
            sum += &covariance / covariance.trace().max(f64::MIN_POSITIVE);
        }
        let scale = |at: usize| if sum[(at, at)] > 0.0 { (usual[(at, at)] / sum[(at, at)]).sqrt() } else { 0.0 };
        let cell = |a: usize, b: usize| if a == b { usual[(a, a)] } else { scale(a) * sum[(a, b)] * scale(b) };
        Self::new(first.is_used, DMatrix::from_fn(count, count, cell).as_slice())
    }

    pub(crate) fn covariance(&self) -> Vec<f64> {
        self.covariance.as_slice().into()
    }

    pub(crate) fn is_used(&self, channel: usize) -> bool {
        self.is_used[channel]
    }

    /// By channel: whether it is not used, damaged, or far noisier than usual while most others are not.
    pub(crate) fn bad_channels(&self, trial: &DftTrial) -> Vec<bool> {
        let is_sound = |at: usize| self.is_used[at] && trial.flags[at].is_empty();
        let growth =
            |at: usize| (self.covariance[(at, at)] > 0.0).then(|| noise(trial, at) / self.covariance[(at, at)]);
        let channels = 0..self.is_used.len();
        let shared = median(channels.clone().filter(|at| is_sound(*at)).filter_map(growth)).max(1.0);
        channels.map(|at| !is_sound(at) || growth(at).is_some_and(|by| by > ARTIFACT.powi(2) * shared)).collect()
    }

    /// The trial with estimates in its bad channels, which are flagged. None if under half of those in use are good.
    pub(crate) fn apply(&self, trial: &DftTrial, is_bad: &[bool]) -> Option<DftTrial> {
        let count = |flags: &[bool], wanted: bool| flags.iter().filter(|flag| **flag == wanted).count();
        if !has_enough(count(is_bad, false), count(&self.is_used, true)) {
            return None;
        }
        let mut trial = trial.clone();
        if is_bad.contains(&true) {
            trial.flags = is_bad.iter().map(|is_bad| if *is_bad { Flags::REJECTED } else { Flags::NONE }).collect();
            self.fill(&mut Vec::from_iter(trial.bands.iter_mut().flat_map(Band::bins_mut)), is_bad);
        }
        Some(trial).filter(DftTrial::has_signal)
    }

    pub(crate) fn apply_alone(&self, trial: &DftTrial) -> Option<DftTrial> {
        self.apply(trial, &self.bad_channels(trial))
    }

    /// The share of a template's squared separation that the good channels hold. `weights` are for each band and
    /// channel. Without a covariance it is the share of the channels.
    pub(crate) fn information(&self, weights: &[Complex64], is_bad: &[bool]) -> f64 {
        let (covariance, count) = (self.covariance.map(Complex64::from), is_bad.len());
        let weights = DMatrix::from_column_slice(count, weights.len() / count, weights);
        // The difference between the classes that these weights are the best for.
        let difference = covariance * &weights;
        let mut bands: Vec<Vec<_>> = difference.column_iter().map(|band| band.iter().copied().collect()).collect();
        self.fill(&mut Vec::from_iter(&mut bands), is_bad);
        let kept: f64 = weights.iter().zip(bands.concat()).map(|(weight, x)| (weight.conj() * x).re).sum();
        let used = (0..count).filter(|at| self.is_used[*at]);
        match weights.dotc(&difference).re {
            whole if whole > 0.0 => (kept / whole).clamp(0.0, 1.0),
            _ => used.clone().filter(|at| !is_bad[*at]).count() as f64 / used.count() as f64,
        }
    }

    /// Each bin is by channel.
    fn fill(&self, bins: &mut [&mut Vec<Complex64>], is_bad: &[bool]) {
        let row = |at: usize| bins.iter().flat_map(move |bin| [bin[at].re, bin[at].im]);
        let mut rows: Vec<f64> = (0..is_bad.len()).flat_map(row).collect();
        self.interpolator.fill(&mut rows, is_bad);
        for (channel, row) in rows.chunks(2 * bins.len()).enumerate() {
            bins.iter_mut().zip(row.chunks(2)).for_each(|(bin, x)| bin[channel] = Complex64::new(x[0], x[1]));
        }
    }
}

#[cfg(test)]
mod tests {
    use lazo_modulation::testing::Noise;

    use super::*;

    /// Three channels that share most of their noise.
    fn trial(noise: &mut Noise, gains: [f64; 3]) -> DftTrial {
        let mut trial = noise.trial(0, "", 3, 1);
        for bin in trial.bands[0].bins_mut() {
            let shared = 5.0 * noise.draw();
            bin.iter_mut().zip(gains).for_each(|(x, gain)| *x = (*x + shared) * gain);
        }
        trial
    }

    #[test]
    fn a_channel_that_grows_alone_is_estimated_and_two_damaged_ones_lose_the_trial() {
        let mut noise = Noise::new(1);
        let trials: Vec<_> = (0..40).map(|_| trial(&mut noise, [1.0; 3])).collect();
        let repair = BinRepair::fit(&Vec::from_iter(&trials), &[true; 3]);
        assert_eq!(repair.bad_channels(&trial(&mut noise, [10.0; 3])), [false; 3]);
        let mut loud = trial(&mut noise, [1.0, 1.0, 10.0]);
        let mended = repair.apply_alone(&loud).unwrap();
        assert_eq!(mended.flags, [Flags::NONE, Flags::NONE, Flags::REJECTED]);
        // The regression on each of the other two is 25 / 51.
        assert!(mended.bands[0].bins().all(|bin| (bin[2] - (bin[0] + bin[1]) * 25.0 / 51.0).norm() < 0.7));
        loud.flags[..2].fill(Flags::GAP);
        assert!(repair.apply_alone(&loud).is_none());
    }

    #[test]
    fn independent_channels_hold_information_by_their_squared_weights() {
        let (repair, weights) = (BinRepair::new(vec![true; 2], &[1.0, 0.0, 0.0, 1.0]), [1.0, 2.0].map(Complex64::from));
        assert!((repair.information(&weights, &[true, false]) - 0.8).abs() < 1e-9);
        assert_eq!(BinRepair::new(vec![true; 2], &[]).information(&weights, &[true, false]), 0.5);
    }
}
