//! Which frequencies are measured for a set of rates, and which bins stand for the noise of each.

use lazo_modulation::show_rates;
use lazo_sdk::prelude::*;

use crate::demodulate::LINE_BINS;
use crate::mains::Mains;

pub(crate) struct SideBands {
    /// Either way, in Hz.
    pub(crate) width: f64,
    pub(crate) mains: Mains,
    pub(crate) nyquist: f64,
}

impl SideBands {
    pub(crate) fn bins_each_way(&self, seconds: f64) -> usize {
        ((self.width * seconds + 0.01) as usize).max(1)
    }

    /// The rates, then their second harmonics and so on, each with whether it is measured. A harmonic is not if the
    /// sample rate is too low for it, or if it falls on the mains or on an earlier one of the list.
    pub(crate) fn lines(&self, rates: &[f64], harmonics: usize, seconds: f64) -> Vec<(f64, bool)> {
        let mut lines: Vec<_> = rates.iter().map(|rate| (*rate, true)).collect();
        for line in (2..=harmonics).flat_map(|order| rates.iter().map(move |rate| rate * order as f64)) {
            let is_taken = lines.iter().any(|(other, _)| (other - line).abs() * seconds < 0.99);
            let is_clear = !is_taken && self.mains.direct_near(line, seconds).is_none();
            lines.push((line, is_clear && line + 1.0 / seconds < self.nyquist));
        }
        lines
    }

    /// The bins beside `line`, the nearest first, that hold neither the mains nor another of the `lines`. Beside a line
    /// that the mains reaches, the mains is noise like any other. So are the other lines, if they leave few bins.
    pub(crate) fn frequencies(&self, line: f64, lines: &[(f64, bool)], seconds: f64) -> Vec<f64> {
        let each_way = (1..=self.bins_each_way(seconds)).flat_map(|bin| [-(bin as f64), bin as f64]);
        let all = each_way.map(|bin| line + bin / seconds);
        let inside: Vec<f64> = all.filter(|frequency| (0.75 / seconds..self.nyquist).contains(frequency)).collect();
        let is_on_mains = |frequency: f64| self.mains.near(frequency, seconds).is_some();
        let quiet: Vec<f64> = inside.iter().copied().filter(|bin| is_on_mains(line) || !is_on_mains(*bin)).collect();
        let is_free =
            |bin: &f64| lines.iter().all(|(other, _)| *other == line || (bin - other).abs() * seconds >= LINE_BINS);
        let free: Vec<f64> = quiet.iter().copied().filter(is_free).collect();
        match (free.len(), quiet.len()) {
            (_, 0) => inside,
            (few, all) if 2 * few < all => quiet,
            _ => free,
        }
    }

    /// Refuses rates that cannot be measured, and warns of those that the mains would disturb.
    pub(crate) fn check(&self, rates: &[f64], window: Time, setup: &mut Setup) -> Result<()> {
        let (seconds, sampled) = (window.secs(), show_rates(&[2.0 * self.nyquist]));
        for (at, &rate) in rates.iter().enumerate() {
            let shown = show_rates(&[rate]);
            if rate + 1.0 / seconds >= self.nyquist {
                let top = show_rates(&[self.nyquist]);
                let message = format!("a rate is {shown}, but a signal at {sampled} holds nothing from {top} up");
                return Err(Error::new(message).help("choose a lower rate, or record at a higher one"));
            }
            if rate * seconds < 2.0 {
                return Err(Error::new(format!("a window of {window} holds fewer than two periods of {shown}")));
            }
            if let Some(other) = rates[..at].iter().find(|other| (*other - rate).abs() * seconds < 0.99) {
                let message = format!("a window of {window} cannot tell {} apart", show_rates(&[*other, rate]));
                return Err(Error::new(message).help("lengthen the window, or move the rates apart"));
            }
            let Some(line) = self.mains.near(rate, seconds) else { continue };
            let mains = line.nominal;
            setup.warn(if line.is_folded {
                format!(
                    "at {sampled}, {mains} Hz mains or a harmonic of it folds onto {shown}, where it can hide or mimic \
                     a response; if your mains is another, set `mains`"
                )
            } else {
                let offer = (0.995 * line.frequency - 2.0 - self.width).floor();
                let relation = if line.frequency == mains { "on" } else { "on a harmonic of" };
                format!("{shown} lies {relation} {mains} Hz mains, which can hide or mimic a response; try {offer} Hz")
            });
        }
        Ok(())
    }
}
