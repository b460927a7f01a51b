//! A gain that changes without a click.

use crate::raised_cosine;
use lazo_sdk::prelude::*;

#[derive(Clone, Copy)]
pub struct Ramp {
    from: f64,
    to: f64,
    done: u32,
    frames: u32,
}

impl Ramp {
    /// It rests at `gain`, and each change will take `length`.
    pub fn new(gain: f64, length: Time) -> Self {
        let frames = Rate::SOUND.frames_in(length).max(1) as u32;
        Self { from: gain, to: gain, done: frames, frames }
    }

    pub fn aim(&mut self, gain: f64) {
        if gain != self.to {
            *self = Self { from: self.gain(), to: gain, done: 0, ..*self };
        }
    }

    pub fn apply(&mut self, frames: &mut [[f64; 2]]) {
        if self.done == self.frames && self.to == 1.0 {
            return;
        }
        for frame in frames {
            let gain = self.gain();
            *frame = frame.map(|ear| ear * gain);
            self.done = self.frames.min(self.done + 1);
        }
    }

    #[inline]
    fn gain(&self) -> f64 {
        if self.done == self.frames {
            return self.to;
        }
        self.from + (self.to - self.from) * raised_cosine(f64::from(self.done) / f64::from(self.frames))
    }
}
