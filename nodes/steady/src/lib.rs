//! Nodes that measure and decide on steady-state responses.

/// The node types of this crate.
pub fn node_types() -> Vec<lazo_sdk::NodeType> {
    vec![]
}
