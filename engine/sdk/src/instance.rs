//! A prepared node with its wiring: the one way that the engine, plugins and the harness call a node.

use crate::format::Format;
use crate::io::Requests;
use crate::node::Processor;
use crate::setup::{Context, Declared};
use crate::simd::Instructions;
use crate::stream::Buffer;
use crate::{Cycle, Error, EventFormat, Io, Result, Time};

struct Output {
    port: String,
    is_read: bool,
    /// The inputs of the same rate. They give the output its size and its flags.
    alike: Vec<usize>,
}

pub struct Instance {
    pub processor: Box<dyn Processor>,
    inputs: Vec<usize>,
    outputs: Vec<Output>,
    /// For the source behind `input`, by channel of its first output: whether the graph uses it.
    used: Option<Vec<bool>>,
    instructions: Instructions,
    /// Outputs of events, each with the pure delay that is taken out of their times.
    pub taken_out: Vec<(usize, Time)>,
}

impl Instance {
    /// `inputs` says where each input will be in the `streams` given to [`Instance::run`].
    pub fn new(processor: Box<dyn Processor>, context: &Context, declared: &Declared, inputs: Vec<usize>) -> Self {
        let rate = |format: &Format| if let Format::Signal(signal) = format { Some(signal.rate) } else { None };
        let outputs = context.outputs.iter().zip(&declared.formats).map(|((port, is_read), format)| {
            let own = format.as_ref().and_then(rate);
            let alike = context.inputs.iter().zip(&inputs).filter(|(i, _)| own.is_some() && rate(&i.format) == own);
            Output { port: port.clone(), is_read: *is_read, alike: alike.map(|(_, place)| *place).collect() }
        });
        let used = match declared.formats.first() {
            Some(Some(Format::Signal(signal))) if context.leads => Some(context.used_channels(&signal.channels)),
            _ => None,
        };
        Self {
            processor,
            outputs: outputs.collect(),
            inputs,
            used,
            instructions: Instructions::widest(),
            taken_out: Vec::new(),
        }
    }

    /// One buffer for each output port, an undeclared one included.
    pub fn output_buffers(declared: &Declared, longest_cycle: Time) -> Vec<Buffer> {
        let unused = Format::Events(EventFormat::default());
        let formats = declared.formats.iter().map(|format| format.as_ref().unwrap_or(&unused));
        formats.zip(&declared.rooms).map(|(format, room)| Buffer::new(format, longest_cycle, *room)).collect()
    }

    /// Sizes the outputs, calls the node and checks what it wrote.
    #[inline]
    pub fn run(
        &mut self,
        cycle: &Cycle,
        streams: &[Buffer],
        outputs: &mut [Buffer],
        may_allocate: bool,
        requests: &mut Requests,
    ) -> Result<()> {
        for (output, buffer) in self.outputs.iter().zip(outputs.iter_mut()) {
            match (buffer, &output.alike[..]) {
                (Buffer::Signal(signal), alike @ [_, ..]) => {
                    for (nth, &place) in alike.iter().enumerate() {
                        let Buffer::Signal(input) = &streams[place] else { continue };
                        if nth == 0 {
                            signal.place(input.first(), input.len());
                        }
                        signal.inherit_flags(input);
                    }
                }
                (buffer, _) => buffer.begin(cycle.start, cycle.end, may_allocate || cycle.is_last),
            }
        }
        self.processor.process(&mut Io { cycle, streams, inputs: &self.inputs, outputs, requests })?;
        if let (Some(used), Some(Buffer::Signal(signal))) = (&self.used, outputs.first_mut()) {
            signal.flag_frames_by(used);
        }
        for &(output, delay) in &self.taken_out {
            if let Buffer::Events(events) = &mut outputs[output] {
                events.make_earlier(delay);
            }
        }
        let mut written = self.outputs.iter().zip(outputs.iter()).filter(|(output, _)| output.is_read);
        written.try_for_each(|(output, buffer)| check(&output.port, buffer, cycle, self.instructions))
    }
}

#[inline]
fn check(port: &str, buffer: &Buffer, cycle: &Cycle, instructions: Instructions) -> Result<()> {
    match buffer {
        Buffer::Signal(signal) if instructions.all_finite(signal.samples()) => Ok(()),
        Buffer::Signal(signal) => {
            let at = signal.samples().iter().position(|sample| !sample.is_finite()).unwrap_or(0);
            let (time, channel) = (signal.time_of(at / signal.channels()), at % signal.channels() + 1);
            Err(Error::new(format!("it gave {} on channel {channel} of `{port}` at {time}", signal.samples()[at])))
        }
        Buffer::Events(events) => events.iter().try_for_each(|event| {
            let inside = event.known >= cycle.start && (event.known < cycle.end || event.known == cycle.start);
            if !inside {
                let (known, Cycle { start, end, .. }) = (event.known, cycle);
                let message =
                    format!("it gave an event on `{port}` as known at {known}, in the cycle {start} to {end}");
                Err(Error::new(message))
            } else if !instructions.all_finite(event.data) {
                Err(Error::new(format!("it gave a matrix with NaN or infinity on `{port}` at {}", event.time)))
            } else {
                Ok(())
            }
        }),
    }
}
