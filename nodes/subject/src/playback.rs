//! Plays a recording as the background for any length of time, without ever repeating a stretch exactly.
//!
//! The first pass starts at a random place and gives the samples as they are. Later passes run backward and forward in
//! turn, so that drift makes no step. Each turns at a random place, so that no rhythm keeps its phase against the
//! stimuli, and goes through a random all-pass filter, so that no trial is a copy. The filter is the same in all
//! channels, which keeps their spectra and coherence.

use std::f64::consts::{PI, TAU};

use lazo_sdk::prelude::*;
use rand::Rng;

use crate::random::Generator;
use crate::recording::Recording;

const FADE_SECONDS: f64 = 1.0;
/// A pass turns within this share of the recording from its end.
const TURNING_SHARE: f64 = 0.1;
/// Each all-pass section lies in the octave above one of these. Lower ones would smear blinks and movements.
const OCTAVES_HZ: [f64; 3] = [3.0, 6.0, 12.0];

/// One way through the recording.
struct Pass {
    frame: usize,
    is_forward: bool,
    /// Frames until the next pass starts to fade in.
    left: usize,
    /// The denominator of each section, or none for the samples as they are.
    sections: Option<[[f64; 2]; 3]>,
    /// By channel: its first value, which is kept out of the filter, and each section's state.
    memory: Vec<(f64, [[f64; 2]; 3])>,
}

impl Pass {
    fn filter(&mut self, channel: usize, value: f64) -> f64 {
        let Some(sections) = &self.sections else { return value };
        let (offset, states) = &mut self.memory[channel];
        let section = |x: f64, ([a1, a2], state): (&[f64; 2], &mut [f64; 2])| {
            let y = a2 * x + state[0];
            *state = [a1 * (x - y) + state[1], x - a2 * y];
            y
        };
        *offset + sections.iter().zip(states).fold(value - *offset, section)
    }

    fn advance(&mut self) {
        self.frame = if self.is_forward { self.frame + 1 } else { self.frame - 1 };
    }
}

pub(crate) struct Playback {
    recording: Recording,
    rng: Generator,
    size: f64,
    start: usize,
    passes: usize,
    pass: Pass,
    fading: Pass,
    fade: usize,
    fade_left: usize,
}

impl Playback {
    pub(crate) fn new(recording: Recording, size: f64, mut rng: Generator) -> Self {
        let (frames, width) = (recording.frames(), recording.format.channels.len());
        let fade = (FADE_SECONDS * recording.format.rate.hz()).ceil() as usize;
        let start = rng.random_range(0..frames / 2);
        let pass = || Pass {
            frame: start,
            is_forward: true,
            left: frames - start - fade - 1,
            sections: None,
            memory: vec![Default::default(); width],
        };
        Self { rng, size, start, passes: 1, pass: pass(), fading: pass(), fade, fade_left: 0, recording }
    }

    fn turn(&mut self) {
        std::mem::swap(&mut self.pass, &mut self.fading);
        let Self { recording, rng, pass, fading, fade, .. } = self;
        let (frames, rate) = (recording.frames(), recording.format.rate.hz());
        pass.is_forward = !fading.is_forward;
        // The two passes cross halfway through the fade.
        pass.frame = if pass.is_forward { fading.frame - *fade } else { fading.frame + *fade };
        let ahead = if pass.is_forward { frames - 1 - pass.frame } else { pass.frame };
        pass.left = ahead - *fade - rng.random_range(0..(TURNING_SHARE * frames as f64) as usize);
        pass.sections = Some(OCTAVES_HZ.map(|lowest| {
            let angle = TAU * (lowest * rng.random_range(0.0..1.0_f64).exp2() / rate).min(0.45);
            let damping = angle.sin() / (2.0 * rng.random_range(1.0..2.5));
            [-2.0 * angle.cos() / (1.0 + damping), (1.0 - damping) / (1.0 + damping)]
        }));
        let values = &recording.values[pass.frame * pass.memory.len()..];
        pass.memory.iter_mut().zip(values).for_each(|(memory, value)| *memory = (*value, Default::default()));
        (self.fade_left, self.passes) = (self.fade, self.passes + 1);
    }

    /// Adds the background to a frame that holds everything else. A dead electrode gives only what was recorded.
    pub(crate) fn add(&mut self, out: &mut Signal, frame: usize) {
        if self.pass.left == 0 {
            self.turn();
        }
        let Recording { values, flags, is_dead, .. } = &self.recording;
        let (now, before) = (self.pass.frame * out.channels(), self.fading.frame * out.channels());
        let fading_share = 0.5 - 0.5 * (PI * self.fade_left as f64 / self.fade as f64).cos();
        let is_fading = self.fade_left > 0;
        let shown = |channel| channel + if is_fading && is_dead[before + channel] { before } else { now };
        for (channel, sample) in out.frame_mut(frame).iter_mut().enumerate() {
            let mut value = self.pass.filter(channel, values[now + channel]);
            if is_fading {
                value += fading_share * (self.fading.filter(channel, values[before + channel]) - value);
            }
            let at = shown(channel);
            *sample = if is_dead[at] { self.size * values[at] } else { *sample + self.size * value };
        }
        if (0..out.channels()).any(|channel| !flags[shown(channel)].is_empty()) {
            out.set_flags(frame, |channel| flags[shown(channel)]);
        }
        self.pass.advance();
        self.pass.left -= 1;
        if is_fading {
            self.fading.advance();
            self.fade_left -= 1;
        }
    }

    pub(crate) fn report(&self, results: &mut Results) {
        results.insert("recording_start_s".into(), json!(self.start as f64 / self.recording.format.rate.hz()));
        results.insert("recording_passes".into(), json!(self.passes));
    }
}
