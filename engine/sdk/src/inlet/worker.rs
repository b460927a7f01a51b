//! A device's thread, which never outlives its node.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};

use crate::catch_panic;
use crate::{Error, Host, Result, Results};

/// Tells a device's thread whether to go on.
#[derive(Clone, Default)]
pub(crate) struct KeepRunning(Arc<AtomicBool>);

impl KeepRunning {
    pub(crate) fn is_wanted(&self) -> bool {
        !self.0.load(Ordering::Relaxed)
    }
}

#[derive(Default)]
pub(crate) struct Worker {
    pub(crate) keep_running: KeepRunning,
    failure: Arc<OnceLock<Error>>,
    thread: Option<JoinHandle<Results>>,
}

impl Worker {
    pub(crate) fn start(&mut self, host: &Host, work: impl FnOnce() -> Result<Results> + Send + 'static) -> Result<()> {
        let (host, failure) = (host.clone(), self.failure.clone());
        let thread = thread::Builder::new().name("lazo-inlet".into()).spawn(move || {
            host.raise_priority();
            catch_panic(work).unwrap_or_else(|error| {
                failure.get_or_init(|| error);
                host.wake();
                Results::new()
            })
        });
        self.thread = Some(thread.map_err(|error| Error::new(format!("the device's thread did not start: {error}")))?);
        Ok(())
    }

    /// The error with which the thread ended, if it has.
    pub(crate) fn check(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    pub(crate) fn finish(&mut self) -> Results {
        self.keep_running.0.store(true, Ordering::Relaxed);
        self.thread.take().and_then(|thread| thread.join().ok()).unwrap_or_default()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.finish();
    }
}
