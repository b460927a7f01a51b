//! The `evoked-peaks` node.

use std::ops::Range;

use lazo_kit::columns_of;
use lazo_sdk::prelude::*;

use super::node::{Extractor, numbered};

choices! { pub(crate) enum Sign { Positive = "positive", Negative = "negative" } }

settings! {
    pub(crate) struct Peak {
        /// Where to look.
        window: [Time; 2] = range(-600.0, 600.0),
        /// Whether it is the highest or the lowest value there.
        sign: Sign = default("positive"),
    }
}

settings! {
    pub(super) struct PeakSettings {
        /// The peaks, by name.
        peaks: Vec<(String, Peak)>,
    }
}

/// Where and which way to look for a peak.
pub(crate) struct Search {
    pub(crate) name: String,
    pub(crate) columns: Range<usize>,
    sign: f64,
}

impl Search {
    /// For each entry of a setting called `peaks`.
    pub(crate) fn all(peaks: &[(String, Peak)], time: &Axis) -> Result<Vec<Self>> {
        let place = |(name, peak): &(String, Peak)| {
            let columns = columns_of(peak.window, time).map_err(|e| e.at("window").at(name).at("peaks"))?;
            Ok(Self { name: name.clone(), columns, sign: if peak.sign == Sign::Positive { 1.0 } else { -1.0 } })
        };
        peaks.iter().map(place).collect()
    }

    /// The column of the extreme.
    pub(crate) fn find(&self, wave: &[f64]) -> usize {
        let extreme = self.columns.clone().max_by(|&a, &b| (self.sign * wave[a]).total_cmp(&(self.sign * wave[b])));
        extreme.unwrap_or(self.columns.start)
    }
}

pub(super) struct EvokedPeaks {
    peaks: Vec<Search>,
    time: Axis,
}

impl Extractor for EvokedPeaks {
    type Settings = PeakSettings;

    fn describe() -> Description {
        Description::new("evoked-peaks", "Gives the amplitude and latency of peaks in each epoch.").details(
            "Each peak has two columns: its amplitude in the epoch's unit, then its latency in seconds. The extreme of \
             a noisy epoch overstates the response, so use these as features, or on averages.",
        ).gives("peaks").methods("In each of {in}, amplitude and latency were read for {peaks}.")
    }

    fn prepare(settings: PeakSettings, time: &Axis) -> Result<(Self, Axis)> {
        if settings.peaks.is_empty() {
            return Err(Error::new("no peak is named").at("peaks"));
        }
        let peaks = Search::all(&settings.peaks, time)?;
        Ok((Self { peaks, time: time.clone() }, numbered(2 * settings.peaks.len())))
    }

    fn extract(&mut self, channel: &[f64], features: &mut [f64]) {
        for (search, pair) in self.peaks.iter().zip(features.chunks_mut(2)) {
            let column = search.find(channel);
            pair.copy_from_slice(&[channel[column], self.time.value(column)]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::features::node::features_of;

    #[test]
    fn finds_each_extreme_in_its_window() {
        let peaks = json!({"N1": {"window": [0, "40ms"], "sign": "negative"}, "P2": {"window": ["30ms", "60ms"]}});
        let found = features_of::<EvokedPeaks>(json!({"peaks": peaks}), &[9.0, 0.0, -3.0, 1.0, 5.0, -7.0, 8.0]);
        assert_eq!(found.unwrap(), [-3.0, 0.02, 5.0, 0.04]);
    }
}
