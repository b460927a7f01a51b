//! All that one real-time thread does in a cycle: a fixed list of steps over a fixed list of buffers.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use lazo_sdk::internal::{Buffer, Instance, Requests, allocations};
use lazo_sdk::{Error, Event, Time, host_now};
use rtrb::Producer;

use super::channel::{Change, Receiver, Refusal, Sender, Tick};
use super::monitor::Shared;
use super::pauses::Rests;
use lazo_kit::EventWriter;

/// A cycle that ends later than this after its data came is an overrun.
const DEADLINE: Time = Time::from_millis(10);

/// A node's inputs are all before its outputs, so the list of buffers splits there.
pub(super) enum Step {
    Node { node: usize, instance: Instance, outputs: Range<usize> },
    Send { buffer: usize, sender: Sender },
    Receive { buffer: usize, receiver: Receiver },
}

/// Why a stage stops early.
pub(super) enum Halt {
    Failed(Error),
    /// Another thread has ended, and knows why.
    Abandoned,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Refusal> for Halt {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Closed => Self::Abandoned,
            Refusal::Full => Error::new("a thread fell seconds behind the one that feeds it")
                .help("`--profile` shows which nodes take the time")
                .into(),
        }
    }
}

pub(super) struct Stage {
    pub(super) steps: Vec<Step>,
    pub(super) buffers: Vec<Buffer>,
    /// The loop's latency is taken before this step.
    pub(super) first_observer: usize,
    /// By live setting: the step that takes it, if that is here, and its name.
    pub(super) settings: Vec<Option<(usize, String)>>,
    pub(super) may_allocate: bool,
    /// The nodes are timed in one cycle of this many, or in none.
    pub(super) timing_stride: Option<u64>,
    pub(super) requests: Requests,
    pub(super) warnings: EventWriter,
    pub(super) latencies: Producer<Time>,
    pub(super) shared: Arc<Shared>,
    /// The step under way, which a failure is laid to.
    pub(super) current: usize,
    pub(super) cycles: u64,
    /// In a live run.
    pub(super) rests: Option<Rests>,
}

impl Stage {
    pub(super) fn instance(&mut self, step: usize) -> Option<&mut Instance> {
        self.current = step;
        if let Some(Step::Node { instance, .. }) = self.steps.get_mut(step) { Some(instance) } else { None }
    }

    pub(super) fn current_node(&self) -> Option<usize> {
        if let Some(Step::Node { node, .. }) = self.steps.get(self.current) { Some(*node) } else { None }
    }

    pub(super) fn run_cycle(&mut self, tick: &Tick) -> Result<(), Halt> {
        self.rests.iter_mut().for_each(Rests::before_cycle);
        let allocated = allocations();
        if let Some(Change { setting, value }) = tick.change
            && let Some((step, name)) = &self.settings[setting]
            && let Step::Node { instance, .. } = &mut self.steps[*step]
        {
            self.current = *step;
            instance.processor.set(name, value);
        }
        self.cycles += 1;
        let weight = self.timing_stride.filter(|stride| self.cycles.is_multiple_of(*stride) && !tick.cycle.is_last);
        self.run_steps(0..self.first_observer, tick, weight)?;
        if let Some(arrived) = tick.arrived {
            let latency = host_now() - arrived;
            if latency > DEADLINE {
                self.shared.overruns.fetch_add(1, Ordering::Relaxed);
            }
            // If nobody has looked for seconds, the histogram misses a sample and the loop goes on.
            let _ = self.latencies.push(latency);
        }
        self.run_steps(self.first_observer..self.steps.len(), tick, weight)?;
        if !tick.cycle.is_last {
            self.count_allocations(allocated);
        }
        self.rests.iter_mut().for_each(Rests::after_cycle);
        Ok(())
    }

    /// Counts those that were made since the thread had made `before`.
    pub(super) fn count_allocations(&self, before: u64) {
        let allocated = allocations() - before;
        if allocated > 0 && !self.may_allocate {
            self.shared.allocations.fetch_add(allocated, Ordering::Relaxed);
        }
    }

    #[inline]
    fn run_steps(&mut self, steps: Range<usize>, tick: &Tick, weight: Option<u64>) -> Result<(), Halt> {
        let mut began = weight.map(|_| host_now());
        for (index, step) in steps.clone().zip(&mut self.steps[steps]) {
            self.current = index;
            match step {
                Step::Node { node, instance, outputs } => {
                    let (inputs, rest) = self.buffers.split_at_mut(outputs.start);
                    let outputs = &mut rest[..outputs.len()];
                    instance.run(&tick.cycle, inputs, outputs, self.may_allocate, &mut self.requests)?;
                    if !self.requests.warnings.is_empty() {
                        let (now, node) = (tick.cycle.start, [*node as f64]);
                        self.warnings.push(&Event::new(now, "").text(&self.requests.warnings).fields(&node));
                        self.requests.warnings.clear();
                    }
                }
                Step::Send { buffer, sender } => {
                    sender.send(tick, std::iter::once(&self.buffers[*buffer]))?;
                    sender.wake();
                }
                Step::Receive { buffer, receiver } => {
                    receiver.next(Duration::MAX).ok_or(Halt::Abandoned)?;
                    receiver.unpack(std::slice::from_mut(&mut self.buffers[*buffer]))?;
                }
            }
            if let Some((began, weight)) = began.as_mut().zip(weight) {
                let before = std::mem::replace(began, host_now());
                if let Step::Node { node, .. } = step {
                    // Only this thread writes it, so no locked addition is needed.
                    let (busy, spent) = (&self.shared.busy[*node], (*began - before).nanos() as u64 * weight);
                    busy.store(busy.load(Ordering::Relaxed) + spent, Ordering::Relaxed);
                }
            }
        }
        Ok(())
    }

    /// Runs the cycles that the main thread hands out.
    pub(super) fn follow(&mut self, ticks: &mut Receiver) -> Result<(), Halt> {
        while let Some(tick) = ticks.next(Duration::MAX) {
            ticks.unpack(&mut [])?;
            self.run_cycle(&tick)?;
        }
        Ok(())
    }
}
