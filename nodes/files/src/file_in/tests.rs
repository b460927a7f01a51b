use std::path::{Path, PathBuf};

use lazo_sdk::prelude::*;

use super::FileIn;

/// A table at 250 Hz, whose rows after the time are what `row` gives.
fn table(folder: &Path, name: &str, heading: &str, rows: u32, row: impl Fn(u32) -> Option<String>) -> PathBuf {
    let lines = (0..rows).filter_map(|n| Some(format!("{:.3},{}\n", f64::from(n) / 250.0, row(n)?)));
    let path = folder.join(name);
    std::fs::write(&path, format!("time (s),{heading}\n{}", lines.collect::<String>())).unwrap();
    path
}

fn flagged(flags: &[Flags], flag: Flags) -> Vec<usize> {
    (0..flags.len()).filter(|at| flags[*at].has(flag)).collect()
}

#[test]
fn files_follow_one_another_with_their_channels_matched_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let marker = |n| if n == 100 { 2 } else { 0 };
    let first = table(folder.path(), "a.csv", "A (uV),B (uV),Marker", 300, |n| Some(format!("{n},-1,{}", marker(n))));
    let second = table(folder.path(), "b.csv", "b (mV),a (uV),Marker", 200, |n| Some(format!("2,{n},{}", marker(n))));
    let outcome = Harness::of::<FileIn>(json!({"paths": [first, second]})).check().unwrap();
    let out = outcome.signal("out");
    assert_eq!(out.channel(0), (0..300).chain(0..200).map(f64::from).collect::<Vec<_>>());
    assert_eq!((out.channel(1)[299], out.channel(1)[300]), (-1.0, 2000.0));
    assert_eq!(flagged(&out.flags, Flags::RESTART), [300]);
    let times: Vec<_> = outcome.events("markers").iter().map(|marker| marker.time).collect();
    assert_eq!(times, [400, 1600].map(Time::from_millis));
    assert_eq!(outcome.format::<Events>("markers").census, Some(vec![("2".into(), 2)]));
}

#[test]
fn a_missing_sample_on_a_large_offset_is_held_and_flagged() {
    let folder = tempfile::tempdir().unwrap();
    let row = |n| {
        (n != 100).then(|| format!("{},{}", if n % 200 == 0 { "" } else { "50" }, if n == 7 { "NaN" } else { "1" }))
    };
    let path = table(folder.path(), "a.csv", "A (mV),B (uV)", 300, row);
    let outcome = Harness::of::<FileIn>(json!({"paths": path})).want_channels(&["A"]).check().unwrap();
    assert_eq!(outcome.signal("out").channel(0), [50_000.0; 300]);
    assert_eq!(flagged(&outcome.signal("out").flags, Flags::GAP), [0, 100, 200]);
}

#[test]
fn after_its_end_the_last_value_is_held_with_one_warning() {
    let folder = tempfile::tempdir().unwrap();
    let path = table(folder.path(), "a.csv", "peak (Hz)", 100, |n| Some(n.to_string()));
    let outcome = Harness::of::<FileIn>(json!({"paths": path})).duration(Time::from_millis(1000)).check().unwrap();
    let out = outcome.signal("out");
    assert_eq!((&out.samples[99..], out.format.channels[0].unit.as_str()), (&[99.0; 151][..], "Hz"));
    assert_eq!((flagged(&out.flags, Flags::GAP)[0], outcome.warnings.len()), (100, 1));
}

#[test]
fn a_file_longer_than_the_ring_comes_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = table(folder.path(), "a.csv", "A (uV)", 150_000, |n| Some(n.to_string()));
    let outcome = Harness::of::<FileIn>(json!({"paths": path})).run().unwrap();
    assert!(outcome.signal("out").samples.iter().copied().eq((0..150_000).map(f64::from)));
}

#[test]
fn values_that_look_like_volts_need_their_unit() {
    let folder = tempfile::tempdir().unwrap();
    let path = table(folder.path(), "a.csv", "A", 100, |n| Some(format!("{}e-6", n % 50)));
    let refusal = Harness::of::<FileIn>(json!({"paths": path})).run().err().unwrap();
    assert!(refusal.way_out().unwrap().contains("--unit"));
    let outcome = Harness::of::<FileIn>(json!({"paths": path, "unit": "V"})).run().unwrap();
    assert!((outcome.signal("out").samples[49] - 49.0).abs() < 1e-9);
}
