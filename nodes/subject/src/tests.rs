//! The subject as a graph sees it.

use std::f64::consts::TAU;

use lazo_sdk::Outcome;
use lazo_sdk::prelude::*;

use crate::subject::Subject;

lazo_sdk::watch_allocations!();

/// A subject with nothing in the EEG but the responses to sound, and what `changes` brings back.
fn quiet(changes: &Value) -> Harness {
    let mut settings = json!({"background": "0%", "alpha": 0, "hum": 0, "offset": 0, "blinks": 0, "clock-error": 0});
    settings.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    Harness::of::<Subject>(settings)
}

fn stereo(seconds: usize, sound: impl Fn(f64) -> [f64; 2]) -> Vec<f64> {
    (0..seconds * 48_000).flat_map(|frame| sound(frame as f64 / 48_000.0)).collect()
}

fn told<'a>(harness: Harness, instructions: &[(f64, &'a str, &'a str)]) -> Harness {
    let events = instructions.iter().map(|(time, label, text)| Event::new(Time::from_secs(*time), label).text(text));
    harness.events("instructions", EventFormat::default(), events)
}

fn amplitude(samples: &[f64], hertz: f64) -> f64 {
    let part = |wave: fn(f64) -> f64| -> f64 {
        samples.iter().enumerate().map(|(at, sample)| sample * wave(TAU * hertz * at as f64 / 250.0)).sum()
    };
    2.0 * part(f64::cos).hypot(part(f64::sin)) / samples.len() as f64
}

/// Five tones a second apart, of which the last is described by `last`: pitch, level and length.
fn tones(state: &str, last: [f64; 3], delay: f64) -> Vec<f64> {
    let sound = stereo(5, |time| {
        let time = time - delay;
        let [pitch, level, length] = if time >= 4.0 { last } else { [500.0, 0.1, 0.06] };
        [if time >= 0.0 && time.fract() < length { level * (TAU * pitch * time).sin() } else { 0.0 }; 2]
    });
    let harness = quiet(&json!({"state": state})).want_channels(&["Cz"]).signal("sound", SignalFormat::stereo(), sound);
    harness.delayed(Time::from_secs(delay)).run().unwrap().signal("out").channel(0).split_off(1000)
}

#[test]
fn output_is_the_same_for_any_block_size() {
    let sound = stereo(2, |time| [if (4.0 * time).fract() < 0.3 { (3000.0 * time).sin() } else { 0.0 }, 0.0]);
    let harness = Harness::of::<Subject>(json!({"sleep-from": "1.5s"})).signal("sound", SignalFormat::stereo(), sound);
    let harness = harness.events("touch", EventFormat::default(), [Event::new(Time::from_millis(701), "wrist")]);
    let outcome = told(harness, &[(0.1, "question", "Cold?"), (0.2, "for-no-left", ""), (0.3, "for-yes-right", "")]);
    assert_eq!(outcome.check().unwrap().events("truth").last().unwrap().label, "asleep");
}

#[test]
fn every_tone_gives_an_n1_at_100_ms_whatever_the_delay_of_the_loop() {
    for delay in [0.0, 0.02] {
        let eeg = tones("attentive", [500.0, 0.1, 0.06], delay);
        let trough = (0..eeg.len()).min_by(|a, b| eeg[*a].total_cmp(&eeg[*b])).unwrap();
        assert!(trough.abs_diff(25) <= 1 && eeg[trough] < -3.0, "{trough}: {}", eeg[trough]);
    }
    assert!(tones("unresponsive", [1000.0, 0.1, 0.06], 0.0).iter().all(|sample| *sample == 0.0));
}

#[test]
fn a_rare_pitch_loudness_or_length_gives_a_p300_only_with_attention() {
    let late_peak = |state, last| tones(state, last, 0.0)[70..130].iter().copied().fold(0.0, f64::max);
    for rare in [[1000.0, 0.1, 0.06], [500.0, 0.2, 0.06], [500.0, 0.1, 0.12], [500.0, 0.1, 0.03]] {
        assert!(late_peak("attentive", rare) > 3.0, "{rare:?}");
    }
    assert!(late_peak("attentive", [500.0, 0.1, 0.06]) < 1.0);
    assert!(late_peak("inattentive", [1000.0, 0.1, 0.06]) < 1.0);
}

#[test]
fn closing_the_eyes_triples_alpha() {
    let size = |label| {
        let harness = quiet(&json!({"alpha": "30uV"})).want_channels(&["Oz"]).duration(Time::from_secs(120.0));
        let eeg = told(harness, &[(0.0, label, "")]).run().unwrap().signal("out").channel(0);
        // The mean of a rectified sine is 2/π of its amplitude.
        eeg.iter().map(|sample| sample.abs()).sum::<f64>() / eeg.len() as f64 * TAU / 4.0
    };
    let (open, closed) = (size("eyes-open"), size("eyes-closed"));
    assert!((closed / 30.0 - 1.0).abs() < 0.15 && (closed / open - 3.0).abs() < 0.01, "{open} {closed}");
}

#[test]
fn a_fast_clock_lowers_the_mains() {
    let harness = quiet(&json!({"hum": "10uV", "clock-error": "2%"})).duration(Time::from_secs(4.0));
    let eeg = harness.run().unwrap().signal("out").channel(0);
    assert!(amplitude(&eeg, 50.0 / 1.02) > 4.9 && amplitude(&eeg, 50.0) < 1.0);
}

#[test]
fn the_subject_attends_to_the_side_that_stands_for_the_true_answer() {
    let tone = |time: f64, rate: f64| 0.05 * (1.0 + (TAU * rate * time).sin()) * (TAU * 1000.0 * time).sin();
    let sound = stereo(4, |time| [tone(time, 37.0), tone(time, 43.0)]);
    let listen = |state: &str, answer: &str| -> (Outcome, [f64; 2]) {
        let harness = quiet(&json!({"state": state, "answers": {"Cold?": answer}})).want_channels(&["Cz"]);
        let script = [(0.0, "question", "Cold?"), (0.1, "for-yes-left", ""), (0.2, "for-no-right", "")];
        let outcome = told(harness.signal("sound", SignalFormat::stereo(), sound.clone()), &script).run().unwrap();
        let eeg = outcome.signal("out").channel(0);
        (outcome, [37.0, 43.0].map(|rate| amplitude(&eeg[500..], rate)))
    };
    let (_, neither) = listen("inattentive", "yes");
    for (answer, gains) in [("yes", [1.2, 1.0]), ("no", [1.0, 1.2])] {
        let (outcome, sizes) = listen("attentive", answer);
        assert!((0..2).all(|ear| (sizes[ear] / neither[ear] - gains[ear]).abs() < 0.07), "{sizes:?} {neither:?}");
        assert_eq!(outcome.results["true_answers"], json!([{"question": "Cold?", "answer": answer}]));
    }
}

#[test]
fn traits_follow_the_person_and_noise_follows_the_seed() {
    let run = |person: usize, seed| {
        let harness = Harness::of::<Subject>(json!({"person": person})).seed(seed);
        harness.signal("sound", SignalFormat::stereo(), vec![0.0; 9600]).run().unwrap()
    };
    assert_eq!(run(1, 1).results, run(1, 2).results);
    assert_ne!(run(1, 1).signal("out"), run(1, 2).signal("out"));
    assert_ne!(run(1, 1).results["ear_balance_db"], run(2, 1).results["ear_balance_db"]);
}

#[test]
fn a_recording_and_artifacts_are_the_same_for_any_block_size() {
    let folder = tempfile::tempdir().unwrap();
    let row = |at: u32| {
        let wave = 20.0 * (f64::from(at).powi(2) / 999.0).sin();
        format!("{},{wave},{}\n", f64::from(at) / 50.0, if at % 400 == 7 { f64::NAN } else { wave / 2.0 })
    };
    let (path, rows) = (folder.path().join("rest.csv"), (0..1050).map(row).collect::<String>());
    std::fs::write(&path, format!("time (s),C3 (uV),Cz (uV)\n{rows}")).unwrap();
    let settings = json!({"recording": path, "muscle": 20, "movement": 20, "loose": "C3", "mu": "5uV"});
    let outcome = Harness::of::<Subject>(settings).duration(Time::from_secs(60.0)).check().unwrap();
    assert!(outcome.results["recording_passes"].as_u64() >= Some(3));
}

#[test]
fn impossible_settings_are_refused() {
    for settings in [json!({"channels": 257}), json!({"channels": ["Q9"]}), json!({"sleep-until": "0s"})] {
        assert!(Harness::of::<Subject>(settings).duration(Time::ZERO).run().is_err());
    }
}
