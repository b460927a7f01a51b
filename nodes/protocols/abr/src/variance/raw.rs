//! The plain variance of each sweep about the mean so far. It needs no clear peak, so it can be shown from the start.

use lazo_dsp::covariance;
use std::ops::Range;

use lazo_dsp::mean;
use lazo_sdk::prelude::*;

use super::baseline::Windowing;
use super::group::volatility;
use crate::series::{Normal, difference};

const SHOWN_EVERY: usize = 10;

pub(super) struct RawVariance {
    /// The window, then the control.
    places: [Range<usize>; 2],
    columns: usize,
    rolling: usize,
    count: f64,
    mean: Vec<f64>,
    /// For each place, each sweep's variance, as the mean of the channels.
    variances: [Vec<f64>; 2],
    output: Out<Events>,
}

impl RawVariance {
    pub(super) fn new(windowing: &Windowing, format: &MatrixFormat, rolling: usize, setup: &mut Setup) -> Result<Self> {
        let fields =
            ["variance", "noise_variance", "trend", "volatility", "noise_volatility"].map(|name| (name, "µV²"));
        let (window, columns) = (windowing.first_window(), format.columns.len);
        Ok(Self {
            places: [window.clone(), windowing.control(&window)],
            columns,
            rolling,
            count: 0.0,
            mean: vec![0.0; columns * format.rows.len()],
            variances: Default::default(),
            output: setup.output("raw", EventFormat::with_fields(&fields))?,
        })
    }

    pub(super) fn show(&mut self, epoch: &Event, kept: &[bool], io: &mut Io) -> Result<()> {
        let deviation = difference(epoch.data, &self.mean);
        self.count += 1.0;
        self.mean.iter_mut().zip(&deviation).for_each(|(mean, deviation)| *mean += deviation / self.count);
        if self.count == 1.0 {
            return Ok(());
        }
        for (place, variances) in self.places.iter().zip(&mut self.variances) {
            let parts = deviation.chunks_exact(self.columns).map(|channel| &channel[place.clone()]).zip(kept);
            let by_channel: Vec<_> =
                parts.filter(|(_, is_kept)| **is_kept).map(|(part, _)| covariance(part, part)).collect();
            // A mean of few sweeps adds noise of its own, which would look like habituation.
            variances.push(mean(&by_channel) * (self.count - 1.0) / self.count);
        }
        let all = &self.variances[0];
        if !all.len().is_multiple_of(SHOWN_EVERY) {
            return Ok(());
        }
        let numbers: Vec<_> = (0..all.len()).map(|number| number as f64).collect();
        let trend = mean(all) + Normal::slope_of(&numbers, all).value * mean(&numbers);
        let [window, control] = self.variances.each_ref().map(|all| &all[all.len().saturating_sub(self.rolling)..]);
        let fields = [mean(window), mean(control), trend, volatility(window), volatility(control)];
        io.write(self.output).push(Event::new(epoch.time, epoch.label).known(epoch.known).fields(&fields)).map(drop)
    }
}
