//! Amplifiers built on Texas Instruments' ADS1299: the OpenBCI Cyton, and the bare chip over SPI.

mod cyton;
mod impedance;
mod montage;
mod spi;
#[cfg(test)]
mod testing;
mod triggers;

#[cfg(any(test, fuzzing))]
pub use cyton::fuzz;

lazo_sdk::export_nodes!(cyton::Cyton, spi::Ads1299);
