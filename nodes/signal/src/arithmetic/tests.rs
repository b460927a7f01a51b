use lazo_sdk::prelude::*;

use super::expression::Expression;
use super::join::Join;
use crate::testing::fed;

/// C3 is 2 and C4 is -6.
fn of_constants(formula: &str) -> Result<Vec<f64>> {
    let settings = json!({"formula": formula, "names": "my-eeg"});
    let harness = fed::<Expression>(settings, (1, 1), &["C3", "C4"], |_, channel| [2.0, -6.0][channel]);
    Ok(harness.check()?.signal("out").samples.clone())
}

#[test]
fn formulas_follow_the_rules_of_arithmetic() {
    let cases: [(&str, &[f64]); 12] = [
        ("1 + C3 * 3 - 8 / 2 / 2", &[5.0]),
        ("-pow(C3, 2) - -1e1", &[6.0]),
        ("c3 < 3 and C4 > 0 or not(0)", &[1.0]),
        ("1 or 1 and 0", &[1.0]),
        ("my_eeg * 2 + my_eeg.C3", &[6.0, -10.0]),
        ("\"my-eeg.C4\" % 4", &[2.0]),
        ("max(min(my_eeg), -7) + mean(my_eeg)", &[-8.0]),
        ("max(0, min(my_eeg, 1))", &[1.0, 0.0]),
        ("if(my_eeg > 0, 1mV, 20ms)", &[1000.0, 0.02]),
        ("clip(my_eeg, -1, 5)", &[2.0, -1.0]),
        ("any(C4) + all(my_eeg > 0)", &[1.0]),
        ("ok(1 / (C3 - 2))", &[0.0]),
    ];
    for (formula, expected) in cases {
        assert_eq!(of_constants(formula).unwrap(), expected, "{formula}");
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    let (deep, long) = ("(".repeat(400) + "1" + &")".repeat(400), "1*".repeat(600) + "1");
    let faults = ["C3 ^ 2", "C3 // 2", "1 < C3 < 3", "C3 = 2", "C3 & 1", "2C3", "log(C3)", "C5", "", "max()", "1e999"];
    for formula in faults.into_iter().chain(["(C3", "pow(C3)", "C3 C4", "\"C3", "(1, 2)", &deep, &long]) {
        assert_eq!(of_constants(formula).unwrap_err().path(), ["formula"], "{formula}");
    }
}

#[test]
fn a_division_by_zero_and_damage_flag_only_what_they_reach() {
    let settings = json!({"formula": {"over": "1 / C3 > 0", "other": "C4 * knob", "both": "over + other"}});
    let harness = fed::<Expression>(settings, (1, 2), &["C3", "C4"], |time, channel| time + channel as f64);
    let outcome = harness.flag_channels(1..2, 1..2, Flags::CLIPPED).set_at(Time::from_millis(500), "knob", 3.0).check();
    let out = outcome.unwrap().signal("out").clone();
    assert_eq!(out.samples, [0.0, 1.0, 1.0, 1.0, 6.0, 7.0]);
    assert_eq!(out.channel_flags, [Flags::GAP, Flags::NONE, Flags::GAP, Flags::NONE, Flags::CLIPPED, Flags::CLIPPED]);
}

#[test]
fn channels_in_another_order_are_refused() {
    let harness =
        fed::<Expression>(json!({"formula": "a - b", "names": ["a", "b"]}), (1, 1), &["C3", "C4"], |_, _| 0.0);
    let swapped = harness.signal("in", SignalFormat::microvolts(Rate::hertz(1), &["C4", "C3"]), vec![0.0; 2]);
    assert!(swapped.check().unwrap_err().message().contains("do not line up"));
}

#[test]
fn events_gain_fields_and_are_chosen_by_a_signal() {
    let settings = json!({"formula": {"size": "size * Cz", "at": "time"}, "only": "Cz > 0", "names": ["eeg", "hits"]});
    let events = [50, 250, 550, 850].map(|millis| Event::new(Time::from_millis(millis), "hit").fields(&[10.0]));
    let harness = fed::<Expression>(settings, (10, 1), &["Cz"], |time, _| (10.0 * time).round()).flag(5..6, Flags::GAP);
    let outcome = harness.events("in", EventFormat::with_fields(&[("size", "")]), events).check().unwrap();
    let fields: Vec<_> = outcome.events("out").iter().map(|event| event.fields.clone()).collect();
    assert_eq!(fields, [[20.0, 0.25], [80.0, 0.85]]);
}

#[test]
fn a_join_holds_slower_streams_and_keeps_the_flags_of_faster_ones() {
    let spectra = MatrixFormat::new(
        vec![Channel::new("O1", "µV")],
        Axis::new("frequency", "Hz", 10.0, 1.0, 1),
        EventFormat::default(),
    );
    let harness = fed::<Join>(json!({"rate": "4Hz"}), (8, 1), &["Cz"], |time, _| 8.0 * time).flag(1..2, Flags::CLIPPED);
    let outcome = harness
        .signal("in", SignalFormat::microvolts(Rate::hertz(3), &["Pz"]), vec![10.0, 20.0, 30.0])
        .matrices("in", spectra, [Event::new(Time::from_millis(500), "spectrum").data(&[7.0])])
        .check()
        .unwrap();
    let out = outcome.signal("out");
    assert_eq!(out.samples, [0.0, 10.0, 0.0, 2.0, 10.0, 0.0, 4.0, 20.0, 7.0, 6.0, 30.0, 7.0]);
    assert_eq!(out.flags, [Flags::GAP, Flags::GAP | Flags::CLIPPED, Flags::NONE, Flags::NONE]);
    assert_eq!(out.format.channels[2].label, "O1 10Hz");
}

#[test]
fn long_cycles_of_many_channels_keep_each_value_and_flag_in_its_place() {
    let labels = Vec::from_iter((0..40).map(|channel| format!("E{channel}")));
    let value = |time: f64, channel: usize| (1000.0 * time).round() + channel as f64;
    let settings = json!({"formula": "if(ok(x), x - E3 + time, 7) / (x != 500)", "names": "x"});
    let harness = fed::<Expression>(settings, (1000, 1), &Vec::from_iter(labels.iter().map(String::as_str)), value);
    let outcome = harness.flag_channels(100..130, 3..5, Flags::CLIPPED).check().unwrap();
    let out = outcome.signal("out");
    for (at, got) in out.samples.iter().copied().zip(out.channel_flags.iter().copied()).enumerate() {
        let (frame, channel) = (at / 40, at % 40);
        let flags = if (100..130).contains(&frame) { Flags::CLIPPED } else { Flags::NONE };
        let expected = match channel {
            _ if frame + channel == 500 => (0.0, Flags::GAP),
            3 | 4 if flags == Flags::CLIPPED => (7.0, flags),
            _ => (channel as f64 - 3.0 + frame as f64 / 1000.0, flags),
        };
        assert!((got.0 - expected.0).abs() < 1e-12 && got.1 == expected.1, "frame {frame}, channel {channel}: {got:?}");
    }
}
