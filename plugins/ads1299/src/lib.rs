//! The ADS1299 over SPI and the OpenBCI Cyton.
