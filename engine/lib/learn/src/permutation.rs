//! Permutation tests: how often shuffled classes do as well as the true ones.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::Examples;
use crate::algebra::{add_scaled, eigen, mean_row, smoother};
use crate::background::{Background, whiten};
use crate::statistics::ranks;

/// After this many shuffles have done as well, more cannot make the result significant.
const ENOUGH_AS_GOOD: usize = 50;
/// Evoked responses are slow. As a share of the epoch, this is 16 ms of 800.
const SMOOTHING: f64 = 0.02;

/// How classes are shuffled.
pub struct Shuffling<'a> {
    /// A number for each example. Classes move only within a run of equal numbers.
    pub strata: &'a [usize],
    pub shuffles: usize,
    pub seed: u64,
}

impl Shuffling<'_> {
    /// Besag and Clifford's sequential p-value, which is exact and stops early when there is nothing to find.
    pub fn p_value<R: Rng + SeedableRng, C: Clone>(&self, classes: &[C], statistic: impl Fn(&[C]) -> f64) -> f64 {
        let (observed, mut shuffled) = (statistic(classes), classes.to_vec());
        let (mut rng, mut as_good) = (R::seed_from_u64(self.seed), 0);
        for done in 1..=self.shuffles {
            let mut rest = &mut shuffled[..];
            for stratum in self.strata.chunk_by(|a, b| a == b) {
                rest.split_off_mut(..stratum.len()).expect("each example has a stratum").shuffle(&mut rng);
            }
            // Ties and numbers that failed count against the response.
            let is_worse = statistic(&shuffled) < observed - 1e-9 * observed.abs();
            as_good += usize::from(!is_worse);
            if as_good == ENOUGH_AS_GOOD {
                return as_good as f64 / done as f64;
            }
        }
        (as_good + 1) as f64 / (self.shuffles + 1) as f64
    }

    /// For scores from a classifier that never saw these examples. The statistic is the AUC.
    pub fn test_scores(&self, scores: &[f64], classes: &[bool]) -> f64 {
        let ranks = ranks(scores);
        self.p_value::<Pcg64, _>(classes, |classes| {
            ranks.iter().zip(classes).filter(|(_, class)| **class).map(|(rank, _)| rank).sum()
        })
    }

    /// Whether the classes' means differ. The statistic is the energy of their difference along its strongest
    /// spatial pattern, after whitening, smoothing and tapering, none of which looks at the classes.
    /// The stimulus comes at the column `onset`, before which there can be only noise.
    pub fn test_means(&self, examples: &Examples, onset: usize) -> f64 {
        if !examples.suffice() {
            return 1.0;
        }
        let mut centred: Vec<Vec<f64>> = Vec::new();
        for stratum in self.strata.chunk_by(|a, b| a == b) {
            let rows = &examples.rows[centred.len()..][..stratum.len()];
            let mean = mean_row(rows);
            centred.extend(rows.iter().map(|row| row.iter().zip(&mean).map(|(value, mean)| value - mean).collect()));
        }
        let rows: Vec<_> = centred.iter().map(Vec::as_slice).collect();
        let background = Background::new(&rows, examples.channels);
        let (spatial, length) =
            (background.spatial_whitener(examples.classes), examples.features() / examples.channels);
        // A response rises and dies away, and whitening is least sure at an epoch's ends.
        let arch = |after: usize| (PI * (after as f64 + 0.5) / (length - onset) as f64).sin().sqrt();
        let taper = |at: usize| at.checked_sub(onset).map_or(0.0, arch);
        let smoother = smoother(length, SMOOTHING).map_with_location(|at, _, weight| taper(at) * weight);
        let temporal: Vec<_> = background.temporal_whiteners(&spatial).iter().map(|white| &smoother * white).collect();
        let weighted = rows.iter().zip(&background.weights);
        let white: Vec<_> = weighted.map(|(row, weight)| whiten(row, &spatial, &temporal) * *weight).collect();
        self.p_value::<Pcg64, _>(examples.classes, |classes| {
            let mut sum = DMatrix::zeros(length, examples.channels);
            for (epoch, _) in white.iter().zip(classes).filter(|(_, class)| **class) {
                add_scaled(sum.as_mut_slice(), 1.0, epoch.as_slice());
            }
            eigen(&if length < examples.channels { &sum * sum.transpose() } else { sum.tr_mul(&sum) }).0[0]
        })
    }
}
