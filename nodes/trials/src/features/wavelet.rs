//! The `wavelet` node.

use std::f64::consts::FRAC_1_SQRT_2;

use lazo_sdk::prelude::*;

use super::node::{Extractor, numbered};

const HAAR: [f64; 2] = [FRAC_1_SQRT_2; 2];
/// Daubechies' low-pass filter with four vanishing moments.
const DB4: [f64; 8] = [
    -0.010597401785069032,
    0.0328830116668852,
    0.030841381835560764,
    -0.18703481171909309,
    -0.027983769416859854,
    0.6308807679298589,
    0.7148465705529157,
    0.2303778133088965,
];

choices! { pub(super) enum Family { Db4 = "db4", Haar = "haar" } }

settings! {
    pub(super) struct WaveletSettings {
        /// The wavelet.
        wavelet: Family = default("db4"),
        /// Details that lie wholly above this frequency are dropped.
        up_to: f64 = unit("Hz").range(0.01, 1e6).default("8Hz"),
        /// How many levels of detail are kept.
        levels: usize = range(0, 20).default(2),
    }
}

pub(super) struct Wavelet {
    low_pass: &'static [f64],
    high_pass: Vec<f64>,
    dropped: usize,
    /// The number of coefficients at each level, finest first.
    lengths: Vec<usize>,
    approximation: Vec<f64>,
    next: Vec<f64>,
}

/// Filters and keeps every other value, with the input mirrored at its ends.
fn halve(input: &[f64], filter: &[f64], output: &mut [f64]) {
    let period = 2 * input.len();
    let mirrored = |at: usize| input[(at % period).min(period - 1 - at % period)];
    for (at, value) in output.iter_mut().enumerate() {
        let newest = 2 * at + 1 + period * filter.len();
        *value = filter.iter().enumerate().map(|(back, tap)| tap * mirrored(newest - back)).sum();
    }
}

impl Extractor for Wavelet {
    type Settings = WaveletSettings;

    fn describe() -> Description {
        Description::new("wavelet", "Gives the slow coefficients of each epoch's discrete wavelet transform.").details(
            "The columns are the approximation and then the details from coarse to fine, as `wavedec` in PyWavelets \
             gives them with symmetric extension.",
        ).gives("wavelet coefficients").methods("A discrete wavelet transform ({wavelet}) of {in} was kept up to {up-to}.")
    }

    fn prepare(settings: WaveletSettings, time: &Axis) -> Result<(Self, Axis)> {
        let low_pass: &[f64] = if settings.wavelet == Family::Haar { &HAAR } else { &DB4 };
        let flip = |(at, tap): (usize, &f64)| if at % 2 == 0 { -tap } else { *tap };
        let high_pass = low_pass.iter().rev().enumerate().map(flip).collect();
        let dropped = (0.5 / time.step / settings.up_to).log2().floor().max(0.0) as usize;
        let depth = dropped + settings.levels;
        if depth == 0 || depth > time.len.ilog2() as usize {
            let error = Error::new(format!("an epoch of {} samples cannot be halved {depth} times", time.len));
            return Err(error.help("change `up-to` or `levels`").at("levels"));
        }
        let halved = |length: &usize| Some((length + low_pass.len() - 1) / 2);
        let lengths: Vec<_> = std::iter::successors(halved(&time.len), halved).take(depth).collect();
        let columns = numbered(lengths[dropped..].iter().sum::<usize>() + lengths[depth - 1]);
        let buffer = || Vec::with_capacity(time.len + low_pass.len());
        Ok((Self { low_pass, high_pass, dropped, lengths, approximation: buffer(), next: buffer() }, columns))
    }

    fn step(&self, time: &Axis) -> Option<Step> {
        // Measured rates differ a little from one file to the next.
        let window = [time.start, time.value(time.len)].map(|seconds| (100.0 * seconds).round() / 100.0);
        Some(Step::new(message! {
            "step.wavelet", "wavelets of {taps} taps, from level {first} to {last}, of {samples} samples between {window} s",
            taps = self.low_pass.len(), first = self.dropped + 1, last = self.lengths.len(), samples = time.len, window,
        }))
    }

    fn extract(&mut self, channel: &[f64], features: &mut [f64]) {
        self.approximation.clear();
        self.approximation.extend_from_slice(channel);
        let mut end = features.len();
        for (level, &length) in self.lengths.iter().enumerate() {
            if level >= self.dropped {
                halve(&self.approximation, &self.high_pass, &mut features[end - length..end]);
                end -= length;
            }
            self.next.resize(length, 0.0);
            halve(&self.approximation, self.low_pass, &mut self.next);
            std::mem::swap(&mut self.approximation, &mut self.next);
        }
        features[..end].copy_from_slice(&self.approximation);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::node::features_of;

    #[test]
    fn agrees_with_pywavelets() {
        let channel: Vec<_> = (0..21).map(|at| (f64::from(at) * 0.9).sin() + f64::from(at) * 0.1).collect();
        let found = features_of::<Wavelet>(json!({"up-to": "20Hz", "levels": 1}), &channel).unwrap();
        // np.concatenate(pywt.wavedec(channel, "db4", level=2)[:2])
        let expected = [0.987686458, 0.350602588, 1.920628417, -0.392632226, -1.441796732];
        assert_eq!(found.len(), 20);
        assert!([0, 5, 9, 10, 19].iter().zip(expected).all(|(at, value): (_, f64)| (found[*at] - value).abs() < 1e-8));
    }
}
