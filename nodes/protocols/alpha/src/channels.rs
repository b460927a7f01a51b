//! What the nodes that take an amplitude and a frequency ask of them.

use lazo_sdk::prelude::*;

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
