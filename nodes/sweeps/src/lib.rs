//! Nodes that measure evoked responses sweep by sweep.

/// The node types of this crate.
pub fn node_types() -> Vec<lazo_sdk::NodeType> {
    vec![]
}
