//! Runs a filter on several channels.

use lazo_sdk::Flags;

use crate::Design;
use crate::design::Section;
use lazo_sdk::internal::Instructions;

use crate::lanes::{LANES, Lanes};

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
    /// By group of eight channels, then by section.
    states: Vec<[Lanes; 2]>,
    offsets: Vec<f64>,
    is_settled: bool,
    instructions: Instructions,
}

impl Cascade {
    pub fn new(design: &Design, channels: usize) -> Self {
        Self {
            sections: design.sections.clone(),
            steady_gain: design.response(0.0).re,
            states: vec![[Lanes::default(); 2]; design.sections.len() * channels.div_ceil(LANES)],
            offsets: vec![0.0; channels],
            is_settled: design.sections.is_empty(),
            instructions: Instructions::widest(),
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

    /// Makes one channel behave as if it had always had this value.
    pub fn settle_channel(&mut self, channel: usize, value: f64) {
        let states = &mut self.states[channel / LANES * self.sections.len()..][..self.sections.len()];
        states.iter_mut().flatten().for_each(|state| state.0[channel % LANES] = 0.0);
        self.offsets[channel] = value;
    }

    /// Filters whole interleaved frames in place.
    pub fn process(&mut self, samples: &mut [f64]) {
        self.instructions.with(
            #[inline(always)]
            || {
                let mut rest = samples;
                while let Some((frame, later)) = rest.split_at_mut_checked(self.offsets.len().max(1)) {
                    self.frame(frame);
                    rest = later;
                }
            },
        );
    }

    /// Filters frames in place, and settles anew on each that is flagged as a restart.
    pub fn process_flagged(&mut self, mut samples: &mut [f64], flags: &[Flags]) {
        for stretch in flags.chunk_by(|_, next| !next.has(Flags::RESTART)) {
            if stretch[0].has(Flags::RESTART) {
                self.restart();
            }
            let (these, later) = samples.split_at_mut(stretch.len() * self.offsets.len());
            self.process(these);
            samples = later;
        }
    }

    /// Filters the next sample of a cascade that has one channel.
    pub fn step(&mut self, sample: f64) -> f64 {
        let mut frame = [sample];
        self.frame(&mut frame);
        frame[0]
    }

    #[inline(always)]
    fn frame(&mut self, frame: &mut [f64]) {
        if !self.is_settled {
            self.offsets.copy_from_slice(frame);
            self.states.fill([Lanes::default(); 2]);
            self.is_settled = true;
        }
        let done = self.channels_by::<LANES>(frame, 0);
        let done = self.channels_by::<4>(frame, done);
        let done = self.channels_by::<2>(frame, done);
        self.channels_by::<1>(frame, done);
    }

    /// Filters `N` channels at a time in the transposed direct form, from `first` on. Gives the first that is left.
    #[inline(always)]
    fn channels_by<const N: usize>(&mut self, frame: &mut [f64], mut first: usize) -> usize {
        while let Some(values) = frame[first..].first_chunk_mut::<N>() {
            let offsets = *self.offsets[first..].first_chunk::<N>().expect("each channel has one");
            let (mut x, start) = ([0.0; N], first % LANES / N * N);
            for lane in 0..N {
                x[lane] = values[lane] - offsets[lane];
            }
            let states = &mut self.states[first / LANES * self.sections.len()..];
            for (&Section { b, a }, [near, far]) in self.sections.iter().zip(states) {
                let (near, far) = (&mut near.0[start..][..N], &mut far.0[start..][..N]);
                for lane in 0..N {
                    let y = b[0] * x[lane] + near[lane];
                    let y = if y.abs() < NEGLIGIBLE { 0.0 } else { y };
                    near[lane] = b[1] * x[lane] + far[lane] - a[1] * y;
                    far[lane] = b[2] * x[lane] - a[2] * y;
                    x[lane] = y;
                }
            }
            for lane in 0..N {
                values[lane] = x[lane] + self.steady_gain * offsets[lane];
            }
            first += N;
        }
        first
    }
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
    fn every_instruction_set_and_width_gives_each_channel_what_it_gets_alone() {
        let design = Design::butterworth(3, Pass::Band(1.0, 30.0), Rate::hertz(250)).unwrap();
        for (instructions, channels) in Instructions::available().flat_map(|set| [3, 8, 23].map(|width| (set, width))) {
            let input = Vec::from_iter((0..50 * channels).map(|at| 5e4 + ((at * at) % 101) as f64));
            let (mut output, mut alone) = (input.clone(), vec![Cascade::new(&design, 1); channels]);
            Cascade { instructions, ..Cascade::new(&design, channels) }.process(&mut output);
            assert!(input.iter().zip(output).enumerate().all(|(at, (x, y))| alone[at % channels].step(*x) == y));
        }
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
