//! The thread that reads ahead, so that the loop never touches the disk.

use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use lazo_sdk::prelude::*;
use rtrb::{Consumer, Producer, RingBuffer};

use super::playlist::Track;

/// How long the reader rests when it is far enough ahead.
const REST: Duration = Duration::from_millis(50);
/// A value within this share of the range from a limit is at the limit.
const AT_RAIL: f64 = 2e-7;

/// Frames in a ring, each followed by its flags as a number.
pub(super) struct Feed {
    ring: Consumer<f64>,
    stride: usize,
    outcome: Arc<OnceLock<Result<()>>>,
    reader: JoinHandle<()>,
}

fn read_all(tracks: Vec<Track>, ring: &mut Producer<f64>, stride: usize, host: &Host) -> Result<()> {
    let capacity = ring.buffer().capacity();
    let mut batch = Vec::new();
    for (nth, track) in tracks.into_iter().enumerate() {
        let (mut reader, rails) = (track.reader()?, track.rails());
        let mut opening = if nth > 0 { Flags::RESTART } else { Flags::NONE };
        while let (values @ [_, ..], flags) = reader.read(capacity / stride / 4)? {
            batch.clear();
            for (frame, flags) in values.chunks_exact(track.width()).zip(flags) {
                let is_at = |(at, [low, high]): &(usize, [f64; 2])| {
                    (frame[*at] - low).abs().min((frame[*at] - high).abs()) <= (high - low) * AT_RAIL
                };
                let clipped = if rails.iter().any(is_at) { Flags::CLIPPED } else { Flags::NONE };
                batch.extend(track.columns.iter().map(|at| frame[*at]));
                batch.push((*flags | clipped | std::mem::take(&mut opening)).bits().into());
            }
            while ring.push_entire_slice(&batch).is_err() {
                if ring.is_abandoned() {
                    return Ok(());
                }
                thread::park_timeout(REST);
            }
            host.wake();
        }
    }
    Ok(())
}

impl Feed {
    /// The ring holds at least `frames`.
    pub(super) fn start(tracks: Vec<Track>, channels: usize, frames: usize, host: &Host) -> Result<Self> {
        let (stride, outcome, host) = (channels + 1, Arc::new(OnceLock::new()), host.clone());
        let (mut producer, ring) = RingBuffer::new((frames * stride).max(1 << 17));
        let told = Arc::clone(&outcome);
        let reader = thread::Builder::new().name("file-in".into()).spawn(move || {
            told.get_or_init(|| read_all(tracks, &mut producer, stride, &host));
            host.wake();
        });
        let reader = reader.map_err(|error| Error::new(format!("no thread can be started to read: {error}")))?;
        Ok(Self { ring, stride, outcome, reader })
    }

    /// How many frames wait, or `None` if all that there will be do. A failure is told once they are used up.
    pub(super) fn waiting(&self) -> Result<Option<usize>> {
        let (has_ended, outcome) = (self.reader.is_finished(), self.outcome.get());
        match (outcome, self.ring.slots() / self.stride) {
            (Some(Ok(())), _) => Ok(None),
            (Some(Err(error)), 0) => Err(error.clone()),
            (None, 0) if has_ended => Err(Error::new("the thread that reads the file has failed")),
            (_, frames) => Ok(Some(frames)),
        }
    }

    /// Blocks until `frames` wait or no more will come. Not for a real-time thread.
    pub(super) fn wait_for(&self, frames: usize) {
        if self.ring.slots() < self.ring.buffer().capacity() / 2 {
            self.reader.thread().unpark();
        }
        while self.ring.slots() / self.stride < frames && !self.reader.is_finished() {
            thread::sleep(Duration::from_micros(100));
        }
    }

    pub(super) fn take(&mut self, frame: &mut [f64]) -> Option<Flags> {
        self.ring.pop_entire_slice(frame).ok()?;
        self.ring.pop().ok().map(|flags| Flags::from_bits(flags as u8))
    }

    pub(super) fn stop(self) {
        let Self { ring, reader, .. } = self;
        drop(ring);
        reader.thread().unpark();
        // A reader that panicked was reported by `waiting`, if that mattered to the run.
        let _ = reader.join();
    }
}
