//! The DFT of one trial at its modulation rates and beside them.

use lazo_dsp::Complex64;
use lazo_sdk::prelude::*;
use nalgebra::DMatrix;

/// One rate or harmonic of one trial. A cosine of amplitude A that peaks at the onset reads A.
#[derive(Clone, Debug)]
pub struct Band {
    pub rate: f64,
    /// By channel.
    pub centre: Vec<Complex64>,
    /// By bin, the nearest first, then by channel. A harmonic that is not measured has none, and zeros at its centre.
    pub sides: Vec<Vec<Complex64>>,
    pub is_on_mains: bool,
}

impl Band {
    pub fn is_measured(&self) -> bool {
        !self.sides.is_empty()
    }

    /// The centre, and then the sides.
    pub fn bins(&self) -> impl Iterator<Item = &Vec<Complex64>> {
        [&self.centre].into_iter().chain(&self.sides)
    }

    pub fn bins_mut(&mut self) -> impl Iterator<Item = &mut Vec<Complex64>> {
        [&mut self.centre].into_iter().chain(&mut self.sides)
    }

    pub fn noise(&self, channel: usize) -> f64 {
        self.sides.iter().map(|bin| bin[channel].norm_sqr()).sum::<f64>() / self.sides.len().max(1) as f64
    }

    /// A flat channel has none.
    pub fn snr(&self, channel: usize) -> f64 {
        let noise = self.noise(channel);
        if noise > 0.0 { self.centre[channel].norm_sqr() / noise } else { 0.0 }
    }

    /// The mean covariance between channels in the side bins.
    pub fn noise_covariance(&self) -> DMatrix<f64> {
        self.sides.iter().map(|bin| outer(bin)).sum::<DMatrix<f64>>() / self.sides.len() as f64
    }
}

/// The real part of `x xᴴ`. Volume conduction has no delay, so the rest is noise.
pub fn outer(x: &[Complex64]) -> DMatrix<f64> {
    DMatrix::from_fn(x.len(), x.len(), |row, column| (x[row] * x[column].conj()).re)
}

/// The result `bad_channels`: in how many of the trials that were used each channel was bad.
pub fn bad_channels(account: &Account) -> Value {
    account.repaired.iter().map(|(channel, trials)| json!({"channel": channel, "trials": trials})).collect()
}

pub fn decibels(power_ratio: f64) -> f64 {
    10.0 * power_ratio.max(1e-12).log10()
}

#[derive(Clone, Debug)]
pub struct DftTrial {
    pub time: Time,
    pub label: String,
    pub text: String,
    /// By channel.
    pub flags: Vec<Flags>,
    pub configuration: usize,
    pub seconds: f64,
    /// False for an early look at a trial that goes on.
    pub complete: bool,
    /// The rates, then their second harmonics, and so on.
    pub bands: Vec<Band>,
    /// Features from other nodes.
    pub extra: Vec<f64>,
}

impl DftTrial {
    /// Whether any channel holds something. Take the damaged ones out first.
    pub fn has_signal(&self) -> bool {
        let has_noise = |band: &Band| (0..band.centre.len()).map(|channel| band.noise(channel)).sum::<f64>() > 0.0;
        self.bands.iter().filter(|band| band.is_measured()).all(has_noise)
    }

    /// The same with zeros in the channels that are not kept, which then get no weight anywhere.
    #[must_use]
    pub fn keeping(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let mut trial = self.clone();
        for bin in trial.bands.iter_mut().flat_map(Band::bins_mut) {
            bin.iter_mut().enumerate().filter(|(at, _)| !is_kept(*at)).for_each(|(_, x)| *x = Complex64::ZERO);
        }
        trial
    }

    #[must_use]
    pub fn undamaged(&self) -> Self {
        self.keeping(|channel| self.flags[channel].is_empty())
    }

    /// The real and imaginary part at each rate and channel.
    pub fn coefficients(&self) -> Vec<f64> {
        self.bands.iter().flat_map(|band| &band.centre).flat_map(|x| [x.re, x.im]).collect()
    }

    /// The side bins, channel after channel. They tell a copy from a trial that only has the same response.
    pub fn noise_values(&self) -> Vec<f64> {
        let bins = || self.bands.iter().flat_map(|band| &band.sides);
        (0..self.flags.len()).flat_map(|at| bins().flat_map(move |bin| [bin[at].re, bin[at].im])).collect()
    }
}
