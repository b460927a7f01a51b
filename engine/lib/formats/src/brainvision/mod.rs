//! BrainVision: a header (`.vhdr`), markers (`.vmrk`) and samples (`.eeg`).

mod ini;
mod markers;
mod read;
mod write;

pub(crate) use read::{header_for, open};
pub(crate) use write::write;
