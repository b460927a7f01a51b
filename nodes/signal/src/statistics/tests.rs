use lazo_sdk::Outcome;
use lazo_sdk::prelude::*;
use rand::{Rng, SeedableRng};

use super::ranks::Ranks;
use super::smooth::Smooth;
use super::statistic::Statistic;
use super::threshold::Threshold;
use crate::recent::Recent;
use crate::testing::fed;

/// One frame a second.
fn fed_with<N: Node>(settings: Value, values: &[f64]) -> Harness {
    fed::<N>(settings, (1, values.len() as u64), &["Cz"], |time, _| values[time as usize])
}

fn out(harness: Harness) -> Vec<f64> {
    harness.check().unwrap().signal("out").samples.clone()
}

#[test]
fn smoothing_skips_damage_and_follows_a_new_time_constant() {
    let halving = json!({"over": format!("{}s", 1.0 / 2_f64.ln())});
    let harness = fed_with::<Smooth>(halving, &[8.0, 0.0, 900.0, 0.0, 5.0]).flag(2..3, Flags::CLIPPED);
    let smoothed = out(harness.set_at(Time::from_millis(3500), "over", 0.0));
    assert!(smoothed.iter().zip([8.0, 4.0, 4.0, 2.0, 5.0]).all(|(got, expected)| (got - expected).abs() < 1e-6));
}

#[test]
fn a_window_leaves_damage_out() {
    let values = [1.0, 3.0, 900.0, 5.0, 9.0, 2.0];
    let of =
        |measure| out(fed_with::<Statistic>(json!({"measure": measure, "over": "3s"}), &values).flag(2..3, Flags::GAP));
    assert_eq!(of("median"), [0.0, 2.0, 2.0, 4.0, 7.0, 5.0]);
    assert_eq!(of("z-score")[3..5], [1.0, 1.0]);
}

#[test]
fn ordered_windows_agree_with_sorting_through_trends_ties_and_holes() {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    for length in [1, 2, 17, 100, 700] {
        let (mut recent, mut ranks, mut all) = (Recent::new(length), Ranks::new(length), Vec::new());
        for at in 0..5000 {
            let noise: f64 = rng.random();
            let value = [noise, at as f64, (3.0 * noise).floor(), -(at as f64), 7.0, 50.0 * noise][at / 850];
            let value = if (1000..1150).contains(&at) || rng.random_bool(0.05) { f64::NAN } else { value };
            recent.push(Some(value));
            ranks.push(value);
            all.push(value);
            let mut sorted = Vec::from_iter(all.iter().rev().take(length).copied().filter(|one| !one.is_nan()));
            sorted.sort_by(f64::total_cmp);
            assert_eq!([recent.count(), ranks.count], [sorted.len(); 2]);
            assert_eq!(ranks.below(value), sorted.partition_point(|other| *other < value));
            let rank = sorted.len() * [5, 0, 9, 3][at / 300 % 4] / 10;
            assert!(sorted.get(rank).is_none_or(|expected| recent.nth(rank) == *expected), "{length} at {at}");
        }
    }
}

#[test]
fn a_wild_value_leaves_no_trace_and_a_flat_window_has_no_deviation() {
    let values = [0.1, 1e12, 0.3, 0.3, 0.3, 0.3];
    assert_eq!(out(fed_with::<Statistic>(json!({"measure": "sd", "over": "3s"}), &values))[4..], [0.0; 2]);
}

#[test]
fn a_baseline_is_its_phase_and_a_damaged_one_gives_nothing() {
    let phases =
        [(1, "rest"), (3, "task")].map(|(seconds, label)| Event::new(Time::from_millis(1000 * seconds), label));
    let harness = fed_with::<Statistic>(json!({"measure": "change", "baseline": "rest"}), &[50.0, 1.0, 3.0, 3.0, 1.0]);
    assert_eq!(out(harness.clone().events("phases", EventFormat::default(), phases)), [0.0, 0.0, 0.0, 50.0, -50.0]);
    let damaged = harness.flag(1..3, Flags::CLIPPED).events("phases", EventFormat::default(), phases).check().unwrap();
    assert!(damaged.signal("out").flags.iter().all(|flags| flags.has(Flags::GAP)) && damaged.warnings.len() == 1);
}

#[test]
fn each_rule_of_a_threshold_does_what_it_says() {
    let cases = [
        (json!({}), [0, 1, 0, 1, 1, 0, 0, 1]),
        (json!({"side": "below"}), [1, 0, 1, 0, 0, 1, 1, 0]),
        (json!({"hysteresis": 2}), [0, 1, 1, 1, 1, 0, 0, 1]),
        (json!({"dwell": "1s"}), [0, 0, 0, 0, 1, 0, 0, 0]),
        (json!({"hold": "5s"}), [0, 1, 1, 1, 1, 1, 0, 1]),
        (json!({"refractory": "2s"}), [0, 1, 0, 0, 1, 0, 0, 1]),
    ];
    for (mut settings, expected) in cases {
        settings["level"] = json!(5);
        let harness = fed_with::<Threshold>(settings.clone(), &[0.0, 6.0, 4.0, 6.0, 6.0, 0.0, 0.0, 6.0]);
        assert_eq!(out(harness), expected.map(f64::from), "{settings}");
    }
}

#[test]
fn damage_ends_a_hold_with_an_event() {
    let harness = fed_with::<Threshold>(json!({"level": 5, "hold": "9s"}), &[6.0; 3]).flag(1..2, Flags::CLIPPED);
    let outcome = harness.check().unwrap();
    assert_eq!(Vec::from_iter(outcome.events("events").iter().map(|event| event.label.as_str())), ["on", "off", "on"]);
    assert_eq!(outcome.signal("out").flags, [Flags::NONE, Flags::REJECTED, Flags::NONE]);
}

#[test]
fn an_adaptive_level_makes_up_for_unless_but_not_for_damage() {
    let sawtooth =
        || fed::<Threshold>(json!({"share": 0.4, "over": "6s"}), (100, 20), &["Cz"], |time, _| (time * 7.3).fract());
    let share = |outcome: Outcome| outcome.results["share"].as_f64().unwrap();
    let every_fifth = (0..200).map(|frame| f64::from(frame % 5 == 0)).collect();
    let inhibited = sawtooth().signal("unless", SignalFormat::microvolts(Rate::hertz(10), &["emg"]), every_fifth);
    assert!((share(inhibited.check().unwrap()) - 0.4).abs() < 0.02);
    assert!((share(sawtooth().flag(500..880, Flags::GAP).check().unwrap()) - 0.4).abs() < 0.02);
    let changed = sawtooth().set_at(Time::from_millis(10_500), "share", 0.8).check().unwrap();
    assert!((share(changed) - 0.6).abs() < 0.02);
}

#[test]
fn the_wait_for_a_baseline_is_not_counted_as_a_pause() {
    let format = SignalFormat::microvolts(Rate::hertz(10), &["Cz"]);
    let harness = Harness::of::<Threshold>(json!({"level": 0})).signal("in", format, vec![1.0; 10]);
    let results = harness.flag(0..6, Flags::GAP).check().unwrap().results;
    assert_eq!([&results["paused"], &results["share"]], [0.0, 1.0]);
}

#[test]
fn channels_in_groups_get_what_each_gets_alone() {
    let value = |time: f64, channel: usize| 100.0 + ((time * 40.0).powi(2) * (channel + 2) as f64 + 0.5).floor() % 23.0;
    let labels = Vec::from_iter((0..19).map(|channel| format!("E{channel}")));
    let labels = Vec::from_iter(labels.iter().map(String::as_str));
    for measure in ["mean", "sd", "rms", "median", "min", "max", "z-score", "rank", "change"] {
        for settings in [json!({"measure": measure, "over": "1s"}), json!({"measure": measure, "baseline": "2s"})] {
            let all = fed::<Statistic>(settings.clone(), (200, 3), &labels, value);
            let all = all.flag_channels(130..350, 9..10, Flags::CLIPPED).check().unwrap().signal("out").clone();
            for channel in [0, 9, 15, 18] {
                let alone = fed::<Statistic>(settings.clone(), (200, 3), &["Cz"], |time, _| value(time, channel));
                let alone = alone.flag(130..if channel == 9 { 350 } else { 130 }, Flags::CLIPPED).run().unwrap();
                let flags = all.channel_flags.iter().skip(channel).step_by(labels.len());
                assert!(all.channel(channel) == alone.signal("out").samples, "{settings} in {channel}");
                assert!(flags.eq(&alone.signal("out").channel_flags), "{settings} in {channel}");
            }
        }
    }
}
