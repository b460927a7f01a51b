use lazo_sdk::Outcome;

use super::*;
use crate::testing::{RATE, fed};

fn front_end(settings: Value, seconds: f64, signal: impl Fn(f64) -> [f64; 2], bytes: &[(Time, f64)]) -> Harness {
    let events = bytes.iter().map(|(time, byte)| Event::new(*time, "offset").fields(std::slice::from_ref(byte)));
    fed::<FrontEnd>(settings, seconds, signal).events("byte", EventFormat::with_fields(&[("byte", "")]), events)
}

/// Closes the loop by running both nodes again until the bytes no longer change.
fn closed(circuit: &Value, seconds: f64, delay: Time, signal: impl Fn(f64) -> [f64; 2]) -> Outcome {
    let mut bytes = Vec::new();
    loop {
        let amplified = front_end(json!({"circuit": circuit}), seconds, &signal, &bytes).run().unwrap();
        let amplified = amplified.signal("out");
        let control = Harness::of::<OffsetControl>(json!({"circuit": circuit}));
        let control = control.signal("in", amplified.format.clone(), amplified.samples.clone());
        let outcome = control.run().unwrap();
        match outcome.events("byte").get(bytes.len()) {
            Some(event) => bytes.push((event.time + delay, event.fields[0])),
            None => return control.check().unwrap(),
        }
    }
}

#[test]
fn all_256_bytes_select_the_patents_offsets() {
    let bytes: Vec<_> = (0..256).map(|byte| (RATE.time_of(byte), byte as f64)).collect();
    let outcome =
        front_end(json!({"circuit": {"gain": 0.5}}), 256.0 / RATE.hz(), |_| [0.0; 2], &bytes).check().unwrap();
    for (y, x) in (0..16).flat_map(|y| (0..16).map(move |x| (y, x))) {
        let byte = 16 * y + x;
        assert_eq!(byte_of([x, y]), byte);
        for (axis, code) in [x, y].into_iter().enumerate() {
            let volts = outcome.signal("out").samples[2 * usize::from(byte) + axis] / 0.5e6;
            assert!((volts - (-4.98 + f64::from(code) * (4.39 + 4.98) / 15.0)).abs() < 0.0402, "{byte}: {volts}");
        }
    }
}

#[test]
fn drift_is_followed_without_saturation_whatever_the_delay_and_the_sign() {
    let drift = |time: f64| [1500.0 * time, -900.0 * time];
    for (gain, delay) in [(8, 4), (-8, 150), (3, 20)] {
        let outcome = closed(&json!({"gain": gain}), 40.0, Time::from_millis(delay), drift);
        assert_eq!((&outcome.results["saturated_percent"], &outcome.warnings[..]), (&json!(0.0), &[][..]));
        let steps = outcome.events("byte").len() - 1;
        assert!((3..=7).contains(&steps), "{steps}");
        for axis in 0..2 {
            // A step at the electrodes is 14,400 µV, and its error up to 1,850 µV.
            let rebuilt = outcome.signal("out").channel(axis);
            assert!(rebuilt.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 15.0));
            assert!((rebuilt[rebuilt.len() - 1] - rebuilt[0] - drift(40.0)[axis]).abs() < 60.0);
        }
    }
}

#[test]
fn a_start_deep_in_saturation_is_left_without_overshoot() {
    let outcome = closed(&json!({}), 4.0, Time::from_millis(150), |_| [70_000.0, 0.0]);
    let codes: Vec<_> = outcome.events("byte").iter().map(|event| event.fields[1]).collect();
    assert_eq!(codes, [8.0, 7.0, 6.0, 5.0, 4.0, 3.0]);
    let rebuilt = outcome.signal("out");
    let trusted = rebuilt.channel(0).into_iter().zip(&rebuilt.flags).filter(|(_, flags)| flags.is_empty());
    assert!(trusted.clone().count() > 500 && trusted.into_iter().all(|(value, _)| (value - 70_000.0).abs() < 930.0));
}

#[test]
fn hovering_at_the_threshold_costs_one_step() {
    let hover = |time: f64| [9500.0 + if time.fract() < 0.5 { 0.0 } else { 2000.0 }, 0.0];
    assert_eq!(closed(&json!({}), 20.0, Time::from_millis(20), hover).results["steps"], json!([1, 0]));
}

#[test]
fn a_deaf_amplifier_and_a_gain_that_would_swing_are_reported() {
    let deaf = fed::<OffsetControl>(json!({}), 3.0, |_| [4e6, 0.0]).run().unwrap();
    assert!(deaf.warnings[0].contains("did not follow") && deaf.events("byte").len() == 2);
    let error = fed::<OffsetControl>(json!({"circuit": {"gain": 20}}), 1.0, |_| [0.0; 2]).run().unwrap_err();
    assert_eq!(error.path(), ["circuit", "gain"]);
}
