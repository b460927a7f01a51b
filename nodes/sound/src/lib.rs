//! Nodes that make and shape continuous sound.

mod ceiling;
mod guard;
mod limiter;
mod mixer;
mod sum;
#[cfg(test)]
mod testing;

use lazo_sdk::NodeType;

/// The node types of this crate.
pub fn node_types() -> Vec<NodeType> {
    vec![guard_type(), NodeType::of::<limiter::Limiter>(), NodeType::of::<mixer::Mixer>()]
}

/// The app adds this one to graphs itself.
pub fn guard_type() -> NodeType {
    NodeType::of::<guard::Guard>()
}
