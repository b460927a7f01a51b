//! Continuous measures of bands.

pub(crate) mod band_power;
pub(crate) mod coherence;
pub(crate) mod sleep;
#[cfg(test)]
mod tests;
