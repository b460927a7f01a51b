//! WAV, and RF64 for files above 4 GiB.

mod read;
mod write;

pub(crate) use read::{open, recognises};
pub use write::WavWriter;

const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
