//! A plugin's node behind the trait that built-in nodes have, and the engine's side of `lazo_io`.

use std::ffi::c_void;
use std::ptr::null_mut;

use lazo_sdk::internal::abi::{RawEvent, RawIo, RawStream, RawSupply, RawText};
use lazo_sdk::internal::{Buffer, Processor, add_allocations};
use lazo_sdk::{ClockMap, Error, Flags, Host, Io, Result, Results, Supply, Time};

use super::calls::{Functions, foreign_host, read_json, with_reply};

const NO_FRAMES: RawStream =
    RawStream { samples: null_mut(), flags: null_mut(), first: 0, frames: 0, channels: 0, events: 0 };

pub(super) struct ForeignNode {
    functions: Functions,
    node: *mut c_void,
    /// The inputs, then the outputs.
    streams: Vec<RawStream>,
}

// SAFETY: the header lets calls on a node come from any thread, one at a time, which `&mut self` ensures.
unsafe impl Send for ForeignNode {}

struct Exchange<'e, 'io> {
    io: &'e mut Io<'io>,
    refusal: Option<Error>,
}

impl ForeignNode {
    pub(super) fn new(functions: Functions, node: *mut c_void, streams: usize) -> Self {
        Self { functions, node, streams: Vec::with_capacity(streams) }
    }

    /// Makes a call, and adds the plugin's allocations in it to the engine's count.
    fn counted<T>(&self, call: impl FnOnce() -> T) -> T {
        let Some(count) = self.functions.allocations else { return call() };
        let (before, outcome) = (count(), call());
        add_allocations(count() - before);
        outcome
    }
}

impl Processor for ForeignNode {
    fn start(&mut self, host: &Host) -> Result<()> {
        let Some(start) = self.functions.table.start else { return Ok(()) };
        let host = foreign_host(host);
        // SAFETY: the node is prepared, and the host is never freed.
        with_reply(|reply| unsafe { start(self.node, host, reply) }).map(drop)
    }

    fn poll(&mut self, clock: &ClockMap) -> Result<Supply> {
        let mut supply = RawSupply::from(Supply::ENDLESS);
        if let Some(poll) = self.functions.table.poll {
            // SAFETY: the node is running.
            self.counted(|| with_reply(|reply| unsafe { poll(self.node, clock, &mut supply, reply) }))?;
        }
        let supply = Supply::from(supply);
        if supply.clock.is_some_and(|clock| !clock.ratio.is_finite() || clock.ratio <= 0.0) {
            return Err(Error::new("it gave a clock that does not run forwards"));
        }
        Ok(supply)
    }

    fn set(&mut self, setting: &str, value: f64) {
        if let Some(set) = self.functions.table.set {
            // SAFETY: the node is running, and the text outlives the call.
            self.counted(|| unsafe { set(self.node, RawText::new(setting), value) });
        }
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let Some(process) = self.functions.table.process else { return Ok(()) };
        self.streams.clear();
        self.streams.extend(io.input_buffers().map(describe));
        let input_count = self.streams.len();
        for buffer in io.output_buffers() {
            let stream = describe(buffer);
            self.streams.push(match buffer {
                Buffer::Signal(signal) => RawStream {
                    samples: signal.samples_mut().as_mut_ptr(),
                    flags: signal.flags_mut().as_mut_ptr(),
                    ..stream
                },
                Buffer::Events(_) => stream,
            });
        }
        let (cycle, (inputs, outputs)) = (io.cycle(), self.streams.split_at(input_count));
        let mut exchange = Exchange { io, refusal: None };
        let raw = RawIo {
            size: size_of::<RawIo>(),
            engine: (&raw mut exchange).cast(),
            start: cycle.start,
            end: cycle.end,
            run_end: cycle.run_end,
            clock: cycle.clock,
            is_last: cycle.is_last,
            inputs: inputs.as_ptr(),
            input_count,
            outputs: outputs.as_ptr(),
            output_count: outputs.len(),
            read_event,
            write_event,
            warn,
            end_run,
            read_channel_flags,
            write_channel_flags,
        };
        // SAFETY: the node is running, and all that `raw` points to outlives the call.
        let reply = self.counted(|| with_reply(|reply| unsafe { process(self.node, &raw, reply) }));
        exchange.refusal.map_or(reply.map(drop), Err)
    }

    fn finish(&mut self) -> Result<Results> {
        let Some(finish) = self.functions.table.finish else { return Ok(Results::new()) };
        // SAFETY: the node is running.
        with_reply(|reply| unsafe { finish(self.node, reply) }).and_then(read_json)
    }
}

impl Drop for ForeignNode {
    fn drop(&mut self) {
        if let Some(destroy) = self.functions.table.destroy {
            // SAFETY: this is the last call on the node.
            unsafe { destroy(self.node) };
        }
    }
}

fn describe(buffer: &Buffer) -> RawStream {
    match buffer {
        Buffer::Signal(signal) => RawStream {
            samples: signal.samples().as_ptr().cast_mut(),
            flags: signal.flags().as_ptr().cast_mut(),
            first: signal.first(),
            frames: signal.len(),
            channels: signal.channels(),
            events: 0,
        },
        Buffer::Events(events) => RawStream { events: events.len(), ..NO_FRAMES },
    }
}

/// # Safety
/// `raw` is that of the `process` under way on this thread.
unsafe fn exchange<'e>(raw: &RawIo) -> &'e mut Exchange<'e, 'e> {
    // SAFETY: the caller's promise.
    unsafe { &mut *raw.engine.cast() }
}

unsafe extern "C" fn read_event(raw: &RawIo, input: usize, index: usize, to: *mut RawEvent) -> bool {
    // SAFETY: the plugin keeps the header's rules, so `to` can be written.
    unsafe {
        let Some(Buffer::Events(events)) = exchange(raw).io.input_buffers().nth(input) else { return false };
        events.get(index).map(|event| to.write(RawEvent::new(event))).is_some()
    }
}

unsafe extern "C" fn write_event(raw: &RawIo, output: usize, event: &RawEvent) -> bool {
    // SAFETY: the plugin keeps the header's rules, so the event's pointers are good.
    let (exchange, event) = unsafe { (exchange(raw), event.read()) };
    let refusal = match (exchange.io.output_buffers().get_mut(output), event) {
        (Some(Buffer::Events(events)), Some(event)) => events.push(event).err(),
        (_, None) => Some(Error::new("it gave an event whose words are not UTF-8")),
        _ => Some(Error::new(format!("it gave an event on output {output}, which holds none"))),
    };
    let written = refusal.is_none();
    exchange.refusal = exchange.refusal.take().or(refusal);
    written
}

unsafe extern "C" fn read_channel_flags(raw: &RawIo, input: usize) -> *const Flags {
    // SAFETY: the plugin keeps the header's rules.
    let Some(Buffer::Signal(signal)) = unsafe { exchange(raw) }.io.input_buffers().nth(input) else {
        return std::ptr::null();
    };
    signal.by_channel().map_or(std::ptr::null(), <[Flags]>::as_ptr)
}

unsafe extern "C" fn write_channel_flags(raw: &RawIo, output: usize, flags: *const Flags) {
    // SAFETY: the plugin keeps the header's rules.
    let Some(Buffer::Signal(signal)) = unsafe { exchange(raw) }.io.output_buffers().get_mut(output) else { return };
    // SAFETY: the header has the plugin give as many flags as the output has samples.
    let flags = unsafe { lazo_sdk::internal::abi::slice(flags, signal.samples().len()) };
    flags
        .chunks_exact(signal.channels())
        .enumerate()
        .for_each(|(frame, own)| signal.set_flags(frame, |channel| own[channel]));
}

unsafe extern "C" fn warn(raw: &RawIo, warning: RawText) {
    // SAFETY: the plugin keeps the header's rules.
    unsafe { exchange(raw).io.warn(format_args!("{}", warning.read().unwrap_or("a warning that is not UTF-8"))) };
}

unsafe extern "C" fn end_run(raw: &RawIo, time: Time) {
    // SAFETY: the plugin keeps the header's rules.
    unsafe { exchange(raw) }.io.end_run(time);
}
