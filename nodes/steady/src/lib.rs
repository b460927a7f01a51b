//! Steady-state responses: modulated sound, its trace in the EEG, and decisions from that trace.

mod bins;
mod boundary;
mod combiner;
mod contrast;
mod decision;
mod decoder;
mod demodulate;
mod evidence;
mod intake;
mod lock_in;
mod model;
mod modulator;
mod question_list;
mod questions;
mod rate_detector;
mod stimulus;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod trainer;
mod training;
mod voice;

use lazo_sdk::NodeType;

/// The node types of this crate.
pub fn node_types() -> Vec<NodeType> {
    vec![
        NodeType::of::<modulator::Modulator>(),
        NodeType::of::<lock_in::LockIn>(),
        NodeType::of::<rate_detector::RateDetector>(),
        NodeType::of::<trainer::Trainer>(),
        NodeType::of::<decision::Decision>(),
        NodeType::of::<questions::Questions>(),
    ]
}
