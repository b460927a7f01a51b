//! The DFT of one trial at its modulation rates and beside them, and how it travels between nodes.

use lazo_dsp::Complex64;
use lazo_sdk::prelude::*;
use nalgebra::DMatrix;

use crate::stimulus::CONFIGURATION;

/// The fields before the two that each rate has: its frequency and its number of side bins.
const COMMON_FIELDS: usize = 3;

/// One rate of one trial. A cosine of amplitude A that peaks at the onset reads A.
#[derive(Clone, Debug)]
pub struct Band {
    pub rate: f64,
    /// By channel.
    pub centre: Vec<Complex64>,
    /// By bin, then by channel.
    pub sides: Vec<Vec<Complex64>>,
}

impl Band {
    pub fn noise(&self, channel: usize) -> f64 {
        self.sides.iter().map(|bin| bin[channel].norm_sqr()).sum::<f64>() / self.sides.len() as f64
    }

    /// A flat channel has none.
    pub fn snr(&self, channel: usize) -> f64 {
        let noise = self.noise(channel);
        if noise > 0.0 { self.centre[channel].norm_sqr() / noise } else { 0.0 }
    }

    /// The mean covariance between channels in the side bins.
    pub fn noise_covariance(&self) -> DMatrix<f64> {
        self.sides.iter().map(|bin| outer(bin)).sum::<DMatrix<f64>>() / self.sides.len() as f64
    }
}

/// The real part of `x xᴴ`. Volume conduction has no delay, so the rest is noise.
pub fn outer(x: &[Complex64]) -> DMatrix<f64> {
    DMatrix::from_fn(x.len(), x.len(), |row, column| (x[row] * x[column].conj()).re)
}

pub fn decibels(power_ratio: f64) -> f64 {
    10.0 * power_ratio.max(1e-12).log10()
}

#[derive(Clone, Debug)]
pub struct DftTrial {
    pub time: Time,
    pub label: String,
    pub text: String,
    /// By channel.
    pub flags: Vec<Flags>,
    pub configuration: usize,
    pub seconds: f64,
    /// False for an early look at a trial that goes on.
    pub complete: bool,
    pub bands: Vec<Band>,
    /// Features from other nodes.
    pub extra: Vec<f64>,
}

impl DftTrial {
    /// Whether any channel holds something. Take the damaged ones out first.
    pub fn has_signal(&self) -> bool {
        let has_noise = |band: &Band| (0..band.centre.len()).map(|channel| band.noise(channel)).sum::<f64>() > 0.0;
        self.bands.iter().all(has_noise) && self.extra.iter().all(|value| value.is_finite())
    }

    /// The same with zeros in the channels that are not kept, which then get no weight anywhere.
    #[must_use]
    pub fn keeping(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let mut trial = self.clone();
        for bin in trial.bands.iter_mut().flat_map(|band| band.sides.iter_mut().chain([&mut band.centre])) {
            bin.iter_mut().enumerate().filter(|(at, _)| !is_kept(*at)).for_each(|(_, x)| *x = Complex64::ZERO);
        }
        trial
    }

    #[must_use]
    pub fn undamaged(&self) -> Self {
        self.keeping(|channel| self.flags[channel].is_empty())
    }

    /// The side bins, channel after channel. They tell a copy from a trial that only has the same response.
    pub fn noise_values(&self) -> Vec<f64> {
        let bins = || self.bands.iter().flat_map(|band| &band.sides);
        (0..self.flags.len()).flat_map(|at| bins().flat_map(move |bin| [bin[at].re, bin[at].im])).collect()
    }

    /// The flags of the rows of [`BinLayout::format`].
    pub fn row_flags(&self) -> Vec<Flags> {
        self.flags.repeat(self.bands.len())
    }

    pub fn fields(&self) -> Vec<f64> {
        let common = [self.configuration as f64 + 1.0, self.seconds, f64::from(self.complete)];
        common.into_iter().chain(self.bands.iter().flat_map(|band| [band.rate, band.sides.len() as f64])).collect()
    }

    /// Fills a matrix of [`BinLayout::format`].
    pub fn write(&self, matrix: &mut [f64]) {
        let rows = self.bands.iter().flat_map(|band| (0..band.centre.len()).map(move |channel| (band, channel)));
        let width = matrix.len() / rows.clone().count();
        for ((band, channel), row) in rows.zip(matrix.chunks_exact_mut(width)) {
            for (bin, cells) in [&band.centre].into_iter().chain(&band.sides).zip(row.chunks_exact_mut(2)) {
                cells.copy_from_slice(&[bin[channel].re, bin[channel].im]);
            }
        }
    }
}

/// The shape of a stream of trials.
#[derive(Clone, Debug)]
pub struct BinLayout {
    pub channels: Vec<Channel>,
    pub rates: usize,
    pub side_bins: usize,
    pub window: f64,
    /// As in [`EventFormat`].
    pub caveat: Option<String>,
}

impl BinLayout {
    /// A row for each rate and channel. A single rate is not named.
    pub fn rows(&self) -> Vec<Channel> {
        let row = |rate: usize, channel: &Channel| {
            match self.rates {
                1 => Channel::new(&channel.label, &channel.unit),
                _ => Channel::new(format!("{} rate-{rate}", channel.label), &channel.unit),
            }
            .with_kind(channel.kind())
        };
        (1..=self.rates).flat_map(|rate| self.channels.iter().map(move |channel| row(rate, channel))).collect()
    }

    pub fn events(&self) -> EventFormat {
        let mut events = EventFormat::with_fields(&[(CONFIGURATION, ""), ("seconds", "s"), ("complete", "")]);
        (events.span, events.caveat) = (Some(Time::from_secs(self.window)), self.caveat.clone());
        for rate in 1..=self.rates {
            events
                .fields
                .extend([Channel::new(format!("rate-{rate}"), "Hz"), Channel::new(format!("bins-{rate}"), "")]);
        }
        events
    }

    pub fn format(&self) -> MatrixFormat {
        MatrixFormat::new(self.rows(), Axis::new("bin", "", 0.0, 0.5, 2 * (1 + self.side_bins)), self.events())
    }

    /// The `bins` input of a node.
    pub fn input(setup: &Setup) -> Result<(In<Matrices>, Self)> {
        let (input, format) = setup.input::<Matrices>("bins")?;
        let rates = format.events.fields.len().saturating_sub(COMMON_FIELDS) / 2;
        let Some(window) = format.events.span.filter(|_| format.columns.name == "bin" && rates > 0) else {
            let error = Error::new(format!("`{}` does not hold DFT bins", setup.name_of(input)));
            return Err(error.help("connect the `bins` output of a `lock-in` node").at("bins"));
        };
        let plain =
            |row: &Channel| Channel::new(row.label.trim_end_matches(" rate-1"), &row.unit).with_kind(row.kind());
        let channels = format.rows[..format.rows.len() / rates].iter().map(plain).collect();
        let (side_bins, caveat) = (format.columns.len / 2 - 1, format.events.caveat);
        Ok((input, Self { channels, rates, side_bins, window: window.secs(), caveat }))
    }

    pub fn read(&self, event: &Event) -> DftTrial {
        let width = 2 * (1 + self.side_bins);
        let band = |(rows, fields): (&[f64], &[f64])| {
            let bin =
                |at: usize| rows.chunks_exact(width).map(|row| Complex64::new(row[2 * at], row[2 * at + 1])).collect();
            Band { rate: fields[0], centre: bin(0), sides: (1..=fields[1] as usize).map(bin).collect() }
        };
        let bands = event.data.chunks_exact(width * self.channels.len()).zip(event.fields[COMMON_FIELDS..].chunks(2));
        DftTrial {
            time: event.time,
            label: event.label.into(),
            text: event.text.into(),
            flags: lazo_kit::row_flags(event, self.channels.len()),
            configuration: event.fields[0] as usize - 1,
            seconds: event.fields[1],
            complete: event.fields[2] > 0.0,
            bands: bands.map(band).collect(),
            extra: Vec::new(),
        }
    }
}
