//! In a replay, stands in for a source or a device, and gives what that gave.

use std::sync::Arc;

use lazo_sdk::internal::{Buffer, Processor};
use lazo_sdk::prelude::*;

use crate::recording::Cursor;
use crate::{Outside, Recording};

struct Playback {
    outputs: Vec<Option<Cursor>>,
    results: Results,
}

/// `results` are those that the node gave in the run, such as its clock fit.
pub fn playback(recording: &Arc<Recording>, outside: &Outside, purpose: Purpose, results: Option<&Value>) -> NodeType {
    let description = Description::new(&outside.r#type, "").role(Role::Source).purpose(purpose);
    let description =
        outside.ports.iter().fold(description, |description, port| description.output(Port::any(port, "")));
    let (recording, outside) = (recording.clone(), outside.clone());
    let results = results.and_then(Value::as_object).cloned().unwrap_or_default();
    let prepare = move |setup: &mut Setup| {
        let Outside { ports, streams, declared, .. } = &outside;
        if [streams.len(), declared.formats.len(), declared.delays.len(), declared.rooms.len()] != [ports.len(); 4] {
            return Err(Error::new("run.json does not describe each of its outputs"));
        }
        let mut outputs = Vec::new();
        for (output, (stream, format)) in streams.iter().zip(&declared.formats).enumerate() {
            let Some((stream, format)) = stream.as_ref().zip(format.as_ref()) else {
                outputs.push(None);
                continue;
            };
            if recording.stream(stream)?.format != *format {
                return Err(Error::new(format!("run.json and the recording disagree about the stream `{stream}`")));
            }
            setup.declare(output, format.clone())?;
            setup.declared().delays[output] = declared.delays[output];
            outputs.push(Some(Cursor::open(&recording, stream)?));
        }
        let own = setup.declared();
        (own.length, own.warnings, own.methods) =
            (declared.length, declared.warnings.clone(), declared.methods.clone());
        Ok(Playback { outputs, results: results.clone() })
    };
    NodeType::new(description, prepare)
}

impl Processor for Playback {
    fn process(&mut self, io: &mut Io) -> Result<()> {
        let Cycle { end, is_last, .. } = *io.cycle();
        for (cursor, buffer) in self.outputs.iter_mut().zip(io.output_buffers()) {
            match (cursor, buffer) {
                (Some(Cursor::Signal(reader)), Buffer::Signal(signal)) => {
                    reader.read(signal.samples_mut())?;
                    for frame in 0..signal.len() {
                        let (flags, by_channel) = reader.next_flags();
                        if !flags.is_empty() || !by_channel.is_empty() {
                            signal.set_flags(frame, |channel| by_channel.get(channel).copied().unwrap_or(flags));
                        }
                    }
                }
                (Some(Cursor::Events(waiting)), Buffer::Events(events)) => {
                    while let Some(event) =
                        waiting.pop_front_if(|event| event.known < end || is_last && event.known == end)
                    {
                        events.push(event.as_event())?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        Ok(std::mem::take(&mut self.results))
    }
}
