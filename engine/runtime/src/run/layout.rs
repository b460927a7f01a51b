//! Lays a plan out on its threads: every step, buffer and channel, before anything runs.

use std::collections::HashMap;
use std::ops::Range;
use std::thread::Thread as Handle;

use lazo_sdk::internal::{Buffer, Format, Idle, Instance, Processor};
use lazo_sdk::{EventFormat, Mode, Role, Signal, Stream, Thread, Time};

use super::channel::{Capacity, Receiver, Sender, channel};
use super::offloaded::Offloaded;
use super::rehearsed::{Rehearsed, Releases};
use super::stage::Step;
use crate::plan::ACTIONS;
use crate::{Plan, PlannedNode, PlannedStream};

/// Cycles are kept short enough for the widest signal to stay in the processor's cache.
const CACHED_BYTES: f64 = 256.0 * 1024.0;
const LEAST_FRAMES: f64 = 32.0;

#[derive(Default)]
pub(super) struct Lane {
    pub(super) steps: Vec<Step>,
    pub(super) buffers: Vec<Buffer>,
    pub(super) first_observer: Option<usize>,
    /// Where each of the plan's streams is among `buffers`.
    places: HashMap<usize, usize>,
}

impl Lane {
    fn add_buffers(&mut self, plan: &Plan, streams: impl IntoIterator<Item = usize>, span: Time) -> Range<usize> {
        let (first, unused) = (self.buffers.len(), Format::Events(EventFormat::default()));
        for stream in streams {
            let PlannedStream { format, room, .. } = &plan.streams[stream];
            self.places.insert(stream, self.buffers.len());
            self.buffers.push(Buffer::new(format.as_ref().unwrap_or(&unused), span, *room));
        }
        first..self.buffers.len()
    }
}

pub(super) struct Layout<'a> {
    pub(super) plan: &'a Plan,
    pub(super) span: Time,
    pub(super) threads: &'a [Handle],
    pub(super) releases: Option<&'a Releases>,
}

/// The longest cycle of a run that is given no block size.
pub(super) fn natural_span(plan: &Plan) -> Time {
    let formats = plan.streams.iter().filter(|stream| stream.is_read).filter_map(|stream| stream.format.as_ref());
    let spans = formats.filter_map(Signal::unwrap).map(|signal| {
        let frames = CACHED_BYTES / (signal.channels.len() * size_of::<f64>()) as f64;
        Time::from_secs(frames.max(LEAST_FRAMES) / signal.rate.hz())
    });
    spans.fold(plan.surroundings.longest_cycle, Time::min)
}

impl Layout<'_> {
    fn cycles_a_second(&self) -> f64 {
        let frames = self.plan.leading_rate().map_or(0.0, |rate| rate.hz());
        frames.clamp(200.0, 16_000.0) + 1.0 / self.span.secs()
    }

    pub(super) fn connect(&self, streams: &[usize], from: usize, to: usize) -> (Sender, Receiver) {
        let streams = streams.iter().map(|&stream| &self.plan.streams[stream]);
        let formats: Vec<_> = streams.filter_map(|stream| Some((stream.format.as_ref()?, stream.room))).collect();
        let waits = self.plan.mode() != Mode::Live;
        let capacity = Capacity::of(&formats, self.cycles_a_second(), waits.then(|| 16.0 * self.span.secs()));
        channel(capacity, &self.threads[from], &self.threads[to], waits)
    }

    /// Every thread's steps keep the plan's order, so no two threads can wait for each other.
    pub(super) fn lanes(&self, processors: Vec<Box<dyn Processor>>) -> Vec<Lane> {
        let plan = self.plan;
        let mut lanes: Vec<Lane> = self.threads.iter().map(|_| Lane::default()).collect();
        let mut readers = vec![Vec::new(); plan.streams.len()];
        for node in &plan.nodes {
            node.reads.iter().for_each(|&input| readers[input].push(node.thread));
        }
        let mut receivers = HashMap::new();
        let send_on = |lanes: &mut [Lane], streams: Range<usize>, receivers: &mut HashMap<_, _>| {
            for stream in streams {
                let from = plan.streams[stream].thread;
                for to in (0..lanes.len()).filter(|to| *to != from && readers[stream].contains(to)) {
                    let (sender, receiver) = self.connect(&[stream], from, to);
                    let buffer = lanes[from].places[&stream];
                    lanes[from].steps.push(Step::Send { buffer, sender });
                    receivers.insert((stream, to), receiver);
                }
            }
        };
        lanes[0].add_buffers(plan, [ACTIONS], self.span);
        send_on(&mut lanes, ACTIONS..ACTIONS + 1, &mut receivers);
        for (index, (node, processor)) in plan.nodes.iter().zip(processors).enumerate() {
            let lane = &mut lanes[node.thread];
            if node.observes {
                lane.first_observer.get_or_insert(lane.steps.len());
            }
            // As late as can be, so that a thread does its own work before it waits for another's.
            for &input in &node.reads {
                if let Some(receiver) = receivers.remove(&(input, node.thread)) {
                    let buffer = lane.add_buffers(plan, [input], self.span).start;
                    lane.steps.push(Step::Receive { buffer, receiver });
                }
            }
            let inputs = node.reads.iter().map(|input| lane.places[input]).collect();
            let streams = node.outputs.start..node.ready.map_or(node.outputs.end, |ready| ready + 1);
            let mut outputs = lane.add_buffers(plan, streams.clone(), self.span);
            let (processor, is_wrapped) = self.wrap(node, processor);
            let (mut context, mut declared) = (node.context.clone(), node.declared.clone());
            if is_wrapped && node.ready.is_some() {
                context.outputs.push(("ready".into(), false));
                declared.formats.push(None);
            } else {
                outputs.end = outputs.start + node.outputs.len();
            }
            let mut instance = Instance::new(processor, &context, &declared, inputs);
            instance.taken_out.clone_from(&node.taken_out);
            lane.steps.push(Step::Node { node: index, instance, outputs });
            send_on(&mut lanes, streams, &mut receivers);
        }
        lanes
    }

    /// What runs in the node's place, and whether that writes its `ready` stream.
    fn wrap(&self, node: &PlannedNode, processor: Box<dyn Processor>) -> (Box<dyn Processor>, bool) {
        let (description, is_live) = (node.description(), self.plan.mode() == Mode::Live);
        match self.releases {
            // On the virtual clock a device's signals stay zero, as they were made.
            _ if description.role == Role::Device && !is_live => (Box::new(Idle), false),
            _ if description.thread == Thread::RealTime => (processor, false),
            _ if is_live => (Box::new(Offloaded::new(node, processor, self.span, self.cycles_a_second())), true),
            Some(releases) if node.ready.is_some() => {
                (Box::new(Rehearsed::new(node, processor, self.span, releases)), true)
            }
            None if !node.declared.held_back.is_empty() => {
                (Box::new(Rehearsed::new(node, processor, self.span, &Releases::default())), true)
            }
            _ => (processor, false),
        }
    }
}
