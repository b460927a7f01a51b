//! Carries whole cycles of some streams from one thread to another.

use std::thread::Thread;
use std::time::Duration;

use bytemuck::{cast_slice, cast_slice_mut};
use lazo_sdk::internal::{Buffer, Format};
use lazo_sdk::{Cycle, Flags, Result, Time};
use rtrb::{Consumer, Producer, RingBuffer};

use super::doorbell::Doorbell;
use lazo_kit::{EventScratch, get, numbers_of, put, put_event, size_of_event};

/// A channel holds this many seconds, unless that takes more than [`MODEST_BYTES`].
const AMPLE_SECONDS: f64 = 30.0;
const LEAST_SECONDS: f64 = 4.0;
const MODEST_BYTES: f64 = 8e6;
const EVENT_BYTES: usize = 1 << 20;

/// The first frame, the number of frames or events, and which flags follow: 1 for the frames', 2 for the channels' too.
type Head = [u64; 3];

/// A new value for an entry of [`Plan::live_settings`](crate::Plan::live_settings).
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub setting: usize,
    pub value: f64,
}

/// A cycle, and what goes with it.
#[derive(Clone, Copy)]
pub(super) struct Tick {
    pub(super) cycle: Cycle,
    pub(super) change: Option<Change>,
    /// The host time from which this cycle's latency counts.
    pub(super) arrived: Option<Time>,
}

/// How much a channel holds.
#[derive(Clone, Copy)]
pub(super) struct Capacity {
    pub(super) seconds: f64,
    ticks: usize,
    bytes: usize,
    numbers: usize,
}

impl Capacity {
    /// `streams` are formats, each with its room for events. `most_seconds` is for a sender that may wait.
    pub(super) fn of(streams: &[(&Format, usize)], cycles_a_second: f64, most_seconds: Option<f64>) -> Self {
        let bytes_a_second = |(format, _): &(&Format, usize)| match format {
            Format::Signal(signal) => signal.rate.hz() * (signal.channels.len() * (size_of::<f64>() + 1) + 1) as f64,
            Format::Matrices(matrices) => matrices.rate.map_or(2.0, |rate| rate.hz()) * (numbers_of(format) * 8) as f64,
            Format::Events(_) => 0.0,
        };
        let heads = cycles_a_second * (streams.len() * size_of::<Head>()) as f64;
        let steady = streams.iter().map(bytes_a_second).sum::<f64>() + heads;
        let seconds = most_seconds.unwrap_or((MODEST_BYTES / steady).clamp(LEAST_SECONDS, AMPLE_SECONDS));
        let bursts: usize = streams.iter().map(|(format, room)| 2 * room * numbers_of(format) * 8).sum();
        Self {
            seconds,
            ticks: (cycles_a_second * seconds) as usize + 16,
            bytes: (steady * seconds) as usize + bursts + EVENT_BYTES,
            numbers: streams.iter().map(|(format, _)| numbers_of(format)).max().unwrap_or(0),
        }
    }
}

pub(super) enum Refusal {
    Full,
    /// The other side has ended.
    Closed,
}

pub(super) struct Sender {
    ticks: Producer<Tick>,
    bytes: Producer<u8>,
    data: Doorbell,
    room: Doorbell,
    waits: bool,
}

pub(super) struct Receiver {
    ticks: Consumer<Tick>,
    bytes: Consumer<u8>,
    scratch: EventScratch,
    data: Doorbell,
    room: Doorbell,
    sender_waits: bool,
}

/// A sender that `waits` sleeps while the channel is full. Dropping either end closes it.
pub(super) fn channel(capacity: Capacity, from: &Thread, to: &Thread, waits: bool) -> (Sender, Receiver) {
    let ((ticks, from_ticks), (bytes, from_bytes)) = (RingBuffer::new(capacity.ticks), RingBuffer::new(capacity.bytes));
    let (data, room) = (Doorbell::new(to.clone()), Doorbell::new(from.clone()));
    let sender = Sender { ticks, bytes, data: data.clone(), room: room.clone(), waits };
    let scratch = EventScratch::new(capacity.numbers);
    (sender, Receiver { ticks: from_ticks, bytes: from_bytes, scratch, data, room, sender_waits: waits })
}

fn size_of_buffer(buffer: &Buffer) -> usize {
    let values = match buffer {
        Buffer::Signal(signal) => {
            size_of_val(signal.samples()) + signal.len() + signal.by_channel().map_or(0, <[_]>::len)
        }
        Buffer::Events(events) => events.iter().map(|event| size_of_event(&event)).sum(),
    };
    size_of::<Head>() + values
}

impl Sender {
    /// Sends a cycle without waking the receiver.
    pub(super) fn send<'b>(
        &mut self,
        tick: &Tick,
        buffers: impl Iterator<Item = &'b Buffer> + Clone,
    ) -> std::result::Result<(), Refusal> {
        let size: usize = buffers.clone().map(size_of_buffer).sum();
        let fits = || (!self.ticks.is_full() && self.bytes.slots() >= size).then_some(());
        if self.waits && size <= self.bytes.buffer().capacity() {
            self.room.wait(Duration::MAX, fits);
        }
        if self.room.is_closed() {
            return Err(Refusal::Closed);
        }
        fits().ok_or(Refusal::Full)?;
        for buffer in buffers {
            match buffer {
                Buffer::Signal(signal) => {
                    let has_any = |flags: &&[Flags]| flags.iter().any(|flags| !flags.is_empty());
                    let by_channel = signal.by_channel().filter(has_any);
                    let flagged = if by_channel.is_some() { 2 } else { has_any(&signal.flags()).into() };
                    put(&mut self.bytes, cast_slice(&[signal.first(), signal.len() as u64, flagged]));
                    put(&mut self.bytes, cast_slice(signal.samples()));
                    if flagged > 0 {
                        let all = signal.flags().iter().chain(by_channel.unwrap_or_default());
                        all.for_each(|flags| put(&mut self.bytes, &[flags.bits()]));
                    }
                }
                Buffer::Events(events) => {
                    put(&mut self.bytes, cast_slice(&[0, events.len() as u64, 0]));
                    events.iter().for_each(|event| put_event(&mut self.bytes, &event));
                }
            }
        }
        // The tick comes last, and so announces all of the above.
        self.ticks.push(*tick).map_err(|_| Refusal::Full)
    }

    pub(super) fn wake(&self) {
        self.data.ring();
    }

    pub(super) fn is_closed(&self) -> bool {
        self.room.is_closed()
    }
}

impl Receiver {
    /// Sleeps until a cycle has come, looking again after each `nap`. [`Receiver::unpack`] must follow.
    pub(super) fn next(&mut self, nap: Duration) -> Option<Tick> {
        self.data.wait(nap, || self.ticks.pop().ok())
    }

    pub(super) fn unpack(&mut self, buffers: &mut [Buffer]) -> Result<()> {
        for buffer in buffers {
            let mut head: Head = [0; 3];
            get(&mut self.bytes, cast_slice_mut(&mut head));
            let [first, count, flagged] = head;
            match buffer {
                Buffer::Signal(signal) => {
                    signal.place(first, count as usize);
                    get(&mut self.bytes, cast_slice_mut(signal.samples_mut()));
                    let mut next = || Flags::from_bits(self.bytes.pop().unwrap_or(0));
                    if flagged > 0 {
                        signal.flags_mut().fill_with(&mut next);
                    }
                    (0..if flagged > 1 { signal.len() } else { 0 })
                        .for_each(|frame| signal.by_channel_mut(frame).fill_with(&mut next));
                }
                Buffer::Events(events) => {
                    // Its room is the sender's, so it grows only where the sender's did.
                    events.clear(true);
                    for _ in 0..count {
                        self.scratch.read(&mut self.bytes);
                        events.push(self.scratch.event())?;
                    }
                }
            }
        }
        if self.sender_waits {
            self.room.ring();
        }
        Ok(())
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.data.close();
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.room.close();
    }
}
