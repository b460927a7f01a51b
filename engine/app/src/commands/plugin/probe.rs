//! Made-up input for a node that nothing else is known about.

use std::f64::consts::TAU;
use std::path::Path;

use itertools::Itertools;
use lazo_sdk::Outcome;
use lazo_sdk::internal::{Idle, Kind, Shape};
use lazo_sdk::prelude::*;

const LENGTH: Time = Time::from_millis(4000);
const EPOCH_FRAMES: usize = 200;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Ordinary,
    /// Zeros, and no events.
    Silent,
    /// With a gap, a clipped stretch, and a restart.
    Broken,
}

pub(super) struct Probe<'a> {
    node_type: &'a NodeType,
    settings: &'a Value,
    folder: &'a Path,
    format: SignalFormat,
}

impl<'a> Probe<'a> {
    /// Finds a signal that the node accepts, or gives its reason for refusing the first.
    pub(super) fn new(node_type: &'a NodeType, settings: &'a Value, folder: &'a Path) -> Result<Self> {
        let eeg = |hertz, labels: &[&str]| SignalFormat::microvolts(Rate::hertz(hertz), labels);
        let sites = ["Fz", "Cz", "Pz", "O1", "O2"];
        let formats = [250, 16_000].into_iter().flat_map(|hertz| [eeg(hertz, &sites), eeg(hertz, &["Cz"])]);
        let probes = formats.chain([SignalFormat::stereo()]).map(|format| Self { node_type, settings, folder, format });
        let outcomes = probes.map(|probe| probe.is_accepted().map(|()| probe));
        outcomes.find_or_first(Result::is_ok).unwrap_or_else(|| Err(Error::new("it accepts no signal")))
    }

    /// Prepares the node and no more, so that a fault in processing is not taken for a refusal.
    fn is_accepted(&self) -> Result<()> {
        let real = self.node_type.clone();
        let prepare = move |setup: &mut Setup| real.prepare(setup).map(|_| Idle);
        let idle = NodeType::new(self.node_type.description().clone(), prepare);
        self.harness_of(idle, Content::Silent).duration(Time::ZERO).run().map(drop)
    }

    pub(super) fn harness(&self, content: Content) -> Harness {
        self.harness_of(self.node_type.clone(), content)
    }

    fn harness_of(&self, node_type: NodeType, content: Content) -> Harness {
        let mut harness = Harness::new(node_type, self.settings.clone()).folder(self.folder).duration(LENGTH);
        let epoch: Vec<_> = (0..EPOCH_FRAMES * self.format.channels.len()).map(|at| wave(at as f64 / 250.0)).collect();
        let count = if content == Content::Silent { 0 } else { 12 };
        let events = (0..count).map(|at| Event::new(Time::from_millis(130 + 310 * at), ["1", "2"][at as usize % 2]));
        let events = events.map(|event| event.fields(&[1.5]));
        let fields = EventFormat::with_fields(&[("value", "")]);
        for port in &self.node_type.description().inputs {
            harness = match port.kinds.first() {
                Some(Kind::Events) => harness.events(&port.name, fields.clone(), events.clone()),
                Some(Kind::Matrices) => {
                    let columns = Axis::new("time", "s", -0.1, 0.004, EPOCH_FRAMES);
                    let format = MatrixFormat::new(self.format.channels.clone(), columns, fields.clone());
                    harness.matrices(&port.name, format, events.clone().map(|event| event.data(&epoch)))
                }
                _ => self.with_signal(harness, &port.name, content),
            };
        }
        harness
    }

    fn with_signal(&self, harness: Harness, port: &str, content: Content) -> Harness {
        let (rate, channels) = (self.format.rate, self.format.channels.len());
        let size = match content {
            Content::Silent => 0.0,
            _ if rate == Rate::SOUND => 0.002,
            _ => 1.0,
        };
        let frames = rate.index_at(LENGTH) as usize;
        let sample = |at: usize| size * wave((at / channels) as f64 / rate.hz() + 0.013 * (at % channels) as f64);
        let harness = harness.signal(port, self.format.clone(), (0..frames * channels).map(sample).collect());
        let faults = [(2, frames / 20, Flags::GAP), (4, frames / 20, Flags::CLIPPED), (6, 1, Flags::RESTART)];
        let faults = faults.into_iter().filter(|_| content == Content::Broken);
        faults.fold(harness, |harness, (tenth, count, flags)| {
            harness.flag(frames * tenth / 10..frames * tenth / 10 + count, flags)
        })
    }

    /// Ordinary input, during which each live setting goes to its ends and back.
    pub(super) fn with_changes(&self) -> Harness {
        let checked = self.node_type.check_settings(self.settings).unwrap_or_default();
        let mut harness = self.harness(Content::Ordinary);
        for setting in self.node_type.description().settings.iter().filter(|setting| setting.live) {
            let given = &checked[&setting.name];
            let ends = match setting.shape {
                Shape::Number { min, max, .. } | Shape::Integer { min, max } => [min, max],
                _ => [Some(0.0), Some(1.0)],
            };
            let values = ends.into_iter().chain([given.as_f64().or(given.as_bool().map(f64::from))]).flatten();
            for (millis, value) in [2000, 2500, 3000].into_iter().zip(values) {
                harness = harness.set_at(Time::from_millis(millis), &setting.name, value);
            }
        }
        harness
    }

    /// All that the node gave, as text that is the same only if that is.
    pub(super) fn fingerprint(&self, outcome: &Outcome) -> Vec<String> {
        let stream = |port: &Port| match outcome.is_signal(&port.name) {
            true => format!("{:?}", outcome.signal(&port.name)),
            false => format!("{:?}", outcome.events(&port.name)),
        };
        self.node_type.description().outputs.iter().map(stream).chain([format!("{:?}", outcome.results)]).collect()
    }
}

fn wave(seconds: f64) -> f64 {
    [(10.0, 30.0), (1.3, 25.0), (23.7, 8.0)].iter().map(|(hertz, size)| size * (TAU * hertz * seconds).sin()).sum()
}
