//! Tests that cross several formats.

mod mutations;
mod properties;

use std::path::Path;

use crate::fuzz::values;
use crate::{Hints, Recording};

fn open(path: &Path) -> Recording {
    crate::open(path, &Hints::default()).unwrap()
}

fn convert(from: &Path, to: &Path) {
    assert!(crate::convert(&open(from), to, None, true).is_ok());
}
