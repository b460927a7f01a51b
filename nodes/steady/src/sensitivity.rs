//! The smallest response that a run would have found, from its own noise.

use lazo_learn::binomial_tail;
use lazo_modulation::DftTrial;
use lazo_sdk::SIGNIFICANT;
use nalgebra::DVector;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use crate::rate_choice::{RateChooser, obstacle};
use crate::whitening::Noise;

const POWER: f64 = 0.8;
/// The spatial filter learns where to look, so channels count as their number to this power. It was set on resting EEG.
const DIRECTIONS: f64 = 0.7;

/// The test of one rate in one trial, taken as an F test.
struct Test {
    /// Of a response of 1 µV.
    snr: f64,
    freedom: [f64; 2],
    critical: f64,
}

impl Test {
    /// By Patnaik's approximation of the noncentral F distribution.
    fn power(&self, size: f64) -> f64 {
        let ([own, noise], shift) = (self.freedom, 2.0 * self.snr * size * size);
        let like = FisherSnedecor::new((own + shift).powi(2) / (own + 2.0 * shift), noise);
        like.map_or(0.0, |like| like.sf(self.critical * own / (own + shift)))
    }
}

fn tests(trials: &[&DftTrial], rate: usize, chooser: &RateChooser, alpha: f64) -> Option<Vec<Test>> {
    let seconds = trials.first()?.seconds;
    let bands = trials.iter().map(|trial| &trial.bands[rate]).filter(|band| obstacle(band, seconds).is_none());
    let bands = Vec::from_iter(bands);
    let noise = Noise::of(&bands)?;
    let (alike, powers) = (DVector::repeat(noise.channels.len(), 1.0), noise.covariance.diagonal());
    // Against an average reference nothing is alike in all channels, so none is taken to beat independent noise.
    let snr = noise.covariance.clone().cholesky()?.solve(&alike).sum().min(powers.map(f64::recip).sum());
    let (excess, harmonics) = chooser.handicaps(trials[0], rate);
    let own = 2.0 * (noise.channels.len() as f64).powf(DIRECTIONS) * harmonics;
    let freedom = [own, own * bands[0].sides.len() as f64];
    let critical = excess * FisherSnedecor::new(own, freedom[1]).ok()?.inverse_cdf(1.0 - alpha);
    let tests = bands.iter().map(|band| {
        let levels = noise.channels.iter().zip(&powers).map(|(at, usual)| band.noise(*at) / usual);
        let level = lazo_dsp::mean(&Vec::from_iter(levels.filter(|level| *level > 0.0)));
        Test { snr: if level > 0.0 { snr / level } else { 0.0 }, freedom, critical }
    });
    Some(tests.collect())
}

/// In µV: the amplitude of a sine at the rate, alike in all channels, that would give more detections than chance in
/// four runs of five. The rates are taken to share the trials equally.
pub(crate) fn smallest_effect(
    trials: &[&DftTrial],
    rates: usize,
    chooser: &RateChooser,
    false_alarms: f64,
) -> Option<f64> {
    let tests = (0..rates).filter_map(|rate| tests(trials, rate, chooser, false_alarms / rates as f64));
    let (tests, count) = (Vec::from_iter(tests.flatten()), trials.len());
    let tests = Vec::from_iter(tests.iter().step_by(tests.len().div_ceil(100).max(1)));
    let needed = (1..=count).find(|hits| binomial_tail(*hits, count, false_alarms) <= SIGNIFICANT)?;
    let is_found = |size: f64| {
        let chance = tests.iter().map(|test| test.power(size)).sum::<f64>() / tests.len() as f64;
        chance > 0.0 && binomial_tail(needed, count, chance.min(1.0)) >= POWER
    };
    let unit = tests.iter().map(|test| test.snr).fold(0.0, f64::max).sqrt().recip();
    let halve = |[low, high]: [f64; 2], _| {
        let middle = (low * high).sqrt();
        if is_found(middle) { [low, middle] } else { [middle, high] }
    };
    (unit.is_finite() && is_found(100.0 * unit)).then(|| (0..12).fold([0.01 * unit, 100.0 * unit], halve)[1])
}
