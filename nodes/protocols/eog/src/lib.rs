//! Nodes for eye signals and offset control.

mod auto_gain;
mod axes;
mod calibration;
mod gestures;
mod movements;
mod offset;
mod report;
#[cfg(test)]
mod testing;

use lazo_sdk::NodeType;

/// The node types of this crate.
pub fn node_types() -> Vec<NodeType> {
    vec![
        NodeType::of::<axes::EyeAxes>(),
        NodeType::of::<offset::FrontEnd>(),
        NodeType::of::<offset::OffsetControl>(),
        NodeType::of::<movements::EyeMovements>(),
        NodeType::of::<auto_gain::AutoGain>(),
        NodeType::of::<calibration::GazeCalibration>(),
        NodeType::of::<gestures::Gestures>(),
        NodeType::of::<report::EyeReport>(),
    ]
}
