//! Tells the rounding of another system from a real difference.
//!
//! Sums are ordered and fused differently by each set of vector instructions, and each C library has its own `sin`
//! and `exp`. So a run is reproduced to the bit only where it was made.

use std::env::consts::{ARCH, OS};
use std::hint::black_box;
use std::sync::LazyLock;

use lazo_sdk::Time;

use crate::checksum::Checksum;

/// The share of a value's scale that is put down to rounding. One step of a 24-bit converter is a hundred times more.
pub const TOLERANCE: f64 = 1e-9;

/// Names all in this computer that decides how it rounds, such as `x86_64 linux avx2 fma libm-1f2e3d4c5b6a7980`.
pub fn this_system() -> &'static str {
    static NAME: LazyLock<String> = LazyLock::new(|| {
        let sets: &[(&str, bool)] = &[
            #[cfg(target_arch = "x86_64")]
            (" avx2", is_x86_feature_detected!("avx2")),
            #[cfg(target_arch = "x86_64")]
            (" fma", is_x86_feature_detected!("fma")),
            #[cfg(target_arch = "x86_64")]
            (" avx512f", is_x86_feature_detected!("avx512f")),
        ];
        let sets: String = sets.iter().filter_map(|(name, is_present)| is_present.then_some(*name)).collect();
        format!("{ARCH} {OS}{sets} libm-{}", library_fingerprint())
    });
    &NAME
}

/// A checksum of the C library's answers, which change between its versions.
fn library_fingerprint() -> Checksum {
    let mut checksum = Checksum::default();
    for step in 1..=2000 {
        let x = black_box(f64::from(step) / 97.0);
        checksum.add_numbers(&[x.sin(), x.cos(), x.tan(), x.atan2(1.5), x.hypot(1.5), x.tanh(), x.sinh(), x.asinh()]);
        checksum.add_numbers(&[x.exp(), x.exp2(), x.exp_m1(), x.ln(), x.log2(), x.log10(), x.ln_1p(), x.powf(0.7)]);
    }
    checksum
}

/// Compares recorded values with computed ones.
pub(crate) struct Comparison {
    pub(crate) allows_rounding: bool,
    /// The largest difference that passed, as a share of its scale. None while all bits agree.
    pub(crate) largest: Option<f64>,
}

impl Comparison {
    /// Rounding comes from the large terms of a sum, so a value near zero is held to `usual`, the mean size of its
    /// channel. The scale is at least 1, since a channel may hold nothing but rounding.
    pub(crate) fn agrees(&mut self, recorded: f64, computed: f64, usual: f64) -> bool {
        // A missing field is NaN, whose bits mean nothing.
        if recorded.to_bits() == computed.to_bits() || recorded.is_nan() && computed.is_nan() {
            return true;
        }
        self.passes((recorded - computed).abs() / recorded.abs().max(usual).max(1.0))
    }

    /// A time that was computed may be rounded to the next nanosecond.
    pub(crate) fn agrees_in_time(&mut self, recorded: Time, computed: Time) -> bool {
        recorded == computed || (recorded - computed).nanos().abs() == 1 && self.passes(0.0)
    }

    fn passes(&mut self, share: f64) -> bool {
        let passes = self.allows_rounding && share <= TOLERANCE;
        if passes {
            self.largest = Some(self.largest.unwrap_or_default().max(share));
        }
        passes
    }
}

/// The mean size of those values that are finite.
pub(crate) fn mean_size(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.filter(|value| value.is_finite()).fold((0.0, 0), |(sum, count), value| (sum + value.abs(), count + 1));
    sum / f64::from(count.max(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_the_same_system_one_bit_is_a_difference() {
        let mut exact = Comparison { allows_rounding: false, largest: None };
        assert!(exact.agrees(0.3, 0.3, 1.0) && exact.agrees(f64::NAN, -f64::NAN, 1.0));
        assert!(!exact.agrees(0.3, 0.3_f64.next_up(), 1.0) && !exact.agrees(0.0, -0.0, 1.0));
        assert!(!exact.agrees_in_time(Time::from_nanos(5), Time::from_nanos(6)));
        assert_eq!(exact.largest, None);
    }

    #[test]
    fn rounding_passes_and_one_step_of_a_converter_does_not() {
        let mut lenient = Comparison { allows_rounding: true, largest: None };
        assert!(lenient.agrees(0.0, 1e-9, 20.0));
        assert_eq!(lenient.largest, Some(1e-9 / 20.0));
        // An ADS1299 at full scale, in µV.
        assert!(!lenient.agrees(187_500.0, 187_500.0 - 0.0224, 187_500.0));
        assert!(!lenient.agrees(0.0, 1e-7, 20.0));
        for wild in [f64::NAN, f64::INFINITY] {
            assert!(!lenient.agrees(wild, 1.0, 1.0) && !lenient.agrees(1.0, wild, 1.0));
        }
        assert!(lenient.agrees_in_time(Time::from_nanos(5), Time::from_nanos(6)));
        assert!(!lenient.agrees_in_time(Time::from_nanos(5), Time::from_nanos(7)));
    }
}
