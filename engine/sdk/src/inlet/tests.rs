//! Devices on a virtual clock, in front of an engine of a few lines.

use std::sync::{Arc, Mutex};

use crate::ClockMap;
use crate::internal::{Buffer, Context, Instance, Processor, Requests, Services, Surroundings, allocations};
use crate::prelude::*;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::inlet::{Feeder, Inlet, Link, MarkerFeeder, MarkerInlet};

const LONGEST: Time = Time::from_millis(400);
/// The host's clock, in seconds, at the start of each test.
const BOOT: f64 = 5000.0;
const OFFSET: f64 = 50_000.0;

fn at(seconds: f64) -> Time {
    Time::from_secs(BOOT + seconds)
}

#[derive(Default)]
struct Warnings(Mutex<Vec<String>>);

impl Services for Warnings {
    fn wake(&self) {}
    fn warn(&self, message: &str) {
        self.0.lock().unwrap().push(message.into());
    }
    fn tell(&self, _: &str) {}
    fn raise_priority(&self) -> bool {
        false
    }
}

struct Source(Arc<Mutex<Inlet>>, MarkerInlet);

impl Processor for Source {
    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.0.lock().unwrap().process(io)?;
        self.1.process(io)
    }
}

struct Rig {
    feeder: Feeder,
    outside: MarkerFeeder,
    inlet: Arc<Mutex<Inlet>>,
    node: Instance,
    buffers: Vec<Buffer>,
    cycle: Cycle,
    requests: Requests,
    warnings: Arc<Warnings>,
    values: Vec<f64>,
    flags: Vec<Flags>,
    markers: Vec<Time>,
}

impl Rig {
    fn new(hertz: u64, unseen_loss: u64, leads: bool) -> Self {
        let run = Surroundings {
            mode: Mode::Live,
            origin: Origin::Device,
            longest_cycle: LONGEST,
            allowed_programs: vec![],
            participant: None,
        };
        let outputs = ["out", "markers", "outside"].map(|port| (port.to_owned(), true)).into();
        let (name, settings, folder) = Default::default();
        let context = Context {
            claimed: Vec::new(),
            name,
            settings,
            inputs: vec![],
            outputs,
            seed: 1,
            leads,
            request: Default::default(),
            folder,
            run,
        };
        let (mut setup, warnings) = (Setup::new(context), Arc::new(Warnings::default()));
        let link = Link::default().unseen_loss(unseen_loss).burst_remedy("set the latency timer");
        let format = SignalFormat::microvolts(Rate::hertz(hertz), &["Cz"]);
        let mut inlet = Inlet::new(&mut setup, format, link).unwrap().with_triggers(&mut setup).unwrap();
        let mut markers = MarkerInlet::new(&mut setup, "outside", EventFormat::default()).unwrap();
        let (host, (context, declared)) = (Host::new(warnings.clone(), "".into()), setup.into_parts());
        let (feeder, outside, inlet) = (inlet.feeder(&host), markers.feeder(&host), Arc::new(Mutex::new(inlet)));
        let node = Instance::new(Box::new(Source(inlet.clone(), markers)), &context, &declared, vec![]);
        let mut cycle = Cycle::new(Time::ZERO, Time::ZERO);
        cycle.clock = ClockMap::starting_at(at(0.0));
        let (buffers, (requests, values, flags, markers)) =
            (Instance::output_buffers(&declared, LONGEST), Default::default());
        Self { feeder, outside, inlet, node, buffers, cycle, requests, warnings, values, flags, markers }
    }

    /// Pushes frames whose value is their index on top of an electrode's offset.
    fn deliver(&mut self, frames: std::ops::Range<u64>, arrived: f64) {
        frames.for_each(|index| self.feeder.push(&[OFFSET + index as f64], &[]));
        self.feeder.publish(at(arrived));
        self.run(arrived, Time::MAX);
    }

    /// Runs cycles as far as the inlet, and any other source that reaches to `limit`, allow.
    fn run(&mut self, now: f64, limit: Time) {
        loop {
            let before = allocations();
            let supply = self.inlet.lock().unwrap().poll_at(&self.cycle.clock, || at(now)).unwrap();
            let (start, until) = (self.cycle.end, supply.until.min(limit));
            if until <= start {
                return;
            }
            (self.cycle.start, self.cycle.end) = (start, until.min(start + LONGEST));
            self.cycle.clock = supply.clock.unwrap_or(self.cycle.clock);
            self.node.run(&self.cycle, &[], &mut self.buffers, false, &mut self.requests).unwrap();
            assert_eq!(allocations(), before);
            for buffer in &self.buffers {
                match buffer {
                    Buffer::Signal(signal) => {
                        self.values.extend(signal.samples().iter().map(|value| value - OFFSET));
                        self.flags.extend(signal.flags());
                    }
                    Buffer::Events(events) => self.markers.extend(events.iter().map(|event| event.time)),
                }
            }
        }
    }

    /// Each gap's first frame, length and flags. Every other frame must be in its own place.
    fn gaps(&self) -> Vec<(usize, usize, Flags)> {
        let (mut gaps, mut first) = (Vec::new(), 0);
        for run in self.flags.chunk_by(|a, b| a == b) {
            let is_gap = run[0].has(Flags::GAP);
            for index in first..first + run.len() {
                assert_eq!(self.values[index], if is_gap { first - 1 } else { index } as f64);
            }
            gaps.extend(is_gap.then_some((first, run.len(), run[0])));
            first += run.len();
        }
        gaps
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.0.lock().unwrap().clone()
    }
}

const GUESSED: Flags = Flags::from_bits(Flags::GAP.bits() | Flags::ESTIMATED.bits());

#[test]
fn an_hour_at_1000_012_hz_keeps_markers_on_their_pulses() {
    let (mut rig, mut random, rate) = (Rig::new(1000, 1, true), Pcg64::seed_from_u64(1), 1000.012);
    for first in (0..3_600_000).step_by(20) {
        let arrived = (first + 19) as f64 / rate + 0.0002 - 0.002 * random.random::<f64>().ln();
        if first % 10_000 == 5000 {
            rig.outside.send(Event::new(at(first as f64 / rate), "pulse"), at(arrived));
        }
        rig.deliver(first..first + 20, arrived);
        assert_eq!(rig.values.len() as u64, first + 20, "nothing queues up");
    }
    assert_eq!((rig.gaps(), rig.warnings(), rig.markers.len()), (vec![], vec![], 360));
    for (nth, marker) in rig.markers.iter().enumerate() {
        assert!((marker.secs() - (5.0 + 10.0 * nth as f64)).abs() < 0.001, "{nth}: {marker}");
    }
    assert!((rig.feeder.results()["measured_rate"].as_f64().unwrap() - rate).abs() < 0.0005);
}

#[test]
fn arrivals_jittered_by_20_ms_give_a_bounded_error_and_no_false_gap() {
    let (mut rig, mut random, mut arrived) = (Rig::new(256, 1, true), Pcg64::seed_from_u64(2), 0.0_f64);
    for first in (0..256 * 1200).step_by(8) {
        let taken = (first + 7) as f64 / 256.05;
        arrived = arrived.max(taken + 0.02 + random.random_range(-0.02..0.02));
        rig.deliver(first..first + 8, arrived);
        let error = rig.cycle.clock.to_host(Rate::hertz(256).time_of(first + 7)) - at(taken);
        assert!(error.secs().abs() < if taken < 20.0 { 0.06 } else { 0.006 }, "{error} at {taken}");
    }
    assert_eq!((rig.gaps(), rig.warnings()), (vec![], vec![]));
}

#[test]
fn bursts_lose_nothing_and_are_named() {
    let mut rig = Rig::new(250, 256, true);
    for first in (0..6000).step_by(120) {
        let arrived = (first + 119) as f64 / 250.0;
        rig.deliver(first..first + 1, arrived);
        rig.deliver(first + 1..first + 120, arrived + 0.0001);
    }
    assert_eq!((rig.gaps(), rig.values.len()), (vec![], 6000));
    assert!((rig.cycle.clock.to_host(Time::from_secs(20.0)) - at(20.0)).secs().abs() < 0.0002);
    let [warning] = &rig.warnings()[..] else { panic!("{:?}", rig.warnings()) };
    assert!(warning.contains("bursts of about 120 frames") && warning.contains("latency timer"), "{warning}");
}

#[test]
fn bursts_that_are_stamped_frame_by_frame_as_they_are_sent_keep_true_time() {
    let (mut rig, mut random, mut sent) = (Rig::new(250, 1, true), Pcg64::seed_from_u64(3), 0.0_f64);
    rig.feeder.restart(true);
    for index in 0..12_000 {
        let pause = if random.random_bool(0.02) { 0.005 } else { 0.000_02 };
        sent = (sent + pause).max((index / 120 * 120 + 119) as f64 / 250.0);
        rig.deliver(index..index + 1, sent);
        let error = rig.cycle.clock.to_host(Rate::hertz(250).time_of(index)) - at(index as f64 / 250.0);
        assert!(index < 120 || error.secs().abs() < 0.04, "{error} at frame {index}");
    }
    assert_eq!((rig.gaps(), rig.feeder.results()["clock_segments"].as_u64()), (vec![], Some(1)));
    assert!(rig.warnings()[0].contains("bursts of about 120 frames"), "{:?}", rig.warnings());
}

#[test]
fn a_counter_and_elapsed_time_together_give_the_gaps() {
    let (mut rig, mut index) = (Rig::new(250, 256, true), 0);
    while index < 5000 {
        let dropped =
            [(1000, 3), (2000, 256), (3000, 259)].iter().find(|drop| drop.0 == index).map_or(0, |drop| drop.1);
        rig.feeder.lose(dropped % 256);
        index += dropped;
        rig.feeder.push(&[OFFSET + index as f64], &[]);
        if dropped > 0 {
            rig.feeder.trigger(0, "after".into());
        }
        rig.deliver(0..0, index as f64 / 251.0);
        index += 1;
    }
    assert_eq!(rig.gaps(), [(1000, 3, Flags::GAP), (2000, 256, GUESSED), (3000, 259, GUESSED)]);
    assert_eq!(rig.markers, [1003, 2256, 3259].map(|index| Rate::hertz(250).time_of(index)));
    assert_eq!(rig.feeder.results()["lost_frames"], 518);
}

#[test]
fn a_stall_becomes_a_gap_but_a_backlog_does_not() {
    let mut rig = Rig::new(250, 1, true);
    for index in (0..2500).chain(3750..7500) {
        let taken = f64::from(index) / 250.0;
        let arrived = if (20.0..22.0).contains(&taken) { 22.0 + (taken - 20.0) / 1000.0 } else { taken };
        rig.deliver(index as u64..index as u64 + 1, arrived);
    }
    assert_eq!((rig.gaps(), rig.values.len()), (vec![(2500, 1250, GUESSED)], 7500));
    assert_eq!(rig.warnings(), ["lost about 1250 frames (5 s) at 10.000 s, flagged as a gap"]);
}

#[test]
fn a_value_that_is_no_number_is_a_gap() {
    let mut rig = Rig::new(250, 0, true);
    rig.deliver(0..5, 0.02);
    rig.feeder.push(&[f64::NAN], &[]);
    rig.deliver(6..10, 0.04);
    assert_eq!(rig.gaps(), [(5, 1, Flags::GAP)]);
}

#[test]
fn a_wrong_rate_is_named() {
    for rate in [125, 256, 500, 2000] {
        let mut rig = Rig::new(250, 1, true);
        (0..20 * rate).for_each(|index| rig.deliver(index..index + 1, index as f64 / rate as f64));
        let named = format!("declares 250 Hz but sends {rate}.");
        assert!(rig.warnings().iter().any(|warning| warning.contains(&named)), "{rate}: {:?}", rig.warnings());
        assert_eq!(rig.gaps(), []);
    }
}

#[test]
fn a_follower_stays_on_the_time_line_and_holds_it_up_only_briefly() {
    let (mut rig, rate, mut sent) = (Rig::new(250, 1, false), 250.0 * 1.005, 0);
    for now in (1..15_000).map(|tick| f64::from(tick) * 0.004) {
        let taken = (now * rate) as u64 + 1;
        if taken >= sent + 5 {
            if !(30.0..35.0).contains(&now) {
                (sent..taken).for_each(|index| rig.feeder.push(&[OFFSET + index as f64], &[]));
                rig.feeder.publish_stamped(at((taken - 1) as f64 / rate), at(now));
            }
            sent = taken;
        }
        rig.run(now, Time::from_secs(now));
        let held = now - rig.cycle.end.secs();
        assert!(held < if (30.0..30.3).contains(&now) { 0.201 } else { 0.03 }, "{held} at {now}");
    }
    for (frame, (value, flags)) in rig.values.iter().zip(&rig.flags).enumerate().skip(250) {
        let time = frame as f64 / 250.0;
        assert!(flags.has(Flags::GAP) || (value - time * rate).abs() < 0.75, "{value} at {time}");
        assert!(
            if flags.has(Flags::GAP) { (29.9..35.3).contains(&time) } else { !(30.0..34.9).contains(&time) },
            "{time}"
        );
    }
    assert_eq!(rig.requests.warnings.lines().count(), 1);
}
