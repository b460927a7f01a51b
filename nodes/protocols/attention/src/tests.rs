//! Training and deciding together, through the model file.

use std::path::Path;

use lazo_sdk::Outcome;
use lazo_sdk::prelude::*;

use crate::decision::Decision;
use crate::trainer::Trainer;
use lazo_modulation::DftTrial;
use lazo_modulation::testing::{Noise, feed, layout, start_of};

/// Runs a node that leads trials on a subject who responds to each cue as `respond` says. The cues do not depend on
/// the EEG until a round or a decision ends, so a first run on noise reveals them.
fn lead(harness: &Harness, trials: usize, cue: &str, respond: impl Fn(&str, &mut DftTrial)) -> Result<Outcome> {
    let requests = (0..trials).map(|at| Event::new(start_of(at), "next-trial"));
    let harness = harness.clone().events("requests", EventFormat::default(), requests);
    let mut noise = Noise::new(7);
    let mut trials: Vec<DftTrial> = (0..trials).map(|at| noise.trial(at, "left", 2, 1)).collect();
    let first = feed(harness.clone(), &layout(2, 1), &trials).run()?;
    for (trial, cue) in trials.iter_mut().zip(first.events("cues").iter().filter(|event| event.label.starts_with(cue)))
    {
        trial.label.clone_from(&cue.label);
        respond(&cue.label, trial);
    }
    feed(harness, &layout(2, 1), &trials).check()
}

/// The left ear is stronger, and attention adds `gain` to either side.
fn attending(gain: f64) -> impl Fn(&str, &mut DftTrial) {
    move |cue, trial| trial.bands[0].centre[1] += 3.0 + if cue.ends_with("left") { gain } else { -gain }
}

fn train(folder: &Path, classifier: &Value, trials: usize, gain: f64) -> Results {
    let stimulus = json!({"left": {"rates": 40}, "right": {"rates": 40, "phase": 180}});
    let settings = json!({"stimulus": stimulus, "extra-rounds": 0, "classifier": classifier});
    lead(&Harness::of::<Trainer>(settings).folder(folder), trials, "attend", attending(gain)).unwrap().results
}

fn decide(folder: &Path, mut settings: Value, respond: impl Fn(&str, &mut DftTrial)) -> Result<OwnedEvent> {
    settings["model"] = json!(folder);
    settings["limit"] = json!("400ms");
    Ok(lead(&Harness::of::<Decision>(settings), 20, "for-yes", respond)?.events("out")[0].clone())
}

#[test]
fn a_subject_who_follows_is_trained_and_understood() {
    for classifier in [json!(null), json!(["lda", "correlation", "fuzzy"])] {
        let folder = tempfile::tempdir().unwrap();
        assert_eq!(train(folder.path(), &classifier, 20, 1.5)["verdict"], "response");
        let answer = |gain| decide(folder.path(), json!({}), attending(gain)).unwrap().label;
        assert_eq!([1.5, -1.5, 0.0].map(answer), ["yes", "no", "none"]);
    }
}

#[test]
fn always_listening_left_fools_the_snr_rule_but_not_the_sequential_one() {
    let folder = tempfile::tempdir().unwrap();
    train(folder.path(), &json!(null), 20, 1.5);
    let answer = |rule| decide(folder.path(), json!({"rule": rule}), |_, trial| attending(1.5)("left", trial)).unwrap();
    assert_eq!(["snr", "fixed", "sequential"].map(|rule| answer(rule).label), ["yes", "yes", "none"]);
}

#[test]
fn losing_every_trial_of_one_side_gives_no_answer() {
    let folder = tempfile::tempdir().unwrap();
    train(folder.path(), &json!(null), 20, 1.5);
    let decision = decide(folder.path(), json!({}), |cue, trial| {
        attending(1.5)(cue, trial);
        trial.flags.fill(if cue.ends_with("right") { Flags::GAP } else { Flags::NONE });
    });
    assert_eq!(decision.unwrap().text, "most of the signal was lost, flat or clipped");
}

#[test]
fn a_model_answers_with_a_channel_that_is_lost_or_turns_noisy() {
    let folder = tempfile::tempdir().unwrap();
    train(folder.path(), &json!(null), 20, 1.5);
    for (flags, noise) in [(Flags::GAP, 1.0), (Flags::NONE, 100.0)] {
        let decision = decide(folder.path(), json!({}), |cue, trial| {
            attending(-1.5)(cue, trial);
            trial.flags[0] = flags;
            trial.bands[0].bins_mut().for_each(|bin| bin[0] *= noise);
        });
        assert_eq!(decision.unwrap().label, "no");
    }
}

#[test]
fn without_a_response_there_is_no_model_and_deciding_says_why() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(train(folder.path(), &json!(null), 6, 1.5)["verdict"], "inconclusive");
    let results = train(folder.path(), &json!(null), 20, 0.0);
    assert_eq!(results["verdict"], "no-response");
    std::fs::write(folder.path().join("summary.json"), json!({"nodes": {"train": results}}).to_string()).unwrap();
    let error = decide(folder.path(), json!({}), attending(1.5)).unwrap_err();
    assert!(error.message().contains("no sign that the subject followed"), "{error}");
}

#[test]
fn a_model_that_does_not_fit_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    train(folder.path(), &json!(null), 20, 1.5);
    let file = folder.path().join("model.json");
    let model: Value = serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
    let changes = [
        ("channels", json!(["Pz", "Cz"].map(|name| Channel::new(name, "µV"))), "the model's channels: Pz, Cz"),
        ("channels", json!(["Ch1", "Ch2", "Ch3"].map(|name| Channel::new(name, "µV"))), "damaged"),
        ("harmonics", json!(2), "damaged"),
        ("covariance", json!([1]), "damaged"),
        ("configuration", json!(0), "damaged"),
        ("features", json!([["Ch1", 4]]), "other features"),
    ];
    for (key, value, complaint) in changes {
        let mut changed = model.clone();
        changed[key] = value;
        std::fs::write(&file, changed.to_string()).unwrap();
        let error = decide(folder.path(), json!({}), attending(0.0)).unwrap_err();
        assert!(error.message().contains(complaint), "{error}");
    }
}
