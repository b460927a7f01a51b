//! Turns a node's panic into an error, so that the run can end in good order.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;

use crate::{Error, Result};

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    // Leaked, because a thread-local with a destructor allocates when it is first touched.
    static CAUGHT: Cell<&'static str> = const { Cell::new("") };
}

/// Runs `call`. A panic in it prints nothing, and becomes an error with its message and place.
pub fn catch_panic<T>(call: impl FnOnce() -> Result<T>) -> Result<T> {
    static HOOK: OnceLock<()> = OnceLock::new();
    HOOK.get_or_init(|| {
        let otherwise = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !CATCHING.get() {
                return otherwise(info);
            }
            let place = info.location().map(|at| format!(" ({}:{})", at.file(), at.line())).unwrap_or_default();
            CAUGHT.set(format!("{}{place}", info.payload_as_str().unwrap_or("no message")).leak());
        }));
    });
    let outer = CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    CATCHING.set(outer);
    outcome.unwrap_or_else(|payload| {
        // Dropping it could panic again, with nothing left to catch that.
        std::mem::forget(payload);
        Err(Error::new(format!("it panicked: {}", CAUGHT.take())).help("this is a fault in the node; tell its author"))
    })
}
