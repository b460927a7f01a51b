//! The linear algebra that the classifiers share.

use lazo_dsp::dot;
use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::Examples;

pub(crate) fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}

pub(crate) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

pub(crate) fn mean_row<R: AsRef<[f64]>>(rows: &[R]) -> Vec<f64> {
    let mut mean = vec![0.0; rows.first().map_or(0, |row| row.as_ref().len())];
    rows.iter().for_each(|row| add_scaled(&mut mean, 1.0 / rows.len() as f64, row.as_ref()));
    mean
}

/// One example a column.
pub(crate) fn as_columns<R: AsRef<[f64]>>(rows: &[R]) -> DMatrix<f64> {
    let width = rows.first().map_or(0, |row| row.as_ref().len());
    DMatrix::from_iterator(width, rows.len(), rows.iter().flat_map(|row| row.as_ref()).copied())
}

/// For each pair of channels, the sum over the epochs of their dot product. `scale` takes an epoch's index and product.
pub(crate) fn channel_products(epochs: &[&[f64]], channels: usize, scale: impl Fn(usize, f64) -> f64) -> DMatrix<f64> {
    let mut sums = DMatrix::zeros(channels, channels);
    for (at, epoch) in epochs.iter().enumerate() {
        let rows = epoch.chunks(epoch.len() / channels).enumerate();
        for (a, first) in rows.clone() {
            rows.clone().take(a + 1).for_each(|(b, second)| sums[(a, b)] += scale(at, dot(first, second)));
        }
    }
    sums.fill_upper_triangle_with_lower_triangle();
    sums
}

/// Eigenvalues and their vectors, largest first.
pub fn eigen(symmetric: &DMatrix<f64>) -> (DVector<f64>, DMatrix<f64>) {
    let size = symmetric.nrows();
    // Without a limit the iteration never ends on a matrix that has overflowed.
    let Some(found) = symmetric.clone().try_symmetric_eigen(f64::EPSILON, 100 * size) else {
        return (DVector::from_element(size, f64::NAN), DMatrix::identity(size, size));
    };
    let mut order: Vec<_> = (0..size).collect();
    order.sort_by(|&a, &b| found.eigenvalues[b].total_cmp(&found.eigenvalues[a]));
    (found.eigenvalues.select_rows(&order), found.eigenvectors.select_columns(&order))
}

/// The matrix with `function` applied to its eigenvalues.
pub(crate) fn map_eigenvalues(symmetric: &DMatrix<f64>, function: impl Fn(f64) -> f64) -> DMatrix<f64> {
    let (values, vectors) = eigen(symmetric);
    &vectors * DMatrix::from_diagonal(&values.map(function)) * vectors.transpose()
}

/// What whitens data of this covariance, after it has been drawn towards its diagonal by `shrinkage`.
/// A dimension that never varies is dropped.
pub(crate) fn whitener(covariance: &DMatrix<f64>, shrinkage: f64) -> DMatrix<f64> {
    let floor = covariance.diagonal().max() * 1e-20;
    let scale = DMatrix::from_diagonal(&covariance.diagonal().map(|v| if v > floor { v.sqrt().recip() } else { 0.0 }));
    let correlation = &scale * covariance * &scale;
    map_eigenvalues(&correlation, |value| ((1.0 - shrinkage) * value + shrinkage).sqrt().recip()) * scale
}

/// The matrix that replaces each of `length` values by a Gaussian mean of those around it. `width` is the bell's
/// deviation, as a share of the length.
pub(crate) fn smoother(length: usize, width: f64) -> DMatrix<f64> {
    let distance = |a: usize, b| a.abs_diff(b) as f64 / (width * length as f64);
    let bells = DMatrix::from_fn(length, length, |a, b| (-0.5 * distance(a, b).powi(2)).exp());
    DMatrix::from_diagonal(&bells.column_sum().map(f64::recip)) * bells
}

/// Brings each feature to mean 0 and variance 1.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Scaler {
    pub(crate) means: Vec<f64>,
    pub(crate) deviations: Vec<f64>,
}

impl Scaler {
    pub(crate) fn fit<R: AsRef<[f64]>>(rows: &[R]) -> Self {
        let means = mean_row(rows);
        let deviation = |(at, mean): (usize, &f64)| {
            let variance = rows.iter().map(|row| (row.as_ref()[at] - mean).powi(2)).sum::<f64>() / rows.len() as f64;
            if variance.sqrt() > 1e-12 * mean.abs() { variance.sqrt() } else { 1.0 }
        };
        Self { deviations: means.iter().enumerate().map(deviation).collect(), means }
    }

    pub(crate) fn apply(&self, row: &[f64]) -> Vec<f64> {
        row.iter().zip(&self.means).zip(&self.deviations).map(|((x, mean), deviation)| (x - mean) / deviation).collect()
    }

    /// The scaled examples of each class, `false` first.
    pub(crate) fn by_class(&self, examples: &Examples) -> [Vec<Vec<f64>>; 2] {
        examples.by_class().map(|rows| rows.iter().map(|row| self.apply(row)).collect())
    }

    pub(crate) fn fits(&self, features: usize) -> bool {
        self.means.len() == features && self.deviations.len() == features && self.deviations.iter().all(|d| *d > 0.0)
    }
}

/// A weighted sum of the features.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Linear {
    pub(crate) weights: Vec<f64>,
    pub(crate) bias: f64,
}

impl Linear {
    /// With its zero half way between two class means.
    pub(crate) fn between(weights: Vec<f64>, means: &[Vec<f64>; 2]) -> Self {
        Self { bias: -(dot(&weights, &means[0]) + dot(&weights, &means[1])) / 2.0, weights }
    }

    pub(crate) fn score(&self, row: &[f64]) -> f64 {
        dot(&self.weights, row) + self.bias
    }
}
