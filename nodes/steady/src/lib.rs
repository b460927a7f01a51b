//! Steady-state responses: modulated sound, and its trace in the EEG.

mod demodulate;
mod findings;
mod lock_in;
mod mains;
mod modulator;
mod rate_choice;
mod rate_detector;
mod rhythm;
mod rotation;
mod side_bands;
mod spatial_filter;
mod voice;

use lazo_sdk::NodeType;

/// The node types of this crate.
pub fn node_types() -> Vec<NodeType> {
    vec![
        NodeType::of::<modulator::Modulator>(),
        NodeType::of::<lock_in::LockIn>(),
        NodeType::of::<rate_detector::RateDetector>(),
    ]
}

#[cfg(test)]
lazo_sdk::watch_allocations!();
