//! What the nodes that play modulated sound share with those that analyse its trace in the EEG.

mod bins;
mod stimulus;
pub mod testing;
mod trained;

pub use bins::*;
pub use stimulus::*;
pub use trained::*;
