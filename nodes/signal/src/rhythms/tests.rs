use lazo_sdk::prelude::*;

use super::band_power::BandPower;
use super::coherence::Coherence;
use crate::testing::{fed, sine};

#[test]
fn a_sine_has_half_its_squared_amplitude_and_damage_never_shows() {
    let value =
        |time: f64, channel| 5e4 + 10.0 * sine(13.4, time) + if channel == 0 && time == 3.0 { 1e6 } else { 0.0 };
    let harness = fed::<BandPower>(json!({"bands": "smr"}), (250, 6), &["C3", "C4"], value);
    let outcome = harness.flag_channels(750..751, 0..1, Flags::CLIPPED).check().unwrap();
    let out = outcome.signal("out");
    assert!(out.samples.iter().all(|power| *power < 53.0) && (out.samples[2998] - 50.0).abs() < 0.5);
    assert_eq!(out.channel_flags[2 * 900..][..2], [Flags::GAP, Flags::NONE]);
    assert_eq!(out.flags[1100], Flags::NONE);
}

#[test]
fn relative_power_is_a_share_and_silence_has_none() {
    let settings = json!({"bands": ["smr", "theta"], "relative-to": ["1Hz", "40Hz"], "average": true});
    let harness = fed::<BandPower>(settings.clone(), (250, 6), &["C3", "C4"], |time, one| {
        [sine(13.4, time), 2.0 * sine(5.2, time)][one]
    });
    let last = harness.check().unwrap().signal("out").samples[2998..].to_vec();
    assert!((last[0] - 0.2).abs() < 0.01 && (last[1] - 0.8).abs() < 0.01, "{last:?}");
    let silent = fed::<BandPower>(settings, (250, 3), &["C3"], |_, _| 0.0).check().unwrap();
    assert!(silent.signal("out").flags.iter().all(|flags| flags.has(Flags::GAP)));
}

#[test]
fn a_quarter_turn_is_fully_coherent_and_a_damaged_segment_is_skipped() {
    let value = |time: f64, channel| sine(10.0, time + 0.025 * channel as f64) + if time == 4.2 { 1e3 } else { 0.0 };
    for measure in ["coherence", "imaginary", "phase-locking"] {
        let settings = json!({"band": ["9.5Hz", "10.5Hz"], "measure": measure, "over": "3s"});
        let outcome =
            fed::<Coherence>(settings, (100, 6), &["F3", "F4"], value).flag(420..421, Flags::CLIPPED).check().unwrap();
        let out = outcome.signal("out");
        assert_eq!(Vec::from_iter((0..12).filter(|at| out.flags[*at].is_empty())), [6, 7, 8, 11]);
        assert!(out.samples[6..].iter().all(|value| (value - 1.0).abs() < 1e-9), "{measure}");
    }
}

#[test]
fn sleep_needs_spindles_whatever_the_gain_and_the_rate() {
    for (hertz, gain, sigma, expected) in [(50, 1.0, 3.0, 1.0), (250, 0.01, 3.0, 1.0), (250, 1.0, 1.0, 0.0)] {
        let eeg = |time, _| gain * (6.0 * sine(6.0, time) + sigma * sine(14.0, time) + sine(20.0, time));
        let outcome = fed::<super::sleep::NremSleep>(json!({}), (hertz, 25), &["Fz"], eeg).check().unwrap();
        let at = |second: u64| outcome.signal("out").samples[(second * hertz) as usize];
        assert_eq!([at(19), at(24)], [0.0, expected]);
    }
}

#[test]
fn each_pair_keeps_its_own_segments_through_damage_to_others() {
    let value = |time: f64, channel: usize| ((time * 100.0).round().powi(2) * (channel + 3) as f64) % 101.0;
    let (names, damage) = (["F3", "F4", "P3", "P4"], [300..900, 700..705, 0..0, 1500..1501]);
    let measured = |channels: &[usize]| {
        let (settings, labels) =
            (json!({"band": [2, 20], "over": "3s"}), Vec::from_iter(channels.iter().map(|at| names[*at])));
        let harness = fed::<Coherence>(settings, (100, 20), &labels, |time, nth| value(time, channels[nth]));
        let flag = |harness: Harness, nth: usize| {
            harness.flag_channels(damage[channels[nth]].clone(), nth..nth + 1, Flags::GAP)
        };
        (0..channels.len()).fold(harness, flag).check().unwrap().signal("out").clone()
    };
    let all = measured(&[0, 1, 2, 3]);
    for (nth, pair) in [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]].iter().enumerate() {
        assert!(all.channel(nth) == measured(pair).samples && all.channel(nth)[39] > 0.0, "{pair:?}");
    }
}
