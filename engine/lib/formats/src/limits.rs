//! The most that a file may claim. `docs/files.md` lists these.

use lazo_sdk::{Error, Rate, Result};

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

pub(crate) const MARKERS: u64 = 2_000_000;
/// A longer gap is not filled but closed up, and the signal restarts there.
pub(crate) const GAP_SECONDS: f64 = 3600.0;
/// The same for gaps that would take more values than this to fill, in all.
pub(crate) const FILLED_VALUES: f64 = 4e9;
/// How many values are read at a time.
pub(crate) const BATCH_VALUES: usize = 1 << 15;

pub(crate) fn rate_of(hertz: f64) -> Result<Rate> {
    let absurd = || Error::new(format!("it claims a rate of {hertz:e} Hz, and the limits are 1 µHz and 10 MHz"));
    Rate::from_hz(hertz).ok_or_else(absurd)
}
