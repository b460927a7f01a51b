//! A signal from a node on a thread of its own. It is held back by a fixed time, in which the node must make it.

use lazo_sdk::internal::Format;
use lazo_sdk::{Event, Events, Flags, Result, Signal, Time};
use rtrb::{Consumer, Producer, RingBuffer};

use crate::PlannedNode;

/// Each frame is its samples and then their flags.
pub(super) struct SignalWriter {
    pub(super) output: usize,
    ring: Producer<f64>,
}

pub(super) struct SignalReader {
    pub(super) output: usize,
    /// In the node's `ready` stream, this marks each frame at which lateness began or ended.
    pub(super) label: String,
    ring: Consumer<f64>,
    latest: Vec<f64>,
    /// Frames that were filled in, and are thrown away when they come.
    owed: usize,
    is_late: bool,
}

/// `span` is the longest cycle.
pub(super) fn held_back(node: &PlannedNode, span: Time) -> (Vec<SignalWriter>, Vec<SignalReader>) {
    let lines = node.declared.held_back.iter().filter_map(|&(output, frames)| {
        let Some(Format::Signal(format)) = &node.declared.formats[output] else { return None };
        let latest = [0.0, Flags::GAP.bits().into()].map(|value| vec![value; format.channels.len()]).concat();
        let room = frames + 4 * (format.rate.index_at(span) as usize + 1);
        let (mut writer, ring) = RingBuffer::new(room * latest.len());
        (0..frames).for_each(|_| _ = writer.push_entire_slice(&latest));
        let label = format!("{}/late", node.context.outputs[output].0);
        let reader = SignalReader { output, label, ring, latest, owed: 0, is_late: false };
        Some((SignalWriter { output, ring: writer }, reader))
    });
    lines.unzip()
}

impl SignalWriter {
    /// False if there is no room now.
    pub(super) fn push(&mut self, signal: &Signal) -> bool {
        let Ok(chunk) = self.ring.write_chunk_uninit(2 * signal.samples().len()) else { return false };
        let flags = |frame| (0..signal.channels()).map(move |channel| signal.flags_of(frame, channel).bits().into());
        chunk
            .fill_from_iter(signal.frames().enumerate().flat_map(|(at, frame)| frame.iter().copied().chain(flags(at))));
        true
    }
}

impl SignalReader {
    /// Throws away up to `frames` frames, and says how many.
    pub(super) fn discard(&mut self, frames: usize) -> usize {
        let frames = frames.min(self.ring.slots() / self.latest.len());
        self.ring.read_chunk(frames * self.latest.len()).into_iter().for_each(|chunk| chunk.commit_all());
        frames
    }

    /// Fills a cycle, and says whether any frame was late. `turns` says when lateness began or ended in a run that is replayed.
    pub(super) fn read(
        &mut self,
        signal: &mut Signal,
        ready: &mut Events,
        mut turns: impl FnMut(Time) -> Option<bool>,
    ) -> Result<bool> {
        self.owed -= self.discard(self.owed);
        // Counted once, so that lateness turns at most twice in a cycle.
        let arrived = if self.owed == 0 { self.ring.slots() / self.latest.len() } else { 0 };
        let mut was_late = false;
        for frame in 0..signal.len() {
            let time = signal.time_of(frame);
            let is_late = turns(time).map_or(frame >= arrived, |turns| turns != self.is_late);
            if std::mem::replace(&mut self.is_late, is_late) != is_late {
                ready.push(Event::new(time, &self.label))?;
            }
            if is_late {
                (self.owed, was_late) = (self.owed + 1, true);
            } else {
                self.owed -= self.discard(self.owed);
                let _ = self.ring.pop_entire_slice(&mut self.latest);
            }
            let (samples, flags) = self.latest.split_at(signal.channels());
            signal.frame_mut(frame).copy_from_slice(samples);
            signal.set_flags(frame, |at| if is_late { Flags::GAP } else { Flags::from_bits(flags[at] as u8) });
        }
        Ok(was_late)
    }
}
