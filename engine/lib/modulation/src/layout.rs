//! How trials travel between nodes.

use lazo_dsp::Complex64;
use lazo_sdk::prelude::*;

use crate::bins::{Band, DftTrial};
use crate::stimulus::CONFIGURATION;

/// The fields before the two that each band has: its frequency and its number of side bins.
const COMMON_FIELDS: usize = 3;
/// A spatial filter takes memory by the square of the channels, and time by their cube.
const MOST_CHANNELS: usize = 512;
const MOST_COVARIANCES: usize = 1 << 25;

/// The shape of a stream of trials.
#[derive(Clone, Debug)]
pub struct BinLayout {
    pub channels: Vec<Channel>,
    pub rates: usize,
    /// The rate itself is the first.
    pub harmonics: usize,
    pub side_bins: usize,
    pub window: f64,
    /// As in [`EventFormat`].
    pub caveat: Option<String>,
}

impl BinLayout {
    /// In the order of [`DftTrial::bands`]: `1` is the first rate, and `1x2` its second harmonic.
    fn band_names(&self) -> impl Iterator<Item = String> {
        (0..self.rates * self.harmonics).map(|band| match (band % self.rates + 1, band / self.rates + 1) {
            (rate, 1) => format!("{rate}"),
            (rate, harmonic) => format!("{rate}x{harmonic}"),
        })
    }

    /// A row for each band and channel. A single rate is not named.
    pub fn rows(&self) -> Vec<Channel> {
        let row = |band: &str, channel: &Channel| {
            let suffix = if (self.rates, band) == (1, "1") { String::new() } else { format!(" rate-{band}") };
            Channel::new(channel.label.clone() + &suffix, &channel.unit).with_kind(channel.kind())
        };
        self.band_names().flat_map(|band| self.channels.iter().map(move |channel| row(&band, channel))).collect()
    }

    /// The events of [`DftTrial::fields`].
    pub fn events(&self) -> EventFormat {
        let mut events = EventFormat::with_fields(&[(CONFIGURATION, ""), ("seconds", "s"), ("complete", "")]);
        (events.span, events.caveat) = (Some(Time::from_secs(self.window)), self.caveat.clone());
        let fields_of = |band| [Channel::new(format!("rate-{band}"), "Hz"), Channel::new(format!("bins-{band}"), "")];
        events.fields.extend(self.band_names().flat_map(fields_of));
        events
    }

    /// Its events are those of [`DftTrial::all_fields`].
    pub fn format(&self) -> MatrixFormat {
        let mut events = self.events();
        events.fields.extend(self.band_names().map(|band| Channel::new(format!("mains-{band}"), "")));
        MatrixFormat::new(self.rows(), Axis::new("bin", "", 0.0, 0.5, 2 * (1 + self.side_bins)), events)
    }

    /// The `bins` input of a node that filters in space.
    pub fn input(setup: &Setup) -> Result<(In<Matrices>, Self)> {
        let (input, format) = setup.input::<Matrices>("bins")?;
        let names = format.events.fields.iter().filter_map(|field| field.label.strip_prefix("rate-"));
        let (bands, rates) = (names.clone().count(), names.filter(|band| !band.contains('x')).count());
        let is_bins = format.columns.name == "bin" && rates > 0;
        let Some(window) = format.events.span.filter(|_| is_bins) else {
            let error = Error::new(format!("`{}` does not hold DFT bins", setup.name_of(input)));
            return Err(error.help("connect the `bins` output of a `lock-in` node").at("bins"));
        };
        let (count, most) = (format.rows.len() / bands, MOST_CHANNELS.min((MOST_COVARIANCES / bands).isqrt()));
        if count > most {
            let because = if most < MOST_CHANNELS { format!(" at {bands} frequencies") } else { String::new() };
            let message = format!("there are {count} channels, and the spatial filter takes at most {most}{because}");
            return Err(Error::new(message).help("choose fewer with `channels` or `exclude`").at("bins"));
        }
        let plain =
            |row: &Channel| Channel::new(row.label.trim_end_matches(" rate-1"), &row.unit).with_kind(row.kind());
        let channels = format.rows[..count].iter().map(plain).collect();
        let (side_bins, caveat) = (format.columns.len / 2 - 1, format.events.caveat);
        Ok((input, Self { channels, rates, harmonics: bands / rates, side_bins, window: window.secs(), caveat }))
    }

    pub fn read(&self, event: &Event) -> DftTrial {
        let width = 2 * (1 + self.side_bins);
        let (sizes, mains) = event.fields[COMMON_FIELDS..].split_at(2 * self.rates * self.harmonics);
        let band = |(at, rows): (usize, &[f64])| {
            let bin =
                |at: usize| rows.chunks_exact(width).map(|row| Complex64::new(row[2 * at], row[2 * at + 1])).collect();
            let sides = (1..=sizes[2 * at + 1] as usize).map(bin).collect();
            Band { rate: sizes[2 * at], centre: bin(0), sides, is_on_mains: mains.get(at) == Some(&1.0) }
        };
        DftTrial {
            time: event.time,
            label: event.label.into(),
            text: event.text.into(),
            flags: lazo_kit::row_flags(event, self.channels.len()),
            configuration: event.fields[0] as usize - 1,
            seconds: event.fields[1],
            complete: event.fields[2] > 0.0,
            bands: event.data.chunks_exact(width * self.channels.len()).enumerate().map(band).collect(),
            extra: Vec::new(),
        }
    }
}

impl DftTrial {
    /// The flags of the rows of [`BinLayout::format`].
    pub fn row_flags(&self) -> Vec<Flags> {
        self.flags.repeat(self.bands.len())
    }

    pub fn fields(&self) -> Vec<f64> {
        let common = [self.configuration as f64 + 1.0, self.seconds, f64::from(self.complete)];
        common.into_iter().chain(self.bands.iter().flat_map(|band| [band.rate, band.sides.len() as f64])).collect()
    }

    pub fn all_fields(&self) -> Vec<f64> {
        self.fields().into_iter().chain(self.bands.iter().map(|band| f64::from(band.is_on_mains))).collect()
    }

    /// Fills a matrix of [`BinLayout::format`].
    pub fn write(&self, matrix: &mut [f64]) {
        let rows = self.bands.iter().flat_map(|band| (0..band.centre.len()).map(move |channel| (band, channel)));
        let width = matrix.len() / rows.clone().count();
        for ((band, channel), row) in rows.zip(matrix.chunks_exact_mut(width)) {
            for (bin, cells) in band.bins().zip(row.chunks_exact_mut(2)) {
                cells.copy_from_slice(&[bin[channel].re, bin[channel].im]);
            }
        }
    }
}
