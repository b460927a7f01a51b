//! The DFT of a stretch of signal at any frequency, and the choice of the bins that stand for noise.

use std::f64::consts::TAU;

use lazo_dsp::{Complex64, raised_cosine};

/// The share of the window, at each end, that is tapered. It keeps strong mains and alpha out of distant bins at
/// almost no cost in resolution.
const TAPER: f64 = 0.05;
/// A line spreads over this many bins either way.
const LINE_BINS: f64 = 1.5;
/// How far an amplifier's clock, or the mains, may be off.
const CLOCK_TOLERANCE: f64 = 0.005;
/// What is left of a flat channel after its line is removed is rounding error, not signal.
const ROUNDING: f64 = 1e-11;

/// Frames with each channel's straight line removed, tapered and scaled.
pub(crate) struct Window {
    samples: Vec<f64>,
    channels: usize,
    hertz: f64,
    /// Seconds from the onset to the first frame.
    lag: f64,
}

impl Window {
    /// `rows` holds one channel after another.
    pub(crate) fn new(rows: &[f64], channels: usize, hertz: f64, lag: f64) -> Self {
        let (frames, mut samples) = ((rows.len() / channels) as f64, vec![0.0; rows.len()]);
        let centred = |frame: usize| frame as f64 - (frames - 1.0) / 2.0;
        let taper = |frame: usize| raised_cosine((0.5 - centred(frame).abs() / frames) / TAPER);
        let taper: Vec<f64> = (0..frames as usize).map(taper).collect();
        let scale = 2.0 / taper.iter().sum::<f64>();
        for (channel, row) in rows.chunks_exact(frames as usize).enumerate() {
            let mean = lazo_dsp::mean(row);
            let moment: f64 = row.iter().enumerate().map(|(frame, sample)| (sample - mean) * centred(frame)).sum();
            let slope = moment * 12.0 / (frames * (frames * frames - 1.0));
            for (frame, sample) in samples.iter_mut().skip(channel).step_by(channels).enumerate() {
                let rest = row[frame] - mean - slope * centred(frame);
                *sample = if rest.abs() > ROUNDING * mean.abs() { rest * taper[frame] * scale } else { 0.0 };
            }
        }
        Self { samples, channels, hertz, lag }
    }

    /// The coefficient of each channel, with phase counted from the onset and not from the nearest frame.
    pub(crate) fn at(&self, frequency: f64) -> Vec<Complex64> {
        let step = Complex64::from_polar(1.0, -TAU * frequency / self.hertz);
        let mut phasor = Complex64::from_polar(1.0, -TAU * frequency * self.lag);
        let mut sums = vec![Complex64::default(); self.channels];
        for frame in self.samples.chunks_exact(self.channels) {
            sums.iter_mut().zip(frame).for_each(|(sum, sample)| *sum += phasor * sample);
            phasor *= step;
        }
        sums
    }
}

/// Where noise is measured.
pub(crate) struct SideBands {
    /// Either way, in Hz.
    pub(crate) width: f64,
    pub(crate) mains: Vec<f64>,
    pub(crate) nyquist: f64,
}

impl SideBands {
    pub(crate) fn bins_each_way(&self, seconds: f64) -> usize {
        ((self.width * seconds + 0.01) as usize).max(1)
    }

    /// The harmonic of the mains, and that mains, which would spill into this frequency.
    pub(crate) fn mains_near(&self, frequency: f64, seconds: f64) -> Option<(f64, f64)> {
        let harmonics = self.mains.iter().map(|mains| ((frequency / mains).round().max(1.0) * mains, *mains));
        harmonics.into_iter().find(|(line, _)| (frequency - line).abs() < LINE_BINS / seconds + CLOCK_TOLERANCE * line)
    }

    /// The bins beside `rate` that hold neither another of the `rates` nor the mains. Beside a rate that the mains
    /// reaches, the mains is noise like any other.
    pub(crate) fn frequencies(&self, rate: f64, rates: &[f64], seconds: f64) -> Vec<f64> {
        let each_way = (1..=self.bins_each_way(seconds)).flat_map(|bin| [-(bin as f64), bin as f64]);
        let all = each_way.map(|bin| rate + bin / seconds);
        let inside: Vec<f64> = all.filter(|frequency| (0.75 / seconds..self.nyquist).contains(frequency)).collect();
        let skips_mains = self.mains_near(rate, seconds).is_none();
        let is_clear = |frequency: &f64| {
            rates.iter().all(|other| *other == rate || (frequency - other).abs() * seconds >= LINE_BINS)
                && !(skips_mains && self.mains_near(*frequency, seconds).is_some())
        };
        let clear: Vec<f64> = inside.iter().copied().filter(is_clear).collect();
        if clear.is_empty() { inside } else { clear }
    }
}
