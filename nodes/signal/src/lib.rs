//! Nodes that select, filter, combine and measure signals.

mod arithmetic;
mod band;
mod band_envelope;
mod bins;
mod cleaning;
mod despike;
mod downsample;
mod fft;
mod filter;
mod filterbank;
mod flat_check;
mod gain;
mod latest;
mod peak;
mod phase;
mod recent;
mod reference;
mod require;
mod rhythms;
mod select;
mod statistics;
#[cfg(test)]
mod testing;
mod tracking;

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
        NodeType::of::<phase::BandPhase>(),
        NodeType::of::<phase::PhaseHits>(),
        NodeType::of::<phase::PhaseTrigger>(),
        NodeType::of::<require::Require>(),
        select_type(),
        NodeType::of::<arithmetic::Expression>(),
        NodeType::of::<arithmetic::Join>(),
        NodeType::of::<cleaning::Artifacts>(),
        NodeType::of::<cleaning::Regress>(),
        NodeType::of::<cleaning::SpatialFilter>(),
        NodeType::of::<rhythms::BandPower>(),
        NodeType::of::<rhythms::Coherence>(),
        NodeType::of::<statistics::Smooth>(),
        NodeType::of::<statistics::Statistic>(),
        NodeType::of::<statistics::Threshold>(),
    ]
}

/// The app adds this one to graphs itself.
pub fn select_type() -> NodeType {
    NodeType::of::<select::Select>()
}
