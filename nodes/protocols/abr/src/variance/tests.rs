use lazo_sdk::Outcome;

use super::*;
use crate::testing::{INTERVAL, PEAKS_MS, Simulated, fed};

fn run(harness: Harness) -> Outcome {
    harness.folder(tempfile::tempdir().unwrap().path()).run().unwrap()
}

fn windows(settings: Value, trial: impl Fn(usize, [f64; 2]) -> Simulated) -> Vec<Value> {
    run(fed::<SweepVariance>(settings, 1000, trial)).results["windows"].as_array().unwrap().clone()
}

/// Half as wide again as the 95 % interval, since a test makes many such checks.
#[track_caller]
fn holds(interval: &Value, truth: f64, widest: f64) {
    let [low, high] = ["low", "high"].map(|end| interval[end].as_f64().unwrap());
    assert!(
        (truth - (low + high) / 2.0).abs() <= 0.75 * (high - low) && high - low < widest,
        "{truth} against {interval}"
    );
}

#[test]
fn both_jitters_are_recovered_together() {
    let found =
        windows(json!({}), |_, [a, b]| Simulated { size: 1.0 + 0.3 * a, later_ms: 0.1 * b, ..Simulated::USUAL });
    assert_eq!(found.len(), 2);
    for (window, peak) in found.iter().zip(PEAKS_MS) {
        assert!((window["peak_ms"].as_f64().unwrap() - peak).abs() < 0.03);
        holds(&window["amplitude_jitter_uv"], 0.3 * window["size_uv"].as_f64().unwrap(), 0.2);
        holds(&window["latency_jitter_ms"], 0.1, 0.025);
        assert_eq!(window["habituation"], false);
    }
}

#[test]
fn sub_averages_of_four_halve_the_jitter_and_polarity_is_none() {
    let given = json!({"windows": {"late": ["4.4ms", "6.8ms"]}, "sub-average": 4, "mean": 200});
    let [late] = &windows(given, |_, [a, _]| Simulated { size: 1.0 + 0.4 * a, ..Simulated::USUAL })[..] else {
        panic!("one window")
    };
    holds(&late["amplitude_jitter_uv"], 0.2 * late["size_uv"].as_f64().unwrap(), 0.25);
    let polarity = |at: usize| if at.is_multiple_of(2) { 1.0 } else { -1.0 };
    let found = windows(json!({}), |at, _| Simulated {
        size: 1.0 + 0.5 * polarity(at),
        polarity: polarity(at),
        ..Simulated::USUAL
    });
    holds(&found[0]["amplitude_jitter_uv"], 0.0, 0.35);
}

#[test]
fn fading_jitter_is_habituation_and_fading_noise_is_not() {
    let left = |at: usize| 1.0 - at as f64 / 1000.0;
    let jitter =
        &windows(json!({}), |at, [a, _]| Simulated { size: 1.0 + 0.5 * a * left(at).sqrt(), ..Simulated::USUAL })[0];
    holds(&jitter["k"], -0.25 * jitter["size_uv"].as_f64().unwrap().powi(2), 1.2);
    let fading = run(fed::<SweepVariance>(json!({}), 1000, |at, _| Simulated {
        noise: 1.0 + 2.0 * left(at),
        ..Simulated::USUAL
    }))
    .results;
    let noise = &fading["windows"][0];
    holds(&noise["k"], 0.0, 2.5);
    assert!(fading["details"][0]["amplitude"]["raw_k"]["high"].as_f64().unwrap() < 0.0);
    assert_eq!([&jitter["habituation"], &noise["habituation"]], [true, false]);
}

#[test]
fn a_mark_freezes_the_baseline_and_the_change_is_shown_live() {
    let trial =
        |at, [a, _]: [f64; 2]| Simulated { size: if at < 150 { 1.0 } else { 1.0 + 0.5 * a }, ..Simulated::USUAL };
    let marks = [Event::new(INTERVAL * 10, "mark"), Event::new(INTERVAL * 150, "mark").text("drug")];
    let (harness, folder) = (fed::<SweepVariance>(json!({}), 350, trial), tempfile::tempdir().unwrap());
    let outcome = harness.events("marks", EventFormat::default(), marks).folder(folder.path()).check().unwrap();
    let comparison = &outcome.results["comparisons"][0];
    assert!(comparison["part"] == "after drug" && comparison["p_value"].as_f64().unwrap() < 0.01);
    holds(&comparison["amplitude_variance_uv2"], 0.25 * 9.0, 1.5);
    assert!(outcome.events("changes").len() == 2 && outcome.events("changes")[0].fields[1] > 0.0);
    assert!(outcome.warnings[0].contains("freezes no baseline"));
    assert_eq!(std::fs::read_to_string(folder.path().join("sweep-variance.csv")).unwrap().lines().count(), 1 + 2 * 350);
}

#[test]
fn a_second_train_is_compared_even_when_it_is_much_later() {
    let trial = |at, _| {
        if at < 400 {
            Simulated::USUAL
        } else {
            Simulated { label: "masked", size: 0.6, later_ms: 0.64, ..Simulated::USUAL }
        }
    };
    let results = run(fed::<SweepVariance>(json!({}), 800, trial)).results;
    let change = &results["comparisons"][1];
    holds(&change["latency_ms"], 0.64, 0.04);
    holds(&change["amplitude_uv"], -0.4 * results["windows"][1]["size_uv"].as_f64().unwrap(), 0.2);
}

#[test]
fn a_weak_mean_does_not_make_later_sweeps_look_smaller() {
    let trial = |at, _| Simulated { label: if at < 200 { "plain" } else { "same" }, noise: 10.0, ..Simulated::USUAL };
    let results = run(fed::<SweepVariance>(json!({"windows": {"late": ["4.4ms", "6.8ms"]}}), 1200, trial)).results;
    assert!(results["comparisons"][0]["p_value"].as_f64().unwrap() > 0.05, "{}", results["comparisons"]);
}

#[test]
fn the_raw_variance_is_shown_without_a_response() {
    let outcome =
        run(fed::<SweepVariance>(json!({}), 301, |_, _| Simulated { size: 0.0, noise: 2.0, ..Simulated::USUAL }));
    let raw = outcome.events("raw");
    assert!(raw.len() == 30 && outcome.events("rolling").is_empty());
    assert!(raw[29].fields[..3].iter().all(|variance| (variance - 4.0).abs() < 0.3), "{:?}", raw[29]);
}

#[test]
fn noise_gives_no_windows_and_bad_windows_are_refused() {
    assert!(windows(json!({}), |_, _| Simulated { size: 0.0, ..Simulated::USUAL }).is_empty());
    for span in [["3ms", "2ms"], ["12ms", "15ms"], ["2ms", "2.2ms"]] {
        let error =
            fed::<SweepVariance>(json!({"windows": {"pons": span}}), 0, |_, _| Simulated::USUAL).run().unwrap_err();
        assert_eq!(error.path(), ["windows", "pons"]);
    }
}
