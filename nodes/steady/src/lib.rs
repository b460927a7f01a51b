//! Steady-state responses: modulated sound, and its trace in the EEG.

mod causes;
mod demodulate;
mod findings;
mod lines;
mod lock_in;
mod mains;
mod modulator;
mod pick_up;
mod rate_choice;
mod rate_detector;
mod rhythm;
mod rotation;
mod sensitivity;
mod side_bands;
mod spatial_filter;
mod surroundings;
mod track;
mod voice;
mod whitening;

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
