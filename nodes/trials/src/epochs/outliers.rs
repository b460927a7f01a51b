//! Knowing an epoch that is far larger than its channel's recent ones.

use lazo_dsp::{History, covariance};

const REMEMBERED: usize = 101;
const LEAST_TO_JUDGE: usize = 9;

/// It does not allocate once it is made.
pub(crate) struct Outliers {
    ratio: f64,
    /// A channel that is not judged keeps its last power, so that the median stays that of undamaged epochs.
    powers: Vec<f64>,
    recent: History,
    has_news: bool,
    scratch: Vec<f64>,
}

impl Outliers {
    /// An outlier has `ratio` times the median RMS.
    pub(crate) fn new(channels: usize, ratio: f64) -> Self {
        let (recent, scratch) = (History::new(channels, REMEMBERED), Vec::with_capacity(REMEMBERED));
        Self { ratio, powers: vec![f64::NAN; channels], recent, has_news: false, scratch }
    }

    /// Whether this channel of the present epoch is one.
    pub(crate) fn judge(&mut self, channel: usize, values: &[f64]) -> bool {
        (self.powers[channel], self.has_news) = (covariance(values, values), true);
        self.scratch.clear();
        self.scratch.extend(self.recent.latest(channel).iter().filter(|power| !power.is_nan()));
        if self.scratch.len() < LEAST_TO_JUDGE {
            return false;
        }
        let middle = self.scratch.len() / 2;
        self.powers[channel] > self.ratio.powi(2) * *self.scratch.select_nth_unstable_by(middle, f64::total_cmp).1
    }

    pub(crate) fn end_epoch(&mut self) {
        if std::mem::take(&mut self.has_news) {
            self.recent.push(&self.powers);
        }
    }
}
