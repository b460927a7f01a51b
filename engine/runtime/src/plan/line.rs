//! A delay line. A `feedback` node has its two ends far apart in the order, and a stream that must wait for a late one
//! has them together.

use lazo_kit::{EventReader, EventWriter, event_queue, numbers_of};
use lazo_sdk::internal::{Buffer, Format, Processor};
use lazo_sdk::prelude::*;
use rtrb::{Consumer, Producer, RingBuffer};

/// A signal's rings hold its samples, its frames' flags, and the channels' flags of each frame that has any.
pub(super) enum Outlet {
    Signal(Consumer<f64>, Consumer<Flags>, Consumer<Flags>),
    Events(EventReader),
}

/// For events, `kept` says where each field that goes round comes from.
pub(super) enum Intake {
    Signal(Producer<f64>, Producer<Flags>, Producer<Flags>),
    Events { queue: EventWriter, delay: Time, kept: Vec<usize>, fields: Vec<f64> },
}

/// Declares the node's output. A signal starts with zeros, and has room for `spare` more than its delay.
pub(super) fn open(format: Format, mut delay: Time, spare: Time, setup: &mut Setup) -> Result<(Outlet, Intake)> {
    let line = if let Format::Signal(SignalFormat { rate, channels, .. }) = &format {
        let (frames, width) = (rate.index_at(delay) as usize, channels.len());
        let room = frames + rate.index_at(spare) as usize + 1;
        let (mut samples, from_samples) = RingBuffer::new(room * width);
        let (mut flags, from_flags) = RingBuffer::new(room);
        let (by_channel, from_by_channel) = RingBuffer::new(room * width);
        let _ = samples.push_entire_slice(&vec![0.0; frames * width]);
        let _ = flags.push_entire_slice(&vec![Flags::NONE; frames]);
        delay = rate.time_of(frames as u64);
        (Outlet::Signal(from_samples, from_flags, from_by_channel), Intake::Signal(samples, flags, by_channel))
    } else {
        let (queue, reader) = event_queue(numbers_of(&format), 256);
        (Outlet::Events(reader), Intake::Events { queue, delay, kept: Vec::new(), fields: Vec::new() })
    };
    setup.declare(0, format)?;
    setup.declared().delays[0] = delay;
    Ok(line)
}

fn overflow<E>(_: E) -> Error {
    Error::new("more is on its way through a delay than the delay holds").help("shorten the delay")
}

impl Processor for Outlet {
    fn process(&mut self, io: &mut Io) -> Result<()> {
        let end = io.cycle().end;
        match (self, &mut io.output_buffers()[0]) {
            (Self::Signal(samples, flags, by_channel), Buffer::Signal(signal)) => {
                samples.pop_entire_slice(signal.samples_mut()).map_err(overflow)?;
                flags.pop_entire_slice(signal.flags_mut()).map_err(overflow)?;
                for frame in 0..if by_channel.is_empty() { 0 } else { signal.len() } {
                    if !signal.flags()[frame].is_empty() {
                        signal.set_flags(frame, |_| by_channel.pop().unwrap_or_default());
                    }
                }
            }
            (Self::Events(queue), Buffer::Events(events)) => {
                while let Some(event) = queue.peek().filter(|event| event.known < end) {
                    events.push(event)?;
                    queue.skip();
                }
            }
            _ => {}
        }
        Ok(())
    }
}

impl Processor for Intake {
    fn process(&mut self, io: &mut Io) -> Result<()> {
        match (self, io.input_buffer(0)) {
            (Self::Signal(samples, flags, by_channel), Buffer::Signal(signal)) => {
                samples.push_entire_slice(signal.samples()).map_err(overflow)?;
                flags.push_entire_slice(signal.flags()).map_err(overflow)?;
                for frame in (0..signal.len()).filter(|frame| !signal.flags()[*frame].is_empty()) {
                    for channel in 0..signal.channels() {
                        by_channel.push(signal.flags_of(frame, channel)).map_err(overflow)?;
                    }
                }
            }
            (Self::Events { queue, delay, kept, fields }, Buffer::Events(events)) => {
                for event in events.iter() {
                    fields.iter_mut().zip(&*kept).for_each(|(field, &from)| *field = event.fields[from]);
                    let later = event.known(event.known + *delay).fields(fields);
                    queue.push(&later).then_some(()).ok_or_else(|| overflow(()))?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

struct Wait(Outlet, Intake, Time);

impl Processor for Wait {
    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (Self(outlet, intake, delay), Cycle { end, is_last, .. }) = (self, *io.cycle());
        if let (Outlet::Events(waiting), Intake::Events { queue, .. }, Buffer::Events(input)) =
            (&mut *outlet, &mut *intake, io.input_buffer(0))
        {
            for mut event in input.iter() {
                (event.time, event.known) = (event.time + *delay, event.known + *delay);
                queue.push(&event).then_some(()).ok_or_else(|| overflow(()))?;
            }
            let Buffer::Events(output) = &mut io.output_buffers()[0] else { return Ok(()) };
            while let Some(event) = waiting.peek().filter(|event| is_last || event.known < end) {
                output.push(event.known(event.known.min(end)))?;
                waiting.skip();
            }
            return Ok(());
        }
        intake.process(io).and_then(|()| outlet.process(io))?;
        if let Buffer::Signal(signal) = &mut io.output_buffers()[0] {
            // The zeros at the start are no signal, and filters must start afresh after them.
            let first = signal.rate().index_at(*delay);
            for at in (signal.first()..=first).take(signal.len()) {
                signal.add_flags((at - signal.first()) as usize, if at < first { Flags::GAP } else { Flags::RESTART });
            }
        }
        Ok(())
    }
}

/// A node that shows a stream later by `delay`: a signal's values, or the times of events.
pub(super) fn waiting(delay: Time) -> NodeType {
    let description = Description::new("wait", "").input(Port::any("in", "")).output(Port::any("out", ""));
    let prepare = move |setup: &mut Setup| {
        let (format, room) = (setup.context().inputs[0].format.clone(), setup.context().inputs[0].room);
        let (outlet, intake) = open(format, delay, setup.longest_cycle(), setup)?;
        let declared = setup.declared();
        (declared.steps, declared.rooms[0]) = (Some(Vec::new()), 2 * room);
        Ok(Wait(outlet, intake, delay))
    };
    NodeType::new(description, prepare)
}
