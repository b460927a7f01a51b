//! Nodes that select, filter and measure signals.

mod band;
mod band_envelope;
mod bins;
mod despike;
mod downsample;
mod fft;
mod filter;
mod filterbank;
mod flat_check;
mod gain;
mod peak;
mod reference;
mod require;
mod select;
#[cfg(test)]
mod testing;

use lazo_sdk::NodeType;

/// The node types of this crate.
pub fn node_types() -> Vec<NodeType> {
    vec![
        NodeType::of::<band_envelope::BandEnvelope>(),
        NodeType::of::<despike::Despike>(),
        NodeType::of::<downsample::Downsample>(),
        NodeType::of::<fft::Fft>(),
        NodeType::of::<filter::Filter>(),
        NodeType::of::<filterbank::Filterbank>(),
        NodeType::of::<flat_check::FlatCheck>(),
        NodeType::of::<gain::Gain>(),
        NodeType::of::<peak::Peak>(),
        NodeType::of::<require::Require>(),
        NodeType::of::<select::Select>(),
    ]
}
