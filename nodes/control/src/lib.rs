//! Nodes that order and route events.

mod gate;
mod pick;
mod sequence;

use lazo_sdk::NodeType;

pub fn node_types() -> Vec<NodeType> {
    vec![NodeType::of::<sequence::Sequence>(), NodeType::of::<pick::Pick>(), NodeType::of::<gate::Gate>()]
}

#[cfg(test)]
lazo_sdk::watch_allocations!();
