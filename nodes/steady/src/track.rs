//! The phase of a line that holds its frequency through a run, so that it can be told from a response at the same rate.

use std::f64::consts::{PI, TAU};

use lazo_dsp::Complex64;

/// The search grows with the square of the run's length, and few lines hold their phase for longer.
const MOST_STEPS: f64 = 4000.0;
/// Pauses at regular times leave several frequencies open: those with this share of the greatest amplitude.
const OPEN: f64 = 0.7;
/// In standard errors.
const MARGIN: f64 = 1.5;

/// A line's coefficient in a trial and in the parts of the pause before it, with phase counted from the onset.
pub(crate) struct Reading {
    pub(crate) onset: f64,
    pub(crate) trial: Complex64,
    /// Each with its middle, in seconds from the onset.
    pub(crate) parts: Vec<(f64, Complex64)>,
}

pub(crate) struct Track {
    /// In Hz: the band's frequency, and the line's from it.
    rate: f64,
    offset: f64,
    at_zero: Complex64,
    /// The length of a trial.
    seconds: f64,
    /// How far off the track may be.
    pub(crate) margin: f64,
}

impl Track {
    /// None if the line wanders, or is too faint to follow. `noise` is the power in the mean of a pause's parts.
    pub(crate) fn fit(readings: &[Reading], rate: f64, seconds: f64, noise: f64) -> Option<Self> {
        let step = 0.25 / (readings.last()?.onset - readings[0].onset);
        let steps = Some(1.0 / (seconds * step)).filter(|steps| *steps <= MOST_STEPS && readings.len() >= 4)? as i32;
        let at = |offset: f64| {
            let mut track = Self { rate, offset, at_zero: Complex64::ONE, seconds, margin: 0.0 };
            let parts = readings.iter().flat_map(|one| one.parts.iter().map(|part| (one.onset, *part)));
            let sum: Complex64 = parts.clone().map(|(onset, (middle, x))| x * track.at(onset, middle).conj()).sum();
            track.at_zero = sum / parts.count() as f64;
            track
        };
        let size = |offset: f64| at(offset).at_zero.norm();
        let sizes = Vec::from_iter((-steps..=steps).map(|at| (f64::from(at) * step, size(f64::from(at) * step))));
        let least = OPEN * sizes.iter().map(|one| one.1).fold(0.0, f64::max);
        let peaks = sizes.windows(3).filter(|near| near[1].1 >= near[0].1.max(near[2].1).max(least));
        let closer = |best: f64, halvings: i32| {
            let tried = [-1.0, 0.0, 1.0].map(|way| best + way * step * 0.5_f64.powi(halvings));
            tried
                .map(|offset| (offset, size(offset)))
                .into_iter()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(best, |one| one.0)
        };
        // Of these, the one that leaves least in the trials cannot make a response.
        let left =
            |track: &Self| readings.iter().map(|one| (one.trial - track.in_trial(one.onset)).norm()).sum::<f64>();
        let tracks = peaks.map(|near| at((1..12).fold(near[1].0, closer)));
        let track = tracks.min_by(|a, b| left(a).total_cmp(&left(b)))?;

        let missed = |one: &Reading| {
            let errors = one.parts.iter().map(|(middle, x)| x - track.at(one.onset, *middle));
            (errors.sum::<Complex64>() / one.parts.len() as f64).norm_sqr()
        };
        let count = readings.len() as f64;
        let wander = (readings.iter().map(missed).sum::<f64>() / (count - 1.5) - noise).max(0.0);
        let margin = MARGIN * (2.0 * noise / count + 2.0 * wander).sqrt();
        (2.0 * margin < track.at_zero.norm()).then_some(Self { margin, ..track })
    }

    fn at(&self, onset: f64, later: f64) -> Complex64 {
        self.at_zero * Complex64::cis(TAU * (self.rate * onset + self.offset * (onset + later)))
    }

    /// A line beside the rate gives less to its bin. The taper shortens the window by a twentieth.
    pub(crate) fn in_trial(&self, onset: f64) -> Complex64 {
        let angle = PI * self.offset * 0.95 * self.seconds;
        self.at(onset, self.seconds / 2.0) * if angle == 0.0 { 1.0 } else { angle.sin() / angle }
    }
}
