use std::f64::consts::PI;

use super::*;
use crate::testing::{at, fed};

/// Uniform between -1 and 1, and fixed by its arguments.
fn noise(time: f64, axis: f64) -> f64 {
    ((time * 9_871.3 + axis * 17.0).sin() * 43_758.545_3).fract()
}

fn saccade(time: f64, start: f64) -> f64 {
    lazo_dsp::raised_cosine((time - start) / 0.05)
}

fn blink(time: f64, peak: f64) -> f64 {
    if (time - peak).abs() < 0.15 { 0.5 + 0.5 * (PI * (time - peak) / 0.15).cos() } else { 0.0 }
}

/// Right at 4 s, a blink at 6 s, up at 8 s, a quick glance down and back at 10 s, and left at 12 s, on drift.
fn scene(scale: f64, vertical: f64) -> Harness {
    fed::<EyeMovements>(json!({"threshold": 4}), 14.0, |time| {
        let across = 100.0 * saccade(time, 4.0) - 60.0 * saccade(time, 12.0) + 20.0 * blink(time, 6.0) + 150.0 * time;
        let glance = saccade(time, 10.35) - saccade(time, 10.0);
        let upward = 300.0 * blink(time, 6.0) + 80.0 * saccade(time, 8.0) + 90.0 * glance;
        [scale * (across + 8.0 * noise(time, 0.0)), scale * vertical * (upward + 8.0 * noise(time, 1.0))]
    })
}

fn labels(harness: &Harness) -> Vec<String> {
    harness.check().unwrap().events("out").iter().map(|event| event.label.clone()).collect()
}

#[test]
fn the_same_movements_are_found_at_any_scale() {
    for scale in [0.3, 1.0, 20.0] {
        assert_eq!(labels(&scene(scale, 1.0)), ["right", "blink", "up", "down", "up", "left"], "{scale}");
    }
}

#[test]
fn times_sizes_and_latencies_allow_for_the_inputs_delay() {
    let cues = [at(3.7, "go"), at(5.5, "go")];
    let harness = scene(1.0, 1.0).delayed(Time::from_millis(100)).events("cues", EventFormat::default(), cues);
    let outcome = harness.check().unwrap();
    let [right, blink, .., left] = outcome.events("out") else { panic!("too few events") };
    assert!((right.time.secs() - 3.91).abs() < 0.012 && (right.fields[0] - 100.0).abs() < 5.0, "{right:?}");
    assert!((blink.time.secs() - 5.9).abs() < 0.02 && (blink.fields[1] - 300.0).abs() < 20.0, "{blink:?}");
    assert!((right.fields[5] - 0.21).abs() < 0.012 && (blink.fields[5] - 0.28).abs() < 0.02 && left.fields[5].is_nan());
}

#[test]
fn swapped_electrodes_still_give_the_blink_and_a_warning() {
    let outcome = scene(1.0, -1.0).run().unwrap();
    assert!(outcome.events("out")[1].label == BLINK && outcome.warnings[0].contains("swapped"));
}

#[test]
fn a_step_at_clipping_or_a_join_is_no_saccade() {
    let harness = scene(1.0, 1.0).flag(1000..1010, Flags::CLIPPED).flag(3005..3006, Flags::RESTART);
    assert_eq!(labels(&harness.flag(2000..2002, Flags::GAP)), ["blink", "up", "down", "up"]);
}

#[test]
fn the_decay_of_an_ac_coupled_channel_is_no_saccade() {
    let decaying = |time: f64| [400.0 * saccade(time, 4.0) * (-(time - 4.0).max(0.0)).exp() + noise(time, 0.0), 0.0];
    assert_eq!(labels(&fed::<EyeMovements>(json!({}), 9.0, decaying)), ["right"]);
}
