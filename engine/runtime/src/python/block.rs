//! A node's input, cut into blocks of one length. Python gets those, so it cannot depend on the engine's cycles.

use std::collections::VecDeque;

use lazo_sdk::internal::{Buffer, Format};
use lazo_sdk::{Flags, OwnedEvent, Rate, Time, Value, json};

/// For frames, both queues have an entry for each sample.
pub(super) enum Waiting {
    Frames { rate: Rate, channels: usize, samples: VecDeque<f64>, flags: VecDeque<Flags> },
    Events(VecDeque<OwnedEvent>),
}

pub(super) fn frames_between(rate: Rate, start: Time, end: Time) -> usize {
    (rate.index_at(end) - rate.index_at(start)) as usize
}

impl Waiting {
    pub(super) fn new(format: &Format) -> Self {
        match format {
            Format::Signal(signal) => {
                let (samples, flags) = Default::default();
                Self::Frames { rate: signal.rate, channels: signal.channels.len(), samples, flags }
            }
            _ => Self::Events(VecDeque::new()),
        }
    }

    pub(super) fn add(&mut self, buffer: &Buffer) {
        match (self, buffer) {
            (Self::Frames { channels, samples, flags, .. }, Buffer::Signal(signal)) => {
                samples.extend(signal.samples());
                flags.extend((0..signal.samples().len()).map(|at| signal.flags_of(at / *channels, at % *channels)));
            }
            (Self::Events(waiting), Buffer::Events(events)) => waiting.extend(events.iter().map(OwnedEvent::from)),
            _ => {}
        }
    }

    /// The next frames of a signal of this rate: the number of channels, and each sample with its flags.
    pub(super) fn next_frames(&self, of_rate: Rate, frames: usize) -> Option<(usize, Vec<(f64, Flags)>)> {
        let Self::Frames { rate, channels, samples, flags } = self else { return None };
        let all = samples.iter().copied().zip(flags.iter().copied()).take(frames * channels);
        (*rate == of_rate).then(|| (*channels, all.collect()))
    }

    /// Moves a block's values to `numbers`, and describes them. The last block has every event that is left.
    pub(super) fn take(&mut self, [start, end]: [Time; 2], is_last: bool, numbers: &mut Vec<f64>) -> Value {
        match self {
            Self::Frames { rate, channels, samples, flags } => {
                let frames = frames_between(*rate, start, end);
                numbers.extend(samples.drain(..frames * *channels));
                let is_damaged = flags.iter().take(frames * *channels).any(|flags| !flags.is_usable());
                let usable = flags.drain(..frames * *channels).map(|flags| f64::from(flags.is_usable()));
                numbers.extend(usable.filter(|_| is_damaged));
                json!([rate.index_at(start), frames, is_damaged])
            }
            Self::Events(waiting) => std::iter::from_fn(|| waiting.pop_front_if(|event| is_last || event.known < end))
                .map(|event| {
                    numbers.extend(event.fields.iter().chain(&event.data));
                    json!([event.time.secs(), event.label, event.text, event.flags.is_usable()])
                })
                .collect(),
        }
    }
}
