//! Nodes that select, filter and measure signals.

mod band;
mod band_envelope;
mod baseline;
mod bins;
mod downsample;
mod fft;
mod filter;
mod filterbank;
mod flat_check;
mod gain;
mod peak;
mod rank;
mod scores;
mod select;
#[cfg(test)]
mod testing;

use lazo_sdk::{Error, Flags, NodeType, Result, SignalFormat};

/// The node types of this crate.
pub fn node_types() -> Vec<NodeType> {
    vec![
        NodeType::of::<band_envelope::BandEnvelope>(),
        NodeType::of::<downsample::Downsample>(),
        NodeType::of::<fft::Fft>(),
        NodeType::of::<filter::Filter>(),
        NodeType::of::<filterbank::Filterbank>(),
        NodeType::of::<flat_check::FlatCheck>(),
        NodeType::of::<gain::Gain>(),
        NodeType::of::<peak::Peak>(),
        NodeType::of::<rank::RankChannels>(),
        NodeType::of::<scores::Scores>(),
        NodeType::of::<select::Select>(),
    ]
}

/// The format of a signal computed from another, to which the amplifier's limits no longer apply.
fn without_limits(mut format: SignalFormat) -> SignalFormat {
    format.channels.iter_mut().for_each(|channel| channel.limits = None);
    format
}

/// Whether a frame holds a true measurement.
fn is_usable(flags: Flags) -> bool {
    !flags.has(Flags::GAP | Flags::CLIPPED | Flags::LEAD_OFF | Flags::REJECTED)
}

/// The labels, without padding, that an amplitude and the input `frequency` must share.
fn same_channels(amplitude: &SignalFormat, frequency: &SignalFormat) -> Result<Vec<String>> {
    let [ours, theirs] = [amplitude, frequency].map(|format| {
        format.channels.iter().map(|channel| channel.label.trim_end_matches('.').to_owned()).collect::<Vec<_>>()
    });
    if ours == theirs {
        return Ok(ours);
    }
    Err(Error::new(format!("the amplitude is of {}, but the frequency of {}", ours.join(", "), theirs.join(", ")))
        .help("take both from the same channels, and one band")
        .at("frequency"))
}
