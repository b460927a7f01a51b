//! Nodes for yes or no by auditory attention.

mod boundary;
mod contrast;
mod decision;
mod decoder;
mod evidence;
mod intake;
mod model;
mod model_input;
mod question_list;
mod questions;
mod repair;
#[cfg(test)]
mod tests;
mod trainer;
mod training;

use lazo_sdk::NodeType;

/// The node types of this crate.
pub fn node_types() -> Vec<NodeType> {
    vec![
        NodeType::of::<trainer::Trainer>(),
        NodeType::of::<decision::Decision>(),
        NodeType::of::<questions::Questions>(),
    ]
}

#[cfg(test)]
lazo_sdk::watch_allocations!();
