//! What the nodes that play modulated sound share with those that analyse its trace in the EEG.

mod bad_channels;
mod bins;
mod layout;
mod stimulus;
pub mod testing;
mod trained;

pub use bad_channels::*;
pub use bins::*;
pub use layout::*;
pub use stimulus::*;
pub use trained::*;
