//! Whether the mean epochs of two classes differ, and how large a wave must be for that to show.
//!
//! The statistic is the energy of their difference along its strongest spatial pattern, after whitening, smoothing and
//! tapering, none of which looks at the classes.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand_pcg::Pcg64;

use crate::algebra::{add_scaled, eigen, mean_row, smoother};
use crate::background::{Background, whiten};
use crate::power::{POWER, smallest_size};
use crate::{Examples, Shuffling};

/// Evoked responses are slow. As a share of the epoch, this is 16 ms of 800.
const SMOOTHING: f64 = 0.02;
/// How many shuffles find the statistic's critical value, and to how many of them a wave is then added.
const SHUFFLES_FOR_POWER: [usize; 2] = [600, 100];

struct Whitened {
    spatial: DMatrix<f64>,
    temporal: Vec<DMatrix<f64>>,
    weights: Vec<f64>,
    /// Less the mean of their stratum, and weighted.
    epochs: Vec<DMatrix<f64>>,
}

impl Whitened {
    fn new(examples: &Examples, strata: &[usize], onset: usize) -> Self {
        let mut centred: Vec<Vec<f64>> = Vec::new();
        for stratum in strata.chunk_by(|a, b| a == b) {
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
        let epochs = weighted.map(|(row, weight)| whiten(row, &spatial, &temporal) * *weight).collect();
        Self { spatial, temporal, weights: background.weights, epochs }
    }

    fn sum(&self, classes: &[bool]) -> DMatrix<f64> {
        let mut sum = DMatrix::zeros(self.epochs[0].nrows(), self.epochs[0].ncols());
        for (epoch, _) in self.epochs.iter().zip(classes).filter(|(_, class)| **class) {
            add_scaled(sum.as_mut_slice(), 1.0, epoch.as_slice());
        }
        sum
    }
}

fn energy(sum: &DMatrix<f64>) -> f64 {
    eigen(&if sum.nrows() < sum.ncols() { sum * sum.transpose() } else { sum.tr_mul(sum) }).0[0]
}

impl Shuffling<'_> {
    /// The stimulus comes at the column `onset`, before which there can be only noise.
    pub fn test_means(&self, examples: &Examples, onset: usize) -> f64 {
        if !examples.suffice() {
            return 1.0;
        }
        let white = Whitened::new(examples, self.strata, onset);
        self.p_value::<Pcg64, _>(examples.classes, |classes| energy(&white.sum(classes)))
    }

    /// The multiple of `wave` that [`Self::test_means`] would find at `level` four times in five, if each example of
    /// the class `true` had it. Shuffled classes stand for runs with this noise and no response.
    pub fn smallest_in_means(&self, examples: &Examples, onset: usize, wave: &[f64], level: f64) -> Option<f64> {
        let white = examples.suffice().then(|| Whitened::new(examples, self.strata, onset))?;
        let (mut classes, mut rng) = (examples.classes.to_vec(), Pcg64::seed_from_u64(self.seed));
        let (mut sums, mut energies) = (Vec::new(), Vec::new());
        for nth in 0..SHUFFLES_FOR_POWER[0] {
            self.shuffle(&mut classes, &mut rng);
            let sum = white.sum(&classes);
            energies.push(energy(&sum));
            sums.extend((nth < SHUFFLES_FOR_POWER[1]).then_some(sum));
        }
        energies.sort_by(|a, b| b.total_cmp(a));
        let critical = energies[((level * energies.len() as f64).round() as usize).saturating_sub(1)];
        // Taking a stratum's mean away takes a part of the wave with it.
        let (mut gain, mut rest) = (0.0, examples.classes.iter().zip(&white.weights));
        for stratum in self.strata.chunk_by(|a, b| a == b) {
            let own = Vec::from_iter(rest.by_ref().take(stratum.len()));
            let share = own.iter().filter(|(class, _)| **class).count() as f64 / own.len() as f64;
            gain += share * (1.0 - share) * own.iter().map(|(_, weight)| *weight).sum::<f64>();
        }
        let wave = whiten(wave, &white.spatial, &white.temporal) * gain;
        smallest_size(|size| {
            let found = sums.iter().filter(|sum| energy(&(*sum + &wave * size)) > critical).count();
            found as f64 >= POWER * sums.len() as f64
        })
    }
}
