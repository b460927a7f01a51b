//! Nodes that present stimuli and find their onsets.

mod markers;
mod onsets;
mod player;
mod sound_file;
mod speech;

use lazo_sdk::NodeType;

pub fn node_types() -> Vec<NodeType> {
    vec![
        player_type(),
        NodeType::of::<speech::Speech>(),
        NodeType::of::<markers::Markers>(),
        NodeType::of::<onsets::Onsets>(),
    ]
}

/// The app adds this one to graphs itself.
pub fn player_type() -> NodeType {
    NodeType::of::<player::Player>()
}

#[cfg(test)]
lazo_sdk::watch_allocations!();
