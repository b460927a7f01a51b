//! What a `decoder` node learns.

use lazo_learn::{Learnt, Pipeline};
use lazo_sdk::prelude::*;
use serde::{Deserialize, Serialize};

/// Fewer samples say too little about a channel's power.
pub(super) const SHORTEST_EPOCH: usize = 8;

pub(super) type Model = lazo_learn::Model<Decoding>;

#[derive(Serialize, Deserialize)]
pub(super) struct Decoding {
    pub(super) classes: [String; 2],
    /// Of the matrices that it was trained on.
    pub(super) columns: Axis,
    #[serde(flatten)]
    pub(super) pipeline: Pipeline,
    /// What stands in for a lost channel: with filters the inverse of the channels' covariance, and otherwise the
    /// mean matrix.
    pub(super) usual: Vec<f64>,
}

impl Learnt for Decoding {
    const KIND: &str = "decoder";

    fn is_whole(Model { channels, evoked, learnt: Self { columns, pipeline, usual, .. }, .. }: &Model) -> bool {
        let (Pipeline { filters, classifier, scale }, channels) = (pipeline, channels.len());
        let cells = channels.saturating_mul(if filters.is_empty() { columns.len } else { channels });
        usual.len() == cells
            && *scale > 0.0
            && filters.iter().all(|filter| filter.len() == channels)
            && classifier.fits(if filters.is_empty() { cells } else { filters.len() })
            && evoked.as_ref().is_none_or(|evoked| filters.is_empty() && evoked.fits(cells))
    }
}
