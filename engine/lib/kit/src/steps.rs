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

impl Steps {
    /// Gives the rise from the value before.
    #[inline]
    pub fn add(&mut self, value: f64) -> f64 {
        let Some((before, step)) = self.last else {
            self.last = value.is_finite().then_some((value, 0.0));
            return 0.0;
        };
        let rise = if value.is_finite() { value - before } else { 0.0 };
        self.last = Some((if value.is_finite() { value } else { before }, rise));
        self.all += 1;
        self.still += u64::from(rise == 0.0);
        self.falls += u64::from(rise < 0.0);
        // Only a rise above zero can pass this. A test of its sign would be a branch that noise makes unpredictable.
        self.even += u64::from((rise - step).abs() < 0.01 * rise);
        rise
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
