//! The sums that describe half a second of one channel.

use std::f64::consts::TAU;

use lazo_sdk::prelude::*;

use super::State;
use crate::Steps;

const LENGTH: Time = Time::from_millis(500);
const FEWEST_FRAMES: usize = 32;
const MAINS: [f64; 2] = [50.0, 60.0];
/// Mains that is off its frequency reads low by up to this share of its power.
const MAINS_SHORTFALL: f64 = 0.05;
/// Where the limits are unknown, resting on the highest or lowest value for this share of frames means a rail.
const RAILED_SHARE: f64 = 0.15;

/// What one frame is weighted by: one, a straight line, then a tapered cosine and sine for each mains frequency.
type Probe = [f64; 6];

pub(super) struct Probes {
    /// One for each frame of a stretch.
    pub(super) all: Vec<Probe>,
    shows_mains: bool,
}

impl Probes {
    pub(super) fn new(rate: Rate) -> Self {
        let frames = (rate.index_at(LENGTH) as usize).max(FEWEST_FRAMES);
        let (count, is_shown) = (frames as f64, |hz: f64| hz < 0.49 * rate.hz());
        let probe = |frame: usize| {
            let at = frame as f64;
            let taper = (1.0 - (TAU * at / count).cos()) * 2.0 / count;
            let [[a, b], [c, d]] = MAINS.map(|hz| {
                let (sine, cosine) = (TAU * hz * at / rate.hz()).sin_cos();
                [cosine, sine].map(|part| if is_shown(hz) { part * taper } else { 0.0 })
            });
            [1.0, (at - (count - 1.0) / 2.0) * (12.0 / (count * (count * count - 1.0))).sqrt(), a, b, c, d]
        };
        Self { all: (0..frames).map(probe).collect(), shows_mains: is_shown(MAINS[0]) }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Sizes {
    /// About the straight line.
    pub(super) rms: f64,
    /// The same without the mains.
    pub(super) noise: f64,
    pub(super) mains: Option<f64>,
    /// Of the straight line, from end to end.
    pub(super) rise: f64,
}

#[derive(Clone, Default)]
pub(super) struct Stretch {
    pub(super) steps: Steps,
    pub(super) frames: u32,
    /// Taken from every value, so that a large offset costs no precision.
    first: f64,

    squares: f64,
    probed: Probe,
    /// The lowest value negated and the highest, each with the frames that rested on it.
    extremes: [(f64, u32); 2],
    missing: u32,
    off: u32,
    flags: Flags,
}

impl Stretch {
    /// Takes one or more frames.
    #[inline(always)]
    pub(super) fn add(&mut self, values: &[f64], probes: &[Probe]) {
        let (first, before) = (if self.frames == 0 { values[0] } else { self.first }, self.steps.last());
        let (mut squares, mut probed, mut widest) = (self.squares, self.probed, [f64::MIN; 2]);
        for (value, probe) in values.iter().map(|value| value - first).zip(probes) {
            squares += value * value;
            probed.iter_mut().zip(probe).for_each(|(sum, weight)| *sum += value * weight);
            widest.iter_mut().zip([-value, value]).for_each(|(to, value)| *to = if value > *to { value } else { *to });
        }
        for (((extreme, rests), widest), sign) in self.extremes.iter_mut().zip(widest).zip([-1.0, 1.0]) {
            if widest >= *extreme {
                let is_on_it = |value: f64| sign * (value - first) == widest;
                let stays = values.iter().zip(&values[1..]).filter(|(one, next)| (one == next) & is_on_it(**next));
                let stays =
                    stays.count() as u32 + u32::from(is_on_it(values[0]) && before.is_none_or(|one| one == values[0]));
                (*extreme, *rests) = (widest, stays + if widest > *extreme { 0 } else { *rests });
            }
        }
        (self.first, self.squares, self.probed) = (first, squares, probed);
        self.frames += values.len() as u32;
        self.steps.add_all(values);
    }

    /// Notes one frame's flags.
    #[inline]
    pub(super) fn flag(&mut self, flags: Flags) {
        self.missing += u32::from(flags.has(Flags::GAP));
        self.off += u32::from(flags.has(Flags::LEAD_OFF));
        self.flags |= flags;
    }

    /// The fault that the source itself reported.
    pub(super) fn reported(&self) -> Option<State> {
        let off = if self.flags.has(Flags::HIGH_IMPEDANCE) { State::Impedance } else { State::Off };
        let faults = [
            (State::Missing, 2 * self.missing > self.frames),
            (off, 2 * self.off > self.frames),
            (State::Clipped, self.flags.has(Flags::CLIPPED)),
        ];
        faults.into_iter().find_map(|(state, is_found)| is_found.then_some(state))
    }

    pub(super) fn is_railed(&self) -> bool {
        let is_rail = |(_, rests): &(f64, u32)| f64::from(*rests) > RAILED_SHARE * f64::from(self.frames);
        self.missing == 0 && self.extremes.iter().any(is_rail)
    }

    pub(super) fn sizes(&self, probes: &Probes) -> Sizes {
        let (count, [sum, line, a, b, c, d]) = (f64::from(self.frames), self.probed);
        let power = (self.squares - sum * sum / count - line * line) / count;
        let power = if power.is_finite() { power.max(0.0) } else { f64::MAX };
        let mains = a.hypot(b).max(c.hypot(d));
        let noise = (power - (1.0 + MAINS_SHORTFALL) * mains * mains / 2.0).max(0.0).sqrt();
        let rise = line * (12.0 / count).sqrt();
        Sizes { rms: power.sqrt(), noise, mains: probes.shows_mains.then_some(mains), rise }
    }
}
