//! Tests that cross several formats.

mod fuzz;
mod properties;

use std::path::Path;

use crate::{Hints, Recording};

fn open(path: &Path) -> Recording {
    crate::open(path, &Hints::default()).unwrap()
}

/// Every stored value of a stream.
fn values(recording: &Recording, stream: usize) -> lazo_sdk::Result<Vec<f64>> {
    let (mut frames, mut values) = (recording.frames(stream)?, Vec::new());
    let stream = &recording.streams[stream];
    while let left @ 1.. = stream.frames() - (values.len() / stream.columns.len()) as u64 {
        values.extend_from_slice(frames.take(left)?);
    }
    Ok(values)
}

fn convert(from: &Path, to: &Path) {
    assert!(crate::convert(&open(from), to, None, true).is_ok());
}
