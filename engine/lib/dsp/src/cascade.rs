//! Runs a filter on several channels.

use lazo_sdk::Flags;

use crate::Design;
use crate::design::Section;

/// Anything smaller becomes zero, so that a dying response never reaches the slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-150;

/// A filter and its memory.
///
/// It behaves as if its first frame had always been there, so an electrode's offset sets off no
/// transient. That frame is taken from every later one, which also keeps rounding errors small.
#[derive(Clone, Debug, Default)]
pub struct Cascade {
    sections: Vec<Section>,
    steady_gain: f64,
    /// By section, then by channel.
    states: Vec<[f64; 2]>,
    offsets: Vec<f64>,
    is_settled: bool,
}

impl Cascade {
    pub fn new(design: &Design, channels: usize) -> Self {
        Self {
            sections: design.sections.clone(),
            steady_gain: design.response(0.0).re,
            states: vec![[0.0; 2]; design.sections.len() * channels],
            offsets: vec![0.0; channels],
            is_settled: design.sections.is_empty(),
        }
    }

    /// A filter that has had only zeros so far, as suits sound and noise.
    pub fn at_rest(design: &Design, channels: usize) -> Self {
        Self { is_settled: true, ..Self::new(design, channels) }
    }

    /// Forgets the past, and settles on the next frame.
    pub fn restart(&mut self) {
        self.is_settled = self.sections.is_empty();
    }

    /// Filters whole interleaved frames in place.
    pub fn process(&mut self, samples: &mut [f64]) {
        for frame in samples.chunks_exact_mut(self.offsets.len()) {
            self.frame(frame);
        }
    }

    /// Filters frames in place, and settles anew on each that is flagged as a restart.
    pub fn process_flagged(&mut self, samples: &mut [f64], flags: &[Flags]) {
        for (frame, flags) in samples.chunks_exact_mut(self.offsets.len()).zip(flags) {
            if flags.has(Flags::RESTART) {
                self.restart();
            }
            self.frame(frame);
        }
    }

    /// Filters the next sample of a cascade that has one channel.
    pub fn step(&mut self, sample: f64) -> f64 {
        if !self.is_settled {
            self.settle(&[sample]);
        }
        let stages = self.sections.iter().zip(&mut self.states);
        let varying = stages.fold(sample - self.offsets[0], |x, (section, state)| advance(section, state, x));
        varying + self.steady_gain * self.offsets[0]
    }

    fn settle(&mut self, frame: &[f64]) {
        self.offsets.copy_from_slice(frame);
        self.states.fill([0.0; 2]);
        self.is_settled = true;
    }

    #[inline]
    fn frame(&mut self, frame: &mut [f64]) {
        if !self.is_settled {
            self.settle(frame);
        }
        frame.iter_mut().zip(&self.offsets).for_each(|(x, offset)| *x -= offset);
        for (index, section) in self.sections.iter().enumerate() {
            let states = &mut self.states[index * frame.len()..];
            frame.iter_mut().zip(states).for_each(|(x, state)| *x = advance(section, state, *x));
        }
        frame.iter_mut().zip(&self.offsets).for_each(|(x, offset)| *x += self.steady_gain * offset);
    }
}

/// One step of the transposed direct form.
#[inline(always)]
fn advance(Section { b, a }: &Section, state: &mut [f64; 2], x: f64) -> f64 {
    let y = b[0] * x + state[0];
    let y = if y.abs() < NEGLIGIBLE { 0.0 } else { y };
    *state = [b[1] * x + state[1] - a[1] * y, b[2] * x - a[2] * y];
    y
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use lazo_sdk::Rate;

    use super::*;
    use crate::{Complex64, Pass};

    #[test]
    fn a_tone_comes_out_as_the_response_says() {
        let design = Design::elliptic(5, 0.25, 50.0, Pass::Low(30.0), Rate::hertz(250)).unwrap();
        let tone = |at: usize| Complex64::cis(TAU * 20.0 * at as f64 / 250.0);
        let mut samples: Vec<_> = (0..1000).flat_map(|at| [tone(at).re, tone(at).im]).collect();
        let mut single = Cascade::new(&design, 1);
        let stepped = (0..1000).fold(0.0, |_, at| single.step(tone(at).re));
        Cascade::new(&design, 2).process(&mut samples);
        assert!((Complex64::new(samples[1998], samples[1999]) - design.response(20.0) * tone(999)).norm() < 1e-9);
        assert_eq!(stepped, samples[1998]);
    }

    #[test]
    fn offsets_set_off_no_transient_at_the_start_or_a_restart() {
        let design = Design::butterworth(4, Pass::Band(1.0, 30.0), Rate::hertz(16_000)).unwrap();
        let mut samples = [5e4, 5e4, -3e4, -3e4];
        Cascade::new(&design, 1)
            .process_flagged(&mut samples, &[Flags::NONE, Flags::NONE, Flags::RESTART, Flags::NONE]);
        assert_eq!(samples, [0.0; 4]);
    }
}
