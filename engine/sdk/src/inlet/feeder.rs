//! The device thread's end of an inlet.

use crate::clock::Jitter;
use crate::{ClockMap, Event, Flags, Host, Rate, Results, Time};
use rtrb::Producer;

use crate::inlet::account::Account;
use crate::inlet::link::Link;
use crate::inlet::markers::MarkerFeeder;
use crate::inlet::ring::{Span, Writer};
use crate::inlet::timing::{Decision, Timing};
use crate::inlet::worker::KeepRunning;

/// A long gap is released at this many times real time, so that it swamps no recorder.
const CATCH_UP: i64 = 10;
const LONGEST_CREDIT: Time = Time::from_millis(50);

/// What the node is told after each read.
#[derive(Clone, Copy)]
pub(crate) struct Report {
    /// Every frame before this one is in the ring, or lost.
    pub(crate) end: u64,
    pub(crate) clock: ClockMap,
    pub(crate) arrived: Time,
    pub(crate) is_catching_up: bool,
}

/// What an inlet settles before it has a [`Host`].
pub(crate) struct Parts {
    pub(crate) writer: Writer,
    pub(crate) reports: Producer<Report>,
    pub(crate) rate: Rate,
    /// By channel: its label, if the graph uses it and nothing has been said of its missing values.
    pub(crate) wanted: Vec<Option<String>>,
    pub(crate) leads: bool,
    pub(crate) link: Link,
}

/// Takes what a device's thread reads. Nothing reaches the graph before [`Feeder::publish`].
pub struct Feeder {
    parts: Parts,
    host: Host,
    keep_running: KeepRunning,
    markers: Option<MarkerFeeder>,
    timing: Timing,
    account: Account,
    /// What is not yet in the ring.
    samples: Vec<f64>,
    spans: Vec<Span>,
    /// For each span, a flag for each channel.
    flags: Vec<Flags>,
    triggers: Vec<(u64, String)>,
    last_good: Vec<f64>,
    /// The index of the next frame, and the flags that it will get besides its own.
    next: (u64, Flags),
    /// The flags of the frames that are missing before the next one.
    gap: Flags,
    /// The frames pushed since the last read.
    fresh: u64,
    /// The frames before these indexes were written to the ring, and released to the graph.
    written: u64,
    released: u64,
    released_at: Time,
    told_of_overflow: bool,
}

impl Feeder {
    pub(crate) fn new(parts: Parts, host: &Host, keep_running: KeepRunning, markers: Option<MarkerFeeder>) -> Self {
        Self {
            timing: Timing::new(parts.rate, parts.link.unseen_loss),
            account: Account::new(host.clone(), parts.rate, parts.link.burst_remedy),
            last_good: vec![0.0; parts.wanted.len()],
            host: host.clone(),
            parts,
            keep_running,
            markers,
            samples: Vec::new(),
            spans: Vec::new(),
            flags: Vec::new(),
            triggers: Vec::new(),
            next: (0, Flags::NONE),
            gap: Flags::GAP,
            fresh: 0,
            written: 0,
            released: 0,
            released_at: Time::ZERO,
            told_of_overflow: false,
        }
    }

    /// False once the run is over and the thread is to return.
    pub fn is_wanted(&self) -> bool {
        self.keep_running.is_wanted()
    }

    pub fn warn(&self, message: &str) {
        self.host.warn(message);
    }

    /// Adds a frame, with the flags of each channel or with none. A value that is no number counts as lost.
    ///
    /// # Panics
    /// If `frame` does not hold one value for each channel.
    pub fn push(&mut self, frame: &[f64], flags: &[Flags]) {
        assert_eq!(frame.len(), self.last_good.len(), "a frame has one value for each channel");
        let ((index, pending), start) = (self.next, self.flags.len());
        self.flags.extend((0..frame.len()).map(|channel| pending | flags.get(channel).copied().unwrap_or_default()));
        for (channel, value) in frame.iter().enumerate() {
            if value.is_finite() {
                self.last_good[channel] = *value;
            } else {
                self.flags[start + channel] |= Flags::GAP;
                if let Some(label) = self.parts.wanted[channel].take() {
                    self.warn(&format!("`{label}` gave {value}; such values are flagged as a gap"));
                }
            }
        }
        self.samples.extend_from_slice(&self.last_good);
        match self.spans.last_mut() {
            Some(span) if span.end() == index && self.flags[start - frame.len()..start] == self.flags[start..] => {
                span.frames += 1;
                self.flags.truncate(start);
            }
            _ => self.spans.push(Span { first: index, frames: 1, gap: std::mem::replace(&mut self.gap, Flags::GAP) }),
        }
        (self.next, self.fresh) = ((index + 1, Flags::NONE), self.fresh + 1);
    }

    /// States that this many frames are missing before the next one. Before the first frame none can be.
    pub fn lose(&mut self, frames: u64) {
        if self.next.0 > 0 {
            self.next.0 += frames;
        }
    }

    /// States that the device has started anew, and that its next frame came at the host time `arrived`. The time
    /// between becomes a gap of estimated length.
    pub fn resume(&mut self, arrived: Time) {
        self.send(0, self.released_at);
        if let Some(clock) = self.timing.map() {
            self.next.0 = self.next.0.max(self.parts.rate.index_at(clock.to_time(arrived).max(Time::ZERO)));
            self.gap |= Flags::ESTIMATED;
            self.timing.restart(Jitter::Late);
        }
    }

    /// Adds a marker this many frames before the one pushed last, if the inlet was made with triggers.
    pub fn trigger(&mut self, frames_ago: u64, label: String) {
        self.triggers.push((self.next.0.saturating_sub(1 + frames_ago), label));
    }

    /// Starts a new segment of the clock, in which frames come with stamps ([`Feeder::publish_stamped`])
    /// or without. The next frame, unless it is the first, is flagged as not following the one before.
    pub fn restart(&mut self, has_stamps: bool) {
        self.send(0, self.released_at);
        self.timing.restart(if has_stamps { Jitter::Even } else { Jitter::Late });
        if self.next.0 > 0 {
            self.next.1 = Flags::RESTART;
        }
    }

    /// Ends a read that returned at the host time `arrived`, be it an empty one.
    pub fn publish(&mut self, arrived: Time) {
        self.publish_stamped(arrived, arrived);
    }

    /// Ends a read whose last frame, by its sender's word, was taken at the host time `taken`.
    pub fn publish_stamped(&mut self, taken: Time, arrived: Time) {
        let fresh = std::mem::take(&mut self.fresh);
        let decision = match self.spans.last() {
            Some(span) if fresh > 0 => self.timing.judge(span.end() - 1, fresh, taken, arrived),
            _ => self.timing.judge_silence(arrived),
        };
        if let Decision::Send(unseen) = decision {
            self.send(unseen, arrived);
            self.account.review(&self.timing);
        }
    }

    /// The clock fit and the counts of frames, gaps and markers.
    pub fn results(&self) -> Results {
        let mut results = self.account.results(&self.timing);
        results.extend(self.markers.iter().flat_map(MarkerFeeder::results));
        results
    }

    /// Puts the gap where the device counted one, or else before all that was held.
    fn insert_gap(&mut self, frames: u64) {
        let ends = std::iter::once(self.written).chain(self.spans.iter().map(Span::end));
        let at = self.spans.iter().zip(ends).position(|(span, end)| span.first > end).unwrap_or(0);
        let Some(span) = self.spans.get_mut(at) else { return };
        span.gap |= Flags::ESTIMATED;
        let first = span.first;
        self.spans[at..].iter_mut().for_each(|span| span.first += frames);
        self.triggers.iter_mut().filter(|trigger| trigger.0 >= first).for_each(|trigger| trigger.0 += frames);
        self.next.0 += frames;
    }

    fn send(&mut self, unseen: u64, arrived: Time) {
        let Some(clock) = self.timing.map() else { return };
        if unseen > 0 {
            self.insert_gap(unseen);
        }
        let (rate, width) = (self.parts.rate, self.last_good.len());
        let mut samples = &self.samples[..];
        for (span, flags) in self.spans.drain(..).zip(self.flags.chunks_exact(width)) {
            let own = samples.split_off(..span.frames as usize * width).expect("each frame is in one span");
            if !self.parts.writer.write(span, own, flags) {
                if !std::mem::replace(&mut self.told_of_overflow, true) {
                    self.host.warn("frames are lost, because the run has not taken any for seconds");
                }
                continue;
            }
            if span.first > self.written {
                self.account.gap(self.written, span.first - self.written, span.gap.has(Flags::ESTIMATED));
            }
            self.written = span.end();
        }
        for (index, label) in self.triggers.drain(..) {
            let own = rate.time_of(index);
            let (time, arrived) = if self.parts.leads { (own, own) } else { (clock.to_host(own), arrived) };
            self.markers.iter_mut().for_each(|markers| markers.send(Event::new(time, &label), arrived));
        }
        let credit = rate.index_at((arrived - self.released_at).min(LONGEST_CREDIT) * CATCH_UP);
        let allowed = self.released + (self.samples.len() / width) as u64 + credit;
        let end = if self.parts.leads { self.written.min(allowed) } else { self.written };
        self.samples.clear();
        self.flags.clear();
        let report = Report { end, clock, arrived, is_catching_up: end < self.written };
        if end > self.released && self.parts.reports.push(report).is_ok() {
            (self.released, self.released_at) = (end, arrived);
            self.host.wake();
        }
    }
}
