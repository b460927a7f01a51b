//! Whole graphs of small test nodes.

use lazo_sdk::prelude::*;

use crate::graph::Document;
use crate::{Action, Change, Ending, Fault, Plan, PlanOptions, Registry, Releases, RunOptions, Source};

lazo_sdk::watch_allocations!();

/// Counts its frames at 1 kHz, with an event at every hundredth.
struct Ramp(Out<Signal>, Out<Events>);

impl Node for Ramp {
    type Settings = ();

    fn describe() -> Description {
        let ramp = Description::new("ramp", "").role(Role::Source);
        ramp.output(Port::signal("out", "")).output(Port::events("ticks", ""))
    }

    fn prepare((): (), setup: &mut Setup) -> Result<Self> {
        let out = setup.output("out", SignalFormat::microvolts(Rate::hertz(1000), &["n"]))?;
        Ok(Self(out, setup.output("ticks", EventFormat::default())?))
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (signal, ticks) = io.write_both(self.0, self.1);
        for frame in 0..signal.len() {
            let index = signal.first() + frame as u64;
            signal.samples_mut()[frame] = index as f64;
            if index.is_multiple_of(100) {
                ticks.push(Event::new(signal.time_of(frame), "tick"))?;
            }
        }
        Ok(())
    }
}

settings! {
    struct SumSettings {
        /// Its factor.
        factor: f64 = default(1.0).live(),
        /// `panic` or `nan`, at the value 500.
        fault: Option<String>,
    }
}

/// Adds its inputs, and reports all that it gave.
struct Sum(SumSettings, Vec<In<Signal>>, Out<Signal>, Vec<f64>);

impl Node for Sum {
    type Settings = SumSettings;

    fn describe() -> Description {
        Description::new("sum", "").input(Port::signal("in", "").many()).output(Port::signal("out", ""))
    }

    fn prepare(settings: SumSettings, setup: &mut Setup) -> Result<Self> {
        let (inputs, formats): (_, Vec<_>) = setup.inputs::<Signal>("in").into_iter().unzip();
        Ok(Self(settings, inputs, setup.output("out", formats[0].clone())?, Vec::with_capacity(100_000)))
    }

    fn set(&mut self, _: &str, value: f64) {
        self.0.factor = value;
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for frame in 0..io.read(self.1[0]).len() {
            let sum = self.0.factor * self.1.iter().map(|&input| io.read(input).samples()[frame]).sum::<f64>();
            let fault = self.0.fault.as_deref().filter(|_| sum == 500.0);
            assert!(fault != Some("panic"), "on purpose");
            io.write(self.2).samples_mut()[frame] = if fault.is_some() { f64::NAN } else { sum };
            self.3.push(sum);
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        Ok(Results::from_iter([("seen".into(), json!(self.3))]))
    }
}

/// Passes events on, and reports when it learnt of each.
struct Relay<const SLOW: bool>(In<Events>, Out<Events>, Vec<i64>);

impl<const SLOW: bool> Node for Relay<SLOW> {
    type Settings = ();

    fn describe() -> Description {
        let (name, thread) = if SLOW { ("slow", Thread::Background) } else { ("relay", Thread::RealTime) };
        Description::new(name, "").input(Port::events("in", "")).output(Port::events("out", "")).thread(thread)
    }

    fn prepare((): (), setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Events>("in")?;
        Ok(Self(input, setup.output("out", format)?, Vec::with_capacity(1000)))
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for event in io.read(self.0).iter() {
            self.2.push(event.known.nanos());
            io.write(self.1).push(event)?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        Ok(Results::from_iter([("seen".into(), json!(self.2))]))
    }
}

fn plan(nodes: &str, mode: Mode) -> std::result::Result<Plan, Fault> {
    let mut registry = Registry::default();
    for node_type in
        [NodeType::of::<Ramp>(), NodeType::of::<Sum>(), NodeType::of::<Relay<true>>(), NodeType::of::<Relay<false>>()]
    {
        registry.add(node_type, "the test")?;
    }
    let source = Source {
        name: "test".into(),
        text: format!("lazo: 1\nnodes:\n  n: {{type: ramp}}\n{nodes}"),
        folder: "/".into(),
    };
    let graph = Document::load(source, &|_, _| Err(Error::new("no graphs")))?.flatten()?;
    Plan::build(
        graph,
        &registry,
        PlanOptions {
            mode,
            origin: Origin::Simulated,
            seed: 1,
            allowed_programs: Vec::new(),
            participant: None,
            folder: None,
        },
    )
}

/// Runs for a second, and gives what the node `out` saw.
fn run(nodes: &str, mode: Mode, options: RunOptions) -> (Vec<f64>, Ending) {
    let mut plan = plan(nodes, mode).unwrap();
    let ending = plan.start(RunOptions { length: Some(Time::from_millis(1000)), ..options }).unwrap().finish();
    let out = plan.nodes.iter().position(|node| node.name() == "out").unwrap();
    (serde_json::from_value(ending.results[out]["seen"].clone()).unwrap(), ending)
}

fn ramp(value: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..1000).map(|n| value(f64::from(n))).collect()
}

#[test]
fn threads_blocks_and_clocks_give_the_same_output() {
    let nodes = "  out: {type: sum, in: [a, b], thread: main}
  a: {type: sum, in: n, factor: 2, thread: one}
  b: {type: sum, in: n, factor: 3, thread: two}";
    let change = (Time::from_millis(250), Action::Set(Change { setting: 0, value: -3.0 }));
    for (mode, block) in [(Mode::Fast, None), (Mode::Fast, Some(1)), (Mode::Fast, Some(77)), (Mode::Live, None)] {
        let (seen, ending) = run(nodes, mode, RunOptions { block, script: vec![change], ..RunOptions::default() });
        assert_eq!(seen, ramp(|n| if n < 250.0 { 5.0 * n } else { 0.0 }));
        assert!(ending.faults.is_empty());
        assert_eq!((ending.status.allocations, ending.status.latency.is_some()), (0, mode == Mode::Live));
    }
}

#[test]
fn a_feedback_edge_delays_by_whole_frames() {
    let nodes = "  back: {type: feedback, in: out, like: n, delay: 2.5ms}\n  out: {type: sum, in: [n, back]}";
    let every_third_so_far = |n: f64| (0..=n as u32).rev().step_by(3).map(f64::from).sum();
    assert_eq!(run(nodes, Mode::Fast, RunOptions::default()).0, ramp(every_third_so_far));
    let nodes = "  back: {type: feedback, in: n.ticks, like: events, delay: 7ms}\n  out: {type: relay, in: back}";
    assert_eq!(run(nodes, Mode::Fast, RunOptions::default()).0[..2], [7e6, 107e6]);
}

#[test]
fn background_results_come_late_and_replay_at_the_same_moments() {
    let nodes = "  slow: {type: slow, in: n.ticks}\n  out: {type: relay, in: slow}";
    let at_once: Vec<_> = (0..10).map(|tick| f64::from(tick) * 1e8).collect();
    assert_eq!(run(nodes, Mode::Fast, RunOptions::default()).0, at_once);
    let (live, ending) = run(nodes, Mode::Live, RunOptions::default());
    assert_eq!((live.len(), ending.status.allocations), (10, 0));
    assert!(live.iter().zip(&at_once).all(|(live, made)| live >= made));
    let times = live.iter().map(|&known| ("slow".into(), "out".into(), Time::from_nanos(known as i64))).collect();
    let options = RunOptions { releases: Some(Releases { times, exact: true }), ..RunOptions::default() };
    assert_eq!(run(nodes, Mode::Fast, options).0, live);
}

#[test]
fn a_panic_or_nan_names_its_node_and_all_are_closed() {
    for (fault, message) in [("panic", "`bad`: it panicked: on purpose"), ("nan", "`bad`: it gave NaN on channel 1")] {
        for thread in ["main", "other"] {
            let nodes =
                format!("  bad: {{type: sum, in: n, fault: {fault}, thread: {thread}}}\n  out: {{type: sum, in: bad}}");
            let (seen, ending) = run(&nodes, Mode::Fast, RunOptions { block: Some(100), ..RunOptions::default() });
            assert_eq!(seen, ramp(|n| n)[..500]);
            assert!(ending.faults[0].to_string().starts_with(message), "{}", ending.faults[0]);
        }
    }
}

#[test]
fn a_stop_leaves_time_to_fade() {
    let script = vec![(Time::from_millis(300), Action::Stop)];
    assert_eq!(
        run("  out: {type: sum, in: n}", Mode::Fast, RunOptions { script, ..RunOptions::default() }).0.len(),
        350
    );
}

#[test]
fn wrong_wiring_is_refused_before_the_run() {
    let cases = [
        ("  a: {type: sum, in: [n, c]}\n  b: {type: sum, in: a}\n  c: {type: sum, in: b}", "loop: a → b → c → a"),
        ("  a: {type: smu, in: n}", "did you mean `sum`?"),
        ("  a: {type: sum, in: n, facter: 2}", "did you mean `factor`?"),
        ("  a: {type: sum, in: {inn: n}}", "did you mean `in`?"),
        ("  a: {type: sum, in: n.tick}", "did you mean `n.ticks`?"),
        ("  a: {type: sum, in: n.ticks}", "takes a signal, but `n.ticks` gives events"),
        ("  a: {type: relay}", "nothing at its input `in`"),
        ("  a: {type: relay, in: [n.ticks, n.ticks]}", "takes one stream"),
        ("  a: {type: feedback, in: n, like: sound, delay: 1ms}\n  b: {type: sum, in: a}", "was to bring left, right"),
    ];
    for (nodes, expected) in cases {
        let message = plan(nodes, Mode::Check).err().expect("a refusal").to_string();
        assert!(message.contains(expected) && message.contains("test:4:"), "{message}");
    }
}
