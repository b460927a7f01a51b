use std::f64::consts::TAU;

use lazo_dsp::Complex64;

use super::*;

fn largest_step(samples: &[f64]) -> f64 {
    samples.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max)
}

const QUIETEST: f64 = 0.006_309_6;
const LOUDEST: f64 = 0.446_68;

/// One second for each row of levels and of beats.
fn binaural<const N: usize>(settings: Value, levels: &[[f64; N]], beats: &[[f64; N]]) -> Harness {
    let format = |hertz, unit| SignalFormat::new(Rate::hertz(hertz), vec![Channel::new("O1", unit); N]);
    let held = |rows: &[[f64; N]], frames| rows.iter().flat_map(|row| row.repeat(frames)).collect();
    let harness = Harness::of::<Binaural>(settings).signal("beat", format(50, "Hz"), held(beats, 50));
    harness.signal("level", format(160, "µV"), held(levels, 160))
}

/// The amplitude at one frequency in the later half of a second.
fn amplitude(ear: &[f64], second: usize, hz: f64) -> f64 {
    let samples = ear[second * 48_000 + 24_000..][..24_000].iter().zip(0..);
    samples.map(|(sample, at)| sample * Complex64::cis(TAU * hz * f64::from(at) / 48_000.0)).sum::<Complex64>().norm()
        / 12_000.0
}

fn ears(harness: &Harness) -> [Vec<f64>; 2] {
    let outcome = harness.check().unwrap();
    [0, 1].map(|ear| outcome.signal("out").channel(ear))
}

#[test]
fn loudness_is_linear_and_the_second_tone_is_lower_by_the_beat() {
    let levels = [[10.0], [40.0], [0.0]];
    let [left, right] = ears(&binaural(json!({"typical": "10uV"}), &levels, &[[10.0], [12.0], [8.0]]));
    for (second, pitch) in [440.0, 438.0, 442.0].into_iter().enumerate() {
        let expected = QUIETEST + (LOUDEST - QUIETEST) * levels[second][0] / 80.0;
        assert!((amplitude(&left, second, 450.0) - expected).abs() < 1e-4);
        assert!((amplitude(&right, second, pitch) - QUIETEST).abs() < 1e-6);
    }
    // No step is larger than a steady tone's.
    assert!(
        largest_step(&right) < QUIETEST * TAU * 443.0 / 48_000.0
            && largest_step(&left) < 0.227 * TAU * 451.0 / 48_000.0
    );
}

#[test]
fn weak_and_strong_rhythms_sound_alike_and_a_rise_stays_louder() {
    for typical in [0.5, 200.0] {
        let levels = [1.0, 1.0, 1.0, 1.0, 1.0, 2.0, 500.0, 2.0].map(|times| [times * typical]);
        let outcome = binaural(json!({}), &levels, &[[10.0]; 8]).run().unwrap();
        let loudness = &outcome.signal("loudness").samples;
        assert_eq!([loudness[799], loudness[959], loudness[1000]], [0.125, 0.25, 1.0]);
        assert!(outcome.signal("out").samples.iter().all(|sample| sample.abs() < LOUDEST + 1e-5));
    }
}

#[test]
fn each_channel_can_have_its_own_note_in_the_right_ear() {
    let settings =
        json!({"pitch": [400, 700], "ear": "right", "timbre": "flute", "pitch-follows": 10, "typical": "5uV"});
    let [left, right] = ears(&binaural(settings, &[[20.0, 0.0]], &[[10.0, 12.0]]));
    assert!([390.0, 828.0].iter().all(|&hz| (amplitude(&left, 0, hz) - QUIETEST / 2.0).abs() < 1e-6));
    assert!((amplitude(&right, 0, 800.0) / amplitude(&right, 0, 400.0) - 0.35).abs() < 1e-3);
    assert!((0.002..QUIETEST).contains(&amplitude(&right, 0, 840.0)));
}

#[test]
fn a_long_gap_fades_the_tones_and_a_short_one_does_not() {
    let harness = binaural(json!({}), &[[10.0]; 3], &[[10.0]; 3]).flag(100..103, Flags::GAP).flag(160..320, Flags::GAP);
    let [left, _] = ears(&harness);
    assert!(left[56_000..96_000].iter().all(|sample| *sample == 0.0) && largest_step(&left) < 0.004);
    assert!((amplitude(&left, 0, 450.0) - amplitude(&left, 2, 450.0)).abs() < 1e-6);
}

#[test]
fn outside_its_phases_the_tone_is_steady_and_has_no_beat() {
    let phases = [Event::new(Time::ZERO, "rest"), Event::new(Time::from_millis(1000), "feedback")];
    let harness = binaural(json!({"during": "feedback", "typical": "10uV"}), &[[40.0]; 2], &[[10.0]; 2]);
    let [left, right] = ears(&harness.events("phases", EventFormat::default(), phases));
    assert!((amplitude(&left, 0, 450.0) - QUIETEST - (LOUDEST - QUIETEST) / 8.0).abs() < 1e-4);
    assert!(amplitude(&right, 0, 450.0) > 0.006 && amplitude(&right, 1, 440.0) > 0.006);
}
