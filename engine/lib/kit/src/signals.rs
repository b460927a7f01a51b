//! Small things about signals.

use lazo_sdk::prelude::*;

/// The format of a signal computed from another, to which the amplifier's limits no longer apply.
pub fn without_limits(mut format: SignalFormat) -> SignalFormat {
    format.channels.iter_mut().for_each(|channel| channel.limits = None);
    format
}

/// Whether a frame holds a true measurement.
pub fn is_usable(flags: Flags) -> bool {
    !flags.has(Flags::GAP | Flags::CLIPPED | Flags::LEAD_OFF | Flags::REJECTED)
}
