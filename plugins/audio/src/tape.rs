//! The last seconds of the time line's sound, which can be read between its frames.

use std::f64::consts::PI;
use std::ops::Range;

use lazo_kit::{sinc_taps, with_unit_gain};
use lazo_sdk::Rate;

use crate::queue::{FRAMES_HELD, Frame};

const TAPS: usize = 48;
/// A reading depends on this many frames to either side.
pub(crate) const REACH: f64 = (TAPS / 2) as f64;
/// Kernels for this many places between two frames; those in between are interpolated.
const PHASES: usize = 256;

pub(crate) struct Tape {
    frames: Vec<Frame>,
    /// The frames that are held, with none missing.
    pub(crate) held: Range<u64>,
    /// Every frame from this one on is zero.
    quiet_from: u64,
    kernels: Vec<[f32; TAPS]>,
}

impl Tape {
    pub(crate) fn new(card: Rate) -> Self {
        let mut tape = Self { frames: vec![[0.0; 2]; FRAMES_HELD], held: 0..0, quiet_from: 0, kernels: Vec::new() };
        tape.set_card(card);
        tape
    }

    pub(crate) fn set_card(&mut self, card: Rate) {
        // A slower card cannot carry the top of the band, which would fold back.
        let band = if card.hz() < Rate::SOUND.hz() { 0.9 * card.hz() / Rate::SOUND.hz() } else { 1.0 };
        self.kernels = (0..=PHASES).map(|phase| kernel(phase as f64 / PHASES as f64, band)).collect();
    }

    pub(crate) fn record(&mut self, first: u64, frames: &[Frame]) {
        let (start, end) = (first as usize % FRAMES_HELD, first + frames.len() as u64);
        let (before_wrap, after_wrap) = frames.split_at(frames.len().min(FRAMES_HELD - start));
        self.frames[start..][..before_wrap.len()].copy_from_slice(before_wrap);
        self.frames[..after_wrap.len()].copy_from_slice(after_wrap);
        let oldest = if first == self.held.end { self.held.start } else { first };
        self.held = oldest.max(end.saturating_sub(FRAMES_HELD as u64))..end;
        if let Some(loud) = frames.iter().rposition(|frame| *frame != [0.0; 2]) {
            self.quiet_from = first + loud as u64 + 1;
        }
    }

    pub(crate) fn is_quiet_from(&self, position: f64) -> bool {
        position - REACH >= self.quiet_from as f64
    }

    /// What is not held counts as silence.
    pub(crate) fn frame(&self, index: i64) -> Frame {
        if self.held.contains(&(index as u64)) { self.frames[index as usize % FRAMES_HELD] } else { [0.0; 2] }
    }

    pub(crate) fn read(&self, position: f64) -> Frame {
        self.between(position, |index| self.frame(index))
    }

    /// The sound at a fractional place among these frames.
    pub(crate) fn between(&self, position: f64, frame: impl Fn(i64) -> Frame) -> Frame {
        let whole = position.floor();
        let place = (position - whole) * PHASES as f64;
        let phase = (place as usize).min(PHASES - 1);
        let (blend, first) = ((place - phase as f64) as f32, whole as i64 + 1 - REACH as i64);
        let mut sum = [0.0; 2];
        for (index, (near, far)) in (first..).zip(self.kernels[phase].iter().zip(&self.kernels[phase + 1])) {
            let (weight, [left, right]) = (near + (far - near) * blend, frame(index));
            sum = [sum[0] + weight * left, sum[1] + weight * right];
        }
        sum
    }
}

/// A sinc under a Blackman-Harris window, centred `fraction` past a frame, that passes `band` of the spectrum.
fn kernel(fraction: f64, band: f64) -> [f32; TAPS] {
    let window = |sinc: f64, distance: f64| {
        let terms = [0.35875, 0.48829, 0.14128, 0.01168].into_iter().zip(0..);
        sinc * terms.map(|(weight, nth)| weight * (f64::from(nth) * PI * distance / REACH).cos()).sum::<f64>()
    };
    let taps = with_unit_gain(sinc_taps(TAPS / 2, fraction, band, window));
    std::array::from_fn(|tap| taps[tap] as f32)
}
