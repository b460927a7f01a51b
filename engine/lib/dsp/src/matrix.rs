//! Weighted sums of channels.

use lazo_sdk::internal::Instructions;

use crate::lanes::{LANES, Lanes};

/// Frames that are summed together, so that each weight is loaded once for all of them.
const TILE: usize = 6;

/// Outputs go in groups of eight. A group skips the inputs that none of its outputs uses, so a sparse matrix is cheap.
pub struct Matrix {
    /// For each group: its inputs, and their weights.
    groups: Vec<(Vec<usize>, Vec<Lanes>)>,
    inputs: usize,
    outputs: usize,
    instructions: Instructions,
}

impl Matrix {
    /// Each row lists the inputs of one output, with their weights.
    pub fn new(rows: &[Vec<(usize, f64)>], inputs: usize) -> Self {
        let group = |rows: &[Vec<(usize, f64)>]| {
            let mut weights = vec![Lanes::default(); inputs];
            for (lane, row) in rows.iter().enumerate() {
                row.iter().for_each(|&(input, weight)| weights[input].0[lane] = weight);
            }
            weights.into_iter().enumerate().filter(|(_, weights)| *weights != Lanes::default()).unzip()
        };
        let groups = rows.chunks(LANES).map(group).collect();
        Self { groups, inputs, outputs: rows.len(), instructions: Instructions::widest() }
    }

    /// Mixes whole interleaved frames.
    pub fn apply(&self, input: &[f64], output: &mut [f64]) {
        let frames = input.len() / self.inputs;
        self.instructions.with(
            #[inline(always)]
            || {
                for group in 0..self.groups.len() {
                    for tile in 0..frames / TILE {
                        self.sum::<TILE>(group, tile * TILE, input, output);
                    }
                    for frame in frames - frames % TILE..frames {
                        self.sum::<1>(group, frame, input, output);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn sum<const FRAMES: usize>(&self, group: usize, first: usize, input: &[f64], output: &mut [f64]) {
        let ((used, weights), mut sums) = (&self.groups[group], [Lanes::default(); FRAMES]);
        let mut frames = [&input[..self.inputs]; FRAMES];
        for (at, frame) in frames.iter_mut().enumerate() {
            *frame = &input[(first + at) * self.inputs..][..self.inputs];
        }
        for (channel, weights) in used.iter().zip(weights) {
            for at in 0..FRAMES {
                sums[at] = sums[at] + *weights * Lanes::all(frames[at][*channel]);
            }
        }
        for (at, sum) in sums.into_iter().enumerate() {
            sum.store(&mut output[(first + at) * self.outputs..][group * LANES..self.outputs]);
        }
    }
}
