//! What nodes, plugins and file readers share, so that each concept exists once.

mod baseline;
mod labels;
mod resample;
mod signals;
mod synthesizer;
mod template;
mod window;

pub use baseline::*;
pub use labels::*;
pub use resample::*;
pub use signals::*;
pub use synthesizer::*;
pub use template::*;
pub use window::*;
