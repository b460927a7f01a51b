//! The main thread's loop: it asks the sources how far the time line reaches, and cuts that into cycles.

use std::sync::atomic::Ordering;
use std::thread::park_timeout;
use std::time::Duration;

use lazo_sdk::internal::{Buffer, allocations};
use lazo_sdk::{ClockMap, Cycle, Error, Event, Rate, Time, host_now};
use rtrb::Consumer;

use super::channel::{Change, Sender, Tick};
use super::pauses::Pauses;
use super::stage::{Halt, Stage};
use crate::plan::ACTIONS;

/// How long a run goes on after a node has ended it.
const TAIL: Time = Time::from_millis(500);
/// How long it goes on after a stop, so that sound can fade.
const STOPPING: Time = Time::from_millis(50);
/// How long a stop waits for a source that gives nothing.
const STOP_PATIENCE: Time = Time::from_millis(600);
/// How long after its end was due a run waits for a source that gives nothing.
const END_PATIENCE: Time = Time::from_millis(3000);
/// How often stalled sources are polled.
const STALLED_NAP: Time = Time::from_millis(100);

#[derive(Clone, Copy, Debug)]
pub enum Action {
    Set(Change),
    Stop,
}

/// Hands out the frames of a file or a simulation when an amplifier would have.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    rate: Rate,
    frames: u64,
}

impl Pace {
    pub(super) fn new(leading_rate: Option<Rate>) -> Self {
        let rate = leading_rate.filter(|rate| rate.hz() >= 50.0).unwrap_or(Rate::hertz(200));
        Self { rate, frames: (rate.hz() / 1000.0).ceil() as u64 }
    }

    /// How far the time line reaches at `now`.
    fn reach(self, now: Time) -> Time {
        self.rate.time_of(self.rate.index_at(now + Time::from_nanos(1)) / self.frames * self.frames)
    }

    /// When the first frame at or after `position` is handed out.
    fn due(self, position: Time) -> Time {
        self.rate.time_of((self.rate.index_at(position) / self.frames + 1) * self.frames - 1)
    }
}

pub(super) struct Driver {
    /// The steps that are polled, the leading one first.
    pub(super) sources: Vec<usize>,
    pub(super) followers: Vec<Sender>,
    /// In a live run.
    pub(super) pace: Option<Pace>,
    pub(super) leader_is_live: bool,
    pub(super) leading_rate: Option<Rate>,
    pub(super) span: Time,
    /// Cycles end on multiples of this many leading frames.
    pub(super) block: Option<u64>,
    pub(super) run_end: Time,
    pub(super) halt_at: Time,
    /// The latest first.
    pub(super) script: Vec<(Time, Action)>,
    pub(super) changes: Consumer<Change>,
    pub(super) setting_names: Vec<String>,
}

/// What the sources allow now.
struct Reach {
    until: Time,
    arrived: Option<Time>,
    /// The host time at which the pace allows more.
    wake_at: Option<Time>,
}

impl Driver {
    pub(super) fn drive(&mut self, stage: &mut Stage) -> Result<(), Halt> {
        let mut cycle = Cycle::new(Time::ZERO, Time::ZERO);
        cycle.clock = ClockMap::starting_at(host_now());
        let (mut give_up_at, mut is_stopping, mut stalled_since) = (Time::MAX, false, None);
        let (mut pauses, mut paused_since) = (self.pace.map(|_| Pauses::new(host_now())), None);
        while cycle.end < self.run_end.min(self.halt_at) {
            cycle.start = cycle.end;
            if let Some(pause) = pauses.as_mut().and_then(|pauses| pauses.look(host_now(), cycle.start)) {
                stage.shared.paused.fetch_add(pause.nanos(), Ordering::Relaxed);
                (stalled_since, paused_since) = (None, Some(host_now() - pause));
                // A file or a simulation goes on where it was. A device has not waited.
                if !self.leader_is_live {
                    cycle.clock.host += pause;
                }
            }
            let allocated = allocations();
            let Reach { until, arrived, wake_at } = self.poll(stage, &mut cycle)?;
            stage.count_allocations(allocated);
            let until = pauses.as_ref().map_or(until, |pauses| until.min(pauses.allowed()));
            stage.current = usize::MAX;
            let asked_to_stop = stage.shared.stop.load(Ordering::Relaxed);
            if until <= cycle.start {
                let now = host_now();
                give_up_at = if asked_to_stop { give_up_at.min(now + STOP_PATIENCE) } else { give_up_at };
                if now >= give_up_at || self.followers.iter().any(Sender::is_closed) {
                    break;
                }
                // The gap would reach past the end, so nothing that comes now could belong to the run.
                let since = *stalled_since.get_or_insert(now);
                if self.pace.is_some() && now - since > self.run_end - cycle.start + END_PATIENCE {
                    if cycle.start == Time::ZERO {
                        return Err(Error::new("no data came from the input in all the time that the run was to last")
                            .help("check the device or the sender; `lazo devices` lists what can be reached")
                            .into());
                    }
                    stage.shared.ended_in_a_stall.store(true, Ordering::Relaxed);
                    break;
                }
                let nap = wake_at.map_or(STALLED_NAP, |wake_at| (wake_at - now).clamp(Time::ZERO, STALLED_NAP));
                park_timeout(Duration::from_nanos(nap.nanos() as u64));
                continue;
            }
            stalled_since = None;
            let action = match self.script.pop_if(|(time, _)| *time <= cycle.start) {
                Some((_, action)) => Some(action),
                None if asked_to_stop && !is_stopping => Some(Action::Stop),
                None => self.changes.pop().ok().map(Action::Set),
            };
            if let Some(Action::Stop) = action {
                (self.run_end, is_stopping) = (self.run_end.min(cycle.start + STOPPING), true);
            }
            let change = if let Some(Action::Set(change)) = action { Some(change) } else { None };
            (cycle.end, cycle.run_end) = (self.cut(cycle.start, until), self.run_end);
            let has_frame = |rate: Rate| rate.index_at(cycle.end) > rate.index_at(cycle.start);
            let arrived = arrived.filter(|_| self.leading_rate.is_none_or(has_frame));
            // What came during a pause was read only after it, and has waited all the same.
            let arrived = arrived.map(|arrived| paused_since.take().unwrap_or(arrived));
            let label = action.map(|_| if change.is_some() { "set" } else { "stop" });
            self.run(stage, &Tick { cycle, change, arrived }, label)?;
        }
        (cycle.start, cycle.run_end, cycle.is_last) = (cycle.end, cycle.end, true);
        stage.shared.closing.store(true, Ordering::Relaxed);
        self.run(stage, &Tick { cycle, change: None, arrived: None }, Some("end"))
    }

    fn poll(&self, stage: &mut Stage, cycle: &mut Cycle) -> Result<Reach, Halt> {
        let (mut until, mut arrived, mut has_own_pace) = (Time::MAX, None, false);
        for (nth, &step) in self.sources.iter().enumerate() {
            let Some(source) = stage.instance(step) else { continue };
            let supply = source.processor.poll(&cycle.clock)?;
            if nth == 0 && self.leader_is_live {
                cycle.clock = supply.clock.unwrap_or(cycle.clock);
                (arrived, has_own_pace) = (supply.arrived, supply.until != Time::MAX);
            }
            if supply.until <= cycle.start && until > cycle.start {
                stage.shared.awaited.store(stage.current_node().unwrap_or(0), Ordering::Relaxed);
            }
            until = until.min(supply.until);
        }
        let Some(pace) = self.pace.filter(|_| !has_own_pace) else {
            return Ok(Reach { until, arrived, wake_at: None });
        };
        let paced = pace.reach(cycle.clock.to_time(host_now()));
        let wake_at = cycle.clock.to_host(pace.due(paced));
        let arrived = cycle.clock.to_host(pace.due(cycle.start));
        Ok(Reach { until: until.min(paced), arrived: Some(arrived), wake_at: Some(wake_at) })
    }

    /// Where the cycle from `start` ends.
    fn cut(&self, start: Time, until: Time) -> Time {
        let block = self.block.zip(self.leading_rate).map(|(frames, rate)| {
            let reached = rate.index_at(start + Time::from_nanos(1)) - 1;
            rate.time_of((reached / frames + 1) * frames)
        });
        let scripted = self.script.last().map(|(time, _)| (*time).max(start + Time::from_nanos(1)));
        [until, self.run_end, self.halt_at].into_iter().chain(block).chain(scripted).fold(start + self.span, Time::min)
    }

    fn run(&mut self, stage: &mut Stage, tick: &Tick, action: Option<&str>) -> Result<(), Halt> {
        if let Buffer::Events(journal) = &mut stage.buffers[ACTIONS] {
            journal.clear(false);
            if let Some(label) = action {
                let setting = tick.change.map_or("", |change| &self.setting_names[change.setting]);
                let value = [tick.change.map_or(f64::NAN, |change| change.value)];
                journal.push(Event::new(tick.cycle.start, label).text(setting).fields(&value))?;
            }
        }
        for follower in &mut self.followers {
            follower.send(tick, std::iter::empty())?;
            follower.wake();
        }
        stage.run_cycle(tick)?;
        stage.current = usize::MAX;
        if let Some(time) = stage.requests.end_run.take() {
            stage.shared.ended_itself.store(true, Ordering::Relaxed);
            self.run_end = self.run_end.min((time + TAIL).max(tick.cycle.end + Cycle::FADE));
        }
        stage.shared.position.store(tick.cycle.end.nanos(), Ordering::Relaxed);
        Ok(())
    }
}
