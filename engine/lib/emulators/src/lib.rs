//! Stand-ins for amplifiers: ADS1299 chips at the level of their registers, and an OpenBCI Cyton.
//!
//! They share no code with the drivers, so that a misreading of the datasheet must be made twice to pass.

mod chips;
mod converter;
mod cyton;
mod registers;
mod scene;

pub use chips::Chips;
#[cfg(unix)]
pub use cyton::Terminal;
pub use cyton::{Cyton, CytonOptions};
pub use scene::{Loss, Scene};
