//! In a replay: runs a background node in line, and holds each of its events back until the moment
//! at which it re-entered the graph in the live run.

use std::collections::VecDeque;

use lazo_sdk::internal::{Buffer, Instance, Processor, Requests};
use lazo_sdk::{Event, Host, Io, OwnedEvent, Result, Results, Time};

use super::held_back::{SignalReader, SignalWriter, held_back};
use crate::PlannedNode;

/// When the events of background nodes re-entered the graph.
#[derive(Default)]
pub struct Releases {
    /// The node, the port and the time of each, in order.
    pub times: Vec<(String, String, Time)>,
    /// Whether an event that has no time is held for good, as it was. Otherwise it enters at once.
    pub exact: bool,
}

struct Held {
    port: String,
    events: VecDeque<OwnedEvent>,
    times: VecDeque<Time>,
}

pub(super) struct Rehearsed {
    instance: Instance,
    inputs: Vec<Buffer>,
    outputs: Vec<Buffer>,
    held: Vec<Held>,
    /// Each with the times at which it began or ceased to be late.
    signals: Vec<(SignalWriter, SignalReader, VecDeque<Time>)>,
    exact: bool,
    requests: Requests,
}

impl Rehearsed {
    pub(super) fn new(node: &PlannedNode, processor: Box<dyn Processor>, span: Time, releases: &Releases) -> Self {
        let times = |label: &str| -> VecDeque<Time> {
            let own = releases.times.iter().filter(|(name, output, _)| name == node.name() && output == label);
            own.map(|release| release.2).collect()
        };
        let ports = node.context.outputs.iter();
        let held = ports.map(|(port, _)| Held { port: port.clone(), events: VecDeque::new(), times: times(port) });
        let (writers, readers) = held_back(node, span);
        let signals = writers.into_iter().zip(readers).map(|(writer, reader)| {
            let turns = times(&reader.label);
            (writer, reader, turns)
        });
        Self {
            instance: Instance::new(processor, &node.context, &node.declared, (0..node.inputs.len()).collect()),
            inputs: node.context.inputs.iter().map(|input| Buffer::new(&input.format, span, input.room)).collect(),
            outputs: Instance::output_buffers(&node.declared, span),
            held: held.collect(),
            signals: signals.collect(),
            exact: releases.exact,
            requests: Requests::default(),
        }
    }
}

impl Processor for Rehearsed {
    fn start(&mut self, host: &Host) -> Result<()> {
        self.instance.processor.start(host)
    }

    fn set(&mut self, setting: &str, value: f64) {
        self.instance.processor.set(setting, value);
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let cycle = io.cycle();
        io.input_buffers().zip(&mut self.inputs).try_for_each(|(from, to)| copy(from, to))?;
        self.instance.run(cycle, &self.inputs, &mut self.outputs, true, &mut self.requests)?;
        self.requests.warnings.drain(..).as_str().lines().for_each(|warning| io.warn(format_args!("{warning}")));
        let Some((Buffer::Events(ready), outputs)) = io.output_buffers().split_last_mut() else { return Ok(()) };
        for (writer, reader, turns) in &mut self.signals {
            let buffers = (&self.outputs[writer.output], &mut outputs[writer.output]);
            if let (Buffer::Signal(made), Buffer::Signal(output)) = buffers {
                writer.push(made);
                reader.read(output, ready, |time| Some(turns.pop_front_if(|turn| *turn <= time).is_some()))?;
            }
        }
        for ((held, made), output) in self.held.iter_mut().zip(&self.outputs).zip(outputs) {
            let (Buffer::Events(made), Buffer::Events(output)) = (made, output) else { continue };
            held.events.extend(made.iter().map(OwnedEvent::from));
            while let Some(event) = held.events.front() {
                let Some(due) = held.times.front().copied().or((!self.exact).then_some(Time::ZERO)) else { break };
                let known = due.max(event.known).max(cycle.start);
                if known >= cycle.end && !(cycle.is_last && (known == cycle.end || !self.exact)) {
                    break;
                }
                output.push(event.as_event().known(known.min(cycle.end)))?;
                ready.push(Event::new(known.min(cycle.end), &held.port))?;
                held.events.pop_front();
                held.times.pop_front();
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        self.instance.processor.finish()
    }
}

fn copy(from: &Buffer, to: &mut Buffer) -> Result<()> {
    match (from, to) {
        (Buffer::Signal(from), Buffer::Signal(to)) => {
            to.place(from.first(), from.len());
            to.samples_mut().copy_from_slice(from.samples());
            to.load_flags(from.flags(), from.by_channel());
            Ok(())
        }
        (Buffer::Events(from), Buffer::Events(to)) => {
            to.clear(true);
            from.iter().try_for_each(|event| to.push(event).map(drop))
        }
        _ => Ok(()),
    }
}
