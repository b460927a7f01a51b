//! One cycle of a regularly sampled stream.

use std::ops::{BitOr, BitOrAssign};
use std::slice::{ChunksExact, ChunksExactMut};

use crate::{Rate, SignalFormat, Time};

/// The samples in a cache line.
const LINE: usize = 8;

/// What is wrong with a channel, a frame or an event. A signal output starts each cycle with the flags of the frames
/// of the node's signal inputs of the same rate, on all its channels.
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

    /// With [`Flags::LEAD_OFF`]: the electrode's impedance was measured, and is too high.
    pub const HIGH_IMPEDANCE: Self = Self(64);

    /// Whether the value is a true measurement, which one at a restart is.
    pub const fn is_usable(self) -> bool {
        !self.has(Self(Self::GAP.0 | Self::CLIPPED.0 | Self::LEAD_OFF.0 | Self::REJECTED.0))
    }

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

/// All of several flags.
impl FromIterator<Flags> for Flags {
    fn from_iter<I: IntoIterator<Item = Flags>>(flags: I) -> Self {
        flags.into_iter().fold(Self::NONE, BitOr::bitor)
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
    /// Where the samples begin, at the start of a cache line, which wide instructions read faster.
    start: usize,
    flags: Vec<Flags>,
    /// False only if every flag is clear, which spares most cycles from copying any.
    maybe_flagged: bool,
    /// As `samples`. It holds while `is_by_channel`; otherwise each channel has its frame's flags.
    by_channel: Vec<Flags>,
    is_by_channel: bool,
}

impl Signal {
    pub(crate) fn new(format: &SignalFormat, longest_cycle: Time) -> Self {
        let (rate, channels) = (format.rate, format.channels.len());
        let frames = rate.index_at(longest_cycle) as usize + 1;
        let (samples, flags) = (vec![0.0; frames * channels + LINE], vec![Flags::NONE; frames]);
        let (by_channel, maybe_flagged, is_by_channel) = (vec![Flags::NONE; frames * channels], false, false);
        let start = samples.as_ptr().align_offset(LINE * size_of::<f64>()) % LINE;
        Self { rate, channels, first: 0, len: 0, samples, start, flags, maybe_flagged, by_channel, is_by_channel }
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
        &self.samples[self.start..][..self.len * self.channels]
    }

    #[inline]
    pub fn samples_mut(&mut self) -> &mut [f64] {
        &mut self.samples[self.start..][..self.len * self.channels]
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

    /// One for each frame, with what is wrong in any of its channels. A source's frames speak only of the channels
    /// that the graph uses.
    #[inline]
    pub fn flags(&self) -> &[Flags] {
        &self.flags[..self.len]
    }

    /// For a node that flags whole frames. Every channel then has its frame's flags.
    #[inline]
    pub fn flags_mut(&mut self) -> &mut [Flags] {
        (self.maybe_flagged, self.is_by_channel) = (true, false);
        &mut self.flags[..self.len]
    }

    /// What is wrong with one channel of a frame.
    #[inline]
    pub fn flags_of(&self, frame: usize, channel: usize) -> Flags {
        if self.is_by_channel { self.by_channel[frame * self.channels + channel] } else { self.flags[frame] }
    }

    /// Replaces the flags of each channel of a frame, and the frame's with all of them.
    pub fn set_flags(&mut self, frame: usize, mut of_channel: impl FnMut(usize) -> Flags) {
        let mut all = Flags::NONE;
        for (channel, flags) in self.by_channel_mut(frame).iter_mut().enumerate() {
            *flags = of_channel(channel);
            all |= *flags;
        }
        self.flags[frame] = all;
    }

    /// Adds flags to a frame and to each of its channels.
    pub fn add_flags(&mut self, frame: usize, added: Flags) {
        self.by_channel_mut(frame).iter_mut().for_each(|flags| *flags |= added);
        self.flags[frame] |= added;
    }

    /// Gives each channel the flags of the channel that it is made from, in an input of the same rate.
    #[inline]
    pub fn follow_flags(&mut self, input: &Self, made_from: impl Fn(usize) -> usize) {
        for frame in 0..if input.is_by_channel { self.len } else { 0 } {
            self.set_flags(frame, |channel| input.flags_of(frame, made_from(channel)));
        }
    }

    /// As the samples, unless each channel has its frame's flags.
    #[doc(hidden)]
    pub fn by_channel(&self) -> Option<&[Flags]> {
        self.is_by_channel.then(|| &self.by_channel[..self.len * self.channels])
    }

    /// One frame's channels, leaving the frame's own flags as they are.
    #[doc(hidden)]
    pub fn by_channel_mut(&mut self, frame: usize) -> &mut [Flags] {
        if !std::mem::replace(&mut self.is_by_channel, true) {
            let frames = self.by_channel.chunks_exact_mut(self.channels).zip(&self.flags[..self.len]);
            frames.for_each(|(channels, flags)| channels.fill(*flags));
        }
        self.maybe_flagged = true;
        &mut self.by_channel[frame * self.channels..][..self.channels]
    }

    /// Takes all flags from elsewhere: the frames', and the channels' if they differ from those.
    #[doc(hidden)]
    pub fn load_flags(&mut self, frames: &[Flags], by_channel: Option<&[Flags]>) {
        self.flags_mut().copy_from_slice(frames);
        if let Some(by_channel) = by_channel {
            self.by_channel[..by_channel.len()].copy_from_slice(by_channel);
            self.is_by_channel = true;
        }
    }

    /// Lets only the `used` channels set the frames' flags.
    pub(crate) fn flag_frames_by(&mut self, used: &[bool]) {
        let frames = self.flags[..if self.is_by_channel { self.len } else { 0 }].iter_mut();
        for (flags, channels) in frames.zip(self.by_channel.chunks_exact(self.channels)) {
            *flags = channels.iter().zip(used).filter(|(_, is_used)| **is_used).map(|(own, _)| *own).collect();
        }
    }

    #[doc(hidden)]
    #[inline]
    pub fn place(&mut self, first: u64, len: usize) {
        if std::mem::take(&mut self.maybe_flagged) {
            self.flags[..self.len].fill(Flags::NONE);
        }
        (self.first, self.len, self.is_by_channel) = (first, len, false);
    }

    #[inline]
    pub(crate) fn inherit_flags(&mut self, input: &Self) {
        if input.maybe_flagged && input.flags().iter().any(|flags| !flags.is_empty()) {
            self.flags_mut().iter_mut().zip(input.flags()).for_each(|(to, from)| *to |= *from);
        }
    }
}
