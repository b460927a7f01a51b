//! Small things about signals.

use itertools::Itertools;
use lazo_sdk::list;
use lazo_sdk::prelude::*;

/// The standard deviations that electrodes on a body can have, from a brainstem's hush to a dry electrode's drift.
pub const PLAUSIBLE_MICROVOLTS: std::ops::Range<f64> = 0.1..100_000.0;

/// A line for each reason among channels' labels and why they are left out.
pub fn left_out_in_words(left_out: &[(String, String)]) -> Vec<String> {
    let line = |reason: &String| {
        let alike = left_out.iter().filter(|(_, own)| own == reason);
        format!("leaves out {}: {reason}", list(alike.map(|(label, _)| label.as_str())))
    };
    left_out.iter().map(|(_, reason)| reason).unique().map(line).collect()
}

/// A frame as other programs expect it, with NaN where a value was lost.
pub fn with_gaps_as_nan(signal: &Signal, frame: usize) -> impl Iterator<Item = f64> {
    let values = signal.frame(frame).iter().enumerate();
    values.map(move |(channel, value)| if signal.flags_of(frame, channel).has(Flags::GAP) { f64::NAN } else { *value })
}

/// The format of a signal computed from another, to which the amplifier's limits no longer apply.
pub fn without_limits(mut format: SignalFormat) -> SignalFormat {
    format.channels.iter_mut().for_each(|channel| channel.limits = None);
    format
}
