//! Recognizing an epoch that was used before, also in a copy of the recording that was rounded or scaled.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};

const PROJECTIONS: usize = 16;
const INDEXED: usize = 4;
/// Among fewer features than this, distinct epochs come close by chance, so only exact copies count.
const FEWEST_FEATURES: usize = 16;
/// Of an epoch's size, and of its distance from the epochs beside it.
const TOLERANCE: f32 = 0.02;

/// Sums of an epoch's features under fixed patterns of signs, which roughly keep the distances between epochs.
type Sketch = [f32; PROJECTIONS];

/// Models store it, so neither the hash nor the signs may change.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Seen {
    fingerprints: Vec<u64>,
    #[serde(default, deserialize_with = "read_scaled")]
    sketches: Vec<Sketch>,
    #[serde(skip)]
    index: Index,
}

/// Spares a new epoch the comparison with all earlier ones.
#[derive(Clone, Default)]
struct Index {
    fingerprints: HashSet<u64>,
    /// The latest sketch in each cell, which is its first sums in steps of twice the tolerance.
    latest: HashMap<[i8; INDEXED], u32>,
    /// For each sketch: the one before it in its cell.
    earlier: Vec<Option<u32>>,
}

/// The cell of a sketch that is moved by `shift` in each sum.
fn cell(sketch: &Sketch, shift: impl Fn(usize) -> f32) -> [i8; INDEXED] {
    std::array::from_fn(|at| ((sketch[at] + shift(at)) / (2.0 * TOLERANCE)).floor() as i8)
}

fn fingerprint(features: &[f64]) -> u64 {
    let bytes = features.iter().flat_map(|value| value.to_le_bytes());
    // Cut to 53 bits, which any JSON reader keeps whole.
    crate::stable_hash(bytes) >> 11
}

fn sketch(features: &[f64]) -> Option<Sketch> {
    let (mut sums, mut state) = ([0.0; PROJECTIONS], 1_u64);
    for value in features {
        for sum in &mut sums {
            // The top bit of Knuth's linear congruential generator.
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            *sum += if state >> 63 == 0 { *value } else { -value };
        }
    }
    let sketch = sums.map(|sum| sum as f32);
    (features.len() >= FEWEST_FEATURES && sketch.iter().all(|sum| sum.is_finite())).then(|| scaled(sketch))
}

fn distance(a: &Sketch, b: &Sketch) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f32>().sqrt()
}

/// Of size 1, so that a copy with another gain is known too.
fn scaled(sketch: Sketch) -> Sketch {
    let size = distance(&sketch, &[0.0; PROJECTIONS]).max(f32::MIN_POSITIVE);
    sketch.map(|sum| sum / size)
}

fn read_scaled<'de, D: serde::Deserializer<'de>>(stored: D) -> Result<Vec<Sketch>, D::Error> {
    Ok(Vec::deserialize(stored)?.into_iter().map(scaled).collect())
}

impl Seen {
    fn has_near(&self, new: &Sketch) -> bool {
        let corner = |signs: usize| cell(new, |at| if signs >> at & 1 == 0 { -TOLERANCE } else { TOLERANCE });
        let Index { latest, earlier, .. } = &self.index;
        let in_cell = |signs| std::iter::successors(latest.get(&corner(signs)).copied(), |at| earlier[*at as usize]);
        (0..1 << INDEXED).flat_map(in_cell).map(|at| at as usize).any(|at| {
            let old = &self.sketches[at];
            // Epochs that share a large offset or response are all alike, and yet distinct.
            let beside = [at.wrapping_sub(1), at + 1].into_iter().filter_map(|at| self.sketches.get(at));
            let spread = beside.map(|other| distance(old, other)).reduce(f32::min).unwrap_or(0.0);
            distance(old, new) < TOLERANCE * spread.min(1.0)
        })
    }

    /// Whether the epoch is new. If so it is remembered.
    pub fn insert(&mut self, features: &[f64]) -> bool {
        let (fingerprint, sketch) = (fingerprint(features), sketch(features));
        let index = &mut self.index;
        index.fingerprints.extend(&self.fingerprints[index.fingerprints.len()..]);
        for at in index.earlier.len()..self.sketches.len() {
            index.earlier.push(index.latest.insert(cell(&self.sketches[at], |_| 0.0), at as u32));
        }
        if index.fingerprints.contains(&fingerprint) || sketch.is_some_and(|sketch| self.has_near(&sketch)) {
            return false;
        }
        self.fingerprints.push(fingerprint);
        self.sketches.extend(sketch);
        true
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_pcg::Pcg64;

    use super::*;

    #[test]
    fn rounded_copies_are_known_and_distinct_epochs_are_not() {
        for offset in [0.0, 1000.0] {
            let (mut rng, mut seen) = (Pcg64::seed_from_u64(1), Seen::default());
            let mut epoch = |_| (0..40).map(|_| offset + rng.random_range(-10.0..10.0)).collect::<Vec<f64>>();
            let epochs: Vec<_> = (0..1000).map(&mut epoch).collect();
            assert!(epochs.iter().all(|epoch| seen.insert(epoch)));
            let rounded = |epoch: &[f64]| epoch.iter().map(|value| (value * 10.0).round() / 10.0).collect::<Vec<_>>();
            let mut stored = Seen { index: Index::default(), ..seen.clone() };
            assert!(epochs.iter().all(|epoch| !seen.insert(&rounded(epoch)) && !stored.insert(&rounded(epoch))));
        }
    }
}
