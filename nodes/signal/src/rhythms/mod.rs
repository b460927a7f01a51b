//! Continuous measures of bands.

mod band_power;
mod coherence;
#[cfg(test)]
mod tests;

pub(crate) use band_power::BandPower;
pub(crate) use coherence::Coherence;
