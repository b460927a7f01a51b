//! Gives each stream its history, and makes the inputs of a node agree in their pure delay.

use std::path::Path;

use lazo_sdk::internal::{Connection, Format, Shape};
use lazo_sdk::{Description, Message, Purpose, Rate, Result, Role, Step, Time, Value, json};

use super::{Plan, PlannedNode, feedback, line, record_in_words};

/// How a node's inputs stand to the time line, once they agree.
#[derive(Clone, Copy, Default)]
pub(super) struct Lateness {
    /// The pure delay of its signals, and of the events that it is given with them.
    inputs: Time,
    /// The part of that which is a `feedback` node's. Signals do not wait for it, since it was asked for.
    looped: Time,
    /// What its events had before they waited, and so what its own keep.
    events: Time,
}

/// A signal, or matrices that come at a fixed rate.
fn is_paced(format: &Format) -> bool {
    matches!(format, Format::Signal(_)) || matches!(format, Format::Matrices(matrices) if matrices.rate.is_some())
}

fn is_sound(format: &Format) -> bool {
    matches!(format, Format::Signal(signal) if signal.rate == Rate::SOUND && signal.channels[0].unit == "FS")
}

impl Plan {
    /// Has the earlier of a node's inputs wait for the latest. It gives the streams that the node then reads.
    pub(super) fn align(
        &mut self,
        description: &Description,
        inputs: &mut [Connection],
        streams: &[usize],
    ) -> Result<(Vec<usize>, Lateness)> {
        let mut read = streams.to_vec();
        let Description { role, purpose, name, .. } = description;
        if *role != Role::Compute || *purpose == Purpose::Stimulus || name == feedback::NAME {
            return Ok((read, Lateness::default()));
        }
        // What only steers a sound must not hold it back.
        let has_sound = inputs.iter().any(|input| is_sound(&input.format));
        let sets_pace = |input: &Connection| if has_sound { is_sound(&input.format) } else { is_paced(&input.format) };
        let of_events = inputs.iter().filter(|input| !is_paced(&input.format)).map(|input| input.history.pure_delay);
        let events = of_events.max().unwrap_or_default();
        let paced = inputs.iter().zip(streams).filter(|(input, _)| sets_pace(input));
        let paced =
            Vec::from_iter(paced.map(|(input, stream)| (input.history.pure_delay, self.streams[*stream].looped)));
        let Some(&(_, looped)) = paced.first() else {
            return Ok((read, Lateness { inputs: events, events, looped: Time::ZERO }));
        };
        let latest = paced.iter().map(|(delay, looped)| *delay - *looped).fold(events, Time::max);

        for (input, stream) in inputs.iter_mut().zip(&mut read) {
            let wait = match &input.format {
                Format::Signal(signal) if sets_pace(input) => {
                    let wait = latest + self.streams[*stream].looped - input.history.pure_delay;
                    signal.rate.time_of(signal.rate.frames_in(wait) as u64)
                }
                format if is_paced(format) => continue,
                _ => latest + looped - input.history.pure_delay,
            };
            if wait > Time::ZERO {
                let mut context =
                    self.context(&format!("lazo/wait-{}", self.nodes.len()), [("in", *stream, "")].into_iter());
                context.outputs.push(("out".into(), true));
                *stream = self.push(&line::waiting(wait), context, vec![*stream], None)?.outputs.start;
                (input.history.pure_delay, input.room) = (input.history.pure_delay + wait, self.streams[*stream].room);
            }
            // A node that allows for its input's delay must not do so for what the engine takes out.
            input.delay = self.streams[*stream].delay - (latest + looped - events);
        }
        Ok((read, Lateness { inputs: latest + looped, looped, events }))
    }

    /// Fills in the outputs of the node that was added last.
    pub(super) fn write_histories(&mut self, lateness: Lateness) {
        let Some(node) = self.nodes.last_mut() else { return };
        let is_data = |input: &&Connection| !matches!(input.format, Format::Events(_)) && !node.is_source();
        let mut steps = Step::joined(node.context.inputs.iter().filter(is_data).map(|input| &input.history));
        let gives_data = node.declared.formats.iter().flatten().any(|format| !matches!(format, Format::Events(_)));
        if gives_data && node.context.inputs.iter().any(|input| is_data(&input)) {
            steps.extend(node.declared.steps.clone().unwrap_or_else(|| vec![node.as_step()]));
        }
        // What is heard is heard then, however late it was made.
        let is_heard = node.description().purpose == Purpose::SoundOut;
        let had_sound = node.context.inputs.iter().any(|input| is_sound(&input.format));
        for (output, stream) in self.streams[node.outputs.clone()].iter_mut().enumerate() {
            let Some(format) = stream.format.as_ref().filter(|_| !is_heard) else { continue };
            let declared = node.declared.pure_delays.iter().rfind(|own| own.0 == output).map(|own| own.1);
            let is_signal = matches!(format, Format::Signal(_));
            let own = declared.unwrap_or(if is_signal { node.declared.delays[output] } else { Time::ZERO });
            let inherited = if !is_paced(format) {
                node.taken_out
                    .extend((lateness.inputs > lateness.events).then_some((output, lateness.inputs - lateness.events)));
                lateness.events
            } else if is_sound(format) && !had_sound {
                Time::ZERO
            } else {
                stream.looped = if node.description().name == feedback::NAME { own } else { lateness.looped };
                lateness.inputs
            };
            stream.history.pure_delay = (inherited + own).max(Time::ZERO);
            stream.history.steps = if let Format::Events(_) = format { Vec::new() } else { steps.clone() };
        }
    }
}

impl PlannedNode {
    /// The step of a node that does not say what it does.
    fn as_step(&self) -> Step {
        let Description { name, settings: fields, .. } = self.description();
        let mut values = self.context.settings.as_object().cloned().unwrap_or_default();
        // These say only when a node in Python is called.
        values.retain(|key, value| {
            !value.is_null() && (self.declared.held_back.is_empty() || !["block", "delay"].contains(&key.as_str()))
        });
        let settings = record_in_words(fields, &json!(values));
        let text = format!("a `{name}`{}{settings}", if settings.is_empty() { "" } else { " with " });
        for field in fields {
            // Without its defaults, a stored step stays the same when the node gains a setting.
            let default = field.default.as_ref().and_then(|default| field.shape.check(default).ok());
            let Some(mut value) = values.remove(&field.name).filter(|value| Some(value) != default.as_ref()) else {
                continue;
            };
            make_comparable(&field.shape, &mut value);
            values.insert(field.name.clone(), value);
        }
        Step::new(Message { id: format!("node.{name}"), values, text })
    }
}

/// A file is the same by what it holds, wherever it lies. A mapping becomes a list, since its order is that of features.
fn make_comparable(shape: &Shape, value: &mut Value) {
    match (shape, &mut *value) {
        (Shape::Path, Value::String(path)) => {
            let bytes = Some(Path::new(path)).filter(|path| path.is_file()).and_then(|path| std::fs::read(path).ok());
            *value = json!(format!("{:x}", lazo_kit::stable_hash(bytes.unwrap_or_default())));
        }
        (Shape::List { item, .. }, Value::Array(all)) => all.iter_mut().for_each(|one| make_comparable(item, one)),
        (Shape::Map { .. } | Shape::Any, Value::Object(all)) => *value = json!(Vec::from_iter(all.iter())),
        _ => {}
    }
}
