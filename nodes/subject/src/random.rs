//! Random numbers, from a generator for each purpose.

use rand::{Rng, SeedableRng};

pub(crate) type Generator = rand_pcg::Pcg64Mcg;

pub(crate) fn rng_from(seed: u64, purpose: &str) -> Generator {
    Generator::seed_from_u64(lazo_kit::stable_hash(purpose.bytes().chain(seed.to_le_bytes())))
}

pub(crate) fn normal(rng: &mut Generator) -> f64 {
    rng.sample(rand_distr::StandardNormal)
}
