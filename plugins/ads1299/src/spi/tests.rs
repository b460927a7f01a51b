//! The driver against the model, on a virtual clock.

use lazo_sdk::Outcome;
use lazo_sdk::inlet::Feeder;

use super::registers::Current;
use super::*;
use crate::testing::{error_from_sine, gaps, marker_frames};

/// A bus with one of the faults of real ones.
struct Faulty {
    model: ModelBus,
    fault: String,
    reads: usize,
}

impl Bus for Faulty {
    fn transfer(&mut self, chip: usize, hertz: u32, bytes: &mut [u8]) -> Result<()> {
        let command = bytes[0];
        self.reads += usize::from(command == 0x12);
        if (self.fault.as_str(), command, self.reads) == ("late", 0x12, 101) {
            self.model.wait(Time::from_millis(9));
        }
        self.model.transfer(chip, hertz, bytes)?;
        match (self.fault.as_str(), command, self.reads) {
            ("absent", ..) => bytes.fill(0xFF),
            ("stuck", 0x20, _) => bytes[2 + 7] ^= 0x10,
            ("forgets", 0x20, 1..) => bytes[2 + 1] = 0x96,
            ("glitch", 0x12, 101) | ("noisy", 0x12, _) => bytes[1] = 0x60,
            _ => {}
        }
        Ok(())
    }

    fn set_start(&mut self, is_high: bool) -> Result<bool> {
        self.model.set_start(is_high)
    }

    fn newest_edge(&mut self, timeout: Time) -> Result<Option<Time>> {
        if (self.fault.as_str(), self.reads) == ("uncounted", 100) && timeout > Time::ZERO {
            self.model.wait(Time::from_millis(17));
        }
        Ok(self.model.newest_edge(timeout)?.filter(|_| self.fault != "deaf"))
    }

    fn wait(&mut self, time: Time) {
        self.model.wait(time);
    }

    fn now(&self) -> Time {
        self.model.now()
    }
}

settings! {
    struct RigSettings {
        /// The node's.
        node: SpiSettings,
        /// The bus's.
        fault: String,
    }
}

/// The node, with its thread's work done between cycles.
struct Rig {
    node: Ads1299,
    running: Option<(Stream, Feeder, Time)>,
    now: Time,
}

impl Node for Rig {
    type Settings = RigSettings;

    fn describe() -> Description {
        Ads1299::describe().thread(Thread::Background)
    }

    fn prepare(RigSettings { node: settings, fault }: RigSettings, setup: &mut Setup) -> Result<Self> {
        let mut node = Ads1299::prepare(settings.clone(), setup)?;
        let model =
            ModelBus::of(&node.plan, if fault == "small" { 4 } else { node.plan.channels }, settings.model, false);
        node.bus = Some(Box::new(Faulty { model, fault, reads: 0 }));
        Ok(Self { node, running: None, now: Time::ZERO })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        let driver = self.node.power_up(host)?;
        let began = driver.bus.now();
        self.running = Some((Stream::begin(driver)?, self.node.inlet.feeder(host), began));
        Ok(())
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (stream, feeder, began) = self.running.as_mut().unwrap();
        while self.now < *began + io.cycle().end + Time::from_millis(200) {
            self.now = stream.step(feeder)?;
        }
        self.node.poll(&io.cycle().clock)?;
        self.node.process(io)
    }

    fn finish(&mut self) -> Result<Results> {
        let (stream, feeder, _) = self.running.take().unwrap();
        Ok([self.node.finish()?, stream.end(&feeder), feeder.results()].into_iter().flatten().collect())
    }
}

fn rig(millis: i64, mut node: Value, fault: &str) -> Harness {
    node["device"] = node.get("device").cloned().unwrap_or(json!("model"));
    node["model"]["sine"] = json!(7);
    Harness::of::<Rig>(json!({"node": node, "fault": fault})).duration(Time::from_millis(millis))
}

fn run(millis: i64, node: Value) -> Outcome {
    rig(millis, node, "").run().unwrap()
}

#[test]
fn every_rate_and_size_reads_the_sine() {
    // With the datasheet's noise at that rate.
    let cases = [
        (250, 4, 0.14),
        (500, 6, 0.2),
        (1000, 8, 0.28),
        (2000, 4, 0.4),
        (4000, 6, 0.56),
        (8000, 8, 0.8),
        (16_000, 8, 1.66),
    ];
    for (rate, channels, noise) in cases {
        for (device, chips) in [("model", 1), ("model,model,model", 3)] {
            let outcome = run(
                200,
                json!({"device": device, "rate": rate, "chip-channels": channels, "except": {"Fp2": {"gain": 8}}}),
            );
            let format = &outcome.signal("out").format;
            assert_eq!((format.rate, format.channels.len()), (Rate::hertz(rate), chips * channels));
            assert!(gaps(&outcome).is_empty(), "{rate} Hz on {device}");
            for channel in 0..chips * channels {
                assert!(
                    error_from_sine(&outcome, channel, 7.0, 1.0, 0.0) < 4.0 * noise,
                    "{rate} Hz, channel {channel}"
                );
            }
        }
    }
}

#[test]
fn the_registers_are_as_the_datasheet_has_them() {
    let except = json!({"Fp2": {"input": "off"}, "C3": {"gain": 8, "reference": "bipolar", "bias": false}, "P7": {"input": "test"}});
    let settings =
        json!({"device": "model,model", "rate": "2kHz", "chip-channels": 4, "reference": "srb2", "except": except});
    let check = move |setup: &mut Setup| {
        let plan = SpiSettings::from_checked(&setup.context().settings).unwrap().plan(setup)?;
        let [first, second] = [0, 1].map(|chip| registers::values(&plan, chip, Current::Direct));
        assert_eq!(
            first[1..0x12],
            [0xF3, 0xD0, 0xEC, 0, 0x68, 0xE1, 0x40, 0x68, 0, 0, 0, 0, 0x09, 0x09, 0x04, 0x0D, 0]
        );
        assert_eq!(first[0x14..], [0x0F, 0, 0, 0x02]);
        assert_eq!(second[1..7], [0xD3, 0xD0, 0xE0, 0, 0x65, 0x68]);
        Err(Error::new("seen"))
    };
    let description = NodeType::of::<Ads1299>().description().clone();
    let node_type = NodeType::new::<lazo_sdk::internal::Idle>(description, check);
    assert_eq!(Harness::new(node_type, settings).run().unwrap_err().message(), "seen");
}

#[test]
fn missed_late_and_damaged_frames_are_gaps_and_shift_nothing() {
    let missed = run(1000, json!({"rate": "16kHz", "model": {"lose": {"at": "500ms", "frames": 3}}}));
    assert_eq!(gaps(&missed), [(8000..8003, false)]);
    let [late, glitch] = ["late", "glitch"].map(|fault| rig(1000, json!({}), fault).run().unwrap());
    assert_eq!((gaps(&late), gaps(&glitch)), (vec![(100..102, false)], vec![(100..101, false)]));
    assert_eq!(glitch.results["damaged_frames"], 1);
    assert!([late, glitch].iter().all(|outcome| error_from_sine(outcome, 0, 7.0, 1.0, 0.0) < 0.6));
}

#[test]
fn faults_of_the_hardware_are_named() {
    let faults = [
        ("absent", "chip 1 gives the ID 0xff, which is no ADS1299's"),
        ("small", "chip 1 has 4 channels, not 8"),
        ("stuck", "CH3SET of chip 1 reads 0x70 after 0x60 was written"),
        ("deaf", "DRDY has not fallen for 2 s"),
        ("noisy", "no frame has been read whole and in time for 2 s"),
    ];
    for (fault, message) in faults {
        assert_eq!(rig(3000, json!({}), fault).run().unwrap_err().message(), message);
    }
    let warnings = rig(100, json!({}), "forgets").run().unwrap().warnings;
    assert!(warnings.iter().any(|warning| warning.contains("lost its settings") && warning.contains("CONFIG1")));
}

#[test]
fn an_electrode_that_is_off_is_flagged_on_either_side() {
    for reference in ["srb1", "srb2"] {
        let settings = json!({"device": "model,model", "lead-off": true, "reference": reference, "model": {"off": 13}});
        let [other, own] =
            ["P7", "T7"].map(|wanted| rig(400, settings.clone(), "").want_channels(&[wanted]).run().unwrap());
        assert_eq!(
            [other.signal("out").flags[5], own.signal("out").flags[5]],
            [Flags::NONE, Flags::LEAD_OFF | Flags::CLIPPED]
        );
        assert!(own.warnings.contains(&"the electrode of T7 is off".into()));
        assert_eq!(own.results["lead_off_seconds"]["P7"], 0.0);
    }
}

#[test]
fn impedance_is_measured_and_its_current_is_then_off() {
    for rate in [250, 1000] {
        let outcome =
            run(200, json!({"rate": rate, "chip-channels": 4, "impedance": true, "model": {"impedance": 47}}));
        assert!((outcome.results["impedance_kohm"]["C3"].as_f64().unwrap() - 47.0).abs() < 0.5);
        assert!(error_from_sine(&outcome, 2, 7.0, 1.0, 0.0) < 1.2);
    }
}

#[test]
fn gpio_pulses_give_markers_on_their_frames_at_any_block_size() {
    let outcome = rig(350, json!({"rate": "16kHz", "model": {"pulses": 10}}), "").check().unwrap();
    assert_eq!(marker_frames(&outcome), [(1600, "1"), (3200, "1"), (4800, "1")]);
}

#[test]
fn bad_settings_are_refused_at_their_place() {
    let faults = [
        (json!({"rate": 256}), "rate"),
        (json!({"rate": "16kHz", "spi-clock": "2MHz"}), "spi-clock"),
        (json!({"chip-channels": 5}), "chip-channels"),
        (json!({"device": "a,model"}), "device"),
        (json!({"device": "a,b", "drdy-line": 3}), "device"),
        (json!({"triggers": [2, 2]}), "triggers.1"),
    ];
    for (settings, place) in faults {
        assert_eq!(rig(1, settings, "").run().unwrap_err().path().join("."), place);
    }
}

#[test]
fn edges_that_the_kernel_never_counted_are_a_gap() {
    let outcome = rig(1000, json!({}), "uncounted").run().unwrap();
    assert_eq!(gaps(&outcome), [(100..103, false)]);
    assert!(error_from_sine(&outcome, 0, 7.0, 1.0, 0.0) < 0.6);
}

#[test]
fn the_pieeg_boards_need_no_setting() {
    let pins = |board: &str| SpiSettings::parse(&json!({"device": board})).unwrap().with_preset().pins().unwrap();
    assert_eq!([pins("pieeg"), pins("PiEEG-16")].map(|pins| (pins.ready, pins.select)), [(26, None), (26, Some(19))]);
    let outcome = run(4000, json!({"device": "pieeg-16"}));
    assert!(gaps(&outcome).is_empty() && error_from_sine(&outcome, 7, 7.0, 1.0, 0.0) < 0.6);
    // The second chip is 0.5 % slow, so about five of its thousand frames are given twice.
    let second = outcome.signal("out").channel(15);
    assert!((4..=6).contains(&second.windows(2).filter(|pair| pair[0] == pair[1]).count()));
}
