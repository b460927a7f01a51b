//! The `bin-means` node.

use lazo_kit::{Bins, columns_of};
use lazo_sdk::prelude::*;

use super::node::Extractor;

settings! {
    pub(crate) struct BinSettings {
        /// The width of a bin, to the nearest sample.
        step: Time = range(0.000_001, 600.0),
        /// The part of the epoch to use. Without it, all is.
        window: Option<[Time; 2]> = range(-600.0, 600.0),
    }
}

impl Extractor for Bins {
    type Settings = BinSettings;
    const KEEPS_UNIT: bool = true;

    fn describe() -> Description {
        Description::new("bin-means", "Averages each epoch in bins of time.")
            .details("Samples that do not fill a bin are dropped from the start of the window.")
            .gives("bin means")
            .methods("{in} were averaged in bins of {step}.")
            .methods("Only {window} of them was taken.")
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
    use super::*;
    use crate::features::node::features_of;

    #[test]
    fn bins_end_with_the_window() {
        let ramp: Vec<_> = (0..10).map(f64::from).collect();
        assert_eq!(features_of::<Bins>(json!({"step": "30ms", "window": [0, "80ms"]}), &ramp).unwrap(), [3.0, 6.0]);
        assert_eq!(features_of::<Bins>(json!({"step": "1s"}), &ramp).unwrap_err().path(), ["step"]);
    }
}
