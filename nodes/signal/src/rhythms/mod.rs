//! Continuous measures of bands.

pub(crate) mod band_power;
pub(crate) mod coherence;
mod segments;
pub(crate) mod sleep;
#[cfg(test)]
mod tests;
