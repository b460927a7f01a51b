//! Whether sweeps hold a response: Hotelling's T² and Fmp.

use std::ops::Range;

use lazo_dsp::{covariance, mean};
use lazo_sdk::prelude::Time;
use nalgebra::DMatrix;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use crate::series::{average, difference};
use crate::sweeps::{Sweep, Sweeps};

const BINS: usize = 22;
/// With fewer, the F distribution cannot be trusted for noise with heavy tails.
pub(crate) const LEAST_SWEEPS: usize = 50;
/// Ends before a low-pass without delay can bring anything forward from the onset.
const BEFORE: [Time; 2] = [Time::from_millis(-6), Time::from_nanos(-1_200_000)];
/// How long after the span a response is taken to have died away.
const SETTLING: Time = Time::from_millis(3);
/// Stricter than `SIGNIFICANT`, since this share of true responses is lost.
const ALPHA_BEFORE: f64 = 0.001;

#[derive(Clone, Copy)]
pub(crate) struct Detection {
    pub(crate) channel: usize,
    pub(crate) t_squared: f64,
    /// Corrected for the number of channels.
    pub(crate) p_value: f64,
}

/// Below 1 for the noisier half of the waves, by their power, so that a restless stretch does not drown the rest. A
/// wave and its negative get the same weight, so weights make no response.
fn weights(waves: &[&[f64]]) -> Vec<f64> {
    let powers: Vec<_> = waves.iter().map(|wave| covariance(wave, wave)).collect();
    let usual = lazo_kit::upper_median(powers.clone());
    powers.iter().map(|power| if *power > usual { usual / power } else { 1.0 }).collect()
}

/// T² of the weighted waves and its p-value, unless the waves are too flat to give one.
fn hotelling(waves: &[&[f64]], span: &Range<usize>) -> Option<[f64; 2]> {
    let bins = BINS.min(span.len());
    let (width, count) = (span.len() / bins, waves.len() as f64);
    let weights = weights(waves);
    let mut means = DMatrix::from_fn(bins, waves.len(), |bin, sweep| {
        weights[sweep] * mean(&waves[sweep][span.start + bin * width..][..width])
    });
    let centre = means.column_mean();
    means.column_iter_mut().for_each(|mut sweep| sweep -= &centre);
    let spread = (&means * means.transpose() / (count - 1.0)).cholesky()?;
    let t_squared = Some(count * centre.dot(&spread.solve(&centre))).filter(|value| value.is_finite())?;
    let freedom = count - bins as f64;
    let f = t_squared * freedom / (bins as f64 * (count - 1.0));
    Some([t_squared, FisherSnedecor::new(bins as f64, freedom).ok()?.sf(f)])
}

/// The channel with the clearest response.
pub(crate) fn detect(all: &Sweeps, sweeps: &[Sweep], span: &Range<usize>) -> Option<Detection> {
    let channels = all.channels().count();
    let test = |channel| {
        let waves = Some(all.waves(sweeps, channel)).filter(|waves| waves.len() >= LEAST_SWEEPS)?;
        let [t_squared, p_value] = hotelling(&waves, span)?;
        Some(Detection { channel, t_squared, p_value: (p_value * channels as f64).min(1.0) })
    };
    all.channels()
        .filter_map(test)
        .max_by(|a, b| b.p_value.total_cmp(&a.p_value).then(a.t_squared.total_cmp(&b.t_squared)))
}

/// Whether the time before the onset passes the test too, in the sweeps where it cannot hold the last one's response.
pub(crate) fn is_locked_before(all: &Sweeps, sweeps: &[Sweep], span: &Range<usize>, channel: usize) -> bool {
    let Ok(before) = all.columns(BEFORE) else { return false };
    let least = Time::from_secs(all.format.columns.value(span.end - 1)) + SETTLING - BEFORE[0];
    let after_pause = sweeps.iter().filter(|sweep| sweep.pause >= least);
    // Third differences drop a parabola, and with it the slow waves that earlier stimuli rightly leave here.
    let fast_part = |wave: &[f64]| -> Vec<f64> {
        let bins: Vec<_> = wave[before.clone()].chunks_exact(before.len().div_ceil(BINS)).map(mean).collect();
        bins.windows(4).map(|bin| bin[3] - 3.0 * (bin[2] - bin[1]) - bin[0]).collect()
    };
    let parts: Vec<_> = all.waves(after_pause, channel).into_iter().map(fast_part).collect();
    let parts: Vec<_> = parts.iter().map(Vec::as_slice).filter(|part| !part.is_empty()).collect();
    parts.len() >= LEAST_SWEEPS
        && hotelling(&parts, &(0..parts[0].len())).is_some_and(|[_, p_value]| p_value <= ALPHA_BEFORE)
}

/// The noise that is left in the average, in µV RMS, and Fmp: the average's variance over that noise's.
pub(crate) fn residual_noise_and_fmp(waves: &[&[f64]], span: &Range<usize>) -> [f64; 2] {
    let waves: Vec<_> = waves.iter().map(|wave| &wave[span.clone()]).collect();
    let (centre, count) = (average(&waves), waves.len() as f64);
    let residuals = waves.iter().map(|wave| difference(wave, &centre));
    let noise = residuals.map(|residual| covariance(&residual, &residual)).sum::<f64>() / (count * (count - 1.0));
    [noise.sqrt(), covariance(&centre, &centre) / noise]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_one_bin_it_is_students_test() {
        // The differences of Student's sleep data: t = 4.0621 and p = 0.002833.
        let data = [1.2, 2.4, 1.3, 1.3, 0.0, 1.0, 1.8, 0.8, 4.6, 1.4];
        let [t_squared, p_value] = hotelling(&data.chunks(1).collect::<Vec<_>>(), &(0..1)).unwrap();
        assert!((t_squared.sqrt() - 4.0621).abs() < 1e-4 && (p_value - 0.002_833).abs() < 1e-6);
        assert!(hotelling(&[&[0.0], &[0.0], &[0.0]], &(0..1)).is_none());
    }
}
