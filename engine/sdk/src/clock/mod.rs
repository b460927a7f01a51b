//! Fits a device's drifting clock to the host's clock.
//!
//! An amplifier, a sound card or a network stream tells now and then that a moment on its own
//! clock was seen at a host time. [`ClockFit`] turns those noisy pairs into a
//! [`ClockMap`](crate::ClockMap). It never allocates or waits, so a device callback can own one.

mod fit;
mod line;
#[cfg(test)]
mod tests;

pub use fit::{ClockFit, Jitter};
