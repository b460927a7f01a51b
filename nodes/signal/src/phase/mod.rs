//! A rhythm's phase, sounds aimed at it, and where they landed.

mod band_phase;
mod hits;
#[cfg(test)]
mod tests;
mod trigger;

pub(crate) use band_phase::BandPhase;
pub(crate) use hits::PhaseHits;
pub(crate) use trigger::PhaseTrigger;

/// The same angle from −180 to 180 degrees.
fn wrapped(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}
