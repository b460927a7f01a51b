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

struct Verifier {
    /// By input: its name, what was recorded, and how the two are compared.
    streams: Vec<(String, Cursor, Comparer)>,
    recording: Arc<Recording>,
}

/// Compares one stream.
struct Comparer {
    comparison: Comparison,
    /// The mean size of each channel or field, where rounding is allowed.
    sizes: Vec<f64>,
    recorded: Vec<f64>,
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
    let Format::Signal(signal) = format else { return (format.kind(), None) };
    (format.kind(), Some((signal.rate, Vec::from_iter(signal.channels.iter().map(|one| one.label.clone())))))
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
            let comparison = Comparison { allows_rounding, largest: None };
            Ok((name.clone(), Cursor::open(&recording, name)?, Comparer { comparison, sizes, recorded: Vec::new() }))
        };
        let streams = inputs.iter().map(|input| expect(&input.name)).collect::<Result<_>>()?;
        Ok(Verifier { streams, recording: recording.clone() })
    };
    NodeType::new(description, prepare)
}

impl Processor for Verifier {
    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (cycle, length) = (io.cycle(), self.recording.length());
        if cycle.is_last && cycle.end != length {
            return Err(Error::new(format!("the run ends at {}, and its recording at {length}", cycle.end)));
        }
        // A run that was cut short never had a last cycle.
        let is_extra = cycle.is_last && !self.recording.is_complete();
        for ((name, cursor, comparer), buffer) in self.streams.iter_mut().zip(io.input_buffers()).filter(|_| !is_extra)
        {
            let difference = match (cursor, buffer) {
                (Cursor::Signal(reader), Buffer::Signal(signal)) => compare_signal(reader, signal, comparer)?,
                (Cursor::Events(recorded), Buffer::Events(events)) => compare_events(recorded, events, cycle, comparer),
                _ => None,
            };
            if let Some((time, recorded, computed)) = difference {
                let message =
                    format!("`{name}` differs at {time}: the recording has {recorded}, and the replay {computed}");
                return Err(with_cause(message, comparer.comparison.allows_rounding));
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let largest = self.streams.iter().filter_map(|(.., one)| one.comparison.largest).reduce(f64::max);
        Ok(Results::from_iter(largest.map(|share| (ROUNDING_KEY.into(), share.into()))))
    }
}

/// Where they differ, what was recorded and what was computed.
type Difference = Option<(Time, String, String)>;

fn compare_signal(reader: &mut SignalReader, signal: &Signal, comparer: &mut Comparer) -> Result<Difference> {
    let Comparer { comparison, sizes, recorded } = comparer;
    recorded.resize(signal.samples().len(), 0.0);
    reader.read(recorded)?;
    if let Some(at) = first_difference(recorded, signal.samples(), sizes, comparison) {
        let (time, channel) = (signal.time_of(at / signal.channels()), at % signal.channels() + 1);
        let (recorded, computed) = (recorded[at], signal.samples()[at]);
        return Ok(Some((time, format!("{recorded:e} on channel {channel}"), format!("{computed:e}"))));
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
    comparer: &mut Comparer,
) -> Difference {
    let show = |event: Option<Event>| match event {
        Some(Event { label, time, known, fields, .. }) => format!("`{label}` {fields:?} for {time}, known at {known}"),
        None => "nothing".into(),
    };
    for computed in events.iter() {
        let expected = recorded.pop_front();
        let expected = expected.as_ref().map(OwnedEvent::as_event);
        if !expected.is_some_and(|expected| same(&expected, &computed, comparer)) {
            return Some((computed.known, show(expected), show(Some(computed))));
        }
    }
    let missed = recorded.front().filter(|event| event.known < cycle.end || cycle.is_last)?;
    Some((missed.known, show(Some(missed.as_event())), show(None)))
}

fn same(a: &Event, b: &Event, Comparer { comparison, sizes, .. }: &mut Comparer) -> bool {
    // Another release may add fields at the end.
    let fields = if comparison.allows_rounding { a.fields.len() } else { usize::MAX };
    let exact_parts = |event: &Event| (event.flags, event.fields.len().min(fields), event.data.len());
    // Another release may word a conclusion differently.
    let is_reworded = comparison.allows_rounding && a.text.ends_with('.') && b.text.ends_with('.');
    (a.label, exact_parts(a)) == (b.label, exact_parts(b))
        && (a.text == b.text || is_reworded)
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
