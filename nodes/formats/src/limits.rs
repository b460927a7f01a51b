//! The most that a file may claim. `docs/files.md` lists these.

use lazo_sdk::{Error, Result};

pub(crate) const CHANNELS: u64 = 16_384;
pub(crate) const STREAMS: u64 = 4_096;
/// An EDF data record, an XDF chunk or a marker file, each of which is held in memory whole.
pub(crate) const PIECE_BYTES: u64 = 256 << 20;
/// A header, a line of a table, or a small text file.
pub(crate) const TEXT_BYTES: u64 = 16 << 20;

pub(crate) fn at_most(value: u64, limit: u64, what: &str) -> Result<usize> {
    if value > limit {
        return Err(Error::new(format!("it claims {value} {what}, and the limit is {limit}")));
    }
    Ok(value as usize)
}
