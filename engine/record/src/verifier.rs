//! In a replay, compares its inputs with the recorded streams of the same names.

use std::collections::VecDeque;
use std::sync::Arc;

use lazo_sdk::internal::{Buffer, Format, Processor};
use lazo_sdk::prelude::*;

use crate::recording::Cursor;
use crate::rounding::{Comparison, mean_size};
use crate::{Recording, SignalReader, StreamRole, TOLERANCE, flag_names};

/// The verifier's result, unless all bits agreed: the largest difference that was put down to rounding.
pub const ROUNDING_KEY: &str = "rounding";

struct Expected {
    name: String,
    cursor: Cursor,
    /// The mean size of each channel or field, where rounding is allowed.
    sizes: Vec<f64>,
}

struct Verifier {
    streams: Vec<Expected>,
    recording: Arc<Recording>,
    recorded: Vec<f64>,
    comparison: Comparison,
}

fn with_cause(message: String, allows_rounding: bool) -> Error {
    let rule = match allows_rounding {
        true => format!("that is more than the rounding of another system, which may reach {TOLERANCE:e} of a value"),
        false => "the run was made on a system like this one, so every bit must agree".into(),
    };
    Error::new(message).help(format!("{rule}; the graph, a plugin, a sound file or the speech may have changed"))
}

fn mean_sizes(recording: &Recording, name: &str) -> Result<Vec<f64>> {
    let stream = recording.stream(name)?;
    let Format::Signal(format) = &stream.format else {
        let field = |nth| mean_size(stream.events.iter().filter_map(|event| event.fields.get(nth).copied()));
        return Ok((0..stream.events.first().map_or(0, |event| event.fields.len())).map(field).collect());
    };
    let (mut reader, frames) = (recording.signal(name)?, format.rate.index_at(recording.length()));
    let (mut sizes, mut frame) = (vec![0.0; format.channels.len()], vec![0.0; format.channels.len()]);
    for _ in 0..frames {
        reader.read(&mut frame)?;
        sizes.iter_mut().zip(&frame).for_each(|(size, value)| *size += value.abs() / frames as f64);
    }
    Ok(sizes)
}

/// What must be the same for two streams' numbers to be compared.
fn shape(format: &Format) -> impl PartialEq {
    let signal = if let Format::Signal(signal) = format { Some(signal) } else { None };
    (
        format.kind(),
        signal.map(|signal| (signal.rate, Vec::from_iter(signal.channels.iter().map(|one| one.label.clone())))),
    )
}

/// Without `allows_rounding`, every bit must agree.
pub fn verifier(recording: &Arc<Recording>, allows_rounding: bool) -> NodeType {
    let (description, recording) =
        (Description::new("verifier", "").input(Port::any("in", "").many()), recording.clone());
    let prepare = move |setup: &mut Setup| {
        let inputs = &setup.context().inputs;
        for stream in recording.streams.iter().filter(|stream| stream.role != StreamRole::Engine) {
            let computed = inputs.iter().find(|input| input.name == stream.name);
            let computed =
                computed.ok_or_else(|| Error::new(format!("the graph no longer records `{}`", stream.name)))?;
            if shape(&computed.format) != shape(&stream.format) {
                let message = format!("`{}` was {}, and is now {}", stream.name, stream.format, computed.format);
                return Err(with_cause(message, allows_rounding));
            }
        }
        let expect = |name: &String| {
            let sizes = if allows_rounding { mean_sizes(&recording, name)? } else { Vec::new() };
            Ok(Expected { name: name.clone(), cursor: Cursor::open(&recording, name)?, sizes })
        };
        Ok(Verifier {
            streams: inputs.iter().map(|input| expect(&input.name)).collect::<Result<_>>()?,
            recording: recording.clone(),
            recorded: Vec::new(),
            comparison: Comparison { allows_rounding, largest: None },
        })
    };
    NodeType::new(description, prepare)
}

impl Processor for Verifier {
    fn process(&mut self, io: &mut Io) -> Result<()> {
        let cycle = io.cycle();
        if cycle.is_last && cycle.end != self.recording.length() {
            return Err(Error::new(format!(
                "the run ends at {}, and its recording at {}",
                cycle.end,
                self.recording.length()
            )));
        }
        // A run that was cut short never had a last cycle.
        let is_extra = cycle.is_last && !self.recording.is_complete();
        let comparison = &mut self.comparison;
        for (Expected { name, cursor, sizes }, buffer) in
            self.streams.iter_mut().zip(io.input_buffers()).filter(|_| !is_extra)
        {
            let difference = match (cursor, buffer) {
                (Cursor::Signal(reader), Buffer::Signal(signal)) => {
                    compare_signal(reader, signal, &mut self.recorded, sizes, comparison)?
                }
                (Cursor::Events(recorded), Buffer::Events(events)) => {
                    compare_events(recorded, events, cycle, sizes, comparison)
                }
                _ => None,
            };
            if let Some((time, recorded, computed)) = difference {
                let message =
                    format!("`{name}` differs at {time}: the recording has {recorded}, and the replay {computed}");
                return Err(with_cause(message, comparison.allows_rounding));
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        Ok(Results::from_iter(self.comparison.largest.map(|share| (ROUNDING_KEY.into(), share.into()))))
    }
}

/// Where they differ, what was recorded and what was computed.
type Difference = Option<(Time, String, String)>;

fn compare_signal(
    reader: &mut SignalReader,
    signal: &Signal,
    recorded: &mut Vec<f64>,
    sizes: &[f64],
    comparison: &mut Comparison,
) -> Result<Difference> {
    recorded.resize(signal.samples().len(), 0.0);
    reader.read(recorded)?;
    if let Some(at) = first_difference(recorded, signal.samples(), sizes, comparison) {
        let (time, channel) = (signal.time_of(at / signal.channels()), at % signal.channels() + 1);
        return Ok(Some((
            time,
            format!("{:e} on channel {channel}", recorded[at]),
            format!("{:e}", signal.samples()[at]),
        )));
    }
    Ok((0..signal.len()).find_map(|frame| {
        let (flags, by_channel) = reader.next_flags();
        let pair =
            |channel: usize| (by_channel.get(channel).copied().unwrap_or(flags), signal.flags_of(frame, channel));
        let (recorded, computed) =
            (0..signal.channels()).map(pair).find(|(recorded, computed)| recorded != computed)?;
        Some((signal.time_of(frame), flag_names(recorded), flag_names(computed)))
    }))
}

fn compare_events(
    recorded: &mut VecDeque<OwnedEvent>,
    events: &Events,
    cycle: &Cycle,
    sizes: &[f64],
    comparison: &mut Comparison,
) -> Difference {
    let show = |event: Option<Event>| match event {
        Some(Event { label, time, known, fields, .. }) => format!("`{label}` {fields:?} for {time}, known at {known}"),
        None => "nothing".into(),
    };
    for computed in events.iter() {
        let expected = recorded.pop_front();
        let expected = expected.as_ref().map(OwnedEvent::as_event);
        if !expected.is_some_and(|expected| same(&expected, &computed, sizes, comparison)) {
            return Some((computed.known, show(expected), show(Some(computed))));
        }
    }
    let missed = recorded.front().filter(|event| event.known < cycle.end || cycle.is_last)?;
    Some((missed.known, show(Some(missed.as_event())), show(None)))
}

fn same(a: &Event, b: &Event, sizes: &[f64], comparison: &mut Comparison) -> bool {
    let exact_parts = |event: &Event| (event.flags, event.fields.len(), event.data.len());
    (a.label, a.text, exact_parts(a)) == (b.label, b.text, exact_parts(b))
        && comparison.agrees_in_time(a.time, b.time)
        && comparison.agrees_in_time(a.known, b.known)
        && first_difference(a.fields, b.fields, sizes, comparison).is_none()
        && first_difference(a.data, b.data, &[mean_size(a.data.iter().copied())], comparison).is_none()
}

/// `sizes` repeats with each frame.
fn first_difference(recorded: &[f64], computed: &[f64], sizes: &[f64], comparison: &mut Comparison) -> Option<usize> {
    let sizes = sizes.iter().copied().cycle().chain(std::iter::repeat(0.0));
    recorded.iter().zip(computed).zip(sizes).position(|((a, b), size)| !comparison.agrees(*a, *b, size))
}
