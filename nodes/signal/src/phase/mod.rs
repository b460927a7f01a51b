//! A rhythm's phase, sounds aimed at it, and where they landed.

pub(crate) mod band_phase;
pub(crate) mod hits;
#[cfg(test)]
mod tests;
pub(crate) mod trigger;

/// The same angle from −180 to 180 degrees.
fn wrapped(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}
