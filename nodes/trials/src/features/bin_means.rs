//! The `bin-means` node.

use std::ops::Range;

use lazo_dsp::mean;
use lazo_sdk::prelude::*;

use super::Extractor;
use crate::window::columns_of;

settings! {
    pub(crate) struct BinSettings {
        /// The width of a bin, to the nearest sample.
        step: Time = range(0.000_001, 600.0),
        /// The part of the epoch to use. Without it, all is.
        window: Option<[Time; 2]> = range(-600.0, 600.0),
    }
}

pub(crate) struct Bins {
    columns: Range<usize>,
    width: usize,
}

impl Bins {
    /// Whole bins that end where `columns` do, and their centres.
    pub(crate) fn new(step: Time, columns: Range<usize>, time: &Axis) -> Result<(Self, Axis)> {
        let width = ((step.secs() / time.step).round() as usize).max(1);
        if width > columns.len() {
            return Err(Error::new(format!("a step of {step} is longer than the epoch's window")).at("step"));
        }
        let columns = columns.start + columns.len() % width..columns.end;
        let centre = time.value(columns.start) + time.step * (width - 1) as f64 / 2.0;
        let axis = Axis::new("time", "s", centre, time.step * width as f64, columns.len() / width);
        Ok((Self { columns, width }, axis))
    }

    pub(crate) fn means<'a>(&self, channel: &'a [f64]) -> impl Iterator<Item = f64> + use<'a> {
        channel[self.columns.clone()].chunks(self.width).map(mean)
    }
}

impl Extractor for Bins {
    type Settings = BinSettings;
    const KEEPS_UNIT: bool = true;

    fn describe() -> Description {
        Description::new("bin-means", "Averages each epoch in bins of time.")
            .details("Samples that do not fill a bin are dropped from the start of the window.")
    }

    fn prepare(settings: BinSettings, time: &Axis) -> Result<(Self, Axis)> {
        let columns = settings.window.map_or(Ok(0..time.len), |window| columns_of(window, time));
        Self::new(settings.step, columns.map_err(|e| e.at("window"))?, time)
    }

    fn extract(&mut self, channel: &[f64], features: &mut [f64]) {
        features.iter_mut().zip(self.means(channel)).for_each(|(feature, mean)| *feature = mean);
    }
}

#[cfg(test)]
mod tests {
    use super::super::features_of;
    use super::*;

    #[test]
    fn bins_end_with_the_window() {
        let ramp: Vec<_> = (0..10).map(f64::from).collect();
        assert_eq!(features_of::<Bins>(json!({"step": "30ms", "window": [0, "80ms"]}), &ramp).unwrap(), [3.0, 6.0]);
        assert_eq!(features_of::<Bins>(json!({"step": "1s"}), &ramp).unwrap_err().path(), ["step"]);
    }
}
