//! Carries a steady tone on while its next frames are late, by repeating its last periods.

use std::array::from_fn;

use crate::queue::Frame;
use crate::tape::Tape;

/// What is repeated is from 2.5 to 20 ms long, so that it can hold whole periods of any tone from 50 Hz up.
const SHORTEST: usize = 120;
const LONGEST: usize = 960;
/// So many of the latest frames are compared with earlier ones.
const COMPARED: usize = 128;
/// A sound is no steady tone if it differs from its best repeat by more than this share of their power.
const MISMATCH: f32 = 0.1;

pub(crate) struct Bridge {
    /// The first frame that is made up.
    pub(crate) from: u64,
    /// For each ear, the frames that are repeated, and their number.
    repeats: [([f32; LONGEST], usize); 2],
    pub(crate) is_steady: bool,
}

impl Bridge {
    pub(crate) fn at_end_of(tape: &Tape) -> Self {
        let (from, mut is_steady) = (tape.held.end, true);
        let repeats = from_fn(|ear| {
            let past: [f32; LONGEST + COMPARED] =
                from_fn(|at| tape.frame(from as i64 - (LONGEST + COMPARED - at) as i64)[ear]);
            let mismatches = (SHORTEST..=LONGEST).map(|lag| (lag, mismatch(&past[LONGEST..], &past[LONGEST - lag..])));
            let (lag, least) = mismatches.min_by(|one, other| one.1.total_cmp(&other.1)).unwrap_or((LONGEST, 0.0));
            is_steady &= least < MISMATCH;
            // The step between the repeat's end and its start is spread over its length.
            let (last, start) = (past.len() - 1, past.len() - lag);
            let eased = |at: usize| (past[last] - past[last - lag]) * (1.0 - (at + 1) as f32 / lag as f32);
            (from_fn(|at| if at < lag { past[start + at] + eased(at) } else { 0.0 }), lag)
        });
        Self { from, repeats, is_steady }
    }

    /// The tape's frame up to the bridge, and a made one from there on.
    pub(crate) fn frame(&self, tape: &Tape, index: i64) -> Frame {
        match usize::try_from(index - self.from as i64) {
            Ok(since) => self.repeats.each_ref().map(|(frames, length)| frames[since % length]),
            Err(_) => tape.frame(index),
        }
    }
}

fn mismatch(latest: &[f32], earlier: &[f32]) -> f32 {
    let (mut difference, mut power) = (0.0, f32::MIN_POSITIVE);
    for (one, other) in latest.iter().zip(earlier) {
        difference += (one - other) * (one - other);
        power += one * one + other * other;
    }
    difference / power
}
