//! What nodes, plugins and file readers share, so that each concept exists once.

mod baseline;
mod labels;
mod phases;
mod quality;
mod resample;
mod signals;
mod steps;
mod synthesizer;
mod template;
mod window;

pub use baseline::*;
pub use labels::*;
pub use phases::*;
pub use quality::*;
pub use resample::*;
pub use signals::*;
pub use steps::*;
pub use synthesizer::*;
pub use template::*;
pub use window::*;
