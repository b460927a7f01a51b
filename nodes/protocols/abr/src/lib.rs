//! Nodes for short evoked responses, read sweep by sweep.

mod causes;
mod detection;
mod peaks;
mod response;
mod series;
mod sweeps;
#[cfg(test)]
mod testing;
mod variance;

use lazo_sdk::NodeType;

/// The node types of this crate.
pub fn node_types() -> Vec<NodeType> {
    vec![NodeType::of::<response::ResponseTest>(), NodeType::of::<variance::SweepVariance>()]
}
