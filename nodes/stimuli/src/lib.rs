//! Nodes that present stimuli and find their onsets.

mod markers;
mod onsets;
mod player;
mod pulses;
mod resample;
mod sound_file;
mod speech;
mod synthesizer;

use lazo_sdk::NodeType;

pub use sound_file::read_sound;
pub use synthesizer::{Language, speak};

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
