//! The seam between the driver and the chips: real ones behind Linux, or the model.

use lazo_sdk::{Result, Time};

/// A fall of DRDY.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    /// The frame that it announces.
    pub(super) count: u64,
    /// On the host's clock.
    pub(super) time: Time,
}

pub(super) trait Bus: Send {
    /// One transfer with this chip selected. Each byte sent is replaced by the one received.
    fn transfer(&mut self, chip: usize, hertz: u32, bytes: &mut [u8]) -> Result<()>;

    /// Drives the START pin that the chips share, and says whether it is wired.
    fn set_start(&mut self, is_high: bool) -> Result<bool>;

    /// The host time of the first chip's newest edge that has not been given yet.
    fn newest_edge(&mut self, timeout: Time) -> Result<Option<Time>>;

    fn wait(&mut self, time: Time);

    /// On the clock of the edges.
    fn now(&self) -> Time;
}
