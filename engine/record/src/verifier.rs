//! In a replay, compares its inputs with the recorded streams of the same names, bit for bit.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use lazo_sdk::internal::{Buffer, Format, Processor};
use lazo_sdk::prelude::*;

use crate::recording::Cursor;
use crate::{Recording, SignalReader, StreamRole, flag_names};

struct Verifier {
    streams: Vec<(String, Cursor)>,
    recording: Arc<Recording>,
    recorded: Vec<f64>,
    causes: HashMap<String, String>,
}

fn with_cause(message: String, cause: Option<&String>) -> Error {
    Error::new(message)
        .help(cause.map_or("a replay is exact on the same build and the same kind of processor", |cause| cause))
}

/// What must be the same for two streams' numbers to be compared.
fn shape(format: &Format) -> impl PartialEq {
    let signal = if let Format::Signal(signal) = format { Some(signal) } else { None };
    (
        format.kind(),
        signal.map(|signal| (signal.rate, Vec::from_iter(signal.channels.iter().map(|one| one.label.clone())))),
    )
}

/// `causes` says for some streams why they may rightly differ.
pub fn verifier(recording: &Arc<Recording>, causes: HashMap<String, String>) -> NodeType {
    let (description, recording) =
        (Description::new("verifier", "").input(Port::any("in", "").many()), recording.clone());
    let prepare = move |setup: &mut Setup| -> Result<Box<dyn Processor>> {
        let inputs = &setup.context().inputs;
        for stream in recording.streams.iter().filter(|stream| stream.role != StreamRole::Engine) {
            let computed = inputs.iter().find(|input| input.name == stream.name);
            let computed =
                computed.ok_or_else(|| Error::new(format!("the graph no longer records `{}`", stream.name)))?;
            if shape(&computed.format) != shape(&stream.format) {
                let message = format!("`{}` was {}, and is now {}", stream.name, stream.format, computed.format);
                return Err(with_cause(message, causes.get(&stream.name)));
            }
        }
        let streams = inputs.iter().map(|input| Ok((input.name.clone(), Cursor::open(&recording, &input.name)?)));
        let streams = streams.collect::<Result<_>>()?;
        Ok(Box::new(Verifier { streams, recording: recording.clone(), recorded: Vec::new(), causes: causes.clone() }))
    };
    NodeType::from_parts(description, Arc::new(prepare), Arc::new(|| Ok(Vec::new())))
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
        for ((name, cursor), buffer) in self.streams.iter_mut().zip(io.input_buffers()).filter(|_| !is_extra) {
            let difference = match (cursor, buffer) {
                (Cursor::Signal(reader), Buffer::Signal(signal)) => compare_signal(reader, signal, &mut self.recorded)?,
                (Cursor::Events(recorded), Buffer::Events(events)) => compare_events(recorded, events, cycle),
                _ => None,
            };
            if let Some((time, recorded, computed)) = difference {
                let message =
                    format!("`{name}` differs at {time}: the recording has {recorded}, and the replay {computed}");
                return Err(with_cause(message, self.causes.get(name)));
            }
        }
        Ok(())
    }
}

/// Where they differ, what was recorded and what was computed.
type Difference = Option<(Time, String, String)>;

fn compare_signal(reader: &mut SignalReader, signal: &Signal, recorded: &mut Vec<f64>) -> Result<Difference> {
    recorded.resize(signal.samples().len(), 0.0);
    reader.read(recorded)?;
    if let Some(at) = recorded.iter().zip(signal.samples()).position(|(a, b)| a.to_bits() != b.to_bits()) {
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

fn compare_events(recorded: &mut VecDeque<OwnedEvent>, events: &Events, cycle: &Cycle) -> Difference {
    let show = |event: Option<Event>| match event {
        Some(Event { label, time, known, fields, .. }) => format!("`{label}` {fields:?} for {time}, known at {known}"),
        None => "nothing".into(),
    };
    for computed in events.iter() {
        let expected = recorded.pop_front();
        let expected = expected.as_ref().map(OwnedEvent::as_event);
        if !expected.is_some_and(|expected| same(&expected, &computed)) {
            return Some((computed.known, show(expected), show(Some(computed))));
        }
    }
    let missed = recorded.front().filter(|event| event.known < cycle.end || cycle.is_last)?;
    Some((missed.known, show(Some(missed.as_event())), show(None)))
}

fn same(a: &Event, b: &Event) -> bool {
    // A missing field is NaN, whose bits mean nothing.
    let bits = |event: &Event| -> Vec<_> {
        event.fields.iter().chain(event.data).map(|value| (!value.is_nan()).then(|| value.to_bits())).collect()
    };
    (a.time, a.known, a.label, a.text, a.flags) == (b.time, b.known, b.label, b.text, b.flags) && bits(a) == bits(b)
}
