//! Nodes that turn each channel of an epoch into a few numbers.

mod band_powers;
mod bin_means;
pub(crate) mod evoked_peaks;
mod node;
mod wavelet;

use lazo_kit::Bins;
use lazo_sdk::NodeType;
use node::Features;

pub(crate) fn node_types() -> [NodeType; 4] {
    [
        NodeType::of::<Features<Bins>>(),
        NodeType::of::<Features<evoked_peaks::EvokedPeaks>>(),
        NodeType::of::<Features<wavelet::Wavelet>>(),
        NodeType::of::<Features<band_powers::BandPowers>>(),
    ]
}
