//! Nodes that read and write files.

/// The node types of this crate.
pub fn node_types() -> Vec<lazo_sdk::NodeType> {
    vec![]
}
