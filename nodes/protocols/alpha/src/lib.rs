//! Nodes for neurofeedback with a binaural beat.

mod binaural;
mod channels;
mod cues;
mod rank;
mod scores;

use lazo_sdk::NodeType;

/// The node types of this crate.
pub fn node_types() -> Vec<NodeType> {
    vec![NodeType::of::<binaural::Binaural>(), NodeType::of::<rank::RankChannels>(), NodeType::of::<scores::Scores>()]
}

#[cfg(test)]
lazo_sdk::watch_allocations!();
