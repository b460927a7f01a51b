//! The trigger lines among the channels of a signal.

use lazo_sdk::{Channel, ChannelKind};

use super::Levels;
use super::stream::spelt;

/// BioSemi's status word holds the trigger in its low bits, and the amplifier's state above them.
pub const STATUS_BITS: i32 = 0xFFFF;
/// This many changes of level, each within a few frames of the last, are noise and no codes.
const RESTLESS: u32 = 24;
const FEW_FRAMES: u32 = 3;

pub fn is_status(label: &str) -> bool {
    label.eq_ignore_ascii_case("status")
}

#[derive(Clone)]
struct Line {
    channel: usize,
    label: String,
    /// The channel's name and a slash, where there are several lines.
    prefix: String,
    levels: Levels<u64>,
    last: f64,
    /// Rises with each change and falls with each frame.
    unrest: u32,
    is_analog: bool,
    /// Whether it is a status word: by its name, or by a first level beyond 16 bits.
    is_word: bool,
}

#[derive(Clone)]
pub struct TriggerLines(Vec<Line>);

impl TriggerLines {
    pub fn new(channels: &[Channel], hertz: f64) -> Self {
        let triggers = || channels.iter().enumerate().filter(|(_, one)| one.kind() == ChannelKind::Trigger);
        let line = |(channel, own): (usize, &Channel)| Line {
            channel,
            label: own.name().into(),
            prefix: if triggers().count() > 1 { format!("{}/", own.name()) } else { String::new() },
            levels: Levels::new(hertz),
            last: f64::NAN,
            unrest: 0,
            is_analog: false,
            is_word: is_status(&own.label),
        };
        Self(triggers().map(line).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `level_of` gives a channel's value as its source stored it. `give` gets each marker's frame and label.
    pub fn push(&mut self, at: u64, level_of: impl Fn(usize) -> f64, mut give: impl FnMut(u64, String)) {
        for line in self.0.iter_mut().filter(|line| !line.is_analog) {
            let level = level_of(line.channel);
            line.is_word |=
                line.last.is_nan() && (f64::from(STATUS_BITS + 1)..=f64::from(1 << 24)).contains(&level.abs());
            let is_word = level.fract() == 0.0 && line.is_word;
            let level = if is_word { f64::from(level as i32 & STATUS_BITS) } else { level };
            let has_changed = level.is_finite() && std::mem::replace(&mut line.last, level) != level;
            line.unrest = (line.unrest + if has_changed { FEW_FRAMES } else { 0 }).saturating_sub(1);
            line.is_analog = line.unrest > RESTLESS * (FEW_FRAMES - 1);
            // A line that has never been still may yet turn out to be analog.
            let is_doubtful = at < u64::from(2 * RESTLESS) && u64::from(line.unrest) > at;
            line.levels.push(at, level, &mut |code| {
                if !is_doubtful {
                    give(code.at, line.prefix.clone() + &spelt(code.value));
                }
            });
        }
    }

    pub fn finish(&mut self, mut give: impl FnMut(u64, String)) {
        for line in self.0.iter_mut().filter(|line| !line.is_analog) {
            line.levels.finish(&mut |code| give(code.at, line.prefix.clone() + &spelt(code.value)));
        }
    }

    /// The lines that were given up, since their values are no codes, each with the start of its labels.
    pub fn analog(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().filter(|line| line.is_analog).map(|line| (line.label.as_str(), line.prefix.as_str()))
    }
}
