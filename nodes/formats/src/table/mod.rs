//! Recordings as text tables: CSV and TSV in general, and what OpenBCI, BrainFlow and muse-lsl write.

mod boards;
mod clock;
mod counter;
mod layout;
mod marker_list;
mod numbers;
mod read;
mod roles;
mod rows;
mod write;

pub(crate) use read::open;
pub(crate) use write::write;
pub use write::{heading, text_cell};
