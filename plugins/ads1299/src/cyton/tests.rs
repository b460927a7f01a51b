//! The driver against the emulator, on a virtual clock.

use lazo_emulators::{CytonOptions, Scene};
use lazo_sdk::Outcome;
use lazo_sdk::inlet::Feeder;

use super::dongle::Line;
use super::*;
use crate::testing::{error_from_sine, gaps, marker_frames};

/// How far the board runs ahead of the graph. It covers the time for which a suspected loss is held.
const LEAD: Time = Time::from_millis(2500);

struct Wire {
    board: lazo_emulators::Cyton,
    sent: Vec<u8>,
    now: Time,
}

impl Line for Wire {
    fn send(&mut self, bytes: &[u8]) -> Result<()> {
        self.sent.extend(bytes);
        Ok(())
    }

    fn receive(&mut self) -> Result<Vec<u8>> {
        self.now = self.board.next_packet_at().unwrap_or(self.now + Time::from_millis(10));
        Ok(self.board.exchange(&std::mem::take(&mut self.sent), self.now))
    }

    fn now(&self) -> Time {
        self.now
    }
}

settings! {
    struct RigSettings {
        /// The node's.
        cyton: CytonSettings,
        /// The emulator's.
        scene: Scene,
        /// `daisy`, `streaming`, `off`, `garbage`, `old` or `reboots`.
        board: Vec<String>,
        /// Packets a burst.
        burst: usize = default(1),
        /// What another program sent before.
        before: String = default(""),
    }
}

/// The node, with its thread's work done between cycles.
struct Rig {
    node: Cyton,
    dongle: Option<Dongle>,
    now: Time,
    running: Option<(Stream, Feeder, Time)>,
}

impl Node for Rig {
    type Settings = RigSettings;

    fn describe() -> Description {
        Cyton::describe().thread(Thread::Background)
    }

    fn prepare(RigSettings { cyton, scene, board, burst, before }: RigSettings, setup: &mut Setup) -> Result<Self> {
        let [has_daisy, is_streaming, is_off, has_garbage] =
            ["daisy", "streaming", "off", "garbage"].map(|word| board.contains(&word.into()));
        let garbage = Vec::from_iter(has_garbage.then_some(Time::from_millis(500)));
        let mut board = lazo_emulators::Cyton::new(CytonOptions {
            scene,
            has_daisy,
            is_streaming,
            is_off,
            burst: burst as u64,
            garbage,
            is_old: board.contains(&"old".into()),
            reboot: board.contains(&"reboots".into()).then_some(Time::from_millis(4000)),
        });
        board.exchange(before.as_bytes(), Time::ZERO);
        let dongle = Some(Dongle(Box::new(Wire { board, sent: Vec::new(), now: Time::ZERO })));
        Ok(Self { node: Cyton::prepare(cyton, setup)?, dongle, now: Time::ZERO, running: None })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        let (node, mut dongle) = (&mut self.node, self.dongle.take().unwrap());
        node.about_board = handshake::handshake(&mut dongle, &node.plan, host)?;
        let began = dongle.0.now();
        self.running = Some((Stream::begin(dongle, node.plan.clone())?, node.inlet.feeder(host), began));
        Ok(())
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (stream, feeder, began) = self.running.as_mut().unwrap();
        // As the engine does, it waits out a silence of the board.
        while self.now < *began + io.cycle().end + LEAD || self.node.poll(&io.cycle().clock)?.until < io.cycle().end {
            self.now = stream.step(feeder)?;
            assert!(self.now < *began + io.cycle().end + Time::from_millis(60_000), "the board stays silent");
        }
        self.node.poll(&io.cycle().clock)?;
        self.node.process(io)
    }

    fn finish(&mut self) -> Result<Results> {
        let (stream, feeder, _) = self.running.take().unwrap();
        Ok([self.node.finish()?, stream.results(), feeder.results()].into_iter().flatten().collect())
    }
}

fn rig(seconds: i64, mut settings: Value) -> Harness {
    settings["cyton"]["port"] = json!("emulator");
    settings["scene"]["sine"] = json!(7);
    settings["board"] = settings.get("board").cloned().unwrap_or(json!([]));
    Harness::of::<Rig>(settings).duration(Time::from_millis(1000 * seconds))
}

fn run(seconds: i64, settings: Value) -> Outcome {
    rig(seconds, settings).run().unwrap()
}

#[test]
fn a_hundred_microvolts_is_that_at_any_gain_with_the_stated_sign() {
    let except = json!({"C3": {"gain": 8}, "C4": {"reference": "bipolar"}, "P7": {"input": "off"}});
    let outcome = run(2, json!({"cyton": {"except": except}}));
    for (channel, sign) in [(0, -1.0), (2, -1.0), (3, 1.0)] {
        assert!(error_from_sine(&outcome, channel, 7.0, sign, 0.0) < 0.6, "channel {channel}");
    }
    assert!(outcome.signal("out").channel(4).iter().all(|value| *value == 0.0));
    assert_eq!(outcome.results["polarity"], "reference minus electrode");
    let flipped = run(2, json!({"cyton": {"except": except, "polarity": "electrode"}}));
    assert!([0, 2, 3].iter().all(|&channel| error_from_sine(&flipped, channel, 7.0, 1.0, 0.0) < 0.6));
}

#[test]
fn it_takes_over_a_board_in_any_state() {
    let states = [
        json!({"board": ["streaming", "garbage"]}),
        json!({"before": "~3/2<x1000110X"}),
        json!({"before": "x1"}),
        json!({"board": ["daisy"]}),
    ];
    for state in states {
        let outcome = run(2, state.clone());
        assert!(error_from_sine(&outcome, 0, 7.0, -1.0, 0.0) < 0.6 && gaps(&outcome).is_empty(), "{state}");
    }
    let refusal = |settings| rig(1, settings).run().unwrap_err().message().to_owned();
    assert_eq!(refusal(json!({"board": ["off"]})), "the dongle cannot reach the board");
    assert_eq!(refusal(json!({"cyton": {"daisy": true}})), "the board has no Daisy");
}

#[test]
fn losses_of_3_256_and_259_packets_are_gaps_of_those_lengths() {
    let lose = json!([{"at": "4s", "frames": 3}, {"at": "8s", "frames": 256}, {"at": "12s", "frames": 259}]);
    let outcome = run(16, json!({"scene": {"lose": lose, "offset": "50mV", "drift": "0.5%"}}));
    assert_eq!(gaps(&outcome), [(1000..1003, false), (2000..2256, true), (3000..3259, true)]);
    assert!(error_from_sine(&outcome, 0, 7.0, -1.0, 50_000.0) < 0.6, "frames after a gap are in their places");
    let values = outcome.signal("out").channel(0);
    assert_eq!(values[1000..1003], [values[999]; 3]);
    assert!((outcome.results["measured_rate"].as_f64().unwrap() - 251.25).abs() < 0.01);
}

#[test]
fn bursts_lose_nothing_and_the_warning_names_the_latency_timer() {
    let outcome = run(10, json!({"burst": 120}));
    assert!(gaps(&outcome).is_empty() && error_from_sine(&outcome, 7, 7.0, -1.0, 0.0) < 0.6);
    assert!(matches!(&outcome.warnings[..], [one] if one.contains("bursts") && one.contains("FTDI latency timer")));
}

#[test]
fn a_daisy_frame_needs_both_halves_and_packet_zero_is_dropped() {
    let cyton = json!({"daisy": true, "except": {"F8": {"input": "temperature"}, "Fp2": {"input": "shorted"}}});
    let lose = json!([{"at": "2s", "frames": 1}, {"at": "4.004s", "frames": 2}, {"at": "6s", "frames": 256}]);
    let outcome = run(9, json!({"cyton": cyton, "board": ["daisy"], "scene": {"lose": lose}}));
    assert_eq!(gaps(&outcome), [(249..250, false), (499..501, false), (749..877, true)]);
    let signal = outcome.signal("out");
    assert_eq!((signal.format.rate, signal.format.channels.len()), (Rate::hertz(125), 16));
    assert!(signal.channel(9).iter().all(|value| (value - 145_300.0).abs() < 1.0));
    assert!(signal.channel(1).iter().all(|value| value.abs() < 1.0));
}

#[test]
fn only_a_wanted_channel_at_its_rail_flags_the_frame() {
    let harness = rig(1, json!({"scene": {"off": 7}}));
    let flags = |wanted| harness.clone().want_channels(&[wanted]).run().unwrap().signal("out").flags[9];
    assert_eq!([flags("O2"), flags("o1")], [Flags::NONE, Flags::CLIPPED]);
    let outcome = run(1, json!({"scene": {"offset": "200mV"}}));
    let (signal, lowest) = (outcome.signal("out"), -187_500.022_351_744_45);
    assert!((signal.samples[0] - lowest).abs() < 1e-6 && signal.flags[0] == Flags::CLIPPED);
    assert_eq!(signal.format.channels[0].limits.unwrap()[0], signal.samples[0]);
}

#[test]
fn the_test_signal_has_its_size_and_leaves_other_channels_alone() {
    let outcome = run(2, json!({"cyton": {"except": {"Fp2": {"input": "test"}}, "test-signal": "fast-double"}}));
    let wave = outcome.signal("out").channel(1);
    assert!((wave[32] - 3750.0).abs() < 1.0 && (wave[96] + 3750.0).abs() < 1.0 && (wave[160] - 3750.0).abs() < 1.0);
    assert!(error_from_sine(&outcome, 0, 7.0, -1.0, 0.0) < 0.6);
}

#[test]
fn impedance_is_measured_and_its_current_is_then_off() {
    // At 125 Hz the current's third harmonic folds onto it, at 8.3 % of its size and in a phase that is not known.
    for (daisy, kilohms, tolerance) in [(false, 5.0, 0.02), (true, 300.0, 0.09)] {
        let scene = json!({"impedance": kilohms, "off": 2, "offset": "20mV"});
        let outcome = run(1, json!({"cyton": {"impedance": true, "daisy": daisy}, "board": ["daisy"], "scene": scene}));
        let found = &outcome.results["impedance_kohm"];
        assert!((found["O2"].as_f64().unwrap() / kilohms - 1.0).abs() < tolerance && found["Fp2"].is_null(), "{found}");
        assert!(outcome.signal("out").channel(7).iter().all(|value| (value + 20_000.0).abs() < 101.0));
    }
}

#[test]
fn a_pin_gives_markers_on_its_frames_at_any_block_size() {
    let settings =
        json!({"cyton": {"triggers": ["D17", "D11"], "aux": "digital"}, "scene": {"pulses": 2}, "before": "<"});
    let outcome = rig(2, settings).check().unwrap();
    assert_eq!(marker_frames(&outcome), [(125, "2"), (250, "2"), (375, "2")]);
    assert_eq!(outcome.signal("out").channel(8)[124..129], [0.0, 1.0, 1.0, 1.0, 0.0]);
}

#[test]
fn bad_settings_are_refused_at_their_place() {
    let faults = [
        (json!({"gain": 10}), "gain"),
        (json!({"triggers": ["D11", "D12", "D13"]}), "triggers.2"),
        (json!({"labels": ["a", "A"]}), "labels.1"),
        (json!({"except": {"Oz": {"gain": 1}}}), "except.Oz"),
        (json!({"except": {"O1": {"reference": "srb1"}}}), "except.O1.reference"),
        (json!({"aux": "analog", "triggers": "D11"}), "triggers"),
    ];
    for (cyton, place) in faults {
        assert_eq!(rig(1, json!({"cyton": cyton})).run().unwrap_err().path().join("."), place);
    }
}

#[test]
fn the_pin_that_the_firmware_drives_is_in_no_code() {
    let outcome = run(5, json!({"cyton": {"triggers": ["D11", "D12"], "aux": "digital"}, "scene": {"pulses": 1}}));
    assert_eq!(outcome.signal("out").channel(10)[1200], 1.0, "D13 is high by then");
    assert_eq!(marker_frames(&outcome), [(250, "1"), (500, "1"), (750, "1"), (1000, "1")]);
}

#[test]
fn impedance_is_right_on_a_board_left_at_another_rate_and_on_firmware_2() {
    for (before, board) in [("~4", json!([])), ("", json!(["old"]))] {
        let cyton = json!({"impedance": true, "except": {"Fp2": {"input": "test"}, "C3": {"gain": 8}}});
        let outcome = run(1, json!({"cyton": cyton, "before": before, "board": board, "scene": {"impedance": 47}}));
        assert!((outcome.results["impedance_kohm"]["O2"].as_f64().unwrap() - 47.0).abs() < 1.0);
        assert!(error_from_sine(&outcome, 2, 7.0, -1.0, 0.0) < 0.6);
    }
    let refusal = rig(1, json!({"cyton": {"triggers": "D11"}, "board": ["old"]})).run().unwrap_err();
    assert_eq!(refusal.message(), "firmware v2.0.1 sends neither pins nor markers");
}

#[test]
fn a_board_that_reboots_is_set_up_again_and_a_long_dropout_is_no_reboot() {
    let cyton = json!({"gain": 8, "triggers": "D11"});
    let outcome = rig(14, json!({"cyton": cyton, "board": ["reboots"], "scene": {"pulses": 1}})).run().unwrap();
    let found = gaps(&outcome);
    let [(gap, true)] = &found[..] else { panic!("{found:?}") };
    assert!(gap.start == 1000 && (400..1200).contains(&gap.len()), "{gap:?}");
    let peak = outcome.signal("out").channel(0)[gap.end..].iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
    assert!((peak - 100.0).abs() < 1.0, "the gain is 8 again");
    assert!(marker_frames(&outcome).contains(&(gap.end as u64 + 250, "1")));
    assert_eq!(outcome.results["reboots"], 1);

    let outcome = run(12, json!({"scene": {"lose": {"at": "4s", "frames": 1250}}}));
    assert_eq!((gaps(&outcome), &outcome.results["reboots"]), (vec![(1000..2250, true)], &json!(0)));
}
