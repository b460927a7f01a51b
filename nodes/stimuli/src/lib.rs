//! Nodes that present stimuli and find their onsets.

/// The node types of this crate.
pub fn node_types() -> Vec<lazo_sdk::NodeType> {
    vec![]
}
