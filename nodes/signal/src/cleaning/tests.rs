use lazo_sdk::prelude::*;

use super::artifacts::Artifacts;
use super::regress::Regress;
use super::spatial_filter::SpatialFilter;
use crate::testing::{fed, sine};

fn eeg(time: f64) -> f64 {
    3e4 + 30.0 * sine(10.0, time) + 10.0 * sine(3.1, time) + 3.0 * sine(37.0, time) + 200.0 * sine(50.0, time)
}

#[test]
fn each_artifact_is_flagged_within_50_ms_in_its_own_channel() {
    let faults: [fn(f64) -> f64; 4] = [
        |time| eeg(time) + 150.0,
        |time| eeg(time) + 40.0 * sine(73.0, time),
        |_| eeg(3.0),
        |time| eeg(time) + 200.0 * sine(4.0, time),
    ];
    for fault in faults {
        let value =
            |time: f64, channel| if channel == 0 && (3.0..3.5).contains(&time) { fault(time) } else { eeg(time) };
        let outcome = fed::<Artifacts>(json!({}), (250, 5), &["Fp1", "Cz"], value).check().unwrap();
        let (found, out) = (&outcome.signal("found").samples, outcome.signal("out"));
        assert_eq!([found[0], found[400], found[749], found[762], found[1249]], [1.0, 0.0, 0.0, 1.0, 0.0]);
        assert_eq!(out.channel_flags[2 * 762..][..2], [Flags::REJECTED, Flags::NONE]);
    }
}

#[test]
fn a_laplacian_takes_the_nearest_whole_ring_and_only_its_flags() {
    let labels = ["C3", "F3", "T3", "Cz", "P3", "FC3"];
    let harness = |settings| fed::<SpatialFilter>(settings, (1, 2), &labels, |_, channel| (channel * channel) as f64);
    let flagged =
        harness(json!({"laplacian": "C3"})).flag_channels(0..1, 5..6, Flags::GAP).flag_channels(1..2, 2..3, Flags::GAP);
    let outcome = flagged.check().unwrap();
    assert_eq!(outcome.signal("out").samples, [-7.5; 2]);
    assert_eq!(outcome.signal("out").flags, [Flags::NONE, Flags::GAP]);
    assert!(harness(json!({"laplacian": "Cz"})).check().unwrap_err().message().contains("around `Cz`"));
}

#[test]
fn regression_finds_the_weight_despite_a_repeated_source_and_damage() {
    let value = |time: f64, channel| match channel {
        0 => 5e4 + sine(10.0, time) + 30.0 * sine(1.0, time) + if time < 1.0 { 999.0 } else { 0.0 },
        _ => 100.0 * sine(1.0, time) - 2e4,
    };
    let harness =
        fed::<Regress>(json!({"on": ["VEOG", "Copy"], "baseline": "3s"}), (100, 4), &["Cz", "VEOG", "Copy"], value);
    let outcome = harness.flag_channels(0..100, 0..1, Flags::CLIPPED).check().unwrap();
    let out = outcome.signal("out");
    assert!((300..400).all(|at| (out.samples[at] - 5e4 - sine(10.0, at as f64 / 100.0)).abs() < 1e-6));
    assert_eq!(out.flags[299..301], [Flags::REJECTED, Flags::NONE]);
}
