//! What the engine offers to a node's own threads.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{Message, Time};

pub trait Services: Send + Sync {
    fn wake(&self);
    fn warn(&self, message: &str);
    fn tell(&self, message: &str);
    fn raise_priority(&self) -> bool;
}

/// A node's line to the engine. Clone it into any thread. After the run its calls have no effect.
#[derive(Clone)]
pub struct Host {
    services: Arc<dyn Services>,
    run_folder: PathBuf,
}

impl Host {
    #[doc(hidden)]
    pub fn new(services: Arc<dyn Services>, run_folder: PathBuf) -> Self {
        Self { services, run_folder }
    }

    /// Tells the engine that a source has new data. It never waits.
    pub fn wake(&self) {
        self.services.wake();
    }

    /// Shows a warning at once and keeps it in the summary. It takes no lock, but allocates: in `process`, use `Io::warn`.
    pub fn warn(&self, message: &str) {
        self.services.warn(message);
    }

    /// Shows the operator a line that is no warning. It allocates.
    pub fn tell(&self, message: &str) {
        self.services.tell(message);
    }

    /// The same for a message whose values the console can use, such as `impedance_kohm`.
    pub fn report(&self, message: &Message) {
        self.services.tell(&crate::json!(message).to_string());
    }

    /// Gives the calling thread real-time priority, and says whether that was allowed.
    pub fn raise_priority(&self) -> bool {
        self.services.raise_priority()
    }

    /// The only place where a node writes files.
    pub fn run_folder(&self) -> &Path {
        &self.run_folder
    }
}

/// The host's monotonic clock, which on Linux and Windows is also Lab Streaming Layer's. `Instant` will not do,
/// since its zero is hidden and the value must mean the same to the engine and to every plugin.
#[cfg(unix)]
#[allow(unsafe_code, clippy::useless_conversion)]
pub fn host_now() -> Time {
    let mut now = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `now` is a valid `timespec` to write to, and the monotonic clock always exists.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &raw mut now) };
    Time::from_nanos(i64::from(now.tv_sec) * 1_000_000_000 + i64::from(now.tv_nsec))
}

/// The host's monotonic clock. It is the performance counter, which Lab Streaming Layer reads too.
#[cfg(windows)]
#[allow(unsafe_code)]
pub fn host_now() -> Time {
    // SAFETY: these are the functions' signatures. Each writes one number, and never fails.
    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn QueryPerformanceCounter(ticks: &mut i64) -> i32;
        safe fn QueryPerformanceFrequency(ticks_a_second: &mut i64) -> i32;
    }
    let (mut ticks, mut ticks_a_second) = (0, 1);
    QueryPerformanceCounter(&mut ticks);
    QueryPerformanceFrequency(&mut ticks_a_second);
    Time::from_nanos((i128::from(ticks) * 1_000_000_000 / i128::from(ticks_a_second)) as i64)
}
