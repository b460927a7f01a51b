//! Oscillators whose phase never jumps.

use std::f64::consts::TAU;

use lazo_sdk::prelude::*;

/// With straight lines between this many points, a sine is pure to about -118 dB.
const POINTS: usize = 2048;

choices! {
    pub(crate) enum Timbre { Sine = "sine", Flute = "flute", Clarinet = "clarinet", Organ = "organ", Strings = "strings" }
}

/// One period, with a peak of 1.
pub(super) struct Wave(Box<[f64; POINTS + 1]>);

impl Wave {
    pub(super) fn new(timbre: Timbre) -> Self {
        let harmonics: &[f64] = match timbre {
            Timbre::Sine => &[1.0],
            Timbre::Flute => &[1.0, 0.35, 0.12, 0.05],
            Timbre::Clarinet => &[1.0, 0.03, 0.55, 0.04, 0.3, 0.03, 0.12],
            Timbre::Organ => &[1.0, 0.6, 0.35, 0.4, 0.0, 0.2, 0.0, 0.15],
            Timbre::Strings => &[1.0, 0.5, 0.33, 0.25, 0.17, 0.12, 0.08, 0.05],
        };
        let at = |point: usize| {
            let angle = TAU * point as f64 / POINTS as f64;
            (1..).zip(harmonics).map(|(nth, size)| size * (f64::from(nth) * angle).sin()).sum::<f64>()
        };
        let peak = (0..POINTS).map(at).fold(0.0, f64::max);
        Self(Box::new(std::array::from_fn(|point| at(point) / peak)))
    }

    /// The value at `phase`, in which a period is the whole range, and moves it on by one frame.
    #[inline]
    pub(super) fn next(&self, phase: &mut u32, hz: f64) -> f64 {
        const A_POINT: u32 = 1 << (u32::BITS - POINTS.ilog2());
        let (point, between) = ((*phase / A_POINT) as usize, f64::from(*phase % A_POINT) / f64::from(A_POINT));
        *phase = phase.wrapping_add((hz * ((1_u64 << u32::BITS) as f64 / Rate::SOUND.hz())) as u32);
        self.0[point] + between * (self.0[point + 1] - self.0[point])
    }
}
