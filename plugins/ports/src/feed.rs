//! Turns a node's inputs into timed messages.

use lazo_kit::{ANY, entry_for};
use lazo_sdk::prelude::*;

use crate::message::Message;

/// A signal's level is sent as an event with this label and field.
const LEVEL: (&str, &str) = ("level", "value");
/// A signal that is this much overdue has stalled.
const STALL: Time = Time::from_millis(250);

/// The settings that `serial-out` and `gpio-out` share.
pub(crate) struct Options {
    pub(crate) send: Option<Vec<(String, Value)>>,
    pub(crate) field: Option<String>,
    pub(crate) range: Option<[f64; 2]>,
    pub(crate) every: Time,
    /// What a signal's `range` becomes, from zero up.
    pub(crate) top: u8,
    /// The message for events where the settings give none.
    pub(crate) fallback: Option<&'static str>,
}

struct Level {
    input: In<Signal>,
    range: [f64; 2],
    top: f64,
    frames: u64,
    period: Time,
    sum: f64,
    flags: Flags,
}

pub(crate) struct Feed {
    events: Vec<In<Events>>,
    level: Option<Level>,
    /// Of each stream of events, or of the level.
    formats: Vec<EventFormat>,
    messages: Vec<(String, Message)>,
}

impl Feed {
    pub(crate) fn new(options: Options, setup: &mut Setup) -> Result<Self> {
        let (events, mut formats): (Vec<_>, Vec<_>) = setup.inputs::<Events>("in").into_iter().unzip();
        let level = match (&setup.inputs::<Signal>("in")[..], options.range) {
            ([], None) => None,
            ([], Some(_)) => return Err(Error::new("`range` is for a signal, and the input is events").at("range")),
            ([(input, format)], range) if events.is_empty() => Some(Level::new(*input, format, range, &options)?),
            _ => return Err(Error::new("a signal needs the port to itself").help("connect one signal only").at("in")),
        };
        formats.extend(level.as_ref().map(|_| EventFormat::with_fields(&[(LEVEL.1, "")])));
        let field = options.field.as_deref().or((level.is_some() && options.send.is_none()).then_some(LEVEL.1));
        let messages: Vec<(String, Message)> = match (options.send, field, options.fallback) {
            (Some(_), Some(_), _) => return Err(Error::new("give `send` or `field`, not both").at("field")),
            (Some(send), ..) => {
                let parse = |(label, value): (String, Value)| match Message::parse(&value, &formats) {
                    Ok(message) => Ok((label, message)),
                    Err(error) => Err(error.at(label).at("send")),
                };
                send.into_iter().map(parse).collect::<Result<_>>()?
            }
            (_, Some(field), _) => vec![(ANY.into(), Message::of_field(field, &formats).map_err(|e| e.at("field"))?)],
            (.., Some(text)) => vec![(ANY.into(), Message::parse(&json!(text), &formats)?)],
            _ => return Err(Error::new("nothing says which byte an event is").help("give `send` or `field`")),
        };
        setup.expect_labels("in", "send", messages.iter().map(|(label, _)| label));
        let feed = Self { events, level, formats, messages };
        if feed.level.is_some() && feed.message_for(LEVEL.0).is_none() {
            return Err(Error::new(format!("a signal is sent under the label `{}`", LEVEL.0)).at("send"));
        }
        Ok(feed)
    }

    /// For a signal: how long a level may stand before the signal counts as stalled.
    pub(crate) fn patience(&self) -> Option<Time> {
        self.level.as_ref().map(|level| level.period + STALL)
    }

    fn message_for(&self, label: &str) -> Option<&Message> {
        entry_for(label, self.messages.iter().map(|(wanted, _)| wanted)).map(|entry| &self.messages[entry].1)
    }

    /// This cycle's messages, each with the host time at which it is due.
    pub(crate) fn messages(&mut self, io: &Io) -> Result<Vec<(Time, Vec<u8>)>> {
        let levels = self.level.as_mut().map(|level| level.take(io)).unwrap_or_default();
        let levels = levels.iter().map(|(time, value)| (0, Event::new(*time, LEVEL.0).fields(value)));
        let mut due = Vec::new();
        for (input, event) in io.merged(&self.events).map(|(at, event)| (at, event as Event)).chain(levels) {
            if let Some(message) = self.message_for(event.label).filter(|_| !event.flags.has(Flags::REJECTED)) {
                let time = io.cycle().clock.to_host(event.time.max(event.known));
                due.push((time, message.bytes(&event, &self.formats[input])?));
            }
        }
        Ok(due)
    }
}

impl Level {
    fn new(input: In<Signal>, format: &SignalFormat, range: Option<[f64; 2]>, options: &Options) -> Result<Self> {
        let range = range.filter(|[low, high]| low != high).ok_or_else(|| {
            Error::new("a signal needs a `range` with two different ends")
                .help(format!("give the values that become 0 and {}, such as [0, 40]", options.top))
                .at("range")
        })?;
        let frames = format.rate.frames_in(options.every).max(1) as u64;
        let period = format.rate.time_of(frames);
        Ok(Self { input, range, top: options.top.into(), frames, period, sum: 0.0, flags: Flags::NONE })
    }

    /// The level of each stretch that ends in this cycle. One with lost frames gives zero.
    fn take(&mut self, io: &Io) -> Vec<(Time, [f64; 1])> {
        let (signal, [low, high]) = (io.read(self.input), self.range);
        let mut levels = Vec::new();
        for ((index, frame), &flags) in (signal.first()..).zip(signal.frames()).zip(signal.flags()) {
            self.sum += frame.iter().sum::<f64>() / frame.len() as f64;
            self.flags |= flags;
            if (index + 1).is_multiple_of(self.frames) {
                let share = (std::mem::take(&mut self.sum) / self.frames as f64 - low) / (high - low);
                let share = if std::mem::take(&mut self.flags).has(Flags::GAP) { 0.0 } else { share.clamp(0.0, 1.0) };
                levels.push((signal.rate().time_of(index), [share * self.top]));
            }
        }
        levels
    }
}
