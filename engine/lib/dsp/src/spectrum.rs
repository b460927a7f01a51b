//! Tapers and amplitude spectra.

use std::f64::consts::TAU;
use std::sync::Arc;

use lazo_sdk::choices;
use rustfft::{Fft, FftPlanner};

use crate::{Complex64, Instructions, quick_sum};

choices! {
    pub enum Window { Hann = "hann", Hamming = "hamming", Blackman = "blackman", Rectangular = "rectangular" }
}

impl Window {
    /// The taper for a spectrum of `len` samples.
    pub fn periodic(self, len: usize) -> Vec<f64> {
        let [constant, first, second] = match self {
            Self::Hann => [0.5, 0.5, 0.0],
            Self::Hamming => [0.54, 0.46, 0.0],
            Self::Blackman => [0.42, 0.5, 0.08],
            Self::Rectangular => [1.0, 0.0, 0.0],
        };
        let angles = (0..len).map(|at| TAU * at as f64 / len as f64);
        angles.map(|angle| constant - first * angle.cos() + second * (2.0 * angle).cos()).collect()
    }
}

/// Takes the spectrum of a fixed number of samples, without their mean.
///
/// Even and odd samples go through one complex transform of half the length, as its two parts. They are told apart
/// here, for the bins that are wanted and with wide instructions, which the library for real signals does not use.
#[derive(Clone)]
pub struct Spectrum {
    /// Scaled so that a sine reads as its amplitude.
    taper: Vec<f64>,
    /// An odd length has no halves, so the transform then takes one sample at a time.
    is_odd: bool,
    fft: Arc<dyn Fft<f64>>,
    tapered: Vec<f64>,
    /// The transform, and its first value again.
    mixed: Vec<Complex64>,
    /// For each bin: how the odd samples' part turns against the even ones'.
    turns: Vec<Complex64>,
    bins: Vec<Complex64>,
    scratch: Vec<Complex64>,
    instructions: Instructions,
}

impl Spectrum {
    /// `len` samples are padded with zeros to `fft_len`, so bin `k` is at `k / fft_len` of the rate.
    pub fn new(window: Window, len: usize, fft_len: usize) -> Self {
        let (mut taper, fft_len) = (window.periodic(len), fft_len.max(len));
        let (scale, is_odd) = (1.0 / taper.iter().sum::<f64>(), fft_len % 2 == 1);
        taper.iter_mut().for_each(|weight| *weight *= scale);
        let fft = FftPlanner::new().plan_fft_forward(if is_odd { fft_len } else { fft_len / 2 });
        let turn = |bin| -Complex64::I * Complex64::cis(-TAU * bin as f64 / fft_len as f64);
        Self {
            taper,
            is_odd,
            tapered: vec![0.0; len.next_multiple_of(2)],
            mixed: vec![Complex64::ZERO; fft.len() + 1],
            turns: (0..=fft_len / 2).map(turn).collect(),
            bins: vec![Complex64::ZERO; fft_len / 2 + 1],
            scratch: vec![Complex64::ZERO; fft.get_inplace_scratch_len()],
            fft,
            instructions: Instructions::widest(),
        }
    }

    /// Every bin up to half the rate. A cosine of amplitude A has the magnitude A. If the samples are too few, the
    /// first counts for the missing start.
    pub fn bins(&mut self, samples: &[f64]) -> &[Complex64] {
        self.transform(samples);
        let mut bins = std::mem::take(&mut self.bins);
        self.unmix(&mut bins, |bin| bin);
        self.bins = bins;
        &self.bins
    }

    /// The magnitudes of the first `out.len()` bins.
    pub fn amplitudes(&mut self, samples: &[f64], out: &mut [f64]) {
        self.transform(samples);
        self.unmix(out, |bin| bin.norm_sqr().sqrt());
    }

    fn transform(&mut self, samples: &[f64]) {
        let (len, missing) = (self.taper.len(), self.taper.len() - samples.len());
        self.instructions.with(
            #[inline(always)]
            || {
                let mean = (samples[0] * missing as f64 + quick_sum(samples)) / len as f64;
                let ((start, rest), taper) = (self.tapered.split_at_mut(missing), &self.taper);
                start.iter_mut().zip(taper).for_each(|(to, weight)| *to = (samples[0] - mean) * weight);
                for (to, (sample, weight)) in rest.iter_mut().zip(samples.iter().zip(&taper[missing..])) {
                    *to = (sample - mean) * weight;
                }
            },
        );
        let (taken, padding) = self.mixed.split_at_mut(if self.is_odd { len } else { len.div_ceil(2) });
        padding.fill(Complex64::ZERO);
        if self.is_odd {
            taken.iter_mut().zip(&self.tapered).for_each(|(to, sample)| *to = sample.into());
        } else {
            let pairs = self.tapered.as_chunks().0;
            taken.iter_mut().zip(pairs).for_each(|(to, [even, odd])| *to = Complex64::new(*even, *odd));
        }
        let (again, mixed) = self.mixed.split_last_mut().expect("it has one more than the transform");
        self.fft.process_with_scratch(mixed, &mut self.scratch);
        *again = mixed[0];
    }

    fn unmix<T>(&self, out: &mut [T], form: impl Fn(Complex64) -> T) {
        let count = out.len().min(self.turns.len());
        let (own, mirrored, turns) = (&self.mixed[..count], &self.mixed[self.mixed.len() - count..], &self.turns);
        self.instructions.with(
            #[inline(always)]
            || {
                for (to, ((own, mirrored), turn)) in
                    out.iter_mut().zip(own.iter().zip(mirrored.iter().rev()).zip(turns))
                {
                    *to = form(own + mirrored.conj() + turn * (own - mirrored.conj()));
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_on_an_offset_reads_as_its_amplitude() {
        for window in [Window::Hann, Window::Hamming, Window::Blackman, Window::Rectangular] {
            let samples = (0..200).map(|at| 5e4 + 7.0 * (TAU * 10.0 * f64::from(at) / 200.0).sin());
            let mut amplitudes = [0.0; 61];
            Spectrum::new(window, 200, 400).amplitudes(&Vec::from_iter(samples), &mut amplitudes);
            assert!((amplitudes[20] - 7.0).abs() < 1e-9 && amplitudes[0] < 1e-9 && amplitudes[60] < 1e-9);
        }
    }

    #[test]
    fn every_bin_is_the_sum_that_defines_it_at_even_and_odd_lengths() {
        for (len, fft_len, missing) in [(8, 8, 0), (9, 9, 0), (9, 16, 0), (50, 77, 3), (51, 128, 20)] {
            let samples = Vec::from_iter((0..len).map(|at: usize| (at.max(missing).pow(3) % 17) as f64));
            let (mean, mut spectrum) = (crate::mean(&samples), Spectrum::new(Window::Rectangular, len, fft_len));
            for (bin, got) in spectrum.bins(&samples[missing..]).iter().enumerate() {
                let term = |at: usize| (samples[at] - mean) * Complex64::cis(-TAU * (bin * at) as f64 / fft_len as f64);
                let expected = 2.0 / len as f64 * (0..len).map(term).sum::<Complex64>();
                assert!((got - expected).norm() < 1e-12, "bin {bin} of {fft_len}");
            }
        }
    }
}
