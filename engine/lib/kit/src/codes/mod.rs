//! The one decoder of codes into markers, so that a live stream and its recording give the same ones.

mod levels;
mod lines;
mod stream;
#[cfg(test)]
mod tests;

pub use levels::{Code, Levels};
pub use lines::{STATUS_BITS, TriggerLines, is_status};
pub use stream::{MarkerStream, code_channel, holds_markers};
