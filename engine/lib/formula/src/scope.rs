//! What the names in a formula stand for.

use lazo_sdk::prelude::*;
use lazo_sdk::unknown_name;

use crate::program::{Block, Program, Slot};

/// One number, or one for each of several channels.
#[derive(Clone)]
pub struct Operand {
    pub slots: Vec<Slot>,
    /// As many as `slots`.
    pub labels: Vec<String>,
}

struct Stream {
    name: String,
    channels: Vec<Channel>,
    slots: Block,
}

/// A program that is being built, and the names of its slots.
pub struct Scope {
    pub program: Program,
    pub formulas: Vec<(String, Operand)>,
    streams: Vec<Stream>,
    /// These yield to an input of the same name.
    built_in: Vec<(&'static str, Slot)>,
}

/// A name as it can be written in a formula.
fn as_word(name: &str) -> String {
    name.replace(|letter: char| !letter.is_alphanumeric(), "_")
}

fn is_same(name: &str, written: &str) -> bool {
    as_word(name).eq_ignore_ascii_case(&as_word(written))
}

impl Operand {
    pub fn single(slot: Slot) -> Self {
        Self { slots: vec![slot], labels: vec![String::new()] }
    }
}

impl Stream {
    /// `clean/bands.smoothed` is also `bands.smoothed` and `bands`.
    fn is_called(&self, written: &str) -> bool {
        let inner = self.name.rsplit('/').next().unwrap_or_default();
        let nodes = [self.name.as_str(), inner].map(|name| name.split('.').next().unwrap_or_default());
        [&self.name, inner].into_iter().chain(nodes).any(|name| is_same(name, written))
    }

    /// The channels for which `label_of` gives a label.
    fn pick<'a>(&'a self, label_of: impl Fn(&'a str) -> Option<&'a str>) -> Option<Operand> {
        let all = self.slots.clone().zip(&self.channels);
        let picked = all.filter_map(|(slot, channel)| Some((slot, label_of(channel.name())?.to_owned())));
        let (slots, labels): (Vec<_>, _) = picked.unzip();
        (!slots.is_empty()).then_some(Operand { slots, labels })
    }

    /// One channel, or those whose labels end in this word, as `O1 alpha` and `O2 alpha` do.
    fn channels_called(&self, written: &str) -> Option<Operand> {
        let exact = Channel::find(&self.channels, written).ok().map(|at| Operand::single(self.slots.start + at));
        exact.or_else(|| self.pick(|label| is_same(label, written).then_some(label))).or_else(|| {
            self.pick(|label| label.rsplit_once(' ').filter(|(_, last)| is_same(last, written)).map(|parts| parts.0))
        })
    }
}

impl Scope {
    /// For a program that takes up to so many frames at once.
    pub fn new(frames: usize) -> Self {
        Self { program: Program::new(frames), formulas: Vec::new(), streams: Vec::new(), built_in: Vec::new() }
    }

    /// Gives the slots of its channels.
    pub fn add_stream(&mut self, name: &str, channels: &[Channel]) -> Block {
        let slots = self.program.add_inputs(channels.len());
        self.streams.push(Stream { name: name.into(), channels: channels.into(), slots: slots.clone() });
        slots
    }

    pub fn add_built_in(&mut self, name: &'static str) -> Slot {
        self.built_in.push_mut((name, self.program.add_inputs(1).start)).1
    }

    pub fn find(&self, written: &str) -> Result<Operand> {
        if let Some((_, result)) = self.formulas.iter().find(|(name, _)| is_same(name, written)) {
            return Ok(result.clone());
        }
        let called = |name| self.streams.iter().filter(move |stream| stream.is_called(name));
        let mut found: Vec<_> = called(written).filter_map(|stream| stream.pick(Some)).collect();
        for (dot, _) in written.match_indices('.') {
            found.extend(called(&written[..dot]).filter_map(|stream| stream.channels_called(&written[dot + 1..])));
        }
        if found.is_empty() {
            found.extend(self.streams.iter().filter_map(|stream| stream.channels_called(written)));
        }
        if found.len() > 1 {
            return Err(Error::new(format!("`{written}` is in more than one input"))
                .help("write STREAM.CHANNEL, or tell the inputs apart with `names`"));
        }
        let built_in =
            || self.built_in.iter().find(|(name, _)| *name == written).map(|(_, slot)| Operand::single(*slot));
        found.pop().or_else(built_in).ok_or_else(|| self.unknown(written))
    }

    fn unknown(&self, written: &str) -> Error {
        let mut known: Vec<_> = self.formulas.iter().map(|(name, _)| as_word(name)).collect();
        for Stream { name, channels, .. } in &self.streams {
            let front = if written.contains('.') { format!("{}.", as_word(name)) } else { String::new() };
            known.push(as_word(name));
            known.extend(channels.iter().map(|channel| format!("{front}{}", as_word(channel.name()))));
        }
        unknown_name("name", written, known.iter().map(String::as_str).chain(self.built_in.iter().map(|one| one.0)))
    }
}
