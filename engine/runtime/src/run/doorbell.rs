//! Wakes a thread that sleeps until there is data, and tells it when no more will come.

use std::time::Duration;

use super::sync::{Arc, AtomicBool, Ordering, Thread, park_timeout};

#[derive(Clone)]
pub(super) struct Doorbell {
    closed: Arc<AtomicBool>,
    sleeper: Thread,
}

impl Doorbell {
    pub(super) fn new(sleeper: Thread) -> Self {
        Self { closed: Arc::new(AtomicBool::new(false)), sleeper }
    }

    /// It never waits, and a ring that comes before the sleep is not lost.
    pub(super) fn ring(&self) {
        self.sleeper.unpark();
    }

    pub(super) fn close(&self) {
        self.closed.store(true, Ordering::Release);
        self.ring();
    }

    pub(super) fn is_closed(&self) -> bool {
        self.closed.load(Ordering::Acquire)
    }

    /// For the sleeper: waits until `attempt` gives something, or gives nothing although the bell is
    /// closed. It also tries again after each `nap`.
    pub(super) fn wait<T>(&self, nap: Duration, mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
        loop {
            // Read first: all that was sent before the closing is then seen by the attempt.
            let closed = self.is_closed();
            let found = attempt();
            if found.is_some() || closed {
                return found;
            }
            park_timeout(nap);
        }
    }
}
