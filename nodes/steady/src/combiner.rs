//! Combining channels into one, without being told where the response is or which channels are noisy.

use lazo_dsp::Complex64;
use nalgebra::{DMatrix, DVector};

use lazo_modulation::{Band, outer};

/// Added to the noise covariance, whose diagonal is about 1, so that twin channels do not make it singular.
const RIDGE: f64 = 0.02;
/// Each trial counts this much less than the next, so that an electrode that fails is forgotten.
const MEMORY: f64 = 0.98;

/// How one rate stands out in one trial.
#[derive(Clone, Copy)]
pub(crate) struct Strength {
    pub(crate) snr: f64,
    /// The logarithm of its chance in noise, corrected for the channels tried. It may be above zero.
    pub(crate) log_p: f64,
}

/// Learns from past trials the mix of channels in which the rates stand highest above their side bands.
pub(crate) struct Combiner {
    centre: DMatrix<f64>,
    sides: DMatrix<f64>,
    trials: f64,
    pub(crate) weights: DVector<f64>,
}

impl Combiner {
    pub(crate) fn new(channels: usize) -> Self {
        let zeros = DMatrix::zeros(channels, channels);
        Self { centre: zeros.clone(), sides: zeros, trials: 0.0, weights: DVector::zeros(channels) }
    }

    pub(crate) fn learn(&mut self, bands: &[Band]) {
        self.centre *= MEMORY;
        self.sides *= MEMORY;
        for band in bands.iter().map(levelled) {
            self.centre += outer(&band.centre);
            self.sides += band.noise_covariance();
        }
        self.trials += 1.0;
        let channels = self.weights.len();
        let ridge = DMatrix::identity(channels, channels) * (RIDGE * self.sides.trace() / channels as f64);
        let Some(whitener) = (&self.sides + ridge).cholesky().and_then(|factor| factor.l().try_inverse()) else {
            return;
        };
        let eigen = (&whitener * &self.centre * whitener.transpose()).symmetric_eigen();
        self.weights = (whitener.transpose() * eigen.eigenvectors.column(eigen.eigenvalues.imax())).normalize();
    }

    /// Tries the learnt mix and each channel alone, and shares the error rate among them. The mix gets more as it is
    /// learnt; the single channels serve at first, and when the mix is spoilt by a sudden artifact.
    pub(crate) fn strength(&self, band: &Band) -> Strength {
        let bins = band.sides.len() as f64;
        // The power of one bin of Gaussian noise over the mean of n others follows F(2, 2n).
        let judge = |snr: f64, share: f64| Strength { snr, log_p: -bins * (snr / bins).ln_1p() - share.ln() };
        let mix_share = 0.95 * self.trials / (self.trials + 2.0);
        let channels = band.centre.len();
        let best = (0..channels).map(|channel| band.snr(channel)).fold(0.0, f64::max);
        let alone = judge(best, (1.0 - mix_share) / channels as f64);
        let level = levelled(band);
        let mix = |bin: &Vec<Complex64>| vec![bin.iter().zip(&self.weights).map(|(x, weight)| x * weight).sum()];
        let mixed = Band { rate: band.rate, centre: mix(&level.centre), sides: level.sides.iter().map(mix).collect() };
        let mixed = judge(mixed.snr(0), mix_share);
        if mixed.log_p < alone.log_p { mixed } else { alone }
    }
}

/// Brings every channel to the same power. The centre counts like any side bin, so that in noise it stays one of them.
fn levelled(band: &Band) -> Band {
    let bins = band.sides.len() as f64;
    let power = |channel: usize| (band.centre[channel].norm_sqr() + bins * band.noise(channel)) / (bins + 1.0);
    let gains: Vec<f64> =
        (0..band.centre.len()).map(power).map(|p| if p > 0.0 { p.sqrt().recip() } else { 0.0 }).collect();
    let scaled = |bin: &Vec<Complex64>| bin.iter().zip(&gains).map(|(x, gain)| x * gain).collect();
    Band { rate: band.rate, centre: scaled(&band.centre), sides: band.sides.iter().map(scaled).collect() }
}
