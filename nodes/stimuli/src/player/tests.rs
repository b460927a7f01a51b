use lazo_sdk::Outcome;

use super::*;

fn harness(settings: Value, cues: &[(f64, &str)]) -> Harness {
    let cues = cues.iter().map(|(seconds, label)| Event::new(Time::from_secs(*seconds), label));
    Harness::of::<Player>(settings).events("in", EventFormat::default(), cues).duration(Time::from_millis(1000))
}

fn frames(outcome: &Outcome, port: &str) -> Vec<u64> {
    outcome.events(port).iter().map(|event| Rate::SOUND.index_at(event.time)).collect()
}

fn sounding(samples: &[f64]) -> Vec<usize> {
    (0..samples.len()).filter(|&at| samples[at] != 0.0).collect()
}

fn rms(samples: &[f64]) -> f64 {
    (samples.iter().map(|x| x * x).sum::<f64>() / samples.len() as f64).sqrt()
}

#[test]
fn a_tone_has_its_onset_length_pitch_level_and_ear() {
    let sounds = json!({"beep": {"tone": "1kHz", "for": "100ms", "ear": "right"}});
    let outcome = harness(json!({"sounds": sounds}), &[(0.100_01, "beep"), (0.5, "other")]).check().unwrap();
    assert_eq!((frames(&outcome, "onsets"), frames(&outcome, "done")), (vec![4801], vec![9601]));
    let right = outcome.signal("out").channel(1);
    assert_eq!(sounding(&right), (4801..9601).collect::<Vec<_>>());
    assert!(sounding(&outcome.signal("out").channel(0)).is_empty());
    assert_eq!(right[4801..9601].windows(2).filter(|pair| pair[0] > 0.0 && pair[1] < 0.0).count(), 100);
    assert!((rms(&right[5281..9121]) - 0.1 / 2_f64.sqrt()).abs() < 1e-9);
}

#[test]
fn clicks_alternate() {
    let settings = json!({"level": "0dBFS", "sounds": {"1": {"click": "100us", "alternate": true}}});
    let outcome = harness(settings, &[(0.0, "S  1"), (0.01, "1")]).check().unwrap();
    let left = outcome.signal("out").channel(0);
    assert_eq!(sounding(&left), [0, 1, 2, 3, 4, 480, 481, 482, 483, 484]);
    assert_eq!((left[0], left[480]), (1.0, -1.0));
    assert_eq!(outcome.events("onsets").iter().map(|onset| onset.fields[0]).collect::<Vec<_>>(), [1.0, -1.0]);
}

#[test]
fn looped_noise_pauses_and_stops_with_a_fade() {
    for colour in ["white", "pink"] {
        let sounds = json!({"mask": {"noise": colour, "loop": true, "until": "end"}});
        let cues = [(0.0, "mask"), (0.6, "paused"), (0.7, "resumed"), (0.9, "end")];
        let outcome = harness(json!({"sounds": sounds}), &cues).check().unwrap();
        let left = outcome.signal("out").channel(0);
        assert!((rms(&left[480..28_800]) / 0.025 - 1.0).abs() < 0.1, "{colour}");
        assert!(sounding(&left[29_280..33_600]).is_empty() && rms(&left[35_000..43_000]) > 0.015);
        assert_eq!(frames(&outcome, "done"), [43_680]);
    }
}

#[test]
fn prompts_queue_and_differ_by_language() {
    let sounds = json!({"a": {"say": {"en": "Yes", "es": "Sí"}}, "b": {"say": "No"}});
    let run = |language| {
        let settings = json!({"sounds": sounds, "language": language});
        harness(settings, &[(0.0, "a"), (0.01, "b")]).duration(Time::from_millis(2000)).check().unwrap()
    };
    let (english, spanish) = (run("en"), run("es"));
    assert_eq!(frames(&english, "onsets")[1], frames(&english, "done")[0] + 9600);
    assert_ne!(frames(&english, "done"), frames(&spanish, "done"));
}

#[test]
fn a_recorded_prompt_replaces_the_synthesizer() {
    let samples = (0..800).flat_map(|at| (((f64::from(at) * 0.4).sin() * 9000.0) as i16).to_le_bytes());
    let numbers = |values: &[u32]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    let format = numbers(&[16, 0x0001_0001, 8000, 16_000, 0x0010_0002]);
    let header = [b"RIFF", &numbers(&[1636])[..], b"WAVEfmt ", &format, b"data", &numbers(&[1600])].concat();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("hello.wav"), header.into_iter().chain(samples).collect::<Vec<_>>()).unwrap();
    let settings = json!({"prompts": folder.path(), "sounds": {"hello": {"say": "A long sentence."}}});
    assert_eq!(frames(&harness(settings.clone(), &[(0.0, "hello")]).check().unwrap(), "done"), [4800]);

    std::fs::write(folder.path().join("hello.wav"), "not a sound").unwrap();
    assert!(harness(settings, &[]).run().unwrap_err().message().contains("hello.wav"));
}

#[test]
fn mistakes_are_placed() {
    let cases = [
        (json!({"tone": 500}), "sounds.x"),
        (json!({"tone": 500, "noise": "white", "for": "1s"}), "sounds.x"),
        (json!({"tone": 500, "for": "10ms", "ramp": "6ms"}), "sounds.x.ramp"),
        (json!({"say": {"es": "Hola"}}), "sounds.x.say"),
        (json!({"file": "/nowhere.wav"}), "sounds.x.file"),
    ];
    for (sound, place) in cases {
        assert_eq!(harness(json!({"sounds": {"x": sound}}), &[]).run().unwrap_err().path().join("."), place);
    }
}
