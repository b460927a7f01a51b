//! Recursive filters as second-order sections.

use std::f64::consts::{PI, TAU};

use lazo_sdk::{Error, Rate, Result, Time};

use crate::prototype::Prototype;
use crate::{Complex64, db_of_amplitude};

const HIGHEST_ORDER: usize = 16;
/// Below this share of the rate, 64-bit coefficients no longer place the poles well.
const LOWEST_EDGE: f64 = 2e-7;

/// What a filter lets through, with edges in hertz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pass {
    Low(f64),
    High(f64),
    Band(f64, f64),
    Stop(f64, f64),
}

/// `b` over `a`, in rising powers of the delay. `a[0]` is 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Section {
    pub(crate) b: [f64; 3],
    pub(crate) a: [f64; 3],
}

/// A filter for one rate. A [`Cascade`](crate::Cascade) runs it.
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    pub(crate) sections: Vec<Section>,
    rate: Rate,
}

/// Refuses a frequency that a signal of this rate cannot hold.
pub fn check_below_nyquist(hz: f64, rate: Rate) -> Result<()> {
    let nyquist = rate.hz() / 2.0;
    if hz < nyquist {
        return Ok(());
    }
    let limit = (nyquist * 10.0).round() / 10.0;
    Err(Error::new(format!(
        "{hz} Hz is asked for, but the input is sampled at {rate} and holds nothing from {limit} Hz up"
    ))
    .help("lower the frequency, or record at a higher rate"))
}

/// Refuses edges that are not in rising order.
pub fn check_band(low: f64, high: f64) -> Result<()> {
    let empty = || Error::new(format!("the band from {low} Hz to {high} Hz is empty"));
    if low >= high { Err(empty().help("write the lower edge first")) } else { Ok(()) }
}

impl Design {
    /// Passes everything.
    pub fn identity(rate: Rate) -> Self {
        Self { sections: Vec::new(), rate }
    }

    /// Flat, and 3 dB down at each edge. A band has twice `order` poles.
    pub fn butterworth(order: usize, pass: Pass, rate: Rate) -> Result<Self> {
        check_order(order)?;
        Self::from_prototype(&Prototype::butterworth(order), pass, rate)
    }

    /// `ripple_db` down at each edge. An even order lowers a steady offset by `rejection_db` only.
    pub fn elliptic(order: usize, ripple_db: f64, rejection_db: f64, pass: Pass, rate: Rate) -> Result<Self> {
        check_order(order)?;
        if !(ripple_db > 0.0 && rejection_db > ripple_db) {
            return Err(Error::new(format!(
                "a ripple of {ripple_db} dB does not fit a rejection of {rejection_db} dB"
            ))
            .help("keep the ripple above zero and below the rejection"));
        }
        Self::from_prototype(&Prototype::elliptic(order, ripple_db, rejection_db), pass, rate)
    }

    /// Removes one frequency. It is 3 dB down over a width of `hz / quality`.
    pub fn notch(hz: f64, quality: f64, rate: Rate) -> Result<Self> {
        warp(hz, rate)?;
        let gain = 1.0 / (1.0 + warp(hz / quality, rate)?);
        let middle = -2.0 * gain * (TAU * hz / rate.hz()).cos();
        Self::stable(vec![Section { b: [gain, middle, gain], a: [1.0, middle, 2.0 * gain - 1.0] }], rate)
    }

    /// This filter followed by another of the same rate.
    #[must_use]
    pub fn then(mut self, other: &Self) -> Self {
        self.sections.extend(&other.sections);
        self
    }

    pub fn response(&self, hz: f64) -> Complex64 {
        let delay = self.unit_delay(hz);
        self.sections.iter().map(|section| section.response(delay)).product()
    }

    pub fn gain_db(&self, hz: f64) -> f64 {
        db_of_amplitude(self.response(hz).norm())
    }

    /// How long the envelope of a tone takes to pass.
    pub fn group_delay(&self, hz: f64) -> Time {
        let delay = self.unit_delay(hz);
        let of_poles = |a: [f64; 3]| (polynomial([0.0, a[1], 2.0 * a[2]], delay) / polynomial(a, delay)).re;
        // Every zero is on the unit circle, where it delays by half a frame at any frequency.
        let of_zeros = |b: [f64; 3]| if b[2] == 0.0 { 0.5 } else { 1.0 };
        let frames: f64 = self.sections.iter().map(|section| of_zeros(section.b) - of_poles(section.a)).sum();
        Time::from_secs(frames / self.rate.hz())
    }

    fn unit_delay(&self, hz: f64) -> Complex64 {
        Complex64::cis(-TAU * hz / self.rate.hz())
    }

    fn from_prototype(prototype: &Prototype, pass: Pass, rate: Rate) -> Result<Self> {
        let (mut sections, reference) = match pass {
            Pass::Low(edge) => (one_edge(prototype, warp(edge, rate)?, false), 0.0),
            Pass::High(edge) => (one_edge(prototype, warp(edge, rate)?, true), PI),
            Pass::Band(low, high) | Pass::Stop(low, high) => {
                check_band(low, high)?;
                let (low, high, stops) = (warp(low, rate)?, warp(high, rate)?, matches!(pass, Pass::Stop(..)));
                (two_edges(prototype, low, high, stops), if stops { 0.0 } else { 2.0 * (low * high).sqrt().atan() })
            }
        };
        for (index, section) in sections.iter_mut().enumerate() {
            let wanted = if index == 0 { prototype.gain_at_zero } else { 1.0 };
            let scale = wanted / section.response(Complex64::cis(-reference)).norm();
            section.b = section.b.map(|b| b * scale);
        }
        Self::stable(sections, rate)
    }

    fn stable(sections: Vec<Section>, rate: Rate) -> Result<Self> {
        let is_stable = |Section { b, a }: &Section| b[0].is_finite() && a[2] < 1.0 && a[1].abs() < 1.0 + a[2];
        if sections.iter().all(is_stable) {
            Ok(Self { sections, rate })
        } else {
            Err(Error::new(format!("this filter is too sharp to be stable at {rate}"))
                .help("lower its order, widen it, or downsample first"))
        }
    }
}

impl Section {
    fn response(&self, delay: Complex64) -> Complex64 {
        polynomial(self.b, delay) / polynomial(self.a, delay)
    }

    /// The bilinear transform of a ratio of quadratics, each in falling powers of s.
    fn from_analogue(above: [f64; 3], below: [f64; 3]) -> Self {
        let map = |[s2, s1, s0]: [f64; 3]| match below[0] {
            0.0 => [s1 + s0, s0 - s1, 0.0],
            _ => [s2 + s1 + s0, 2.0 * (s0 - s2), s2 - s1 + s0],
        };
        let (b, a) = (map(above), map(below));
        Self { b, a: a.map(|term| term / a[0]) }
    }
}

fn polynomial(terms: [f64; 3], x: Complex64) -> Complex64 {
    (x * terms[2] + terms[1]) * x + terms[0]
}

fn check_order(order: usize) -> Result<()> {
    match order {
        1..=HIGHEST_ORDER => Ok(()),
        _ => Err(Error::new(format!("a filter's order is from 1 to {HIGHEST_ORDER}, not {order}"))),
    }
}

/// The analogue frequency that the bilinear transform takes to `hz`.
fn warp(hz: f64, rate: Rate) -> Result<f64> {
    check_below_nyquist(hz, rate)?;
    if hz < LOWEST_EDGE * rate.hz() {
        return Err(Error::new(format!("{hz} Hz is too low for a filter at {rate}"))
            .help("raise the frequency, or downsample first"));
    }
    Ok((PI * hz / rate.hz()).tan())
}

/// The quadratic with this root and its conjugate.
fn with_root(root: Complex64) -> [f64; 3] {
    [1.0, -2.0 * root.re, root.norm_sqr()]
}

fn one_edge(prototype: &Prototype, edge: f64, is_high: bool) -> Vec<Section> {
    let moved = |root: Complex64| if is_high { edge / root } else { edge * root };
    let pairs = prototype.pairs.iter().map(|&(pole, zero)| {
        let far_zeros = if is_high { [1.0, 0.0, 0.0] } else { [0.0, 0.0, 1.0] };
        let above = zero.map_or(far_zeros, |zero| with_root(moved(Complex64::I * zero)));
        Section::from_analogue(above, with_root(moved(pole)))
    });
    let single = prototype.real_pole.map(|pole| {
        let above = if is_high { [0.0, 1.0, 0.0] } else { [0.0, 0.0, 1.0] };
        Section::from_analogue(above, [0.0, 1.0, -moved(pole.into()).re])
    });
    single.into_iter().chain(pairs).collect()
}

fn two_edges(prototype: &Prototype, low: f64, high: f64, stops: bool) -> Vec<Section> {
    let (width, centre_squared) = (high - low, low * high);
    let scaled = |root: Complex64| if stops { width / root } else { width * root };
    // Each root becomes one above the centre and one below it.
    let split = |root: Complex64| {
        let half = scaled(root) / 2.0;
        let offset = (half * half - centre_squared).sqrt();
        let upper = if (half + offset).norm() > (half - offset).norm() { half + offset } else { half - offset };
        [upper, centre_squared / upper].map(with_root)
    };
    let far_zeros = if stops { [1.0, 0.0, centre_squared] } else { [0.0, 1.0, 0.0] };
    let pairs = prototype.pairs.iter().flat_map(|&(pole, zero)| {
        let (above, below) = (zero.map_or([far_zeros; 2], |zero| split(Complex64::I * zero)), split(pole));
        [0, 1].map(|side| Section::from_analogue(above[side], below[side]))
    });
    let single = |pole: f64| Section::from_analogue(far_zeros, [1.0, -scaled(pole.into()).re, centre_squared]);
    prototype.real_pole.map(single).into_iter().chain(pairs).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: Rate = Rate::hertz(250);

    #[test]
    fn responses_are_scipys() {
        // `sosfreqz` at 12 Hz, of `butter(order, ...)` and then `ellip(order, 0.25, 50, ...)`.
        let cases = [
            (4, Pass::Low(10.0), [-0.343140345, 0.260950160, -0.169239105, 0.450816030]),
            (5, Pass::Low(30.0), [0.298969814, -0.954226251, 0.332758430, -0.913828637]),
            (1, Pass::High(9.0), [0.641539419, 0.479548322, 0.967952957, 0.176125042]),
            (6, Pass::High(13.0), [0.252498310, -0.458076216, 0.211740352, 0.200070692]),
            (6, Pass::Band(7.7, 12.6), [-0.923327066, 0.291685462, -0.956921802, 0.288271749]),
            (3, Pass::Band(0.5, 40.0), [0.886777801, -0.462000546, 0.897046599, -0.413149086]),
            (4, Pass::Stop(13.0, 20.0), [-0.485075072, -0.832385837, -0.405053824, -0.883171750]),
            (3, Pass::Stop(8.0, 11.0), [0.164829162, 0.952651054, 0.388869535, 0.897290737]),
        ];
        for (order, pass, [a, b, c, d]) in cases {
            let butterworth = Design::butterworth(order, pass, RATE).unwrap().response(12.0);
            let elliptic = Design::elliptic(order, 0.25, 50.0, pass, RATE).unwrap().response(12.0);
            assert!((butterworth - Complex64::new(a, b)).norm() < 1e-8, "{order} {pass:?}: {butterworth}");
            assert!((elliptic - Complex64::new(c, d)).norm() < 1e-8, "{order} {pass:?}: {elliptic}");
        }
    }

    #[test]
    fn group_delay_is_the_slope_of_the_phase() {
        let design = Design::elliptic(5, 0.25, 50.0, Pass::Low(30.0), RATE).unwrap();
        let design = design.then(&Design::butterworth(2, Pass::Band(8.0, 13.0), RATE).unwrap());
        let slope = (design.response(9.999) / design.response(10.001)).arg() / (TAU * 0.002);
        assert!((design.group_delay(10.0).secs() - slope).abs() < 1e-6);
    }

    #[test]
    fn impossible_filters_are_refused() {
        for pass in [Pass::Low(125.0), Pass::High(0.0), Pass::Band(12.0, 8.0), Pass::Stop(8.0, f64::NAN)] {
            assert!(Design::butterworth(4, pass, RATE).is_err(), "{pass:?}");
        }
        assert!(Design::butterworth(0, Pass::Low(10.0), RATE).is_err());
        assert!(Design::elliptic(4, 3.0, 2.0, Pass::Low(10.0), RATE).is_err());
    }
}
