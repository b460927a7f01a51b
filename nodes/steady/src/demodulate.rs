//! The DFT of a stretch of signal at any frequency.

use std::f64::consts::TAU;

use lazo_dsp::{Complex64, raised_cosine};

/// The share of the window, at each end, that is tapered. It keeps strong mains and alpha out of distant bins at
/// almost no cost in resolution.
const TAPER: f64 = 0.05;
/// A line spreads over this many bins either way.
pub(crate) const LINE_BINS: f64 = 1.5;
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
