//! Many elliptic band-passes on many channels, eight at a time.

use std::f64::consts::TAU;

use lazo_sdk::internal::{Instructions, Kernel};
use lazo_sdk::{Error, Rate, Result};

use crate::lanes::{LANES, Lanes};
use crate::{Design, Pass};

/// Frames that pass through one group of filters while its state stays in registers.
const TILE: usize = 16;
/// The offset remover's corner, as a share of the lowest edge. It costs that edge 0.002 dB.
const OFFSET_CORNER: f64 = 0.02;
/// Added to the input, so that silence never decays into the slow subnormal numbers.
const BIAS: Lanes = Lanes([1e-100; LANES]);

/// A column is one band of one channel, and columns go band after band. A group is eight columns.
///
/// An even elliptic filter lets a little of any offset through, which for an electrode's tens of
/// millivolts is more than the EEG. So the offset is removed first, once for all bands.
#[derive(Clone, Debug)]
pub struct Bank {
    designs: Vec<Design>,
    instructions: Instructions,
    order: usize,
    groups: Vec<Group>,
    /// Sets that groups share: a gain, then three for each section.
    coefficients: Vec<Lanes>,
    /// Two for each section of each group.
    states: Vec<Lanes>,
    offsets: Vec<f64>,
    offset_pace: f64,
    is_settled: bool,
    /// Frames without their offset. Each goes on into its own start, so any group reads eight in a row.
    tile: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Group {
    first_channel: usize,
    first_coefficient: usize,
    /// How many groups from this one on lie wholly in its band.
    alike: usize,
}

impl Bank {
    pub const ORDERS: [usize; 4] = [2, 4, 6, 8];

    /// `bands` are pairs of edges in hertz.
    pub fn elliptic(
        order: usize,
        ripple_db: f64,
        rejection_db: f64,
        bands: &[[f64; 2]],
        rate: Rate,
        channels: usize,
    ) -> Result<Self> {
        if !Self::ORDERS.contains(&order) {
            return Err(Error::new(format!("a bank's order is 2, 4, 6 or 8, not {order}")));
        }
        let design =
            |&[low, high]: &[f64; 2]| Design::elliptic(order, ripple_db, rejection_db, Pass::Band(low, high), rate);
        let designs = bands.iter().map(design).collect::<Result<Vec<_>>>()?;
        let lowest = bands.iter().map(|band| band[0]).fold(f64::INFINITY, f64::min);
        let offset_pace = TAU * OFFSET_CORNER * lowest / rate.hz();
        let terms: Vec<_> = designs.iter().map(|design| terms_of(design, 1.0 - offset_pace / 2.0)).collect();

        let (mut groups, mut coefficients, set_len) = (Vec::new(), Vec::new(), 1 + 3 * order);
        for column in (0..bands.len() * channels).step_by(LANES) {
            let band_of = |lane: usize| ((column + lane) / channels).min(bands.len() - 1);
            let set: Vec<_> =
                (0..set_len).map(|at| Lanes(std::array::from_fn(|lane| terms[band_of(lane)][at]))).collect();
            if !coefficients.ends_with(&set) {
                coefficients.extend(set);
            }
            let (first_channel, first_coefficient) = (column % channels, coefficients.len() - set_len);
            groups.push(Group { first_channel, first_coefficient, alike: (channels - first_channel) / LANES });
        }
        Ok(Self {
            designs,
            instructions: Instructions::widest(),
            order,
            states: vec![Lanes::default(); 2 * order * groups.len()],
            groups,
            coefficients,
            offsets: vec![0.0; channels],
            offset_pace,
            is_settled: false,
            tile: vec![0.0; TILE * (channels + LANES)],
        })
    }

    pub fn designs(&self) -> &[Design] {
        &self.designs
    }

    /// The name of the instruction set in use.
    pub fn instructions(&self) -> &'static str {
        self.instructions.name()
    }

    /// Forgets the past, and takes the next frame for the offset.
    pub fn restart(&mut self) {
        self.is_settled = false;
    }

    /// Filters whole interleaved frames. `output` has a frame of all columns for each.
    pub fn process(&mut self, input: &[f64], output: &mut [f64]) {
        if !self.is_settled && !input.is_empty() {
            self.offsets.iter_mut().zip(input).for_each(|(offset, first)| *offset = *first);
            self.states.fill(Lanes::default());
            self.is_settled = true;
        }
        let is_one_frame = input.len() == self.offsets.len();
        let instructions = if is_one_frame { self.instructions.at_most_256_bits() } else { self.instructions };
        match self.order {
            2 => instructions.run(Work::<2> { bank: self, input, output }),
            4 => instructions.run(Work::<4> { bank: self, input, output }),
            6 => instructions.run(Work::<6> { bank: self, input, output }),
            _ => instructions.run(Work::<8> { bank: self, input, output }),
        }
    }

    #[inline(always)]
    fn fill_tile(&mut self, input: &[f64]) {
        let channels = self.offsets.len();
        for (row, frame) in self.tile.chunks_exact_mut(channels + LANES).zip(input.chunks_exact(channels)) {
            for ((to, sample), offset) in row.iter_mut().zip(frame).zip(&mut self.offsets) {
                *to = sample - *offset;
                *offset += self.offset_pace * *to;
            }
            for lane in 0..LANES {
                row[channels + lane] = row[lane];
            }
        }
    }
}

/// Every zero is on the unit circle, so a section's outer `b` terms are equal and can go into one gain.
fn terms_of(design: &Design, gain: f64) -> Vec<f64> {
    let gain = design.sections.iter().fold(gain, |gain, section| gain * section.b[0]);
    let sections =
        design.sections.iter().flat_map(|section| [section.b[1] / section.b[0], -section.a[1], -section.a[2]]);
    std::iter::once(gain).chain(sections).collect()
}

struct Work<'a, const SECTIONS: usize> {
    bank: &'a mut Bank,
    input: &'a [f64],
    output: &'a mut [f64],
}

impl<const SECTIONS: usize> Kernel for Work<'_, SECTIONS> {
    #[inline(always)]
    fn run<const FUSED: bool>(self) {
        let Self { bank, input, output } = self;
        let channels = bank.offsets.len();
        let (row, columns) = (channels + LANES, channels * bank.designs.len());
        for (input, output) in input.chunks(TILE * channels).zip(output.chunks_mut(TILE * columns)) {
            bank.fill_tile(input);
            let frames = input.len() / channels;
            let states = bank.states.as_chunks_mut::<2>().0.as_chunks_mut::<SECTIONS>().0;
            let (mut index, mut halfway) = (0, [Lanes::default(); TILE]);
            while let Some(group) = bank.groups.get(index) {
                let (gain, rest) =
                    bank.coefficients[group.first_coefficient..].split_first().expect("a set has a gain");
                let sections = rest.as_chunks::<3>().0.first_chunk::<SECTIONS>().expect("a set has every section");
                let (from, to) = (&bank.tile[group.first_channel..], &mut output[index * LANES..]);
                if frames == 1 && group.alike > 0 {
                    advance_band::<FUSED, SECTIONS>(gain, sections, &mut states[index..][..group.alike], from, to);
                    index += group.alike;
                    continue;
                }
                // Half of the sections at a time, since AVX2 has too few registers for the states of all.
                let (width, half, mut state) = (columns - index * LANES, SECTIONS / 2, states[index]);
                for (frame, halfway) in halfway[..frames].iter_mut().enumerate() {
                    let x = Lanes(*from[frame * row..].first_chunk().expect("rows are padded"));
                    *halfway =
                        pass::<FUSED>(BIAS.plus_product::<FUSED>(*gain, x), &sections[..half], &mut state[..half]);
                }
                states[index][..half].copy_from_slice(&state[..half]);
                state[half..].copy_from_slice(&states[index][half..]);
                for (frame, halfway) in halfway[..frames].iter().enumerate() {
                    let filtered = pass::<FUSED>(*halfway, &sections[half..], &mut state[half..]);
                    filtered.store(&mut to[frame * columns..][..width]);
                }
                states[index][half..].copy_from_slice(&state[half..]);
                index += 1;
            }
        }
    }
}

/// One frame of groups that share a band. Loading coefficients is what takes the time there, so half of the sections
/// at a time keep theirs in registers.
#[inline(always)]
fn advance_band<const FUSED: bool, const SECTIONS: usize>(
    gain: &Lanes,
    sections: &[[Lanes; 3]; SECTIONS],
    states: &mut [[[Lanes; 2]; SECTIONS]],
    input: &[f64],
    output: &mut [f64],
) {
    let (gain, output) = (gain.first_in_all(), output.as_chunks_mut::<LANES>().0);
    let mut terms = [[Lanes::default(); 3]; SECTIONS];
    for section in 0..SECTIONS {
        let [b1, minus_a1, minus_a2] = &sections[section];
        terms[section] = [b1.first_in_all(), minus_a1.first_in_all(), minus_a2.first_in_all()];
    }
    for ((states, to), from) in states.iter_mut().zip(&mut *output).zip(input.as_chunks::<LANES>().0) {
        let x = BIAS.plus_product::<FUSED>(gain, Lanes(*from));
        *to = pass::<FUSED>(x, &terms[..SECTIONS / 2], &mut states[..SECTIONS / 2]).0;
    }
    for (states, to) in states.iter_mut().zip(output) {
        *to = pass::<FUSED>(Lanes(*to), &terms[SECTIONS / 2..], &mut states[SECTIONS / 2..]).0;
    }
}
/// The transposed direct form, with three multiplications a section in place of five.
#[inline(always)]
fn pass<const FUSED: bool>(mut x: Lanes, sections: &[[Lanes; 3]], states: &mut [[Lanes; 2]]) -> Lanes {
    for section in 0..sections.len() {
        let ([b1, minus_a1, minus_a2], [first, second]) = (sections[section], states[section]);
        let y = x + first;
        states[section] = [
            second.plus_product::<FUSED>(b1, x).plus_product::<FUSED>(minus_a1, y),
            x.plus_product::<FUSED>(minus_a2, y),
        ];
        x = y;
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cascade;

    #[test]
    fn every_instruction_set_and_width_agrees_with_a_plain_cascade() {
        let (rate, bands) = (Rate::hertz(250), [[2.0, 3.5], [7.7, 12.6], [25.0, 45.0]]);
        for instructions in Instructions::available() {
            for (channels, order) in [(1, 6), (3, 2), (8, 8), (13, 4), (27, 6)] {
                let input: Vec<_> = (0..300 * channels).map(|at| 5e4 + ((at * at) % 101) as f64).collect();
                let mut bank =
                    Bank { instructions, ..Bank::elliptic(order, 0.25, 50.0, &bands, rate, channels).unwrap() };
                let mut output = vec![0.0; input.len() * bands.len()];
                let mut by_frame = bank.clone();
                bank.process(&input, &mut output);
                for (frame, whole) in input.chunks(channels).zip(output.chunks(channels * bands.len())) {
                    let mut alone = vec![0.0; whole.len()];
                    by_frame.process(frame, &mut alone);
                    assert_eq!(alone, whole, "{instructions:?}");
                }
                let remover = Design::butterworth(1, Pass::High(0.04), rate).unwrap();
                for (band, design) in bank.designs().iter().enumerate() {
                    let mut expected = input.clone();
                    Cascade::new(&remover.clone().then(design), channels).process(&mut expected);
                    let got = output.chunks(channels).skip(band).step_by(bands.len()).flatten();
                    assert!(
                        got.zip(&expected).all(|(got, expected)| (got - expected).abs() < 1e-3),
                        "{instructions:?}"
                    );
                }
            }
        }
    }
}
