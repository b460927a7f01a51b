//! What the tests of the writing nodes share.

use lazo_sdk::Outcome;
use lazo_sdk::prelude::*;

lazo_sdk::watch_allocations!();

/// What a player gives for a file with these bytes.
pub(crate) fn play(bytes: &[u8]) -> Outcome {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Harness::of::<crate::file_in::FileIn>(json!({"paths": file.path()})).run().unwrap()
}

/// The file that a node writes, whose samples must not depend on the length of the cycles.
/// `Harness::check` will not do, since these nodes never write over a file.
pub(crate) fn written(harness: impl Fn() -> Harness, name: &str) -> Vec<u8> {
    let [long, short] = [&[400][..], &[0, 1, 7]].map(|millis| {
        let folder = tempfile::tempdir().unwrap();
        let cycles: Vec<_> = millis.iter().copied().map(Time::from_millis).collect();
        harness().folder(folder.path()).run_in_cycles(&cycles).unwrap();
        std::fs::read(folder.path().join(name)).unwrap()
    });
    assert!(long == short || play(&long).signal("out").samples == play(&short).signal("out").samples);
    short
}
