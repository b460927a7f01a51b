//! Follows the operator's `pause` and `resume`, frame by frame.

use lazo_sdk::prelude::*;

/// A node's optional input `operator`.
pub(crate) struct Operator {
    input: Option<In<Events>>,
    /// How many of this cycle's actions have been taken.
    taken: usize,
    is_paused: bool,
}

impl Operator {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self { input: setup.optional_input::<Events>("operator").map(|(input, _)| input), taken: 0, is_paused: false }
    }

    pub(crate) fn is_connected(&self) -> bool {
        self.input.is_some()
    }

    /// `time` never goes back within a cycle.
    pub(crate) fn is_paused_at(&mut self, io: &Io, time: Time) -> bool {
        let Some(actions) = self.input.map(|input| io.read(input)) else { return false };
        while let Some(action) = actions.get(self.taken).filter(|action| action.known <= time) {
            self.is_paused = action.label == "pause" || (self.is_paused && action.label != "resume");
            self.taken += 1;
        }
        self.is_paused
    }

    /// Takes in the rest of the cycle.
    pub(crate) fn end_cycle(&mut self, io: &Io) {
        self.is_paused_at(io, Time::MAX);
        self.taken = 0;
    }
}
