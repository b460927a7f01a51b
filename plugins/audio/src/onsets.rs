//! Holds each onset until the card has played it, and gives it the time at which it was heard.

use std::collections::VecDeque;

use lazo_sdk::prelude::*;

use crate::ledger::{Fate, Ledger};

const ONSETS_HELD: usize = 4096;
const BYTES_HELD: usize = 1 << 19;
/// The most words that an event can have.
const LONGEST: usize = 1 << 16;
/// The scatter of playback times that is left after the fit, as seen on a sound server.
const UNCERTAINTY: Time = Time::from_millis(1);

#[derive(Clone, Copy)]
struct Head {
    time: Time,
    flags: Flags,
    label: usize,
    text: usize,
}

pub(crate) struct Onsets {
    input: Option<In<Events>>,
    output: Out<Events>,
    /// How much later than its first sample an onset is stamped.
    delay: Time,
    heads: VecDeque<Head>,
    words: VecDeque<u8>,
    numbers: VecDeque<f64>,
    text: Vec<u8>,
    fields: Vec<f64>,
    pub(crate) played: u64,
    pub(crate) missed: u64,
}

impl Onsets {
    pub(crate) fn new(setup: &mut Setup, delay: Time) -> Result<Self> {
        let (input, format) = setup.optional_input::<Events>("onsets").unzip();
        let mut format = format.unwrap_or_default();
        (format.uncertainty, format.census) = (Some(format.uncertainty.unwrap_or_default() + UNCERTAINTY), None);
        let fields = vec![0.0; format.fields.len()];
        Ok(Self {
            input,
            output: setup.output("played", format)?,
            delay,
            heads: VecDeque::with_capacity(ONSETS_HELD),
            words: VecDeque::with_capacity(BYTES_HELD),
            numbers: VecDeque::with_capacity(ONSETS_HELD * fields.len()),
            text: Vec::with_capacity(LONGEST),
            fields,
            played: 0,
            missed: 0,
        })
    }

    /// With no `ledger` there is no card, and nothing is played.
    pub(crate) fn process(&mut self, io: &mut Io, ledger: Option<&Ledger>) -> Result<()> {
        for onset in self.input.iter().flat_map(|input| io.read(*input).iter()) {
            let (label, text) = (onset.label.len(), onset.text.len());
            if ledger.is_none() || self.heads.len() == ONSETS_HELD || self.words.len() + label + text > BYTES_HELD {
                self.missed += 1;
                continue;
            }
            self.words.extend(onset.label.bytes().chain(onset.text.bytes()));
            self.numbers.extend(onset.fields);
            self.heads.push_back(Head { time: onset.time, flags: onset.flags, label, text });
        }
        let (cycle, played) = (io.cycle(), io.write(self.output));
        while let Some((head, ledger)) = self.heads.front().copied().zip(ledger) {
            match ledger.fate(head.time - self.delay, cycle.is_last) {
                Fate::Unknown if !cycle.is_last => break,
                Fate::Heard(host) => {
                    self.text.clear();
                    self.text.extend(self.words.range(..head.label + head.text));
                    self.fields.iter_mut().zip(&self.numbers).for_each(|(to, from)| *to = *from);
                    let (label, text) =
                        str::from_utf8(&self.text).expect("it was text when it came").split_at(head.label);
                    let event = Event::new(cycle.clock.to_time(host) + self.delay, label).known(cycle.start);
                    let event = event.text(text).flags(head.flags).fields(&self.fields);
                    if !played.has_room(&event) {
                        break;
                    }
                    played.push(event)?;
                    self.played += 1;
                }
                _ => self.missed += 1,
            }
            self.heads.pop_front();
            self.words.drain(..head.label + head.text);
            self.numbers.drain(..self.fields.len());
        }
        Ok(())
    }
}
