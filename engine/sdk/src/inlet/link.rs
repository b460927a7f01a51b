//! What an inlet needs to know of the way from a device.

use crate::Time;

/// How a device's data travel.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub(crate) unseen_loss: u64,
    pub(crate) burst_remedy: &'static str,
    pub(crate) wait: Time,
}

impl Default for Link {
    fn default() -> Self {
        Self { unseen_loss: 1, burst_remedy: "have the source send less at a time", wait: Time::from_millis(200) }
    }
}

impl Link {
    /// Losses that the device cannot count come in multiples of this many frames, and are estimated from elapsed
    /// time. Give the period of its counter, or 0 if it counts every loss. The default, 1, is for a device with no counter.
    #[must_use]
    pub fn unseen_loss(self, unseen_loss: u64) -> Self {
        Self { unseen_loss, ..self }
    }

    /// The advice that ends the warning about data that come in long bursts.
    #[must_use]
    pub fn burst_remedy(self, burst_remedy: &'static str) -> Self {
        Self { burst_remedy, ..self }
    }

    /// How long the device may hold up a run that another source leads, in place of 200 ms.
    #[must_use]
    pub fn wait(self, wait: Time) -> Self {
        Self { wait, ..self }
    }
}
