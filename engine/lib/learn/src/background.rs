//! Whitening the EEG that lies under a response. It is taken to be stationary, so its covariance in time is Toeplitz
//! and few epochs estimate it well.

use lazo_dsp::dot;
use nalgebra::{DMatrix, DMatrixView};

use crate::algebra::{add_scaled, channel_products, whitener};

/// With this many examples of the rarer class, the channels' covariance is drawn half way to its diagonal. Few examples
/// cannot find a response in the faint directions that whitening brings up; many gain by cancelling shared noise.
const HALF_SHRUNK_AT: f64 = 16.0;
const TEMPORAL_SHRINKAGE: f64 = 0.05;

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

    fn weight(&self, row: &[f64]) -> f64 {
        let power = self.power(row);
        if power > self.usual_power && self.usual_power > 0.0 { self.usual_power / power } else { 1.0 }
    }

    /// Rows of weights that turn the channels into uncorrelated components. Only the sizes of the classes count.
    pub(crate) fn spatial_whitener(&self, classes: &[bool]) -> DMatrix<f64> {
        let covariance = channel_products(self.rows, self.channels, |at, product| self.weights[at] * product);
        let members = classes.iter().filter(|class| **class).count();
        let shrinkage = HALF_SHRUNK_AT / (HALF_SHRUNK_AT + members.min(classes.len() - members) as f64);
        whitener(&(covariance / (self.length as f64 * self.weights.iter().sum::<f64>())), shrinkage)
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

/// Whitens an epoch in space and then in time. Each component is a column.
pub(crate) fn whiten(row: &[f64], spatial: &DMatrix<f64>, temporal: &[DMatrix<f64>]) -> DMatrix<f64> {
    let components = DMatrixView::from_slice(row, row.len() / temporal.len(), temporal.len()) * spatial.transpose();
    let whitened = temporal.iter().zip(components.column_iter()).map(|(whitener, course)| whitener * course);
    DMatrix::from_columns(&whitened.collect::<Vec<_>>())
}
