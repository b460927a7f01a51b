//! Tests a node without an engine.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use crate::allocation::allocations;
use crate::format::Format;
use crate::instance::Instance;
use crate::io::Requests;
use crate::services::Services;
use crate::setup::{Connection, Context, Declared, Surroundings};
use crate::stream::Buffer;
use crate::{
    Cycle, Error, Event, EventFormat, Flags, Host, MatrixFormat, Mode, Node, NodeType, Origin, OwnedEvent, Result,
    Results, Setup, SignalFormat, Stream, Thread, Time, Value,
};

const LONGEST_CYCLE: Time = Time::from_millis(400);

/// A whole signal, channels interleaved.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CapturedSignal {
    pub format: SignalFormat,
    pub samples: Vec<f64>,
    pub flags: Vec<Flags>,
    /// As `samples`.
    pub channel_flags: Vec<Flags>,
}

impl CapturedSignal {
    fn new(format: SignalFormat, samples: Vec<f64>) -> Self {
        let flags = vec![Flags::NONE; samples.len() / format.channels.len()];
        Self { channel_flags: vec![Flags::NONE; samples.len()], format, samples, flags }
    }

    pub fn channel(&self, channel: usize) -> Vec<f64> {
        self.samples.iter().skip(channel).step_by(self.format.channels.len()).copied().collect()
    }
}

#[derive(Clone, Debug)]
enum Captured {
    Signal(CapturedSignal),
    Events(Vec<OwnedEvent>),
}

impl Captured {
    fn give(&self, cycle: &Cycle, buffer: &mut Buffer) -> Result<()> {
        buffer.begin(cycle.start, cycle.end, true);
        match (self, buffer) {
            (Self::Signal(from), Buffer::Signal(to)) => {
                let (first, end, width) = (to.first() as usize, to.first() as usize + to.len(), to.channels());
                let samples = from.samples.get(first * width..end * width);
                to.samples_mut().copy_from_slice(samples.ok_or_else(|| Error::new("an input signal is too short"))?);
                to.load_flags(&from.flags[first..end], Some(&from.channel_flags[first * width..end * width]));
            }
            (Self::Events(from), Buffer::Events(to)) => {
                let before = |time| from.partition_point(|event| event.known < time);
                for event in &from[before(cycle.start)..before(cycle.end)] {
                    to.push(event.as_event())?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn take(&mut self, buffer: &mut Buffer) {
        match (self, buffer) {
            (Self::Signal(to), Buffer::Signal(from)) => {
                to.samples.extend(from.samples());
                to.flags.extend(from.flags());
                let width = from.channels();
                to.channel_flags.extend((0..from.samples().len()).map(|at| from.flags_of(at / width, at % width)));
                // A sample that the node forgets to write in the next cycle then shows.
                from.samples_mut().fill(f64::NAN);
            }
            (Self::Events(to), Buffer::Events(from)) => to.extend(from.iter().map(OwnedEvent::from)),
            _ => {}
        }
    }

    fn first_difference(&self, other: &Self) -> Option<String> {
        match (self, other) {
            (Self::Signal(a), Self::Signal(b)) => {
                let sample = a.samples.iter().zip(&b.samples).position(|(a, b)| a.to_bits() != b.to_bits());
                let sample = sample.or_else(|| a.channel_flags.iter().zip(&b.channel_flags).position(|(a, b)| a != b));
                let frame = sample.map(|at| at / a.format.channels.len());
                let frame = frame.or_else(|| a.flags.iter().zip(&b.flags).position(|(a, b)| a != b));
                frame.map(|frame| format!("frame {frame}"))
            }
            (Self::Events(a), Self::Events(b)) => {
                // As text, because a missing field is NaN and so never equal to itself.
                let differs =
                    |&at: &usize| a.get(at) != b.get(at) && format!("{:?}", a.get(at)) != format!("{:?}", b.get(at));
                (0..a.len().max(b.len())).find(differs).map(|at| format!("event {at}"))
            }
            _ => Some("its kind".into()),
        }
    }
}

/// All that a node gave in a [`Harness`]. Asking for an output that it did not declare panics.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    pub results: Results,
    pub warnings: Vec<String>,
    /// The time given to [`Io::end_run`](crate::Io::end_run). The harness runs on regardless.
    pub end_run: Option<Time>,
    ports: Vec<String>,
    declared: Declared,
    outputs: Vec<Captured>,
    allocations: u64,
}

impl Outcome {
    fn index(&self, port: &str) -> usize {
        self.ports.iter().position(|name| name == port).unwrap_or_else(|| panic!("there is no output `{port}`"))
    }

    pub fn is_signal(&self, port: &str) -> bool {
        matches!(self.outputs[self.index(port)], Captured::Signal(_))
    }

    pub fn signal(&self, port: &str) -> &CapturedSignal {
        let Captured::Signal(signal) = &self.outputs[self.index(port)] else { panic!("`{port}` is not a signal") };
        signal
    }

    /// The events or matrices of an output.
    pub fn events(&self, port: &str) -> &[OwnedEvent] {
        let Captured::Events(events) = &self.outputs[self.index(port)] else { panic!("`{port}` is a signal") };
        events
    }

    pub fn format<S: Stream>(&self, port: &str) -> &S::Format {
        let format = self.declared.formats[self.index(port)].as_ref().and_then(S::unwrap);
        format.unwrap_or_else(|| panic!("`{port}` was not declared as {}", S::KIND))
    }

    pub fn delay(&self, port: &str) -> Time {
        self.declared.delays[self.index(port)]
    }
}

#[derive(Default)]
struct Listener(Mutex<Vec<String>>);

impl Services for Listener {
    fn wake(&self) {}
    fn warn(&self, message: &str) {
        self.0.lock().expect("no holder panics").push(message.into());
    }
    fn tell(&self, _message: &str) {}
    fn raise_priority(&self) -> bool {
        false
    }
}

/// Feeds one node whole streams on a virtual clock, and collects what it gives.
#[derive(Clone)]
#[must_use]
pub struct Harness {
    node_type: NodeType,
    context: Context,
    inputs: Vec<Captured>,
    changes: Vec<(Time, String, f64)>,
    duration: Option<Time>,
}

impl Harness {
    /// `settings` are written as in a graph file: `json!({"window": "1s"})`.
    pub fn of<N: Node>(settings: Value) -> Self {
        Self::new(NodeType::of::<N>(), settings)
    }

    pub fn new(node_type: NodeType, settings: Value) -> Self {
        let description = node_type.description();
        let context = Context {
            name: description.name.clone(),
            settings,
            inputs: Vec::new(),
            outputs: description.outputs.iter().map(|port| (port.name.clone(), true)).collect(),
            seed: 1,
            leads: true,
            request: Default::default(),
            folder: std::env::temp_dir(),
            claimed: Vec::new(),
            run: Surroundings {
                mode: Mode::Fast,
                origin: Origin::Simulated,
                longest_cycle: LONGEST_CYCLE,
                allowed_programs: Vec::new(),
                participant: None,
            },
        };
        Self { node_type, context, inputs: Vec::new(), changes: Vec::new(), duration: None }
    }

    fn connect(mut self, port: &str, format: Format, stream: Captured) -> Self {
        let room = if let Captured::Events(events) = &stream { events.len() } else { 0 };
        let (delay, history) = Default::default();
        self.context.inputs.push(Connection { port: port.into(), name: port.into(), format, delay, room, history });
        self.inputs.push(stream);
        self
    }

    /// Connects a signal, channels interleaved.
    pub fn signal(self, port: &str, format: SignalFormat, samples: Vec<f64>) -> Self {
        self.connect(port, Format::Signal(format.clone()), Captured::Signal(CapturedSignal::new(format, samples)))
    }

    /// Flags frames of the signal connected last.
    pub fn flag(self, frames: Range<usize>, flags: Flags) -> Self {
        self.flag_channels(frames, 0..usize::MAX, flags)
    }

    /// Flags some channels in frames of the signal connected last.
    pub fn flag_channels(mut self, frames: Range<usize>, channels: Range<usize>, flags: Flags) -> Self {
        if let Some(Captured::Signal(signal)) = self.inputs.last_mut() {
            let width = signal.format.channels.len();
            for frame in frames {
                signal.flags[frame] |= flags;
                (channels.start..channels.end.min(width))
                    .for_each(|channel| signal.channel_flags[frame * width + channel] |= flags);
            }
        }
        self
    }

    /// States how far the stream connected last lags, as [`Setup::delay_of`] gives it.
    pub fn delayed(mut self, delay: Time) -> Self {
        if let Some(input) = self.context.inputs.last_mut() {
            input.delay = delay;
        }
        self
    }

    /// Sets what [`Setup::wanted_channels`] gives.
    pub fn want_channels(mut self, names: &[&str]) -> Self {
        self.context.request.wanted_channels = names.iter().map(|name| (*name).into()).collect();
        self
    }

    pub fn events<'a>(self, port: &str, format: EventFormat, events: impl IntoIterator<Item = Event<'a>>) -> Self {
        self.connect(port, Format::Events(format), in_order(events))
    }

    pub fn matrices<'a>(self, port: &str, format: MatrixFormat, events: impl IntoIterator<Item = Event<'a>>) -> Self {
        self.connect(port, Format::Matrices(format), in_order(events))
    }

    /// Changes a live setting at `time`, to a value in its base unit.
    pub fn set_at(mut self, time: Time, setting: &str, value: f64) -> Self {
        self.changes.push((time, setting.into(), value));
        self
    }

    /// How long to run. Without it: as long as the shortest signal, or the node's own length.
    pub fn duration(self, duration: Time) -> Self {
        Self { duration: Some(duration), ..self }
    }

    pub fn seed(mut self, seed: u64) -> Self {
        self.context.seed = seed;
        self
    }

    pub fn origin(mut self, origin: Origin) -> Self {
        self.context.run.origin = origin;
        self
    }

    /// The folder of the graph and of the run, in place of the system's temporary folder.
    pub fn folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.context.folder = folder.into();
        self
    }

    pub fn allow_program(mut self, program: &str) -> Self {
        self.context.run.allowed_programs.push(program.into());
        self
    }

    /// Runs the node once.
    pub fn run(&self) -> Result<Outcome> {
        self.run_in_cycles(&[Time::from_millis(100)])
    }

    /// Runs the node with long, short, uneven and empty cycles. It fails if the outputs or results
    /// differ by one bit, or if a real-time node allocates. Needs [`watch_allocations!`](crate::watch_allocations).
    pub fn check(&self) -> Result<Outcome> {
        self.check_block_size().and_then(|outcome| self.check_allocations(&outcome).map(|()| outcome))
    }

    /// Its outcome counts the allocations of all its runs.
    #[doc(hidden)]
    pub fn check_block_size(&self) -> Result<Outcome> {
        let before = allocations();
        drop(std::hint::black_box(Box::new(0_u8)));
        if allocations() == before {
            let help = "add `lazo_sdk::watch_allocations!();` to the tests";
            return Err(Error::new("allocations cannot be seen").help(help));
        }
        let uneven = [0, 1, 20_833, 7_300_001, 0, 62_500, 131_000_000, 3_999_999].map(Time::from_nanos);
        let reference = self.run_in_cycles(&[LONGEST_CYCLE])?;
        let mut allocated = reference.allocations;
        for cycles in [&[Time::from_millis(1)][..], &uneven] {
            let other = self.run_in_cycles(cycles)?;
            let mut outputs = reference.ports.iter().zip(reference.outputs.iter().zip(&other.outputs));
            let difference = outputs.find_map(|(port, (a, b))| Some(format!("{} of `{port}`", a.first_difference(b)?)));
            let same_end = (&reference.results, reference.end_run) == (&other.results, other.end_run);
            if let Some(place) = difference.or((!same_end).then(|| "the results".into())) {
                return Err(Error::new(format!("the output depends on the block size: see {place}")));
            }
            allocated += other.allocations;
        }
        Ok(Outcome { allocations: allocated, ..reference })
    }

    #[doc(hidden)]
    pub fn check_allocations(&self, Outcome { allocations, .. }: &Outcome) -> Result<()> {
        if *allocations > 0 && self.node_type.description().thread == Thread::RealTime {
            return Err(Error::new(format!("the node allocated or freed memory {allocations} times while processing")));
        }
        Ok(())
    }

    /// Runs the node once, with cycles of these lengths over and over. None is above 400 ms.
    pub fn run_in_cycles(&self, lengths: &[Time]) -> Result<Outcome> {
        if lengths.iter().all(|length| *length <= Time::ZERO) || lengths.iter().any(|length| *length > LONGEST_CYCLE) {
            return Err(Error::new(format!("cycles must advance, by {LONGEST_CYCLE} at the most")));
        }
        let settings = self.node_type.check_settings(&self.context.settings)?;
        let mut setup = Setup::new(Context { settings, ..self.context.clone() });
        let processor = self.node_type.prepare(&mut setup)?;
        let (context, declared) = setup.into_parts();
        let run_end = self.length(&declared)?;
        let mut node = Instance::new(processor, &context, &declared, (0..self.inputs.len()).collect());
        let mut inputs: Vec<_> = context.inputs.iter().map(|i| Buffer::new(&i.format, LONGEST_CYCLE, 1)).collect();
        let mut buffers = Instance::output_buffers(&declared, LONGEST_CYCLE);
        let mut outputs: Vec<_> = declared.formats.iter().map(empty_capture).collect();
        let listener = Arc::new(Listener(Mutex::new(declared.warnings.clone())));
        node.processor.start(&Host::new(listener.clone(), context.folder.clone()))?;

        let may_allocate = self.node_type.description().thread != Thread::RealTime;
        let (mut requests, mut allocated, mut start) = (Requests::default(), 0, Time::ZERO);
        for length in lengths.iter().cycle() {
            let changes = self.changes.iter().map(|change| change.0).filter(|time| *time > start);
            let end = changes.fold(run_end.min(start + *length), Time::min);
            let cycle = Cycle { is_last: start == run_end, run_end, ..Cycle::new(start, end) };
            self.inputs.iter().zip(&mut inputs).try_for_each(|(input, buffer)| input.give(&cycle, buffer))?;
            let before = allocations();
            for (_, setting, value) in self.changes.iter().filter(|change| change.0 == start && end > start) {
                node.processor.set(setting, *value);
            }
            node.processor.poll(&cycle.clock)?;
            node.run(&cycle, &inputs, &mut buffers, may_allocate, &mut requests)?;
            allocated += if cycle.is_last { 0 } else { allocations() - before };
            outputs.iter_mut().zip(&mut buffers).for_each(|(output, buffer)| output.take(buffer));
            requests.warnings.drain(..).as_str().lines().for_each(|warning| listener.warn(warning));
            if cycle.is_last {
                break;
            }
            start = end;
        }
        let results = node.processor.finish()?;
        let warnings = listener.0.lock().expect("no holder panics").clone();
        let ports = context.outputs.into_iter().map(|(port, _)| port).collect();
        Ok(Outcome { results, warnings, end_run: requests.end_run, ports, declared, outputs, allocations: allocated })
    }

    fn length(&self, declared: &Declared) -> Result<Time> {
        let signals = self.inputs.iter().filter_map(|input| match input {
            Captured::Signal(signal) => Some(signal.format.rate.time_of(signal.flags.len() as u64)),
            Captured::Events(_) => None,
        });
        let length = self.duration.or(signals.min()).or(declared.length);
        length.ok_or_else(|| Error::new("the run has no length").help("call `Harness::duration`"))
    }
}

fn in_order<'a>(events: impl IntoIterator<Item = Event<'a>>) -> Captured {
    let mut events: Vec<_> = events.into_iter().map(OwnedEvent::from).collect();
    events.sort_by_key(|event| event.known);
    Captured::Events(events)
}

fn empty_capture(format: &Option<Format>) -> Captured {
    match format {
        Some(Format::Signal(format)) => Captured::Signal(CapturedSignal::new(format.clone(), Vec::new())),
        _ => Captured::Events(Vec::new()),
    }
}
