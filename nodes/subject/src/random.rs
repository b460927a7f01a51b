//! Random numbers, from a generator for each purpose.

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};

pub(crate) type Generator = rand_pcg::Pcg64Mcg;

pub(crate) fn chance_from(seed: u64, purpose: &str) -> Generator {
    let fnv = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    Generator::seed_from_u64(purpose.bytes().chain(seed.to_le_bytes()).fold(0xcbf2_9ce4_8422_2325, fnv))
}

pub(crate) fn normal(rng: &mut Generator) -> f64 {
    StandardNormal.sample(rng)
}
