//! Positions on the time line, sample rates, and the map to the host's clock.

use std::fmt;
use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use serde::{Deserialize, Serialize};

const NANOS_PER_SECOND: u128 = 1_000_000_000;

/// A moment or a duration, in whole nanoseconds. Arithmetic saturates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[repr(transparent)]
pub struct Time(i64);

impl Time {
    pub const ZERO: Self = Self(0);
    /// Later than anything in a run.
    pub const MAX: Self = Self(i64::MAX);

    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    pub const fn from_millis(millis: i64) -> Self {
        Self(millis * 1_000_000)
    }

    pub fn from_secs(seconds: f64) -> Self {
        Self((seconds * 1e9).round() as i64)
    }

    pub const fn nanos(self) -> i64 {
        self.0
    }

    pub fn secs(self) -> f64 {
        self.0 as f64 / 1e9
    }
}

impl Add for Time {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<i64> for Time {
    type Output = Self;
    fn mul(self, times: i64) -> Self {
        Self(self.0.saturating_mul(times))
    }
}

impl Neg for Time {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (nanos_per_unit, unit) = match self.0.unsigned_abs() {
            1..1_000_000 => (1e3, "µs"),
            1_000_000..1_000_000_000 => (1e6, "ms"),
            _ => (1e9, "s"),
        };
        write!(f, "{} {unit}", (self.0 as f64 / nanos_per_unit * 1e3).round() / 1e3)
    }
}

/// Frames a second, as an exact fraction, so that frame `3k` at 160 Hz and frame `k` at a third of
/// that rate fall on the same nanosecond for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Rate {
    frames: u64,
    seconds: u64,
}

impl Rate {
    /// The rate of all sound in a graph. The sound card's own rate is dealt with at the card.
    pub const SOUND: Self = Self::hertz(48_000);

    /// A whole number of frames a second.
    ///
    /// # Panics
    /// If `frames` is zero.
    pub const fn hertz(frames: u64) -> Self {
        assert!(frames > 0, "a rate is above zero");
        Self { frames, seconds: 1 }
    }

    /// The simplest fraction within a part in 10¹² of `hertz`, if that is between 1 µHz and 10 MHz.
    pub fn from_hz(hertz: f64) -> Option<Self> {
        if !(1e-6..=1e7).contains(&hertz) {
            return None;
        }
        let (mut before, mut best, mut rest) = ((0_u64, 1_u64), (1_u64, 0_u64), hertz);
        loop {
            let whole = rest as u64;
            (before, best) = (best, (whole * best.0 + before.0, whole * best.1 + before.1));
            if (best.0 as f64 / best.1 as f64 - hertz).abs() <= hertz * 1e-12 {
                return Some(Self { frames: best.0, seconds: best.1 });
            }
            rest = 1.0 / rest.fract();
        }
    }

    pub fn hz(self) -> f64 {
        self.frames as f64 / self.seconds as f64
    }

    /// The rate of every `nth` frame, starting with frame 0.
    pub fn every(self, nth: usize) -> Self {
        let nth = nth.max(1) as u64;
        let (mut common, mut rest) = (self.frames, nth);
        while rest > 0 {
            (common, rest) = (rest, common % rest);
        }
        Self { frames: self.frames / common, seconds: self.seconds * (nth / common) }
    }

    /// The time of the frame with this index.
    #[inline]
    pub fn time_of(self, index: u64) -> Time {
        let nanos = u128::from(index) * u128::from(self.seconds) * NANOS_PER_SECOND / u128::from(self.frames);
        Time(i64::try_from(nanos).unwrap_or(i64::MAX))
    }

    /// The index of the first frame at or after `time`, which is also the number of frames before it.
    #[inline]
    pub fn index_at(self, time: Time) -> u64 {
        let scaled = time.0.max(0) as u128 * u128::from(self.frames);
        scaled.div_ceil(u128::from(self.seconds) * NANOS_PER_SECOND) as u64
    }

    /// The whole number of frames nearest to `duration`, which may be negative.
    pub fn frames_in(self, duration: Time) -> i64 {
        (duration.secs() * self.hz()).round() as i64
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} Hz", (self.hz() * 1e3).round() / 1e3)
    }
}

/// The current straight-line fit between a clock and the host's clock ([`host_now`](crate::host_now)).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[repr(C)]
pub struct ClockMap {
    /// A moment on the clock.
    pub time: Time,
    /// The same moment on the host's clock.
    pub host: Time,
    /// Host seconds that pass in one second of the clock.
    pub ratio: f64,
}

impl ClockMap {
    /// A clock that reads zero at `host` and keeps the host's pace.
    pub const fn starting_at(host: Time) -> Self {
        Self { time: Time::ZERO, host, ratio: 1.0 }
    }

    pub fn to_host(&self, time: Time) -> Time {
        self.host + Time(((time - self.time).0 as f64 * self.ratio).round() as i64)
    }

    pub fn to_time(&self, host: Time) -> Time {
        self.time + Time(((host - self.host).0 as f64 / self.ratio).round() as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimal_rates_become_their_fractions() {
        assert_eq!(Rate::from_hz(250.0 / 3.0), Some(Rate::hertz(250).every(3)));
        assert_eq!(Rate::from_hz(24_414.062_5), Some(Rate::hertz(390_625).every(16)));
        assert_eq!(Rate::from_hz(0.1), Some(Rate::hertz(1).every(10)));
        assert_eq!([0.0, -1.0, f64::NAN, 1e300].map(Rate::from_hz), [None; 4]);
    }

    #[test]
    fn index_and_time_agree_after_a_year() {
        for hertz in [83.3, 160.0, 491.7, std::f64::consts::PI * 100.0, 48_000.0] {
            let rate = Rate::from_hz(hertz).unwrap();
            for index in [0, 1, 7, (hertz * 31_536_000.0) as u64] {
                let time = rate.time_of(index);
                assert_eq!(rate.index_at(time), index);
                assert_eq!(rate.index_at(time + Time(1)), index + 1);
                assert_eq!(rate.every(3).time_of(index), rate.time_of(3 * index));
            }
        }
    }
}
