//! Linear discriminant analysis with Ledoit and Wolf's shrinkage.

use lazo_sdk::{Error, Result};
use nalgebra::{DMatrix, DVector};

use crate::Examples;
use crate::algebra::{Linear, Scaler, as_columns, mean_row};

pub(crate) const MOST_FEATURES: usize = 3000;

/// The covariance of one class, shrunk on standardized features so that their units do not matter.
fn shrunk_covariance(rows: &[&[f64]]) -> DMatrix<f64> {
    let scaler = Scaler::fit(rows);
    let data = as_columns(&rows.iter().map(|row| scaler.apply(row)).collect::<Vec<_>>());
    let (features, count) = (data.nrows() as f64, data.ncols() as f64);
    let sample = &data * data.transpose() / count;
    let level = sample.trace() / features;
    let distance = sample.norm_squared() - features * level * level;
    let fourth_moment = data.column_iter().map(|example| example.norm_squared().powi(2)).sum::<f64>() / count;
    let noise = (fourth_moment - sample.norm_squared()) / count;
    let shrinkage = if distance > 0.0 { (noise / distance).clamp(1e-9, 1.0) } else { 1.0 };
    DMatrix::from_fn(sample.nrows(), sample.ncols(), |a, b| {
        let target = if a == b { level.max(1e-12) } else { 0.0 };
        ((1.0 - shrinkage) * sample[(a, b)] + shrinkage * target) * scaler.deviations[a] * scaler.deviations[b]
    })
}

pub(crate) fn fit(examples: &Examples) -> Result<Linear> {
    let classes = examples.by_class();
    let means = classes.each_ref().map(|rows| mean_row(rows));
    let covariance = (shrunk_covariance(&classes[0]) + shrunk_covariance(&classes[1])) / 2.0;
    let difference = DVector::from_column_slice(&means[1]) - DVector::from_column_slice(&means[0]);
    let factors = covariance.cholesky().ok_or_else(|| Error::new("the features' covariance cannot be inverted"))?;
    Ok(Linear::between(factors.solve(&difference).as_slice().to_vec(), &means))
}
