//! The channels of the nodes that take an amplitude and a frequency.

use lazo_sdk::prelude::*;

/// The mean of a frame's usable channels, if it has any.
pub(crate) fn usable_mean(signal: &Signal, at: usize) -> Option<f64> {
    let usable = signal.frame(at).iter().enumerate().filter(|(channel, _)| signal.flags_of(at, *channel).is_usable());
    let (sum, count) = usable.fold((0.0, 0.0), |(sum, count), (_, value)| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// Whether a channel was usable for long enough to stand beside the best one.
pub(crate) fn is_kept(usable_frames: u64, best: u64) -> bool {
    usable_frames > 0 && 2 * usable_frames >= best
}

/// The labels, without padding, that an amplitude and the input `frequency` must share.
pub(crate) fn same_channels(amplitude: &SignalFormat, frequency: &SignalFormat) -> Result<Vec<String>> {
    let [ours, theirs] = [amplitude, frequency]
        .map(|format| format.channels.iter().map(|channel| channel.name().to_owned()).collect::<Vec<_>>());
    if ours == theirs {
        return Ok(ours);
    }
    Err(Error::new(format!("the amplitude is of {}, but the frequency of {}", ours.join(", "), theirs.join(", ")))
        .help("take both from the same channels, and one band")
        .at("frequency"))
}
