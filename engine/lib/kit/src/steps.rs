//! How a channel moves from frame to frame, which tells a measurement from a counter, a clock or a line of codes.

use lazo_sdk::ChannelKind;

#[derive(Clone, Default)]
pub struct Steps {
    /// The latest value, and the rise that led to it.
    last: Option<(f64, f64)>,
    all: u64,
    still: u64,
    even: u64,
    falls: u64,
}

/// Only a rise above zero can pass this. A test of its sign would be a branch that noise makes unpredictable.
#[inline]
fn is_even(step: f64, rise: f64) -> bool {
    (rise - step).abs() < 0.01 * rise
}

impl Steps {
    #[inline]
    pub fn add(&mut self, value: f64) {
        let Some((before, step)) = self.last else {
            self.last = value.is_finite().then_some((value, 0.0));
            return;
        };
        let rise = if value.is_finite() { value - before } else { 0.0 };
        self.last = Some((if value.is_finite() { value } else { before }, rise));
        self.all += 1;
        self.still += u64::from(rise == 0.0);
        self.falls += u64::from(rise < 0.0);
        self.even += u64::from(is_even(step, rise));
    }

    /// The same for several values, in a form that the compiler turns into vector instructions.
    #[inline(always)]
    pub fn add_all(&mut self, values: &[f64]) {
        let is_finite = values.iter().fold(true, |is_finite, value| is_finite & value.is_finite());
        // The first two rises depend on earlier values.
        let singly = if is_finite { values.len().min(2) } else { values.len() };
        values[..singly].iter().for_each(|value| self.add(*value));
        let (&[.., before, last], true) = (values, singly < values.len()) else { return };
        let (mut still, mut falls, mut even) = (0, 0, 0);
        for ((earlier, before), value) in values.iter().zip(&values[1..]).zip(&values[2..]) {
            let (step, rise) = (before - earlier, value - before);
            still += u64::from(rise == 0.0);
            falls += u64::from(rise < 0.0);
            even += u64::from(is_even(step, rise));
        }
        (self.still, self.falls, self.even) = (self.still + still, self.falls + falls, self.even + even);
        (self.all, self.last) = (self.all + values.len() as u64 - 2, Some((last, last - before)));
    }

    /// The latest finite value.
    pub fn last(&self) -> Option<f64> {
        self.last.map(|(value, _)| value)
    }

    pub fn count(&self) -> u64 {
        self.all
    }

    pub fn is_still(&self) -> bool {
        10 * self.still >= 9 * self.all
    }

    /// Whether it rises as only a counter or a clock does.
    pub fn only_rises(&self) -> bool {
        let moves = self.all - self.still;
        10 * self.even >= 8 * self.all || (50 * self.falls <= moves && 4 * moves >= self.all)
    }

    pub fn moves_freely(&self) -> bool {
        2 * self.still < self.all && !self.only_rises()
    }

    /// A channel that never moves is a dead electrode, for all that its values say.
    pub fn kind(&self) -> Option<ChannelKind> {
        let is_whole = self.last.is_some_and(|(value, _)| value.fract() == 0.0);
        match self.only_rises() {
            true => Some(if is_whole { ChannelKind::Counter } else { ChannelKind::Time }),
            false => (self.all - self.still >= 4 && self.is_still()).then_some(ChannelKind::Trigger),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_count_the_same_in_batches_of_any_size() {
        let values = [f64::NAN, 1.0, 2.0, 3.0, 3.0, 3.0, 1.0, 2.0, 3.0, 4.0, f64::NAN, 5.0, 4.0, 4.0, 6.0, 8.0];
        for size in 1..=values.len() {
            let mut steps = Steps::default();
            values.chunks(size).for_each(|batch| steps.add_all(batch));
            assert_eq!([steps.all, steps.still, steps.falls, steps.even], [14, 4, 2, 4], "{size}");
        }
    }
}
