//! Amplifiers built on Texas Instruments' ADS1299: the OpenBCI Cyton, and the bare chip over SPI.

mod cyton;
mod impedance;
mod montage;
mod spi;
#[cfg(test)]
mod testing;
mod triggers;

lazo_sdk::export_nodes!(cyton::Cyton, spi::Ads1299);
