//! Nodes that cut, average and describe epochs.

mod align;
mod average;
mod bridge;
mod epochs;
mod features;

use lazo_sdk::NodeType;

pub fn node_types() -> Vec<NodeType> {
    let basic = [
        NodeType::of::<align::Align>(),
        NodeType::of::<bridge::Bridge>(),
        NodeType::of::<epochs::Epochs>(),
        NodeType::of::<average::Average>(),
    ];
    basic.into_iter().chain(features::node_types()).collect()
}

#[cfg(test)]
lazo_sdk::watch_allocations!();
