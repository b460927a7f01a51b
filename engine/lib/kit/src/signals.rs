//! Small things about signals.

use lazo_sdk::list;
use lazo_sdk::prelude::*;

/// The standard deviations that electrodes on a body can have, from a brainstem's hush to a dry electrode's drift.
pub const PLAUSIBLE_MICROVOLTS: std::ops::Range<f64> = 0.1..100_000.0;

/// A line for each reason among channels' labels and why they are left out.
pub fn left_out_in_words(left_out: &[(String, String)]) -> Vec<String> {
    let firsts = (0..left_out.len()).filter(|at| left_out[..*at].iter().all(|(_, reason)| *reason != left_out[*at].1));
    let line = |first: usize| {
        let alike = left_out.iter().filter(|(_, reason)| *reason == left_out[first].1);
        format!("leaves out {}: {}", list(alike.map(|(label, _)| label.as_str())), left_out[first].1)
    };
    firsts.map(line).collect()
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
