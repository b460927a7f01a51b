use std::path::Path;

use lazo_sdk::Outcome;
use lazo_sdk::prelude::*;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::decoder::Decoder;
use super::stored_decoder::StoredDecoder;
use super::windows::Windows;

const LENGTH: usize = 50;
const LABELS: [&str; 4] = ["C3", "Cz", "C4", "Pz"];

fn format() -> MatrixFormat {
    let rows = LABELS.map(|label| Channel::new(label, "µV")).into();
    MatrixFormat::new(rows, Axis::new("time", "s", 0.0, 0.002, LENGTH), EventFormat::default())
}

/// One every 100 ms. `size` gives each one's class, and the size of a source that is in C3 and Cz.
fn epochs(count: usize, size: impl Fn(usize) -> (&'static str, f64)) -> Vec<OwnedEvent> {
    let mut rng = Pcg64::seed_from_u64(count as u64);
    let epoch = |at: usize| {
        let ((label, size), source) = (size(at), Vec::from_iter((0..LENGTH).map(|_| rng.random_range(-1.0..1.0))));
        let value =
            |cell: usize| rng.random_range(-1.0..1.0) + [size, size, 0.0, 0.0][cell / LENGTH] * source[cell % LENGTH];
        let data: Vec<_> = (0..4 * LENGTH).map(value).collect();
        Event::new(Time::from_millis(100 * at as i64), label).data(&data).into()
    };
    (0..count).map(epoch).collect()
}

fn mixed(at: usize) -> (&'static str, f64) {
    if at.count_ones().is_multiple_of(2) { ("a", 2.0) } else { ("b", 5.0) }
}

fn fed<N: Node>(settings: Value, format: MatrixFormat, epochs: &[OwnedEvent]) -> Harness {
    let harness = Harness::of::<N>(settings).duration(Time::from_millis(100 * epochs.len() as i64));
    harness.matrices("in", format, epochs.iter().map(OwnedEvent::as_event))
}

fn train(folder: &Path, epochs: &[OwnedEvent]) -> Outcome {
    fed::<Decoder>(json!({"classes": ["a", "b"], "shuffles": 199}), format(), epochs).folder(folder).run().unwrap()
}

#[test]
fn a_model_scores_new_windows_near_one_also_without_a_channel() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(train(folder.path(), &epochs(48, mixed)).results["verdict"], "response");
    let (mut regular, mut new) = (format(), epochs(41, mixed));
    regular.rate = Rate::from_hz(10.0);
    for (at, epoch) in new.iter_mut().enumerate().skip(20) {
        epoch.data[..LENGTH].fill(1e4 * at as f64);
        let last = if at == 40 { Flags::GAP } else { Flags::NONE };
        epoch.rows = vec![Flags::CLIPPED, Flags::NONE, last, last];
        epoch.flags = epoch.rows.iter().copied().collect();
    }
    let outcome = fed::<StoredDecoder>(json!({"model": folder.path()}), regular, &new).check().unwrap();
    assert!(outcome.events("out").iter().all(|event| event.label == event.text));
    let scores = outcome.signal("score").channel(0);
    for half in scores[..40].chunks(20) {
        assert!((half.iter().map(|score| score.abs()).sum::<f64>() / 20.0 - 1.0).abs() < 0.25, "{scores:?}");
    }
    assert_eq!(
        (scores[40], &outcome.results["unscored"], &outcome.results["without"]),
        (0.0, &json!(1), &json!({"C3": 20}))
    );
}

#[test]
fn drift_under_classes_that_come_in_blocks_gives_no_verdict() {
    let drifting = epochs(64, |at| (if at < 32 { "a" } else { "b" }, 1.0 + at as f64 / 8.0));
    let results = train(tempfile::tempdir().unwrap().path(), &drifting).results;
    assert!(results["accuracy"].as_f64() > Some(0.7) && results["verdict"] == "inconclusive");
}

#[test]
fn copies_count_once_and_too_few_trials_leave_no_model() {
    let mut twice = [epochs(3, mixed), epochs(3, mixed)].concat();
    twice
        .iter_mut()
        .zip(0..)
        .for_each(|(epoch, at)| (epoch.time, epoch.known) = (Time::from_millis(100 * at), Time::from_millis(100 * at)));
    let results = train(tempfile::tempdir().unwrap().path(), &twice).results;
    assert!(results["copies"] == 3 && results["verdict"] == "inconclusive" && results["model"].is_null());
}

#[test]
fn windows_hold_the_latest_frames_and_each_channels_damage() {
    let format = SignalFormat::microvolts(Rate::from_hz(100.0).unwrap(), &["a", "b"]);
    let samples = (0..20).flat_map(|frame| [f64::from(frame), -1.0]).collect();
    let harness = Harness::of::<Windows>(json!({"window": "30ms", "hop": "20ms"})).signal("in", format, samples);
    let outcome = harness.flag_channels(6..7, 1..2, Flags::CLIPPED).check().unwrap();
    let windows = outcome.events("out");
    assert_eq!(windows[2].data, [2.0, 3.0, 4.0, -1.0, -1.0, -1.0]);
    let flagged = |row| Vec::from_iter((0..10).filter(|at| !windows[*at].as_event().flags_of(row).is_empty()));
    assert_eq!([flagged(0), flagged(1)], [vec![0], vec![0, 3, 4]]);
}
