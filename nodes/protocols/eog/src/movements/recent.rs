//! Robust statistics of the latest values.

use lazo_dsp::History;

pub(super) struct Recent {
    values: History,
    scratch: Vec<f64>,
}

impl Recent {
    pub(super) fn new(length: usize) -> Self {
        Self { values: History::new(1, length), scratch: Vec::with_capacity(length) }
    }

    pub(super) fn push(&mut self, value: f64) {
        self.values.push(&[value]);
    }

    pub(super) fn len(&self) -> usize {
        self.values.filled()
    }

    /// The value below which `share` of them lie, or zero if there are none.
    pub(super) fn quantile(&mut self, share: f64) -> f64 {
        self.scratch.clear();
        self.scratch.extend(self.values.latest(0));
        let place = (share * self.scratch.len() as f64) as usize;
        if self.scratch.is_empty() { 0.0 } else { *self.scratch.select_nth_unstable_by(place, f64::total_cmp).1 }
    }

    pub(super) fn median(&mut self) -> f64 {
        self.quantile(0.5)
    }
}
