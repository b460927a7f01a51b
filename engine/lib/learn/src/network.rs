//! A neural network with one small hidden layer.

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64;
use serde::{Deserialize, Serialize};

use crate::Examples;
use crate::algebra::{Linear, Scaler, as_columns};

const HIDDEN: usize = 8;
const STEPS: i32 = 100;
const STEP_SIZE: f64 = 0.05;
/// The precision of the weights' Gaussian prior, for one feature. It grows with the root of their number.
const DECAY: f64 = 0.5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Network {
    scaler: Scaler,
    hidden: Vec<Linear>,
    output: Linear,
}

/// Weights with the state of Kingma and Ba's Adam.
struct Layer {
    weights: DMatrix<f64>,
    moments: Vec<[f64; 2]>,
}

impl Layer {
    /// The last column is the bias.
    fn new(units: usize, inputs: usize, rng: &mut Pcg64) -> Self {
        let mut draw = || -> f64 { StandardNormal.sample(rng) };
        let weights = DMatrix::from_fn(units, inputs + 1, |_, _| 0.5 * draw() / (inputs as f64).sqrt());
        Self { moments: vec![[0.0; 2]; weights.len()], weights }
    }

    fn descend(&mut self, gradient: &DMatrix<f64>, decay: f64, step: i32) {
        let size = STEP_SIZE * (1.0 - 0.999_f64.powi(step)).sqrt() / (1.0 - 0.9_f64.powi(step));
        let size = size * (2.0 / (self.weights.ncols() as f64).sqrt()).min(1.0);
        for ((weight, slope), [mean, square]) in self.weights.iter_mut().zip(gradient.iter()).zip(&mut self.moments) {
            let slope = slope + decay * *weight;
            (*mean, *square) = (0.9 * *mean + 0.1 * slope, 0.999 * *square + 0.001 * slope * slope);
            *weight -= size * *mean / (square.sqrt() + 1e-9);
        }
    }

    fn unit(&self, unit: usize) -> Linear {
        let mut weights: Vec<_> = self.weights.row(unit).iter().copied().collect();
        Linear { bias: weights.pop().unwrap_or(0.0), weights }
    }
}

impl Network {
    /// Minimizes the logistic loss over the whole set, with the classes weighted equally.
    pub(crate) fn fit(examples: &Examples, seed: u64) -> Self {
        let (scaler, features) = (Scaler::fit(examples.rows), examples.features());
        let scaled: Vec<_> = examples.rows.iter().map(|row| scaler.apply(row)).collect();
        let inputs = as_columns(&scaled).insert_row(features, 1.0);
        let inputs_across = inputs.transpose();
        let shares = examples.by_class().map(|rows| 0.5 / rows.len() as f64);
        let decay = DECAY * (features as f64).sqrt() * (shares[0] + shares[1]) / 2.0;
        let mut rng = Pcg64::seed_from_u64(seed);
        let (mut first, mut second) = (Layer::new(HIDDEN, features, &mut rng), Layer::new(1, HIDDEN, &mut rng));
        for step in 1..=STEPS {
            let activity = (&first.weights * &inputs).map(f64::tanh).insert_row(HIDDEN, 1.0);
            let errors = (&second.weights * &activity).map_with_location(|_, example, score| {
                let class = examples.classes[example];
                (1.0 / (1.0 + (-score).exp()) - f64::from(class)) * shares[usize::from(class)]
            });
            let blame = DMatrix::from_fn(HIDDEN, errors.len(), |unit, example| {
                second.weights[unit] * errors[example] * (1.0 - activity[(unit, example)].powi(2))
            });
            first.descend(&(blame * &inputs_across), decay, step);
            second.descend(&(errors * activity.transpose()), decay, step);
        }
        Self { scaler, hidden: (0..HIDDEN).map(|unit| first.unit(unit)).collect(), output: second.unit(0) }
    }

    pub(crate) fn score(&self, row: &[f64]) -> f64 {
        let row = self.scaler.apply(row);
        self.output.score(&self.hidden.iter().map(|unit| unit.score(&row).tanh()).collect::<Vec<_>>())
    }

    pub(crate) fn fits(&self, features: usize) -> bool {
        self.scaler.fits(features)
            && self.hidden.iter().all(|unit| unit.weights.len() == features)
            && self.output.weights.len() == self.hidden.len()
    }
}
