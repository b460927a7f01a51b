//! The wait-free way of frames from a device's thread to its node. Frames are numbered from the
//! device's first, lost ones included, so a gap of any length takes no room.

use lazo_sdk::{Flags, SignalFormat};
use rtrb::{Consumer, Producer, RingBuffer};

/// The ring holds between these many seconds, the more where this many samples allow.
const SECONDS: [f64; 2] = [4.0, 60.0];
const SAMPLES: usize = 1 << 19;
const MOST_SPANS: usize = 1 << 15;

/// Consecutive frames with the same flags.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) first: u64,
    pub(crate) frames: u64,
    pub(crate) flags: Flags,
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
    let ((samples, from_samples), (spans, from_spans)) =
        (RingBuffer::new(frames * width), RingBuffer::new(frames.min(MOST_SPANS)));
    let reader = Reader { samples: from_samples, spans: from_spans, taken: 0, last: vec![0.0; width], has_last: false };
    (Writer { samples, spans }, reader)
}

pub(crate) struct Writer {
    samples: Producer<f64>,
    spans: Producer<Span>,
}

impl Writer {
    /// Sends all of a span, or nothing if there is no room.
    pub(crate) fn write(&mut self, span: Span, samples: &[f64]) -> bool {
        !self.spans.is_full() && self.samples.push_entire_slice(samples).is_ok() && self.spans.push(span).is_ok()
    }
}

pub(crate) struct Reader {
    samples: Consumer<f64>,
    spans: Consumer<Span>,
    /// How many frames of the oldest span are gone.
    taken: u64,
    last: Vec<f64>,
    has_last: bool,
}

impl Reader {
    /// Fills `samples` with the frames from `index` on, one for each of `flags`. Earlier frames are
    /// dropped; one that is missing repeats the last good one.
    pub(crate) fn read(&mut self, mut index: u64, mut samples: &mut [f64], mut flags: &mut [Flags]) {
        let width = self.last.len();
        while !flags.is_empty() {
            let (next, wanted) = (self.spans.peek().ok().copied(), flags.len() as u64);
            let (frames, mark) = match next {
                Some(span) if span.first + self.taken < index => {
                    self.take(span, span.end().min(index) - span.first - self.taken, None);
                    continue;
                }
                Some(span) if span.first + self.taken == index => {
                    let frames = (span.end() - index).min(wanted);
                    self.take(span, frames, Some(&mut samples[..frames as usize * width]));
                    (frames, span.flags)
                }
                _ => {
                    let frames = next.map_or(wanted, |span| (span.first + self.taken - index).min(wanted));
                    self.fill(&mut samples[..frames as usize * width]);
                    (frames, next.map_or(Flags::GAP, |span| span.gap))
                }
            };
            flags[..frames as usize].fill(mark);
            (samples, flags) = (&mut samples[frames as usize * width..], &mut flags[frames as usize..]);
            index += frames;
        }
    }

    /// Repeats the last good frame, or before there is one the first to come, so that filters see no step.
    pub(crate) fn fill(&mut self, samples: &mut [f64]) {
        if !self.has_last
            && let Ok(chunk) = self.samples.read_chunk(self.last.len())
        {
            let (head, tail) = chunk.as_slices();
            self.last.iter_mut().zip(head.iter().chain(tail)).for_each(|(to, from)| *to = *from);
        }
        samples.chunks_exact_mut(self.last.len()).for_each(|frame| frame.copy_from_slice(&self.last));
    }

    fn take(&mut self, span: Span, frames: u64, into: Option<&mut [f64]>) {
        let width = self.last.len();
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
