//! Made-up trials for the tests of the nodes that take them.

use lazo_dsp::Complex64;
use lazo_sdk::prelude::*;
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_pcg::Pcg64Mcg;

use crate::bins::{Band, DftTrial};
use crate::layout::BinLayout;

const SIDE_BINS: usize = 18;
/// Trials are short, so that tests need few cycles.
pub const WINDOW: Time = Time::from_millis(20);

/// Circular Gaussian noise with a power of 1.
pub struct Noise(Pcg64Mcg);

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self(Pcg64Mcg::seed_from_u64(seed))
    }

    pub fn draw(&mut self) -> Complex64 {
        Complex64::new(StandardNormal.sample(&mut self.0), StandardNormal.sample(&mut self.0)) / 2_f64.sqrt()
    }

    /// The trial numbered `at`, at 40 Hz and then 45 Hz.
    pub fn trial(&mut self, at: usize, label: &str, channels: usize, rates: usize) -> DftTrial {
        let mut bin = || (0..channels).map(|_| self.draw()).collect::<Vec<_>>();
        let band =
            |rate| Band { rate, centre: bin(), sides: (0..SIDE_BINS).map(|_| bin()).collect(), is_on_mains: false };
        DftTrial {
            time: start_of(at),
            label: label.into(),
            text: String::new(),
            flags: vec![Flags::NONE; channels],
            configuration: 0,
            seconds: WINDOW.secs(),
            complete: true,
            bands: [40.0, 45.0].into_iter().take(rates).map(band).collect(),
            extra: Vec::new(),
        }
    }
}

pub fn start_of(trial: usize) -> Time {
    WINDOW * (2 * trial as i64)
}

pub fn layout(channels: usize, rates: usize) -> BinLayout {
    let channels = (1..=channels).map(|number| Channel::new(format!("Ch{number}"), "µV")).collect();
    BinLayout { channels, rates, harmonics: 1, side_bins: SIDE_BINS, window: WINDOW.secs(), caveat: None }
}

/// Connects the trials to `bins`, and runs until the last has come.
pub fn feed(harness: Harness, layout: &BinLayout, trials: &[DftTrial]) -> Harness {
    let format = layout.format();
    let numbers = trials.iter().map(|trial| {
        let mut matrix = vec![0.0; format.rows.len() * format.columns.len];
        trial.write(&mut matrix);
        (trial.all_fields(), trial.row_flags(), matrix)
    });
    let numbers: Vec<_> = numbers.collect();
    let events = trials.iter().zip(&numbers).map(|(trial, (fields, flags, matrix))| {
        Event::new(trial.time, &trial.label).known(trial.time + WINDOW).rows(flags).fields(fields).data(matrix)
    });
    harness.matrices("bins", format, events).duration(start_of(trials.len()))
}
