//! From a stream's own clock to the recorder's, by the offsets that were measured along the way.

/// An offset further than this from the line counts by its distance, not by its square.
const OUTLIER_SECONDS: f64 = 1e-4;

/// A stretch in which the stream's clock was not reset.
struct Epoch {
    first: f64,
    last: f64,
    offset: f64,
    drift: f64,
}

impl Epoch {
    /// A Huber fit, by weighting again and again.
    fn fit(offsets: &[(f64, f64)]) -> Self {
        let (first, last) = (offsets[0].0, offsets[offsets.len() - 1].0);
        let mut epoch = Self { first, last, offset: offsets[0].1, drift: 0.0 };
        let mut weights = vec![1.0; offsets.len()];
        for _ in 0..100 {
            let sum = |of: &dyn Fn(f64, f64) -> f64| -> f64 {
                let terms = offsets.iter().zip(&weights);
                terms.map(|((time, offset), weight)| weight * of(time - first, offset - offsets[0].1)).sum()
            };
            let total = sum(&|_, _| 1.0);
            let (middle, level) = (sum(&|time, _| time) / total, sum(&|_, offset| offset) / total);
            let spread = sum(&|time, _| (time - middle).powi(2));
            let moment = sum(&|time, offset| (time - middle) * (offset - level));
            epoch.drift = if spread > 0.0 { moment / spread } else { 0.0 };
            epoch.offset = offsets[0].1 + level - epoch.drift * middle;
            for (weight, (time, offset)) in weights.iter_mut().zip(offsets) {
                *weight = (OUTLIER_SECONDS / (offset - epoch.offset_at(*time)).abs()).min(1.0);
            }
        }
        epoch
    }

    /// Samples start and end a few seconds outside the offsets that go with them.
    fn distance(&self, time: f64) -> f64 {
        ((self.first - time).max(time - self.last) - 10.0).max(0.0)
    }

    fn offset_at(&self, time: f64) -> f64 {
        self.offset + self.drift * (time - self.first)
    }
}

#[derive(Default)]
pub(super) struct Clock {
    epochs: Vec<Epoch>,
    current: usize,
    latest: Option<f64>,
}

impl Clock {
    /// A reset shows as a time that goes back, or as a jump in both the time and the offset.
    pub(super) fn new(offsets: &[(f64, f64)]) -> Self {
        let usual = lazo_kit::lower_median(offsets.windows(2).map(|pair| pair[1].0 - pair[0].0));
        let continues = |a: &(f64, f64), b: &(f64, f64)| {
            b.0 >= a.0 && ((b.0 - a.0 - usual).abs() <= 5.0 || (b.1 - a.1).abs() <= 1.0)
        };
        Self { epochs: offsets.chunk_by(continues).map(Epoch::fit).collect(), ..Self::default() }
    }

    /// Stamps come in the order of the file. One belongs to the next epoch if it lies nearer to that,
    /// or, where the two overlap, if it falls back.
    pub(super) fn convert(&mut self, stamp: f64) -> f64 {
        let mut has_fallen = self.latest.replace(stamp).is_some_and(|latest| stamp < latest - 1.0);
        while let Some([now, next]) = self.epochs.get(self.current..self.current + 2) {
            if !std::mem::take(&mut has_fallen) && now.distance(stamp) <= next.distance(stamp) {
                break;
            }
            self.current += 1;
        }
        stamp + self.epochs.get(self.current).map_or(0.0, |epoch| epoch.offset_at(stamp))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drift_is_followed_past_an_outlier_and_a_reset() {
        let before =
            (0..40).map(|n| (5000.0 + 5.0 * f64::from(n), 1e-4 * f64::from(n) + if n == 9 { 0.3 } else { 0.0 }));
        let after = (0..40).map(|n| (3.0 + 5.0 * f64::from(n), 5300.0));
        let mut clock = Clock::new(&before.chain(after).collect::<Vec<_>>());
        assert!((clock.convert(5100.0) - 5100.002).abs() < 2e-5);
        assert!((clock.convert(10.0) - 5310.0).abs() < 1e-9);
    }
}
