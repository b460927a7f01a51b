//! Chooses the widest vector instructions that this processor has, at run time.
#![allow(unsafe_code)]

/// Work that is compiled once for each instruction set.
pub trait Kernel {
    /// `FUSED` says that `mul_add` is one instruction. Mark it, and all that it calls, `#[inline(always)]`.
    fn run<const FUSED: bool>(self);
}

impl<F: FnOnce()> Kernel for F {
    #[inline(always)]
    fn run<const FUSED: bool>(self) {
        self();
    }
}

/// An instruction set that is known to be present, since each comes from `available`.
#[derive(Clone, Copy, Debug)]
pub struct Instructions(Set);

#[derive(Clone, Copy, Debug)]
enum Set {
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Default for Instructions {
    fn default() -> Self {
        Self(Set::Baseline)
    }
}

impl Instructions {
    /// The widest comes last.
    pub fn available() -> impl Iterator<Item = Self> {
        let sets = [
            (Set::Baseline, true),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx512, is_x86_feature_detected!("avx512f")),
        ];
        sets.into_iter().filter_map(|(set, is_present)| is_present.then_some(Self(set)))
    }

    /// `LAZO_SIMD=AVX2` stays at 256 bits, to measure what an older processor gets.
    pub fn widest() -> Self {
        let widest = Self::available().last().unwrap_or(Self(Set::Baseline));
        if std::env::var("LAZO_SIMD").is_ok_and(|name| name == "AVX2") { widest.at_most_256_bits() } else { widest }
    }

    /// For loops that the compiler would turn into AVX-512's slow scattered stores. The results are the same.
    pub fn at_most_256_bits(self) -> Self {
        match self.0 {
            // Every processor with AVX-512F has AVX2 and FMA.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => Self(Set::Avx2),
            _ => self,
        }
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Set::Baseline => "baseline",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "AVX-512",
        }
    }

    /// Runs a closure that is marked `#[inline(always)]`, as all that it calls should be. Its results are the same with
    /// every set, since the compiler neither fuses nor reorders arithmetic.
    #[inline]
    pub fn with(self, work: impl FnOnce()) {
        self.run(work);
    }

    /// Whether no value is NaN or infinite.
    #[inline]
    pub fn all_finite(self, values: &[f64]) -> bool {
        // Zero times a value is NaN only for NaN and infinity. Separate sums let the compiler use vectors.
        let (chunks, rest) = values.as_chunks::<32>();
        let mut are_all = rest.iter().fold(true, |all, value| all & value.is_finite());
        if !chunks.is_empty() {
            self.with(
                #[inline(always)]
                || {
                    let mut sums = [0.0; 32];
                    for chunk in chunks {
                        for lane in 0..32 {
                            sums[lane] += chunk[lane] * 0.0;
                        }
                    }
                    are_all = sums.iter().fold(are_all, |all, sum| all & (*sum == 0.0));
                },
            );
        }
        are_all
    }

    pub fn run(self, kernel: impl Kernel) {
        match self.0 {
            Set::Baseline => kernel.run::<{ cfg!(target_arch = "aarch64") }>(),
            // SAFETY: this value is made only after AVX2 and FMA, or AVX-512F which implies them, were detected.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { with_avx2(kernel) },
            // SAFETY: `available` made this value after it had detected AVX-512F.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => unsafe { with_avx512(kernel) },
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma")]
fn with_avx2(kernel: impl Kernel) {
    kernel.run::<true>();
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
fn with_avx512(kernel: impl Kernel) {
    kernel.run::<true>();
}
