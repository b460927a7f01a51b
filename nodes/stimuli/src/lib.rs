//! Nodes that present stimuli and find their onsets.

mod markers;
mod onsets;
mod player;
mod sound_file;
mod speech;

use lazo_sdk::NodeType;

pub fn node_types() -> Vec<NodeType> {
    vec![
        NodeType::of::<player::Player>(),
        NodeType::of::<speech::Speech>(),
        NodeType::of::<markers::Markers>(),
        NodeType::of::<onsets::Onsets>(),
    ]
}

#[cfg(test)]
lazo_sdk::watch_allocations!();
