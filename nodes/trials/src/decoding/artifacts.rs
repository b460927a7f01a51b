//! Whether muscle or the eyes tell the classes apart. Both reach beyond the band of the rhythms, and show there.

use itertools::{Itertools, iproduct};
use lazo_dsp::{Complex64, Spectrum, Window, mean, raised_cosine};
use lazo_learn::{auc, auc_error};
use lazo_sdk::prelude::*;

use super::order::Order;

/// In Hz: the eyes, muscle, and then the mu and beta rhythms.
const BANDS: [[f64; 2]; 4] = [[1.0, 4.0], [35.0, 45.0], [8.0, 13.0], [13.0, 30.0]];
/// For the eyes and for muscle: the most power that they give mu and beta, for each unit in their own band. A saccade's
/// density falls with the square of the frequency and a blink's faster, and muscle's is at most level towards mu.
const SPILL: [[f64; 2]; 2] = [[0.15, 0.15], [0.6, 2.5]];
/// A response has to be shown to be the rhythms' own at the first p-value, and the artifact is reported at the second.
const SUSPECTED: f64 = 0.05;
const FOUND: f64 = 0.01;
const SHUFFLES: usize = 999;
/// The share of an epoch over which each end is tapered. A full taper would hide a blink near an end.
const TAPERED: f64 = 0.1;

/// Cross-validation widens the spread of an AUC by this much where there is no effect.
const HELD_OUT_SPREAD: f64 = 1.36;

/// For each channel of a trial, the bins of each band.
pub(super) type Spectra = Vec<[Vec<Complex64>; BANDS.len()]>;
/// For each trial, the power in each band of one channel, or of one mixture of channels.
type Powers = Vec<[f64; BANDS.len()]>;

pub(super) struct Meter {
    spectrum: Spectrum,
    length: usize,
    seconds: f64,
}

impl Meter {
    pub(super) fn new(time: &Axis) -> Self {
        let (length, seconds) = (time.len, time.value(time.len) - time.value(0));
        Self { spectrum: Spectrum::new(Window::Rectangular, length, length), length, seconds }
    }

    pub(super) fn spectra(&mut self, epoch: &[f64]) -> Spectra {
        let length = self.length;
        let taper = |at: usize| raised_cosine((at.min(length - 1 - at) as f64 / (TAPERED * length as f64)).min(1.0));
        let of_row = |row: &[f64]| {
            // Without the line between its ends, an electrode's offset and drift stay out of the bands.
            let line = |at: usize| row[0] + (row[length - 1] - row[0]) * at as f64 / (length - 1) as f64;
            let level = mean(row) - line(length / 2);
            let bins =
                self.spectrum.bins(&Vec::from_iter((0..length).map(|at| (row[at] - line(at) - level) * taper(at))));
            BANDS.map(|band| {
                let [from, to] = band.map(|hz| (hz * self.seconds).ceil() as usize);
                bins.iter().take(to).skip(from).copied().collect()
            })
        };
        epoch.chunks(length).map(of_row).collect()
    }
}

pub(super) struct Check<'a> {
    pub(super) trials: Vec<&'a Spectra>,
    pub(super) classes: &'a [bool],
    /// The rows that are in use, with their names.
    pub(super) channels: Vec<(usize, &'a str)>,
    /// For each trial, the spatial filters that were trained without it.
    pub(super) filters: Vec<Vec<Vec<f64>>>,
}

impl Check<'_> {
    fn of_channels(&self) -> Vec<Powers> {
        let powers =
            |bands: &[Vec<Complex64>; 4]| bands.each_ref().map(|bins| bins.iter().map(Complex64::norm_sqr).sum());
        self.channels.iter().map(|(row, _)| self.trials.iter().map(|trial| powers(&trial[*row])).collect()).collect()
    }

    fn of_filters(&self) -> Vec<Powers> {
        let powers = |trial: &Spectra, weights: &[f64]| {
            std::array::from_fn(|band| {
                let rows = self.channels.iter().zip(weights);
                let mixed = |bin: usize| {
                    rows.clone().map(|((row, _), weight)| trial[*row][band][bin] * weight).sum::<Complex64>()
                };
                (0..trial[0][band].len()).map(|bin| mixed(bin).norm_sqr()).sum()
            })
        };
        let of_filter =
            |at: usize| self.trials.iter().zip(&self.filters).map(|(trial, own)| powers(trial, &own[at])).collect();
        (0..self.filters.iter().map(Vec::len).min().unwrap_or(0)).map(of_filter).collect()
    }

    /// The p-value of a difference in this band in any channel, and the channel where it is largest.
    fn test(&self, channels: &[Powers], band: usize, order: &Order, seed: u64) -> (f64, &str) {
        let logs = |powers: &Powers| {
            let logs = Vec::from_iter(powers.iter().map(|trial| trial[band].max(1e-12).ln()));
            let level = mean(&logs);
            let spread = logs.iter().map(|log| (log - level).powi(2)).sum::<f64>().sqrt().max(1e-6);
            Vec::from_iter(logs.iter().map(|log| (log - level) / spread))
        };
        let logs = Vec::from_iter(channels.iter().map(logs));
        let sizes = |classes: &[bool]| {
            let size = |logs: &Vec<f64>| logs.iter().zip(classes).filter(|one| *one.1).map(|one| one.0).sum::<f64>();
            Vec::from_iter(logs.iter().map(|logs| size(logs).abs()))
        };
        let largest = sizes(self.classes).into_iter().position_max_by(f64::total_cmp).unwrap_or(0);
        (
            order.p_value(SHUFFLES, seed, |classes| sizes(classes).into_iter().fold(0.0, f64::max)),
            self.channels[largest].1,
        )
    }

    /// The mean power of the second class, less that of the first.
    fn difference(&self, powers: &Powers, band: usize) -> f64 {
        let [first, second] = [false, true].map(|class| {
            let own = powers.iter().zip(self.classes).filter(|one| *one.1 == class);
            mean(&Vec::from_iter(own.map(|(trial, _)| trial[band])))
        });
        second - first
    }

    /// Whether a rhythm differs in one of the `sources`, whether the artifacts spill nothing into it or all they can.
    fn has_own_rhythm(&self, sources: &[Powers], spread: f64, artifacts: &[usize]) -> bool {
        // The normal deviate, nearly, that holds all sources and both rhythms together to 1 %.
        let tail = FOUND / (4 * sources.len()) as f64;
        let (first, error) = ((-2.0 * tail.ln()).sqrt(), spread * auc_error(0.5, self.classes));
        let needed = (-2.0 * (tail * first * std::f64::consts::TAU.sqrt()).ln()).sqrt();
        iproduct!(sources, 0..2).any(|(powers, rhythm)| {
            let deviate = |spilling: Vec<&usize>| {
                let spill: f64 = spilling.iter().map(|&&at| SPILL[at][rhythm] * self.difference(powers, at)).sum();
                let trials = powers.iter().zip(self.classes);
                let rest = trials.map(|(trial, class)| trial[2 + rhythm] - if *class { spill } else { 0.0 });
                (auc(&Vec::from_iter(rest), self.classes) - 0.5) / error
            };
            let deviates = Vec::from_iter(artifacts.iter().powerset().map(deviate));
            deviates.iter().all(|z| *z > needed) || deviates.iter().all(|z| *z < -needed)
        })
    }

    /// What was found, and an objection to a response if that could account for it.
    pub(super) fn judge(&self, order: &Order, seed: u64, is_response: bool) -> (Vec<Message>, Option<Message>) {
        let channels = self.of_channels();
        let tests = [0, 1].map(|band| self.test(&channels, band, order, seed));
        let words = |band: usize| {
            let (p, channel) = tests[band];
            match band {
                0 => message! {
                    "decoder.eyes",
                    "Slow waves differ between the classes, most at {channel} (p = {p:.3}), as they do with blinks or \
                     eye movements.",
                    channel, p,
                },
                _ => message! {
                    "decoder.muscle",
                    "Power above 35 Hz differs between the classes, most at {channel} (p = {p:.3}), as it does with \
                     muscle tension.",
                    channel, p,
                },
            }
        };
        let within = |level: f64| Vec::from_iter((0..2).filter(|band| tests[*band].0 <= level));
        let suspected = within(SUSPECTED);
        let is_own = || {
            self.has_own_rhythm(&channels, 1.0, &suspected)
                || self.has_own_rhythm(&self.of_filters(), HELD_OUT_SPREAD, &suspected)
        };
        if !is_response || suspected.is_empty() || is_own() {
            return (within(FOUND).into_iter().map(words).collect(), None);
        }
        let objection = message!(
            "decoder.artifact",
            "There is no verdict: the classes can be told apart, but the eyes or muscle could account for that."
        );
        (suspected.into_iter().map(words).collect(), Some(objection))
    }
}
