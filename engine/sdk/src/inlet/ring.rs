//! The wait-free way of frames from a device's thread to its node. Frames are numbered from the
//! device's first, lost ones included, so a gap of any length takes no room.

use crate::{Flags, Signal, SignalFormat};
use rtrb::{Consumer, Producer, RingBuffer};

/// The ring holds between these many seconds, the more where this many samples allow.
const SECONDS: [f64; 2] = [4.0, 60.0];
const SAMPLES: usize = 1 << 19;
const MOST_SPANS: usize = 1 << 15;

/// Consecutive frames in which each channel keeps its flags.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) first: u64,
    pub(crate) frames: u64,

    /// The flags of the frames missing before it.
    pub(crate) gap: Flags,
}

impl Span {
    pub(crate) fn end(&self) -> u64 {
        self.first + self.frames
    }
}

pub(crate) fn ring(format: &SignalFormat) -> (Writer, Reader) {
    let width = format.channels.len();
    let [least, most] = SECONDS.map(|seconds| (seconds * format.rate.hz()) as usize + 16);
    let frames = (SAMPLES / width).clamp(least, most);
    let (to_samples, samples) = RingBuffer::new(frames * width);
    let (to_spans, spans) = RingBuffer::new(frames.min(MOST_SPANS));
    let (to_flags, flags) = RingBuffer::new(frames.min(MOST_SPANS) * width);
    let (last, last_flags) = (vec![0.0; width], vec![Flags::NONE; width]);
    let writer = Writer { samples: to_samples, spans: to_spans, flags: to_flags };
    (writer, Reader { samples, spans, flags, taken: 0, last, last_flags, has_last: false })
}

pub(crate) struct Writer {
    samples: Producer<f64>,
    spans: Producer<Span>,
    /// For each span, a flag for each channel.
    flags: Producer<Flags>,
}

impl Writer {
    /// Sends all of a span, or nothing if there is no room.
    pub(crate) fn write(&mut self, span: Span, samples: &[f64], flags: &[Flags]) -> bool {
        !self.spans.is_full()
            && self.samples.push_entire_slice(samples).is_ok()
            && self.flags.push_entire_slice(flags).is_ok()
            && self.spans.push(span).is_ok()
    }
}

pub(crate) struct Reader {
    samples: Consumer<f64>,
    spans: Consumer<Span>,
    flags: Consumer<Flags>,
    /// How many frames of the oldest span are gone.
    taken: u64,
    last: Vec<f64>,
    last_flags: Vec<Flags>,
    has_last: bool,
}

impl Reader {
    /// Fills `frames` of `signal` with the device's from `index` on, and says whether the last of them had come. Earlier
    /// frames are dropped; one that is missing repeats the last good one.
    pub(crate) fn read(&mut self, mut index: u64, signal: &mut Signal, mut frames: std::ops::Range<usize>) -> bool {
        let (width, mut has_come) = (self.last.len(), false);
        while !frames.is_empty() {
            let (next, wanted) = (self.spans.peek().ok().copied(), frames.len() as u64);
            let count = match next {
                Some(span) if span.first + self.taken < index => {
                    self.take(span, span.end().min(index) - span.first - self.taken, None);
                    continue;
                }
                Some(span) if span.first + self.taken == index => {
                    let count = (span.end() - index).min(wanted) as usize;
                    let into = &mut signal.samples_mut()[frames.start * width..][..count * width];
                    self.take(span, count as u64, Some(into));
                    frames.clone().take(count).for_each(|frame| self.flag(signal, frame, None));
                    has_come = true;
                    count
                }
                _ => {
                    let count = next.map_or(wanted, |span| (span.first + self.taken - index).min(wanted)) as usize;
                    let gap = next.map_or(Flags::GAP, |span| span.gap);
                    frames.clone().take(count).for_each(|frame| self.repeat(signal, frame, Some(gap)));
                    has_come = false;
                    count
                }
            };
            (frames.start, index) = (frames.start + count, index + count as u64);
        }
        has_come
    }

    fn flag(&self, signal: &mut Signal, frame: usize, flags: Option<Flags>) {
        if flags.is_some() || self.last_flags.iter().any(|flags| !flags.is_empty()) {
            signal.set_flags(frame, |channel| flags.unwrap_or(self.last_flags[channel]));
        }
    }

    /// Repeats the last good frame, or before there is one the first to come, so that filters see no step.
    /// It gets `flags`, or without any its own.
    pub(crate) fn repeat(&mut self, signal: &mut Signal, frame: usize, flags: Option<Flags>) {
        if !self.has_last
            && let Ok(chunk) = self.samples.read_chunk(self.last.len())
        {
            let (head, tail) = chunk.as_slices();
            self.last.iter_mut().zip(head.iter().chain(tail)).for_each(|(to, from)| *to = *from);
        }
        signal.frame_mut(frame).copy_from_slice(&self.last);
        self.flag(signal, frame, flags);
    }

    fn take(&mut self, span: Span, frames: u64, into: Option<&mut [f64]>) {
        let width = self.last.len();
        if self.taken == 0 {
            self.flags.pop_entire_slice(&mut self.last_flags).expect("flags are sent before their span");
        }
        let chunk = self.samples.read_chunk(frames as usize * width).expect("samples are sent before their span");
        let (head, tail) = chunk.as_slices();
        if let Some(into) = into {
            into[..head.len()].copy_from_slice(head);
            into[head.len()..].copy_from_slice(tail);
        }
        // The ring is a whole number of frames long, so no frame is cut by its end.
        let newest = if tail.is_empty() { head } else { tail };
        self.last.copy_from_slice(&newest[newest.len() - width..]);
        chunk.commit_all();
        (self.has_last, self.taken) = (true, self.taken + frames);
        if self.taken == span.frames {
            self.taken = 0;
            let _ = self.spans.pop();
        }
    }
}
