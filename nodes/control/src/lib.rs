//! Nodes that order and route events.

mod gate;
mod labels;
mod pick;
mod sequence;

use lazo_sdk::NodeType;

pub use labels::{FieldUnion, LabelSetting, PAUSED, RESUMED, Renaming, copy_cut, is_among};

pub fn node_types() -> Vec<NodeType> {
    vec![NodeType::of::<sequence::Sequence>(), NodeType::of::<pick::Pick>(), NodeType::of::<gate::Gate>()]
}

#[cfg(test)]
lazo_sdk::watch_allocations!();
