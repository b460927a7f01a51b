//! How the board is to be set.

use super::aux_bytes::Aux;
use crate::montage::{Montage, TestSignal};

/// What the board is to do.
#[derive(Clone)]
pub(super) struct Plan {
    pub(super) montage: Montage,
    pub(super) aux: Aux,
    pub(super) has_daisy: bool,
    pub(super) test_signal: TestSignal,
    pub(super) measures_impedance: bool,
}
