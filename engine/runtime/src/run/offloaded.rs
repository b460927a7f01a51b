//! Stands in on the real-time thread for a node that runs on a thread of its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use lazo_sdk::internal::{Buffer, Instance, Processor, Requests};
use lazo_sdk::{Cycle, Error, Event, Host, Io, Result, Results, Thread, Time, catch_panic, host_now};

use super::channel::{Capacity, Change, Receiver, Refusal, Sender, Tick, channel};
use super::held_back::{SignalReader, SignalWriter, held_back};
use super::platform::{Priority, flush_denormals, raise_priority};
use crate::PlannedNode;
use lazo_kit::{EventReader, EventWriter, event_queue, numbers_of};

/// How often a background node looks for work that did not wake it.
const NAP: Duration = Duration::from_millis(50);
/// Cycles that bring nothing are not sent, but for one this often.
const HEARTBEAT: Time = Time::from_millis(50);
/// A recorder that is this far behind is reported.
const OBSERVER_PATIENCE: Time = Time::from_millis(1000);
const LASTING: Time = Time::from_millis(500);

/// The node with its own buffers.
struct Worker {
    instance: Instance,
    inputs: Vec<Buffer>,
    outputs: Vec<Buffer>,
    queues: Vec<EventWriter>,
    signals: Vec<SignalWriter>,
    settings: Vec<String>,
    span: Time,
    reached: Arc<AtomicI64>,
    requests: Requests,
}

pub(super) struct Offloaded {
    /// Before the start, and after the end.
    worker: Option<Worker>,
    running: Option<JoinHandle<(Worker, Result<()>)>>,
    sender: Option<Sender>,
    queues: Vec<(String, EventReader)>,
    signals: Vec<SignalReader>,
    was_late: bool,
    settings: Vec<String>,
    change: Option<Change>,
    sent: Time,
    reached: Arc<AtomicI64>,
    patience: Option<Time>,
    late_since: Option<Time>,
    capacity: Capacity,
    thread: (String, Thread),
}

impl Offloaded {
    pub(super) fn new(node: &PlannedNode, processor: Box<dyn Processor>, span: Time, cycles_a_second: f64) -> Self {
        let PlannedNode { context, declared, .. } = node;
        let streams: Vec<_> = context.inputs.iter().map(|input| (&input.format, input.room)).collect();
        let has_signal = streams.iter().any(|(format, _)| matches!(format, lazo_sdk::internal::Format::Signal(_)));
        let (signal_writers, signals) = held_back(node, span);
        let capacity =
            Capacity::of(&streams, if has_signal || !signals.is_empty() { cycles_a_second } else { 500.0 }, None);
        let numbers = declared.formats.iter().map(|format| format.as_ref().map_or(0, numbers_of));
        let (writers, readers): (_, Vec<_>) =
            numbers.zip(&declared.rooms).map(|(numbers, room)| event_queue(numbers, 2 * room)).unzip();
        let settings: Vec<_> = node.description().settings.iter().map(|setting| setting.name.clone()).collect();
        let reached = Arc::new(AtomicI64::new(0));
        let worker = Worker {
            instance: Instance::new(processor, context, declared, (0..streams.len()).collect()),
            inputs: streams.iter().map(|(format, room)| Buffer::new(format, span, *room)).collect(),
            outputs: Instance::output_buffers(declared, span),
            queues: writers,
            signals: signal_writers,
            settings: settings.clone(),
            span,
            reached: reached.clone(),
            requests: Requests::default(),
        };
        Self {
            worker: Some(worker),
            running: None,
            sender: None,
            queues: context.outputs.iter().map(|(port, _)| port.clone()).zip(readers).collect(),
            settings,
            signals,
            was_late: false,
            change: None,
            sent: Time::ZERO,
            reached,
            patience: Some(if node.observes { OBSERVER_PATIENCE } else { Time::from_secs(capacity.seconds / 2.0) }),
            late_since: None,
            capacity,
            thread: (context.name.replace('\0', ""), node.description().thread),
        }
    }

    /// Waits for the worker to get through all that it was sent, and gives its verdict.
    fn join(&mut self) -> Result<()> {
        self.sender = None;
        let Some(running) = self.running.take() else { return Ok(()) };
        while !running.is_finished() {
            // After a failure nothing takes its events, and it would wait for room for ever.
            self.signals.iter_mut().for_each(|signal| _ = signal.discard(usize::MAX));
            for (_, queue) in &mut self.queues {
                while queue.peek().is_some() {
                    queue.skip();
                }
            }
            thread::sleep(Duration::from_millis(1));
        }
        let (worker, outcome) = running.join().map_err(|_| Error::new("its thread panicked"))?;
        self.worker = Some(worker);
        outcome
    }

    /// Lets what the worker has made into the graph, as known now.
    fn release(&mut self, io: &mut Io) -> Result<()> {
        let now = io.cycle().start;
        let Some((Buffer::Events(ready), outputs)) = io.output_buffers().split_last_mut() else { return Ok(()) };
        let mut is_late = false;
        for signal in &mut self.signals {
            if let Buffer::Signal(output) = &mut outputs[signal.output] {
                is_late |= signal.read(output, ready, |_| None)?;
            }
        }
        for ((port, queue), output) in self.queues.iter_mut().zip(outputs) {
            let Buffer::Events(output) = output else { continue };
            while let Some(event) = queue.peek().filter(|event| output.has_room(event)) {
                output.push(event.known(now))?;
                ready.push(Event::new(now, port))?;
                queue.skip();
            }
        }
        if is_late && !std::mem::replace(&mut self.was_late, true) {
            let warning = "its signal missed its delay; such frames repeat the last value and are flagged as a gap";
            io.warn(format_args!("{warning}"));
        }
        Ok(())
    }
}

impl Processor for Offloaded {
    fn start(&mut self, host: &Host) -> Result<()> {
        let Some(mut worker) = self.worker.take() else { return Ok(()) };
        worker.instance.processor.start(host)?;
        let ((name, kind), host, (hand_over, handed)) = (self.thread.clone(), host.clone(), mpsc::channel());
        let work = move || {
            if kind == Thread::Prompt {
                raise_priority(Priority::Prompt);
            }
            flush_denormals();
            let outcome = handed.recv().map_or(Ok(()), |receiver| catch_panic(|| worker.work(receiver, &host)));
            (worker, outcome)
        };
        let running = thread::Builder::new().name(name).spawn(work);
        let running = running.map_err(|error| Error::new(format!("its thread did not start: {error}")))?;
        let (sender, receiver) = channel(self.capacity, &thread::current(), running.thread(), false);
        let _ = hand_over.send(receiver);
        (self.sender, self.running) = (Some(sender), Some(running));
        Ok(())
    }

    fn set(&mut self, setting: &str, value: f64) {
        self.change = self.settings.iter().position(|name| name == setting).map(|setting| Change { setting, value });
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let cycle = *io.cycle();
        let Some(sender) = &mut self.sender else { return Ok(()) };
        let has_events = io.input_buffers().any(|buffer| matches!(buffer, Buffer::Events(e) if !e.is_empty()));
        let has_frames = io.input_buffers().any(|buffer| matches!(buffer, Buffer::Signal(s) if !s.is_empty()));
        let behind = cycle.start - Time::from_nanos(self.reached.load(Ordering::Relaxed));
        let is_urgent = has_events || cycle.is_last || self.change.is_some();
        if is_urgent || has_frames || !self.signals.is_empty() || cycle.end - self.sent >= HEARTBEAT {
            match sender.send(&Tick { cycle, change: self.change.take(), arrived: None }, io.input_buffers()) {
                Ok(()) => self.sent = cycle.end,
                Err(Refusal::Closed) => return self.join(),
                Err(Refusal::Full) => {
                    return Err(Error::new(format!("it fell {behind} behind, and no more can be held for it"))
                        .help("the disk or the machine is too slow for this graph; all up to here is kept"));
                }
            }
            if is_urgent || self.thread.1 == Thread::Prompt {
                sender.wake();
            }
        }
        // The filling of a long gap puts any node behind for a moment.
        let is_late = self.patience.is_some_and(|patience| behind > patience);
        self.late_since = is_late.then(|| self.late_since.unwrap_or_else(host_now));
        if self.late_since.is_some_and(|since| host_now() - since > LASTING) {
            self.patience = None;
            io.warn(format_args!("it is {behind} behind; the disk or the machine may be too slow"));
        }
        // The run is over, so it may wait for what the node has held back.
        while cycle.is_last && !self.queues.is_empty() && self.sender.as_ref().is_some_and(|s| !s.is_closed()) {
            self.release(io)?;
            thread::sleep(Duration::from_millis(1));
        }
        self.release(io)
    }

    fn finish(&mut self) -> Result<Results> {
        let outcome = self.join();
        let results = self.worker.as_mut().map_or(Ok(Results::new()), |worker| worker.instance.processor.finish());
        outcome.and(results)
    }
}

impl Worker {
    fn work(&mut self, mut receiver: Receiver, host: &Host) -> Result<()> {
        let mut reached = Time::ZERO;
        while let Some(Tick { cycle, change, .. }) = receiver.next(NAP) {
            while reached < cycle.start {
                let mut empty = cycle;
                (empty.start, empty.end, empty.is_last) = (reached, cycle.start.min(reached + self.span), false);
                self.inputs.iter_mut().for_each(|input| input.begin(empty.start, empty.end, true));
                self.step(&empty, host)?;
                reached = empty.end;
            }
            receiver.unpack(&mut self.inputs)?;
            if let Some(Change { setting, value }) = change {
                self.instance.processor.set(&self.settings[setting], value);
            }
            self.step(&cycle, host)?;
            reached = cycle.end;
            self.reached.store(reached.nanos(), Ordering::Relaxed);
            if cycle.is_last {
                break;
            }
        }
        Ok(())
    }

    fn step(&mut self, cycle: &Cycle, host: &Host) -> Result<()> {
        self.instance.run(cycle, &self.inputs, &mut self.outputs, true, &mut self.requests)?;
        self.requests.warnings.drain(..).as_str().lines().for_each(|warning| host.warn(warning));
        for writer in &mut self.signals {
            while matches!(&self.outputs[writer.output], Buffer::Signal(signal) if !writer.push(signal)) {
                thread::sleep(Duration::from_millis(1));
            }
        }
        for (output, queue) in self.outputs.iter().zip(&mut self.queues) {
            let Buffer::Events(events) = output else { continue };
            for event in events.iter() {
                if !EventWriter::could_take(&event) {
                    return Err(Error::new("it gave an event with more than 64 kB of text"));
                }
                while !queue.push(&event) {
                    thread::sleep(Duration::from_millis(1));
                }
            }
        }
        Ok(())
    }
}
