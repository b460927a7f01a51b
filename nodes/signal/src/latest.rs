//! The latest value of several streams, whatever their rates.

use lazo_sdk::prelude::*;

use crate::flags::are_clear;

/// Room for the values of several frames, and for their flags.
type Frames<'a> = (&'a mut [f64], &'a mut [Flags]);

#[derive(Clone, Copy)]
enum Source {
    Signal(In<Signal>),
    Fields(In<Events>),
    /// With the number of columns.
    Cells(In<Matrices>, usize),
}

pub(crate) struct Stream {
    pub(crate) name: String,
    pub(crate) channels: Vec<Channel>,
    /// Where its channels start among all.
    pub(crate) first: usize,
    rate: Option<Rate>,
    delay: Time,
    source: Source,
    /// How many of this cycle's frames or events have been taken.
    taken: usize,
}

#[derive(Clone, Copy)]
struct Cell {
    value: f64,
    flags: Flags,
    /// The flags of all that came since [`Latest::forget`], so that a slower reader misses no damage.
    passed: Flags,
}

/// The channels of all streams, side by side. Each holds its value until the next, and is a gap before the first.
#[derive(Default)]
pub(crate) struct Latest {
    pub(crate) streams: Vec<Stream>,
    cells: Vec<Cell>,
}

impl Cell {
    fn take(&mut self, value: f64, flags: Flags) {
        if value.is_finite() {
            // A restart is a moment, and is not held.
            let lasting = Flags::from_bits(flags.bits() & !Flags::RESTART.bits());
            *self = Self { value, flags: lasting, passed: self.passed | flags };
        }
    }
}

impl Stream {
    fn advance(&mut self, all: &mut [Cell], io: &Io, time: Time) {
        let cells = &mut all[self.first..][..self.channels.len()];
        let (events, columns) = match self.source {
            Source::Fields(input) => (io.read(input), None),
            Source::Cells(input, columns) => (io.read(input), Some(columns)),
            Source::Signal(input) => {
                let signal = io.read(input);
                while self.taken < signal.len() && signal.time_of(self.taken) <= time {
                    for (channel, (cell, value)) in cells.iter_mut().zip(signal.frame(self.taken)).enumerate() {
                        cell.take(*value, signal.flags_of(self.taken, channel));
                    }
                    self.taken += 1;
                }
                return;
            }
        };
        while let Some(event) = events.get(self.taken).filter(|event| event.known <= time) {
            for (at, cell) in cells.iter_mut().enumerate() {
                match columns {
                    Some(columns) => cell.take(event.data[at], event.flags_of(at / columns)),
                    None => cell.take(event.fields[at], event.flags),
                }
            }
            self.taken += 1;
        }
    }
}

impl Latest {
    pub(crate) fn of_signals(setup: &Setup, port: &str) -> Self {
        let mut latest = Self::default();
        for (input, format) in setup.inputs::<Signal>(port) {
            latest.add(setup, input, Source::Signal(input), Some(format.rate), format.channels);
        }
        latest
    }

    /// Signals, then the fields of events, then the cells of matrices.
    pub(crate) fn of_any(setup: &Setup, port: &str) -> Self {
        let mut latest = Self::of_signals(setup, port);
        for (input, format) in setup.inputs::<Events>(port) {
            latest.add(setup, input, Source::Fields(input), None, format.fields);
        }
        for (input, MatrixFormat { rows, columns, rate, .. }) in setup.inputs::<Matrices>(port) {
            let cell = |row: &Channel, column| {
                let place = (columns.value(column) * 1e6).round() / 1e6;
                Channel::new(format!("{} {place}{}", row.name(), columns.unit), &row.unit)
            };
            let cells = rows.iter().flat_map(|row| (0..columns.len).map(move |column| cell(row, column))).collect();
            latest.add(setup, input, Source::Cells(input, columns.len), rate, cells);
        }
        latest
    }

    fn add<S>(&mut self, setup: &Setup, input: In<S>, source: Source, rate: Option<Rate>, channels: Vec<Channel>) {
        let (first, name, delay) = (self.cells.len(), setup.name_of(input).into(), setup.delay_of(input));
        self.cells.resize(first + channels.len(), Cell { value: 0.0, flags: Flags::GAP, passed: Flags::NONE });
        self.streams.push(Stream { name, channels, first, rate, delay, source, taken: 0 });
    }

    pub(crate) fn width(&self) -> usize {
        self.cells.len()
    }

    pub(crate) fn fastest(&self) -> Option<Rate> {
        self.streams.iter().filter_map(|stream| stream.rate).max_by(|a, b| a.hz().total_cmp(&b.hz()))
    }

    /// What holding adds to the delay of the slowest path, when the values are read at `rate`.
    pub(crate) fn added_delay(&self, rate: Rate) -> Time {
        let held = |stream: &Stream| stream.rate.filter(|own| *own != rate).map_or(0.0, |own| 0.5 / own.hz());
        let with_hold = self.streams.iter().map(|stream| stream.delay + Time::from_secs(held(stream))).max();
        with_hold.unwrap_or_default() - self.streams.iter().map(|stream| stream.delay).max().unwrap_or_default()
    }

    /// Takes in what is known up to and at `time`, which never goes back within a cycle.
    pub(crate) fn advance(&mut self, io: &Io, time: Time) {
        self.streams.iter_mut().for_each(|stream| stream.advance(&mut self.cells, io, time));
    }

    /// Writes what one stream holds at each of `times`, frame by frame.
    pub(crate) fn hold(&mut self, stream: usize, io: &Io, times: impl Iterator<Item = Time>, to: Frames) {
        let (stream, mut to) = (&mut self.streams[stream], to.0.iter_mut().zip(to.1));
        for time in times {
            stream.advance(&mut self.cells, io, time);
            for (cell, (value, flags)) in self.cells[stream.first..][..stream.channels.len()].iter_mut().zip(&mut to) {
                (*value, *flags) = (cell.value, cell.flags | std::mem::take(&mut cell.passed));
            }
        }
    }

    /// Writes what one stream holds at the frames of this `rate` from the index `first` on.
    pub(crate) fn sample(&mut self, stream: usize, io: &Io, rate: Rate, first: u64, to: Frames) {
        let Stream { source, rate: own, channels, taken, .. } = &mut self.streams[stream];
        let (width, frames) = (channels.len(), to.0.len() / channels.len());
        let (Source::Signal(input), true) = (*source, *own == Some(rate)) else {
            return self.hold(stream, io, (first..).take(frames).map(|index| rate.time_of(index)), to);
        };
        let (signal, cells) = (io.read(input), *taken * width..(*taken + frames) * width);
        to.0.copy_from_slice(&signal.samples()[cells.clone()]);
        match (signal.by_channel(), &signal.flags()[*taken..][..frames]) {
            (Some(flags), _) => to.1.copy_from_slice(&flags[cells]),
            (None, flags) if are_clear(flags) => to.1.fill(Flags::NONE),
            (None, flags) => to.1.chunks_exact_mut(width).zip(flags).for_each(|(to, flags)| to.fill(*flags)),
        }
        *taken += frames;
    }

    /// Takes in the rest of the cycle.
    pub(crate) fn end_cycle(&mut self, io: &Io) {
        self.advance(io, Time::MAX);
        self.streams.iter_mut().for_each(|stream| stream.taken = 0);
    }

    pub(crate) fn value(&self, channel: usize) -> f64 {
        self.cells[channel].value
    }

    pub(crate) fn flags(&self, channel: usize) -> Flags {
        self.cells[channel].flags | self.cells[channel].passed
    }

    /// Drops the flags of values that have been replaced.
    pub(crate) fn forget(&mut self) {
        self.cells.iter_mut().for_each(|cell| cell.passed = Flags::NONE);
    }
}
