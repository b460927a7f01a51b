//! Nodes that cut, average and classify epochs.

mod average;
mod epochs;
mod features;
mod scoring;
mod window;

use lazo_sdk::NodeType;

pub fn node_types() -> Vec<NodeType> {
    let basic = [NodeType::of::<epochs::Epochs>(), NodeType::of::<average::Average>()];
    basic.into_iter().chain(features::node_types()).chain(scoring::node_types()).collect()
}

#[cfg(test)]
lazo_sdk::watch_allocations!();
