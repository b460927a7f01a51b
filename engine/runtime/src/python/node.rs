//! The engine's side of one node in Python.

use std::collections::VecDeque;
use std::path::Path;
use std::time::{Duration, Instant};

use lazo_sdk::Stream;
use lazo_sdk::internal::{Buffer, Format, Processor};
use lazo_sdk::prelude::*;
use serde::Deserialize;

use super::block::{Waiting, frames_between};
use super::interpreter::{Interpreter, Message, parse};

/// A live node that is this far behind is reported.
const SLOW: Duration = Duration::from_secs(1);

/// The times are in seconds, and Python has checked their ranges.
#[derive(Deserialize)]
struct Prepared {
    outputs: Vec<Format>,
    block: f64,
    delay: f64,
    patience: f64,
    warnings: Vec<String>,
}

/// A signal that Python has made, one block ahead of its use.
struct Output {
    rate: Rate,
    channels: usize,
    samples: VecDeque<f64>,
    /// By sample.
    flags: VecDeque<Flags>,
}

impl Output {
    /// A channel that comes out just as it went in keeps its own flags. Any other may hold something of every channel.
    fn add(&mut self, samples: &[f64], inputs: &[(usize, Vec<(f64, Flags)>)], is_first: bool) {
        let width = self.channels;
        let of_frame = |frame: usize| inputs.iter().flat_map(move |(width, all)| &all[frame * width..][..*width]);
        let of_frames =
            Vec::from_iter((0..samples.len() / width).map(|at| of_frame(at).map(|one| one.1).collect::<Flags>()));
        let alike = inputs.iter().find(|input| input.0 == width).map(|input| &input.1[..]).unwrap_or_default();
        let is_same = |channel: usize| {
            (channel..samples.len()).step_by(width).all(|at| alike.get(at).is_some_and(|own| own.0 == samples[at]))
        };
        let is_same = Vec::from_iter((0..width).map(is_same));
        // Filters must start afresh after the zeros that come first.
        let restart = |at: usize| if is_first && at < width { Flags::RESTART } else { Flags::NONE };
        let flags = |at: usize| restart(at) | if is_same[at % width] { alike[at].1 } else { of_frames[at / width] };
        self.flags.extend((0..samples.len()).map(flags));
        self.samples.extend(samples);
    }
}

struct PythonNode {
    python: Interpreter,
    inputs: Vec<Waiting>,
    /// None for events.
    outputs: Vec<Option<Output>>,
    /// A block is this many frames of this rate.
    block: (Rate, u64),
    blocks_done: u64,
    changes: Results,
    host: Option<Host>,
    is_live: bool,
    patience: Duration,
    behind: Duration,
    was_slow: bool,
    has_failed: bool,
}

pub(super) fn prepare(file: &Path, name: &str, setup: &mut Setup) -> Result<impl Processor + use<>> {
    let mut python = Interpreter::start(file)?;
    let reply = python.call(&json!({"do": "prepare", "type": name, "context": setup.context()}))?;
    let Prepared { outputs, block, delay, patience, warnings } = parse(&reply)?;
    warnings.into_iter().for_each(|warning| setup.warn(warning));

    let inputs: Vec<_> = setup.context().inputs.iter().map(|input| Waiting::new(&input.format)).collect();
    let signal = setup.context().inputs.iter().find_map(|input| Signal::unwrap(&input.format));
    let pace = signal.map_or(Rate::hertz(1000), |signal| signal.rate);
    let block = (pace, ((block * pace.hz()).round() as u64).max(1));
    let (length, delay) = (pace.time_of(block.1), Time::from_secs(delay));
    setup.note(format!("in Python, in blocks of {length}"));

    let mut made = Vec::new();
    for (at, format) in outputs.into_iter().enumerate() {
        setup.declare(at, format.clone())?;
        let Format::Signal(SignalFormat { rate, channels, .. }) = format else {
            setup.declared().delays[at] = length;
            made.push(None);
            continue;
        };
        let ahead = if rate == pace { block.1 } else { rate.index_at(length) + 1 } as usize;
        let whole = rate.index_at(delay) as usize;
        if whole <= ahead {
            let error = Error::new(format!("its delay, {delay}, is no longer than its block, {length}"));
            return Err(error.help("set `delay` in its class to the block and the time that the block's work takes"));
        }
        setup.declared().delays[at] = rate.time_of(whole as u64);
        setup.declared().held_back.push((at, whole - ahead));
        let (samples, flags) =
            (vec![0.0; ahead * channels.len()].into(), vec![Flags::GAP; ahead * channels.len()].into());
        made.push(Some(Output { rate, channels: channels.len(), samples, flags }));
    }
    Ok(PythonNode {
        python,
        inputs,
        outputs: made,
        block,
        blocks_done: 0,
        changes: Results::new(),
        host: None,
        is_live: setup.mode() == Mode::Live,
        patience: Duration::from_secs_f64(patience),
        behind: Duration::ZERO,
        was_slow: false,
        has_failed: false,
    })
}

impl PythonNode {
    fn warn(&self, warning: &str) {
        self.host.iter().for_each(|host| host.warn(warning));
    }

    /// `allowance` is the time that the call stands for, which a live node may take without falling behind.
    fn call(&mut self, request: &Value, numbers: &[f64], allowance: Duration) -> Result<Message> {
        let began = Instant::now();
        self.has_failed = true;
        self.python.send(request, numbers);
        let reply = loop {
            if let Some(reply) = self.python.receive(SLOW / 10)? {
                break reply;
            }
            let behind = (self.behind + began.elapsed()).saturating_sub(allowance);
            if behind > self.patience {
                self.python.stop();
                let error =
                    Error::new(format!("it was stuck or too slow, and was stopped {:.0?} behind", self.patience));
                return Err(error.help("if its work takes that long, raise `patience` in its class"));
            }
        };
        self.has_failed = false;
        if self.is_live && request["do"] == "process" {
            self.behind = (self.behind + began.elapsed()).saturating_sub(allowance);
            if self.behind > SLOW && !std::mem::replace(&mut self.was_slow, true) {
                self.warn(&format!("it is slow, and fell {:.1?} behind; the run goes on without waiting", self.behind));
            }
        }
        reply.0["warnings"].as_array().into_iter().flatten().flat_map(Value::as_str).for_each(|text| self.warn(text));
        Ok(reply)
    }

    fn run_block(&mut self, span @ [start, end]: [Time; 2], io: &mut Io) -> Result<()> {
        let is_last = io.cycle().is_last;
        let size = |output: &Option<Output>| output.as_ref().map(|output| frames_between(output.rate, start, end));
        let sizes = Vec::from_iter(self.outputs.iter().map(size));
        let given = |(output, frames): (&Option<Output>, &Option<usize>)| {
            Vec::from_iter(self.inputs.iter().filter_map(|input| input.next_frames(output.as_ref()?.rate, (*frames)?)))
        };
        let given = Vec::from_iter(self.outputs.iter().zip(&sizes).map(given));
        let mut numbers = Vec::new();
        let inputs: Vec<_> = self.inputs.iter_mut().map(|input| input.take(span, is_last, &mut numbers)).collect();
        let changes = std::mem::take(&mut self.changes);
        let request = json!({"do": "process", "time": end.secs(), "inputs": inputs, "outputs": sizes, "set": changes});
        let (reply, numbers) = self.call(&request, &numbers, Duration::from_nanos((end - start).nanos() as u64))?;

        let known = if is_last { end } else { end - Time::from_nanos(1) };
        let mut rest = &numbers[..];
        let mut take = |count| rest.split_off(..count).ok_or_else(|| Error::new("its answer is cut short"));
        for (at, (output, buffer)) in self.outputs.iter_mut().zip(io.output_buffers()).enumerate() {
            match (output, buffer) {
                (Some(output), _) => {
                    output.add(take(sizes[at].unwrap_or(0) * output.channels)?, &given[at], start == Time::ZERO)
                }
                (None, Buffer::Events(events)) => {
                    let given: Vec<(f64, String, String, usize)> = parse(&reply["outputs"][at])?;
                    for (time, label, text, fields) in given {
                        let event = Event::new(Time::from_secs(time), &label).known(known);
                        events.push(event.text(&text).fields(take(fields)?))?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl Processor for PythonNode {
    fn start(&mut self, host: &Host) -> Result<()> {
        self.host = Some(host.clone());
        let request = json!({"do": "start", "folder": host.run_folder().to_string_lossy()});
        self.call(&request, &[], Duration::ZERO).map(drop)
    }

    fn set(&mut self, setting: &str, value: f64) {
        self.changes.insert(setting.into(), value.into());
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.inputs.iter_mut().zip(io.input_buffers()).for_each(|(waiting, buffer)| waiting.add(buffer));
        let ((rate, frames), cycle) = (self.block, io.cycle());
        let edge = |block: u64| rate.time_of(block * frames);
        while edge(self.blocks_done + 1) <= cycle.end {
            self.run_block([edge(self.blocks_done), edge(self.blocks_done + 1)], io)?;
            self.blocks_done += 1;
        }
        let has_events = self.inputs.iter().any(|input| matches!(input, Waiting::Events(events) if !events.is_empty()));
        if cycle.is_last && (has_events || edge(self.blocks_done) < cycle.end) {
            self.run_block([edge(self.blocks_done), cycle.end], io)?;
        }
        for (output, buffer) in self.outputs.iter_mut().zip(io.output_buffers()) {
            if let (Some(output), Buffer::Signal(signal)) = (output, buffer) {
                signal.samples_mut().fill_with(|| output.samples.pop_front().unwrap_or(f64::NAN));
                (0..signal.len())
                    .for_each(|frame| signal.set_flags(frame, |_| output.flags.pop_front().unwrap_or_default()));
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        if self.has_failed {
            return Ok(Results::new());
        }
        self.behind = Duration::ZERO;
        let (reply, _) = self.call(&json!({"do": "finish"}), &[], Duration::ZERO)?;
        self.python.stop();
        parse(&reply["results"])
    }
}
