//! What the nodes that play modulated sound share with those that analyse its trace in the EEG.

mod bins;
mod layout;
mod stimulus;
pub mod testing;

pub use bins::*;
pub use layout::*;
pub use stimulus::*;
