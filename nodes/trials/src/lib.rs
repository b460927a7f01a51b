//! Nodes that cut, average and classify epochs.

mod epochs;
mod window;

use lazo_sdk::NodeType;

pub fn node_types() -> Vec<NodeType> {
    vec![NodeType::of::<epochs::Epochs>()]
}

#[cfg(test)]
lazo_sdk::watch_allocations!();
