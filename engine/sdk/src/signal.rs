//! One cycle of a regularly sampled stream.

use std::ops::{BitOr, BitOrAssign};
use std::slice::{ChunksExact, ChunksExactMut};

use crate::{Rate, SignalFormat, Time};

/// What is wrong with a frame or an event. A signal output starts each cycle with the flags of
/// the node's signal inputs of the same rate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Flags(u8);

impl Flags {
    pub const NONE: Self = Self(0);
    /// The frame was lost. It repeats the last good value, so that filters stay calm.
    pub const GAP: Self = Self(1);
    /// A value is at the amplifier's limit.
    pub const CLIPPED: Self = Self(2);
    /// The signal does not continue from the frame before: the next file, or a clock that was reset.
    pub const RESTART: Self = Self(4);
    /// An electrode is off.
    pub const LEAD_OFF: Self = Self(8);
    /// The length of the gap is an estimate.
    pub const ESTIMATED: Self = Self(16);
    /// A node judged it to be an artifact.
    pub const REJECTED: Self = Self(32);

    /// Whether any of `flags` is set.
    pub const fn has(self, flags: Self) -> bool {
        self.0 & flags.0 != 0
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub const fn bits(self) -> u8 {
        self.0
    }

    pub const fn from_bits(bits: u8) -> Self {
        Self(bits)
    }
}

impl BitOr for Flags {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Flags {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// The frames of a signal that fall in this cycle, channels interleaved. There may be none.
/// An output holds stale samples until the node has written every one.
#[derive(Debug)]
pub struct Signal {
    rate: Rate,
    channels: usize,
    first: u64,
    len: usize,
    samples: Vec<f64>,
    flags: Vec<Flags>,
    /// False only if every flag is clear, which spares most cycles from copying any.
    maybe_flagged: bool,
}

impl Signal {
    pub(crate) fn new(format: &SignalFormat, longest_cycle: Time) -> Self {
        let (rate, channels) = (format.rate, format.channels.len());
        let frames = rate.index_at(longest_cycle) as usize + 1;
        let (samples, flags) = (vec![0.0; frames * channels], vec![Flags::NONE; frames]);
        Self { rate, channels, first: 0, len: 0, samples, flags, maybe_flagged: false }
    }

    #[inline]
    pub fn rate(&self) -> Rate {
        self.rate
    }

    #[inline]
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The number of frames.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The index, counted from the start of the run, of this cycle's frame 0.
    #[inline]
    pub fn first(&self) -> u64 {
        self.first
    }

    /// The time of this cycle's frame `frame`.
    pub fn time_of(&self, frame: usize) -> Time {
        self.rate.time_of(self.first + frame as u64)
    }

    /// How many of this cycle's frames come before `time`.
    pub fn frames_before(&self, time: Time) -> usize {
        self.rate.index_at(time).saturating_sub(self.first).min(self.len as u64) as usize
    }

    #[inline]
    pub fn samples(&self) -> &[f64] {
        &self.samples[..self.len * self.channels]
    }

    #[inline]
    pub fn samples_mut(&mut self) -> &mut [f64] {
        &mut self.samples[..self.len * self.channels]
    }

    #[inline]
    pub fn frame(&self, frame: usize) -> &[f64] {
        &self.samples()[frame * self.channels..][..self.channels]
    }

    #[inline]
    pub fn frame_mut(&mut self, frame: usize) -> &mut [f64] {
        let channels = self.channels;
        &mut self.samples_mut()[frame * channels..][..channels]
    }

    #[inline]
    pub fn frames(&self) -> ChunksExact<'_, f64> {
        self.samples().chunks_exact(self.channels)
    }

    #[inline]
    pub fn frames_mut(&mut self) -> ChunksExactMut<'_, f64> {
        let channels = self.channels;
        self.samples_mut().chunks_exact_mut(channels)
    }

    /// One for each frame.
    #[inline]
    pub fn flags(&self) -> &[Flags] {
        &self.flags[..self.len]
    }

    #[inline]
    pub fn flags_mut(&mut self) -> &mut [Flags] {
        self.maybe_flagged = true;
        &mut self.flags[..self.len]
    }

    #[doc(hidden)]
    #[inline]
    pub fn place(&mut self, first: u64, len: usize) {
        if std::mem::take(&mut self.maybe_flagged) {
            self.flags[..self.len].fill(Flags::NONE);
        }
        (self.first, self.len) = (first, len);
    }

    #[inline]
    pub(crate) fn inherit_flags(&mut self, input: &Self) {
        if input.maybe_flagged && input.flags().iter().any(|flags| !flags.is_empty()) {
            self.flags_mut().iter_mut().zip(input.flags()).for_each(|(to, from)| *to |= *from);
        }
    }
}
