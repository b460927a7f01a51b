use std::path::Path;

use lazo_sdk::Outcome;
use lazo_sdk::prelude::*;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use crate::assessment::Assessment;
use crate::model_channels::ModelChannels;

type TrainedClassifier = Assessment<crate::classifier::Trained>;
type StoredClassifier = Assessment<crate::stored_classifier::Stored>;

fn format(channels: &[&str], rate: f64) -> MatrixFormat {
    let rows = SignalFormat::microvolts(Rate::hertz(1), channels).channels;
    MatrixFormat::new(rows, Axis::new("time", "s", 0.0, 1.0 / rate, 8), EventFormat::with_fields(&[("block", "")]))
}

/// Blocks of eight epochs of white noise, 10 ms apart. `size` gives the bump in each block's target.
fn epochs(blocks: usize, seed: u64, size: impl Fn(usize) -> f64) -> Vec<OwnedEvent> {
    let (mut rng, mut epochs) = (Pcg64::seed_from_u64(seed), Vec::new());
    for block in 0..blocks {
        let target = rng.random_range(0..8);
        for place in 0..8 {
            let mut data: Vec<f64> = (0..16).map(|_| rng.sample(StandardNormal)).collect();
            data[3..5].iter_mut().for_each(|value| *value += f64::from(place == target) * size(block));
            let (time, label) =
                (Time::from_millis(10 * epochs.len() as i64), if place == target { "target" } else { "other" });
            epochs.push(Event::new(time, label).fields(&[block as f64]).data(&data).into());
        }
    }
    epochs
}

fn harness<N: Node>(settings: Value, format: MatrixFormat, epochs: &[OwnedEvent], folder: &Path) -> Harness {
    let harness = Harness::of::<N>(settings).matrices("in", format, epochs.iter().map(OwnedEvent::as_event));
    harness.duration(Time::from_millis(10 * epochs.len() as i64 + 1)).folder(folder)
}

fn train(epochs: &[OwnedEvent], folder: &Path) -> Harness {
    let settings = json!({"step": "1ms", "shuffles": 199, "splits": 4, "preparation": {"band": "8Hz"}});
    harness::<TrainedClassifier>(settings, format(&["Cz", "Pz"], 1000.0), epochs, folder)
}

fn count(outcome: &Outcome, label: &str) -> usize {
    outcome.events("out").iter().filter(|event| event.label == label).count()
}

#[test]
fn a_huge_response_is_picked_in_every_block() {
    let folder = tempfile::tempdir().unwrap();
    let mut epochs = epochs(24, 1, |_| 8.0);
    epochs.iter_mut().filter(|epoch| epoch.label == "other").step_by(9).for_each(|epoch| epoch.flags = Flags::GAP);
    let outcome = train(&epochs, folder.path()).check().unwrap();
    let results = json!(outcome.results);
    let expected = json!({
        "verdict": "response", "p_value": 0.005, "auc": 1.0, "block_accuracy": 1.0, "blocks": 24, "m_star": 1.0,
        "m": {"hits": 5, "blocks": 5}, "m_2star": {"threshold": 0.9, "blocks_until": 10, "blocks_above": 15},
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&results[key], value, "{key}"));
    assert_eq!(["measure", "hit", "activation", "response"].map(|label| count(&outcome, label)), [15, 15, 1, 1]);
    assert!(outcome.warnings[0].contains("almost perfectly"));
}

#[test]
fn noise_gives_no_response_and_too_little_is_inconclusive() {
    let folder = tempfile::tempdir().unwrap();
    let verdict = |blocks| train(&epochs(blocks, 2, |_| 0.0), folder.path()).run().unwrap().results["verdict"].clone();
    assert_eq!(
        [0, 1, 3, 12, 30].map(verdict),
        ["inconclusive", "inconclusive", "inconclusive", "inconclusive", "no-response"]
    );
}

#[test]
fn a_silent_middle_third_is_a_lapse() {
    let folder = tempfile::tempdir().unwrap();
    let epochs = epochs(60, 3, |block| if (20..40).contains(&block) { 0.0 } else { 2.5 });
    let results = train(&epochs, folder.path()).run().unwrap().results;
    let [lapse] = &results["lapses"].as_array().unwrap()[..] else { panic!("{}", results["thirds"]) };
    assert_eq!([&lapse["from"], &lapse["to"]], [1.6, 3.19]);
}

#[test]
fn a_model_serves_new_epochs_of_the_same_kind_only() {
    let folder = tempfile::tempdir().unwrap();
    let (old, new) = (epochs(24, 4, |_| 2.0), epochs(24, 5, |_| 2.0));
    train(&old, folder.path()).run().unwrap();
    let retest = |format, band, epochs: &[OwnedEvent]| {
        let settings = json!({"model": folder.path(), "preparation": {"band": band}});
        harness::<StoredClassifier>(settings, format, epochs, folder.path()).check()
    };
    let usual = || format(&["cz", "Pz"], 1000.0);
    assert_eq!(retest(usual(), "8 Hz", &new).unwrap().results["verdict"], "response");
    let again = retest(usual(), "8Hz", &old).unwrap();
    assert!(again.results["verdict"] == "inconclusive" && again.warnings[0].starts_with("192 epochs are left out"));

    let refusal = |format, band| retest(format, band, &new).unwrap_err().to_string();
    assert!(refusal(format(&["Fz", "Oz"], 1000.0), "8Hz").contains("more than half of the model's channels: Cz, Pz"));
    let mut swapped = new.clone();
    swapped.iter_mut().for_each(|epoch| epoch.data.rotate_left(8));
    let auc = |format, epochs| retest(format, "8.0Hz", epochs).unwrap().results["auc"].clone();
    assert_eq!(auc(format(&["Pz", "Cz"], 1000.0), &swapped), auc(usual(), &new));
    assert!(refusal(format(&["Cz", "Pz"], 500.0), "8Hz").contains("1000 Hz, but the input has 500 Hz"));
    assert!(refusal(usual(), "9Hz").contains("`band`"));

    let signal = SignalFormat::microvolts(Rate::hertz(1000), &["Pz", "Oz", "Cz"]);
    let picked =
        Harness::of::<ModelChannels>(json!({"model": folder.path()})).signal("in", signal, vec![1.0, 2.0, 3.0]);
    assert_eq!(picked.check().unwrap().signal("out").samples, [3.0, 1.0]);
}

#[test]
fn thousands_of_channels_are_refused_with_the_limit() {
    let (folder, names) = (tempfile::tempdir().unwrap(), Vec::from_iter((0..3000).map(|at| format!("E{at}"))));
    let format = format(&Vec::from_iter(names.iter().map(String::as_str)), 1000.0);
    let refusal = harness::<TrainedClassifier>(json!({}), format, &[], folder.path()).run().unwrap_err();
    assert!(refusal.to_string().contains("3000 channels, and 512 is the most"));
}

#[test]
fn repair_keeps_an_epoch_with_one_bad_channel_and_stopping_ignores_what_follows() {
    let (folder, mut epochs) = (tempfile::tempdir().unwrap(), epochs(45, 7, |_| 2.0));
    epochs.iter_mut().step_by(10).for_each(|epoch| epoch.data[8..].iter_mut().for_each(|value| *value *= 500.0));
    let settings =
        json!({"step": "1ms", "shuffles": 199, "splits": 1, "running": false, "repair": true, "most-blocks": 60});
    let outcome =
        harness::<TrainedClassifier>(settings, format(&["Cz", "Pz"], 1000.0), &epochs, folder.path()).check().unwrap();
    let expected = json!({
        "verdict": "response", "p_value": 3.0 * (1.0 / 598.0), "looks": 3, "decided_at": 20,
        "clean_epochs": 160, "lost": 0, "repaired": [{"channel": "Pz", "epochs": 16}],
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&outcome.results[key], value, "{key}"));
    assert_eq!(count(&outcome, "decided"), 1);
}

#[test]
fn features_need_their_span_and_a_method_that_suits_them() {
    let folder = tempfile::tempdir().unwrap();
    let mut features = format(&["Cz", "Pz"], 1.0);
    features.columns.unit.clear();
    let run = |settings| {
        harness::<TrainedClassifier>(settings, features.clone(), &epochs(24, 6, |_| 2.0), folder.path()).run()
    };
    assert_eq!(run(json!({"span": "8ms"})).unwrap_err().path(), ["method"]);
    assert_eq!(run(json!({"method": "lda"})).unwrap_err().path(), ["span"]);
    let settings = json!({"method": ["lda", "svm", "fuzzy"], "span": "8ms", "running": false, "splits": 1});
    assert_eq!(run(settings).unwrap().results["verdict"], "response");
}
