//! EDF, EDF+ and their 24-bit twins BDF and BDF+.

mod annotations;
mod header;
mod read;
mod records;
mod write;

pub(crate) use header::{Depth, recognises};
pub(crate) use read::open;
pub(crate) use write::write;
