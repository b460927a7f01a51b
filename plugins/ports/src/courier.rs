//! Writes messages to a port at their times, on a thread that goes on when the graph stalls.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use lazo_sdk::host_now;
use lazo_sdk::prelude::*;

use crate::feed::Feed;
use crate::timetable::{Release, Timetable};

/// How long the end of a run waits for a pulse to end.
const LAST_PULSE: Time = Time::from_millis(1000);

type TimedMessage = (Time, Vec<u8>);

pub(crate) struct Courier {
    feed: Feed,
    timetable: Option<Timetable>,
    running: Option<(Sender<TimedMessage>, JoinHandle<Result<u64>>)>,
}

impl Courier {
    /// A pulse or a signal needs an idle message, which is a zero byte unless one is given.
    pub(crate) fn new(feed: Feed, idle: Option<Vec<u8>>, pulse: Option<Time>) -> Result<Self> {
        let release = match (pulse, feed.patience()) {
            (Some(_), Some(_)) => {
                return Err(Error::new("`pulse` is for events, and the input is a signal").at("pulse"));
            }
            (Some(length), _) => Release::Pulse(length),
            (_, Some(patience)) => Release::Silence(patience),
            _ => Release::Never,
        };
        let idle = idle.or((release != Release::Never).then(|| vec![0]));
        Ok(Self { feed, timetable: Some(Timetable::new(idle, release)), running: None })
    }

    pub(crate) fn start(
        &mut self,
        host: &Host,
        mut write: impl FnMut(&[u8]) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let Some(mut timetable) = self.timetable.take() else { return Ok(()) };
        timetable.idle().map_or(Ok(()), &mut write)?;
        let (host, (sender, messages)) = (host.clone(), channel());
        let work = move || {
            host.raise_priority();
            let delivered = deliver(&mut timetable, &messages, &mut write, &host);
            let released = timetable.idle().map_or(Ok(()), write);
            delivered.and(released).map(|()| timetable.sent)
        };
        let thread = thread::Builder::new().name("port".into()).spawn(work);
        self.running =
            Some((sender, thread.map_err(|error| Error::new(format!("its thread did not start: {error}")))?));
        Ok(())
    }

    pub(crate) fn process(&mut self, io: &Io) -> Result<()> {
        let Some((sender, thread)) = &self.running else { return Ok(()) };
        let has_ended = self.feed.messages(io)?.into_iter().any(|message| sender.send(message).is_err());
        if has_ended || thread.is_finished() { self.finish().map(drop) } else { Ok(()) }
    }

    pub(crate) fn finish(&mut self) -> Result<Results> {
        let Some((sender, thread)) = self.running.take() else { return Ok(Results::new()) };
        drop(sender);
        let sent = thread.join().map_err(|_| Error::new("its thread panicked"))??;
        Ok(results! {"sent": sent})
    }
}

impl Drop for Courier {
    fn drop(&mut self) {
        // Whatever ended the run has been reported, and the port must still go idle.
        let _ = self.finish();
    }
}

fn until(time: Time) -> Duration {
    Duration::from_nanos((time - host_now()).nanos().max(0) as u64)
}

fn deliver(
    timetable: &mut Timetable,
    messages: &Receiver<TimedMessage>,
    write: &mut impl FnMut(&[u8]) -> Result<()>,
    host: &Host,
) -> Result<()> {
    let mut has_warned = false;
    loop {
        while let Some(bytes) = timetable.take(host_now()) {
            write(&bytes)?;
        }
        if timetable.overlaps > 0 && !std::mem::replace(&mut has_warned, true) {
            host.warn(
                "a message went out before the pulse before it had ended, so a receiver may miss it; shorten `pulse`",
            );
        }
        match messages.recv_timeout(timetable.next_due().map_or(Duration::MAX, until)) {
            Ok((due, bytes)) => timetable.add(due, bytes),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    timetable.pulse_end().into_iter().for_each(|end| thread::sleep(until(end.min(host_now() + LAST_PULSE))));
    Ok(())
}
