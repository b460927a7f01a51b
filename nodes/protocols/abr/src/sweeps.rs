//! The usable epochs of a run, by label.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;

use lazo_sdk::prelude::*;

/// In µV: far below any amplifier's noise.
const FLAT: f64 = 1e-6;

pub(crate) struct Sweep {
    pub(crate) time: Time,
    /// Its place in its train, from 1, counting rejected sweeps too.
    pub(crate) number: usize,
    pub(crate) is_inverted: bool,
    /// The time since the onset before it, of any train.
    pub(crate) pause: Time,
    data: Vec<f64>,
}

/// The sweeps that share a label.
pub(crate) struct Train {
    pub(crate) label: String,
    pub(crate) received: usize,
    pub(crate) sweeps: Vec<Sweep>,
}

pub(crate) struct Sweeps {
    pub(crate) format: MatrixFormat,
    pub(crate) trains: Vec<Train>,
    /// How many epochs were left out for missing samples, and as copies of earlier ones.
    pub(crate) with_gaps: usize,
    pub(crate) repeated: usize,
    seen: HashSet<u64>,
    latest: Time,
}

impl Sweeps {
    pub(crate) fn new(format: MatrixFormat) -> Self {
        Self { format, trains: Vec::new(), with_gaps: 0, repeated: 0, seen: HashSet::new(), latest: Time::ZERO }
    }

    /// A copy adds no evidence, but a test would count it as if it did. Flat sweeps are alike without being copies.
    fn is_repeat(&mut self, data: &[f64]) -> bool {
        let mut hasher = DefaultHasher::new();
        data.iter().for_each(|value| hasher.write_u32((*value as f32).to_bits()));
        data.iter().any(|value| value.abs() > FLAT) && !self.seen.insert(hasher.finish())
    }

    /// Gives the epoch's train, if the epoch is usable.
    pub(crate) fn add(&mut self, epoch: &Event) -> Option<usize> {
        let place = self.trains.iter().position(|train| train.label == epoch.label).unwrap_or_else(|| {
            self.trains.push(Train { label: epoch.label.into(), received: 0, sweeps: Vec::new() });
            self.trains.len() - 1
        });
        let is_repeat = epoch.flags.is_empty() && self.is_repeat(epoch.data);
        self.repeated += usize::from(is_repeat);
        self.with_gaps += usize::from(epoch.flags.has(Flags::GAP));
        let pause = epoch.time - std::mem::replace(&mut self.latest, epoch.time);
        let train = &mut self.trains[place];
        train.received += 1;
        let is_inverted = self.format.events.field("polarity").is_some_and(|field| epoch.fields[field] < 0.0);
        (epoch.flags.is_empty() && !is_repeat).then(|| {
            train.sweeps.push(Sweep {
                time: epoch.time,
                number: train.received,
                is_inverted,
                pause,
                data: epoch.data.into(),
            });
            place
        })
    }

    pub(crate) fn waves<'a>(&self, sweeps: &'a [Sweep], channel: usize) -> Vec<&'a [f64]> {
        let length = self.format.columns.len;
        sweeps.iter().map(|sweep| &sweep.data[channel * length..][..length]).collect()
    }

    pub(crate) fn step_ms(&self) -> f64 {
        self.format.columns.step * 1e3
    }

    pub(crate) fn millis(&self, column: usize) -> f64 {
        (self.format.columns.value(column) * 1e9).round() / 1e6
    }

    pub(crate) fn times_ms(&self) -> Vec<f64> {
        (0..self.format.columns.len).map(|column| self.millis(column)).collect()
    }

    /// The columns from the first time to the second, both included.
    pub(crate) fn columns(&self, span: [Time; 2]) -> Result<Range<usize>> {
        let axis = &self.format.columns;
        let [first, last] = span.map(|time| ((time.secs() - axis.start) / axis.step).round());
        if first >= last {
            return Err(Error::new(format!("there is nothing from {} to {}", span[0], span[1])));
        }
        if first < 0.0 || last >= axis.len as f64 {
            let (from, to) = (self.millis(0), self.millis(axis.len - 1));
            let error =
                Error::new(format!("{} to {} is needed, but the epochs run from {from} to {to} ms", span[0], span[1]));
            return Err(error.help("cut longer epochs"));
        }
        Ok(first as usize..last as usize + 1)
    }
}
