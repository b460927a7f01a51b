//! The usable epochs of a run, by label.

use std::ops::Range;

use lazo_sdk::prelude::*;

pub(crate) fn epoch_input(setup: &Setup) -> Result<(In<Matrices>, MatrixFormat)> {
    let (input, format) = setup.input::<Matrices>("in")?;
    if format.columns.unit != "s" {
        return Err(Error::new(format!("`{}` holds no epochs", setup.name_of(input)))
            .help("connect an `epochs` node")
            .at("in"));
    }
    Ok((input, format))
}

pub(crate) struct Sweep {
    pub(crate) time: Time,
    /// Its place in its train, from 1, counting rejected sweeps too.
    pub(crate) number: usize,
    pub(crate) is_inverted: bool,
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
}

impl Sweeps {
    pub(crate) fn new(format: MatrixFormat) -> Self {
        Self { format, trains: Vec::new() }
    }

    /// Gives the epoch's train, if the epoch is usable.
    pub(crate) fn add(&mut self, epoch: &Event) -> Option<usize> {
        let place = self.trains.iter().position(|train| train.label == epoch.label).unwrap_or_else(|| {
            self.trains.push(Train { label: epoch.label.into(), received: 0, sweeps: Vec::new() });
            self.trains.len() - 1
        });
        let train = &mut self.trains[place];
        train.received += 1;
        let is_inverted = self.format.events.field("polarity").is_some_and(|field| epoch.fields[field] < 0.0);
        epoch.flags.is_empty().then(|| {
            train.sweeps.push(Sweep { time: epoch.time, number: train.received, is_inverted, data: epoch.data.into() });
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
