use std::f64::consts::TAU;

use lazo_sdk::prelude::*;

use super::band_phase::BandPhase;
use super::trigger::PhaseTrigger;
use super::wrapped;
use crate::testing::fed;

fn cosine(time: f64) -> f64 {
    20.0 * (TAU * 10.3 * time).cos()
}

fn phase_of(time: f64) -> f64 {
    wrapped(360.0 * 10.3 * time)
}

#[test]
fn the_phase_of_a_sine_is_foreseen_at_any_rate() {
    for hertz in [160, 1000] {
        let outcome = fed::<BandPhase>(json!({"ahead": "60ms"}), (hertz, 6), &["O1"], |time, _| 4e4 + cosine(time))
            .check()
            .unwrap();
        for (frame, phase) in outcome.signal("out").samples.iter().enumerate().skip(5 * hertz as usize) {
            assert!(
                wrapped(phase - phase_of(frame as f64 / hertz as f64 + 0.06)).abs() < 4.0,
                "{hertz} Hz, frame {frame}"
            );
        }
        assert!(*outcome.signal("prominence").samples.last().unwrap() > 100.0);
    }
}

#[test]
fn events_fall_between_frames_on_the_aim_and_keep_their_distance() {
    let signal = |unit: &str| SignalFormat::new(Rate::hertz(160), vec![Channel::new("O1", unit)]);
    let phases = (0..800).map(|frame| phase_of(f64::from(frame) / 160.0)).collect();
    let harness = Harness::of::<PhaseTrigger>(json!({"phase": "-70deg"})).signal("phase", signal("deg"), phases);
    let outcome = harness.signal("amplitude", signal("µV"), vec![20.0; 800]).check().unwrap();
    let times = Vec::from_iter(outcome.events("out").iter().map(|event| event.time.secs()));
    assert!(times.len() >= 7 && times.windows(2).all(|pair| pair[1] - pair[0] >= 0.5));
    assert!(times.iter().all(|time| wrapped(phase_of(*time) + 70.0).abs() < 1.0), "{times:?}");
}
