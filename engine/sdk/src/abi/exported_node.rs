//! A Rust node inside a plugin. It works on buffers of its own, since their layout is not part of the ABI.

use std::mem::MaybeUninit;

use super::{RawEvent, RawIo, RawText, slice};
use crate::instance::Instance;
use crate::io::Requests;
use crate::node::Processor;
use crate::setup::{Context, Declared};
use crate::stream::Buffer;
use crate::{Cycle, Error, Result, Thread};

pub(super) struct ExportedNode {
    pub(super) instance: Instance,
    /// From a call that cannot report one. The next cycle does.
    pub(super) failure: Option<Error>,
    inputs: Vec<Buffer>,
    outputs: Vec<Buffer>,
    requests: Requests,
    may_allocate: bool,
}

impl ExportedNode {
    pub(super) fn new(processor: Box<dyn Processor>, thread: Thread, context: &Context, declared: &Declared) -> Self {
        let longest = context.run.longest_cycle;
        Self {
            instance: Instance::new(processor, context, declared, (0..context.inputs.len()).collect()),
            failure: None,
            inputs: context.inputs.iter().map(|input| Buffer::new(&input.format, longest, input.room)).collect(),
            outputs: Instance::output_buffers(declared, longest),
            requests: Requests::default(),
            may_allocate: thread != Thread::RealTime,
        }
    }

    /// # Safety
    /// `io` is as the header describes it.
    pub(super) unsafe fn process(&mut self, io: &RawIo) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)?;
        let RawIo { start, end, is_last, run_end, clock, .. } = *io;
        let cycle = Cycle { start, end, is_last, run_end, clock };
        // SAFETY: the caller's promise.
        unsafe { self.copy_in(io) }?;
        self.instance.run(&cycle, &self.inputs, &mut self.outputs, self.may_allocate, &mut self.requests)?;
        // SAFETY: the caller's promise.
        unsafe { self.copy_out(io) };
        Ok(())
    }

    unsafe fn copy_in(&mut self, io: &RawIo) -> Result<()> {
        // SAFETY: every pointer of `io` is good for the length beside it, and `read_event` fills the event.
        unsafe {
            for (input, (from, to)) in slice(io.inputs, io.input_count).iter().zip(&mut self.inputs).enumerate() {
                match to {
                    Buffer::Signal(to) => {
                        to.place(from.first, from.frames);
                        to.samples_mut().copy_from_slice(slice(from.samples, from.frames * from.channels));
                        let by_channel = slice((io.read_channel_flags)(io, input), from.frames * from.channels);
                        to.load_flags(
                            slice(from.flags, from.frames),
                            Some(by_channel).filter(|flags| !flags.is_empty()),
                        );
                    }
                    Buffer::Events(to) => {
                        to.clear(true);
                        let mut event = MaybeUninit::<RawEvent>::uninit();
                        for index in 0..from.events {
                            if (io.read_event)(io, input, index, event.as_mut_ptr())
                                && let Some(event) = event.assume_init_ref().read()
                            {
                                to.push(event)?;
                            }
                        }
                    }
                }
            }
        }
        Ok(())
    }

    unsafe fn copy_out(&mut self, io: &RawIo) {
        // SAFETY: every pointer of `io` is good for the length beside it, and no copy goes past that.
        unsafe {
            for (output, (to, from)) in slice(io.outputs, io.output_count).iter().zip(&self.outputs).enumerate() {
                match from {
                    Buffer::Signal(from) => {
                        assert_eq!((to.frames, to.channels), (from.len(), from.channels()), "both sides size alike");
                        to.samples.copy_from_nonoverlapping(from.samples().as_ptr(), from.samples().len());
                        to.flags.copy_from_nonoverlapping(from.flags().as_ptr(), from.len());
                        from.by_channel().iter().for_each(|flags| (io.write_channel_flags)(io, output, flags.as_ptr()));
                    }
                    Buffer::Events(from) => from.iter().for_each(|event| {
                        (io.write_event)(io, output, &RawEvent::new(event));
                    }),
                }
            }
            self.requests.warnings.lines().for_each(|warning| (io.warn)(io, RawText::new(warning)));
            self.requests.warnings.clear();
            if let Some(time) = self.requests.end_run.take() {
                (io.end_run)(io, time);
            }
        }
    }
}
