//! What nodes, plugins and file readers share, so that each concept exists once.

mod baseline;
mod codes;
mod cutter;
mod hash;
mod held;
mod labels;
mod median;
mod phases;
mod quality;
mod resample;
mod signals;
mod sites;
mod steps;
mod synthesizer;
mod template;
mod trials;
mod window;

pub use baseline::*;
pub use codes::*;
pub use cutter::*;
pub use hash::*;
pub use held::*;
pub use labels::*;
pub use lazo_sdk::internal::event_queue::*;
pub use median::*;
pub use phases::*;
pub use quality::*;
pub use resample::*;
pub use signals::*;
pub use sites::*;
pub use steps::*;
pub use synthesizer::*;
pub use template::*;
pub use trials::*;
pub use window::*;
