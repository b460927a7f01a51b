//! The latest frames of a signal.

/// Each sample is kept twice, a length apart, so that the latest are always in one piece.
#[derive(Clone, Debug)]
pub struct History {
    samples: Vec<f64>,
    frames: usize,
    next: usize,
    filled: usize,
}

impl History {
    pub fn new(channels: usize, frames: usize) -> Self {
        let frames = frames.max(1);
        Self { samples: vec![0.0; channels * 2 * frames], frames, next: 0, filled: 0 }
    }

    #[inline]
    pub fn push(&mut self, frame: &[f64]) {
        for (row, sample) in self.samples.chunks_exact_mut(2 * self.frames).zip(frame) {
            row[self.next] = *sample;
            row[self.next + self.frames] = *sample;
        }
        self.next = if self.next + 1 == self.frames { 0 } else { self.next + 1 };
        self.filled = self.frames.min(self.filled + 1);
    }

    /// One channel's samples, oldest first. There are [`History::filled`] of them.
    #[inline]
    pub fn latest(&self, channel: usize) -> &[f64] {
        let end = channel * 2 * self.frames + self.next + self.frames;
        &self.samples[end - self.filled..end]
    }

    /// How many frames are held.
    pub fn filled(&self) -> usize {
        self.filled
    }

    pub fn is_full(&self) -> bool {
        self.filled == self.frames
    }

    pub fn clear(&mut self) {
        self.filled = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_latest_in_order() {
        let mut history = History::new(2, 3);
        history.push(&[1.0, -1.0]);
        assert_eq!(history.latest(1), [-1.0]);
        (2..=7).for_each(|n| history.push(&[f64::from(n), f64::from(-n)]));
        assert_eq!([history.latest(0), history.latest(1)], [[5.0, 6.0, 7.0], [-5.0, -6.0, -7.0]]);
    }
}
