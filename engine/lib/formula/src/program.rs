//! A formula as a list of steps, each on all channels of several frames. It runs without allocating.

use std::ops::Range;

use lazo_sdk::Flags;
use lazo_sdk::internal::Instructions;

/// One channel of an input or of a step's result.
pub type Slot = usize;

/// Slots that are stored together, frame by frame as a signal is.
pub type Block = Range<Slot>;

/// Writes a function of two values for each cell, and says whether all results are finite.
pub(crate) type Function = fn(Instructions, &mut [f64], &[f64], &[f64]) -> bool;

pub(crate) enum Step {
    /// Copies these slots, or one slot into every channel.
    Gather(Vec<Slot>),
    Apply(Function, Block, Block),
    /// A condition, the value if it holds, and the value if not.
    If(Block, Block, Block),
    IsUsable(Block),
}

pub struct Program {
    /// The most in one run.
    frames: usize,
    steps: Vec<(Step, Block)>,
    /// By slot.
    blocks: Vec<Block>,
    is_read: Vec<bool>,
    constants: Vec<(Slot, f64)>,
    values: Vec<f64>,
    flags: Vec<Flags>,
    instructions: Instructions,
}

/// Done at every step, since a comparison would turn an infinity into a plausible 1.
fn make_finite(value: &mut f64, flags: &mut Flags) {
    if !value.is_finite() {
        (*value, *flags) = (0.0, *flags | Flags::GAP);
    }
}

impl Program {
    pub(crate) fn new(frames: usize) -> Self {
        let (steps, blocks, is_read, constants, values, flags) = Default::default();
        Self { frames, steps, blocks, is_read, constants, values, flags, instructions: Instructions::widest() }
    }

    /// Slots that are set from outside.
    pub fn add_inputs(&mut self, width: usize) -> Block {
        let block = self.blocks.len()..self.blocks.len() + width;
        self.blocks.resize(block.end, block.clone());
        self.is_read.resize(block.end, false);
        self.values.resize(block.end * self.frames, 0.0);
        self.flags.resize(block.end * self.frames, Flags::NONE);
        block
    }

    pub fn add_constant(&mut self, value: f64) -> Slot {
        let slot = self.add_inputs(1).start;
        self.set(slot, value);
        self.constants.push((slot, value));
        slot
    }

    pub(crate) fn add(&mut self, step: Step, width: usize) -> Block {
        let block = self.add_inputs(width);
        self.steps.push((step, block.clone()));
        block
    }

    /// These slots, or one of them `width` times, as a block. They are copied unless they are one already.
    pub fn gather(&mut self, slots: &[Slot], width: usize) -> Block {
        slots.iter().for_each(|slot| self.is_read[*slot] = true);
        let own = self.blocks[slots[0]].clone();
        let is_whole = own.len() == width && own.clone().eq(slots.iter().copied());
        match self.constants.iter().find(|(slot, _)| slots == [*slot]) {
            _ if is_whole => own,
            Some(&(_, value)) => {
                let block = self.add_inputs(width);
                block.clone().for_each(|slot| self.set(slot, value));
                block
            }
            None => self.add(Step::Gather(slots.into()), width),
        }
    }

    pub fn is_read(&self, slot: Slot) -> bool {
        self.is_read[slot]
    }

    /// Where a slot's cells are, for each frame.
    fn cells(&self, slot: Slot) -> impl Iterator<Item = usize> + use<> {
        let (start, width) = (self.blocks[slot].start, self.blocks[slot].len());
        let first = start * self.frames + slot - start;
        (0..self.frames).map(move |frame| first + frame * width)
    }

    fn span(&self, block: &Block, frames: usize) -> Range<usize> {
        block.start * self.frames..block.start * self.frames + block.len() * frames
    }

    /// Sets an input in every frame.
    pub fn set(&mut self, input: Slot, value: f64) {
        for at in self.cells(input) {
            (self.values[at], self.flags[at]) = (value, Flags::NONE);
            make_finite(&mut self.values[at], &mut self.flags[at]);
        }
    }

    /// The first frames of a block. An input's values must be finite.
    pub fn block(&mut self, block: &Block, frames: usize) -> (&mut [f64], &mut [Flags]) {
        let span = self.span(block, frames);
        (&mut self.values[span.clone()], &mut self.flags[span])
    }

    /// The first frame's value, unless it is damaged or missing.
    pub fn usable(&self, slot: Slot) -> Option<f64> {
        self.cells(slot).next().filter(|at| self.flags[*at].is_usable()).map(|at| self.values[at])
    }

    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    pub fn run(&mut self, frames: usize) {
        self.run_part(0..self.steps.len(), frames);
    }

    pub fn run_part(&mut self, steps: Range<usize>, frames: usize) {
        let (mut all_values, mut all_flags) = (std::mem::take(&mut self.values), std::mem::take(&mut self.flags));
        for (step, block) in &self.steps[steps] {
            let (span, width, own) = (|block| self.span(block, frames), block.len(), self.span(block, frames));
            let (values, to) = all_values[..own.end].split_at_mut(own.start);
            let (flags, to_flags) = all_flags[..own.end].split_at_mut(own.start);
            match step {
                Step::Gather(slots) if slots.len() < width => {
                    let rows = to.chunks_exact_mut(width).zip(to_flags.chunks_exact_mut(width));
                    for ((to, to_flags), from) in rows.zip(self.cells(slots[0])) {
                        to.fill(values[from]);
                        to_flags.fill(flags[from]);
                    }
                }
                Step::Gather(slots) => {
                    for (channel, slot) in slots.iter().enumerate() {
                        for (at, from) in (0..frames).map(|frame| frame * width + channel).zip(self.cells(*slot)) {
                            (to[at], to_flags[at]) = (values[from], flags[from]);
                        }
                    }
                }
                Step::Apply(function, a, b) => {
                    let are_finite = function(self.instructions, to, &values[span(a)], &values[span(b)]);
                    let both = flags[span(a)].iter().zip(&flags[span(b)]);
                    to_flags.iter_mut().zip(both).for_each(|(to, (a, b))| *to = *a | *b);
                    if !are_finite {
                        to.iter_mut().zip(to_flags).for_each(|(value, flags)| make_finite(value, flags));
                    }
                }
                Step::If(condition, then, otherwise) => {
                    let (condition, choices) = (span(condition).start, [otherwise, then].map(|one| span(one).start));
                    for (at, (to, to_flags)) in to.iter_mut().zip(to_flags).enumerate() {
                        let chosen = choices[usize::from(values[condition + at] != 0.0)] + at;
                        (*to, *to_flags) = (values[chosen], flags[chosen] | flags[condition + at]);
                    }
                }
                Step::IsUsable(a) => {
                    to.iter_mut().zip(&flags[span(a)]).for_each(|(to, flags)| *to = flags.is_usable().into());
                }
            }
        }
        (self.values, self.flags) = (all_values, all_flags);
    }
}
