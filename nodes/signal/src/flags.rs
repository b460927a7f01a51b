//! Lets a node skip the bookkeeping of flags in the frames that have none, which are nearly all.

use std::ops::Range;

use lazo_sdk::prelude::*;

/// Whether no channel of a frame has a flag. An output of the same rate then starts with none either.
#[inline(always)]
pub(crate) fn is_clear(input: &Signal, at: usize) -> bool {
    is_clear_in(input, at..at + 1)
}

/// Whether none of these frames has a flag in any channel.
#[inline(always)]
pub(crate) fn is_clear_in(input: &Signal, frames: Range<usize>) -> bool {
    let cells = frames.start * input.channels()..frames.end * input.channels();
    are_clear(&input.flags()[frames]) && input.by_channel().is_none_or(|all| are_clear(&all[cells]))
}

#[inline(always)]
pub(crate) fn are_clear(flags: &[Flags]) -> bool {
    flags.iter().copied().collect::<Flags>().is_empty()
}
