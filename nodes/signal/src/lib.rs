//! Nodes that select, filter and measure signals.

/// The node types of this crate.
pub fn node_types() -> Vec<lazo_sdk::NodeType> {
    vec![]
}
