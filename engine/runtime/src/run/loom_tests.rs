//! The doorbell under every interleaving. Its source is compiled a second time here, on loom's types.

mod sync {
    pub(super) use loom::sync::Arc;
    pub(super) use loom::sync::atomic::{AtomicBool, Ordering};
    pub(super) use loom::thread::Thread;

    /// With no time-out, a lost ring shows as a deadlock.
    pub(super) fn park_timeout(_: std::time::Duration) {
        loom::thread::park();
    }
}

#[allow(clippy::duplicate_mod)]
#[path = "doorbell.rs"]
mod doorbell;

use loom::sync::atomic::AtomicUsize;
use sync::{Arc, Ordering};

fn exchange(close: bool) {
    loom::model(move || {
        let (bell, sent) = (doorbell::Doorbell::new(loom::thread::current()), Arc::new(AtomicUsize::new(0)));
        let (ringer, sending) = (bell.clone(), sent.clone());
        loom::thread::spawn(move || {
            sending.store(1, Ordering::Release);
            ringer.ring();
            sending.store(2, Ordering::Release);
            if close { ringer.close() } else { ringer.ring() }
        });
        let mut taken = 0;
        while (close || taken < 2)
            && bell.wait(Default::default(), || (sent.load(Ordering::Acquire) > taken).then_some(())).is_some()
        {
            taken += 1;
        }
        assert_eq!(taken, 2);
    });
}

#[test]
fn no_ring_is_lost() {
    exchange(false);
}

#[test]
fn all_that_was_sent_before_the_closing_arrives() {
    exchange(true);
}
