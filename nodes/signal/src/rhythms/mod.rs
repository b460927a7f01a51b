//! Continuous measures of bands.

pub(crate) mod band_power;
pub(crate) mod coherence;
#[cfg(test)]
mod tests;
