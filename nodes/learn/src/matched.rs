//! A matched filter for evoked responses.
//!
//! Like LDA it correlates an epoch with the difference of the class means, in whitened noise. It needs fewer
//! examples, because it assumes two things: that the background is stationary, so that its covariance in time is
//! Toeplitz; and that a response is brief, so that stretches where the difference is no larger than its own error
//! can be faded out.

use nalgebra::{DMatrix, DMatrixView};

use crate::Examples;
use crate::algebra::{Linear, add_scaled, dot, eigen, whitener};

const SPATIAL_SHRINKAGE: f64 = 0.1;
const TEMPORAL_SHRINKAGE: f64 = 0.2;
/// The width over which the difference's energy is judged, as a share of the epoch.
const SMOOTHING: f64 = 0.08;
/// A stretch whose energy is this many times its error keeps half its weight.
const HALF_WEIGHT_AT: f64 = 2.0;

/// Epochs as channel after channel, with a weight that is below 1 for the noisier half.
pub(crate) struct Background<'a> {
    rows: &'a [&'a [f64]],
    channels: usize,
    length: usize,
    variances: Vec<f64>,
    usual_power: f64,
    pub(crate) weights: Vec<f64>,
}

impl<'a> Background<'a> {
    /// `rows` are centred.
    pub(crate) fn new(rows: &'a [&'a [f64]], channels: usize) -> Self {
        let length = rows[0].len() / channels;
        let mut variances = vec![f64::MIN_POSITIVE; channels];
        for row in rows {
            variances.iter_mut().zip(row.chunks(length)).for_each(|(sum, channel)| *sum += dot(channel, channel));
        }
        let mut background = Self { rows, channels, length, variances, usual_power: 0.0, weights: Vec::new() };
        let mut powers: Vec<_> = rows.iter().map(|row| background.power(row)).collect();
        background.usual_power = *powers.select_nth_unstable_by(rows.len() / 2, f64::total_cmp).1;
        background.weights = rows.iter().map(|row| background.weight(row)).collect();
        background
    }

    fn power(&self, row: &[f64]) -> f64 {
        row.chunks(self.length).zip(&self.variances).map(|(channel, variance)| dot(channel, channel) / variance).sum()
    }

    pub(crate) fn weight(&self, row: &[f64]) -> f64 {
        let power = self.power(row);
        if power > self.usual_power && self.usual_power > 0.0 { self.usual_power / power } else { 1.0 }
    }

    /// Rows of weights that turn the channels into uncorrelated components.
    pub(crate) fn spatial_whitener(&self) -> DMatrix<f64> {
        let mut covariance = DMatrix::zeros(self.channels, self.channels);
        for (row, weight) in self.rows.iter().zip(&self.weights) {
            for (a, first) in row.chunks(self.length).enumerate() {
                for (b, second) in row.chunks(self.length).enumerate().take(a + 1) {
                    covariance[(a, b)] += weight * dot(first, second);
                }
            }
        }
        covariance.fill_upper_triangle_with_lower_triangle();
        whitener(&(covariance / (self.length as f64 * self.weights.iter().sum::<f64>())), SPATIAL_SHRINKAGE)
    }

    /// For each component of `spatial`, the symmetric matrix that whitens it in time.
    pub(crate) fn temporal_whiteners(&self, spatial: &DMatrix<f64>) -> Vec<DMatrix<f64>> {
        let length = self.length;
        let mut autocovariances = vec![vec![0.0; length]; self.channels];
        // Followed by zeros, so that every lag is summed in one pass.
        let mut course = vec![0.0; 2 * length];
        for (row, weight) in self.rows.iter().zip(&self.weights) {
            for (component, sums) in autocovariances.iter_mut().enumerate() {
                course[..length].fill(0.0);
                for (channel, samples) in row.chunks(length).enumerate() {
                    add_scaled(&mut course, spatial[(component, channel)], samples);
                }
                (0..length).for_each(|at| add_scaled(sums, weight * course[at], &course[at..]));
            }
        }
        let count = length as f64 * self.weights.iter().sum::<f64>();
        let whiten = |sums: &Vec<f64>| {
            whitener(&DMatrix::from_fn(length, length, |a, b| sums[a.abs_diff(b)] / count), TEMPORAL_SHRINKAGE)
        };
        autocovariances.iter().map(whiten).collect()
    }
}

/// Whitens an epoch in space and then in time.
pub(crate) fn whiten(row: &[f64], spatial: &DMatrix<f64>, temporal: &[DMatrix<f64>]) -> Vec<f64> {
    let components = DMatrixView::from_slice(row, row.len() / temporal.len(), temporal.len()) * spatial.transpose();
    let whitened = temporal.iter().zip(components.column_iter()).map(|(whitener, course)| whitener * course);
    whitened.flat_map(|course| Vec::from(course.data)).collect()
}

/// Fades the stretches of a whitened difference that do not stand out from its error.
pub(crate) struct Denoiser {
    length: usize,
    /// For each sample, the weights of all samples in its local mean.
    smoother: Vec<Vec<f64>>,
}

impl Denoiser {
    pub(crate) fn new(length: usize) -> Self {
        let width = SMOOTHING * length as f64;
        let around = |centre: usize| {
            let bell: Vec<_> =
                (0..length).map(|at| (-0.5 * (at.abs_diff(centre) as f64 / width).powi(2)).exp()).collect();
            let total: f64 = bell.iter().sum();
            bell.iter().map(|weight| weight / total).collect()
        };
        Self { length, smoother: (0..length).map(around).collect() }
    }

    /// `error` is the variance that each value would have with no response.
    pub(crate) fn apply(&self, difference: &mut [f64], error: f64) {
        let squares: Vec<_> = difference.iter().map(|value| value * value).collect();
        let local = squares.chunks(self.length).flat_map(|course| self.smoother.iter().map(|bell| dot(bell, course)));
        let local: Vec<_> = local.collect();
        let mut shared = vec![0.0; self.length];
        local
            .chunks(self.length)
            .for_each(|course| add_scaled(&mut shared, self.length as f64 / local.len() as f64, course));
        for ((value, own), shared) in difference.iter_mut().zip(&local).zip(shared.iter().cycle()) {
            *value *= own * shared / (own * shared + (HALF_WEIGHT_AT * error).powi(2));
        }
    }
}

fn weighted_means(examples: &Examples, weights: &[f64]) -> [Vec<f64>; 2] {
    [false, true].map(|class| {
        let members = || examples.rows.iter().zip(weights).zip(examples.classes).filter(|(_, of)| **of == class);
        let total: f64 = members().map(|((_, weight), _)| weight).sum();
        let mut mean = vec![0.0; examples.features()];
        members().for_each(|((row, weight), _)| add_scaled(&mut mean, weight / total, row));
        mean
    })
}

pub(crate) fn fit(examples: &Examples) -> Linear {
    let (channels, length) = (examples.channels, examples.features() / examples.channels);
    let plain_means = weighted_means(examples, &vec![1.0; examples.rows.len()]);
    let residual = |(row, class): (&&[f64], &bool)| -> Vec<f64> {
        row.iter().zip(&plain_means[usize::from(*class)]).map(|(value, mean)| value - mean).collect()
    };
    let residuals: Vec<_> = examples.rows.iter().zip(examples.classes).map(residual).collect();
    let residuals: Vec<_> = residuals.iter().map(Vec::as_slice).collect();
    let background = Background::new(&residuals, channels);
    let means = weighted_means(examples, &background.weights);
    let difference: Vec<_> = means[1].iter().zip(&means[0]).map(|(yes, no)| yes - no).collect();

    // Turning the components towards the difference gathers the response in the first few.
    let spatial = background.spatial_whitener();
    let courses = &spatial * DMatrix::from_row_slice(channels, length, &difference);
    let spatial = eigen(&(&courses * courses.transpose())).1.tr_mul(&spatial);
    let temporal = background.temporal_whiteners(&spatial);
    let mut template = whiten(&difference, &spatial, &temporal);
    let error = examples.by_class().iter().map(|rows| 1.0 / rows.len() as f64).sum();
    Denoiser::new(length).apply(&mut template, error);

    // Of unit length, so that scores from different fits can be pooled.
    let size = dot(&template, &template).sqrt().max(f64::MIN_POSITIVE);
    let mut weights = vec![0.0; examples.features()];
    for (component, (whitener, course)) in temporal.iter().zip(template.chunks(length)).enumerate() {
        let course = whitener.tr_mul(&DMatrixView::from_slice(course, length, 1));
        for (channel, weights) in weights.chunks_mut(length).enumerate() {
            add_scaled(weights, spatial[(component, channel)] / size, course.as_slice());
        }
    }
    Linear::between(weights, &means)
}
