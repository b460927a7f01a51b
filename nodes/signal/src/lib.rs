//! Nodes that select, filter and measure signals.

mod band;
mod downsample;
mod filter;
mod gain;
mod select;
#[cfg(test)]
mod testing;

use lazo_sdk::{NodeType, SignalFormat};

/// The node types of this crate.
pub fn node_types() -> Vec<NodeType> {
    vec![
        NodeType::of::<downsample::Downsample>(),
        NodeType::of::<filter::Filter>(),
        NodeType::of::<gain::Gain>(),
        NodeType::of::<select::Select>(),
    ]
}

/// The format of a signal computed from another, to which the amplifier's limits no longer apply.
fn without_limits(mut format: SignalFormat) -> SignalFormat {
    format.channels.iter_mut().for_each(|channel| channel.limits = None);
    format
}
