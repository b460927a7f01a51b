//! Markers, from a device's thread onto the time line. Their times are mapped, never smoothed.

use lazo_sdk::{Event, EventFormat, Events, Host, Io, Out, Result, Results, Setup, Time};
use rtrb::{Consumer, Producer, RingBuffer};

use crate::worker::{Leash, Worker};

const MARKERS_HELD: usize = 1 << 14;
const BYTES_HELD: usize = 1 << 20;
const MARKERS_A_CYCLE: usize = 1024;
/// The most bytes of label and text in one marker.
const LONGEST: usize = 32 * 1024;

#[derive(Clone, Copy)]
pub(crate) enum Moment {
    OnTimeLine(Time),
    OnHost { time: Time, arrived: Time },
}

#[derive(Clone, Copy)]
struct Head {
    moment: Moment,
    flags: lazo_sdk::Flags,
    label: usize,
    text: usize,
}

struct Ends {
    heads: Producer<Head>,
    words: Producer<u8>,
    numbers: Producer<f64>,
}

/// The device thread's end of a [`MarkerInlet`].
pub struct MarkerFeeder {
    ends: Ends,
    fields: usize,
    host: Host,
    leash: Leash,
    sent: u64,
    lost: u64,
}

impl MarkerFeeder {
    /// False once the run is over and the thread is to return.
    pub fn is_wanted(&self) -> bool {
        self.leash.is_wanted()
    }

    /// Sends a marker whose `time` is on the host's clock, and which reached this machine at `arrived`.
    pub fn send(&mut self, marker: Event, arrived: Time) {
        self.send_at(Moment::OnHost { time: marker.time, arrived }, marker);
    }

    pub(crate) fn send_at(&mut self, moment: Moment, marker: Event) {
        let Ends { heads, words, numbers } = &mut self.ends;
        let (label, text) = (marker.label.len(), marker.text.len());
        if label + text > LONGEST || heads.is_full() || words.slots() < label + text {
            self.lost += 1;
            if self.lost == 1 {
                let cause =
                    if label + text > LONGEST { "one is longer than 32 KiB" } else { "the run does not take them" };
                self.host
                    .warn(&format!("markers are lost, because {cause}; `lost_markers` in the summary counts them"));
            }
            return;
        }
        // There is room: `numbers` holds the fields of as many markers as `heads` does.
        let _ = (words.push_entire_slice(marker.label.as_bytes()), words.push_entire_slice(marker.text.as_bytes()));
        for field in 0..self.fields {
            let _ = numbers.push(marker.fields.get(field).copied().unwrap_or(f64::NAN));
        }
        let _ = heads.push(Head { moment, flags: marker.flags, label, text });
        self.sent += 1;
    }

    pub(crate) fn results(&self) -> Results {
        Results::from_iter([("markers".into(), self.sent.into()), ("lost_markers".into(), self.lost.into())])
    }
}

/// A node's output of markers that come from outside. It never holds the time line back.
pub struct MarkerInlet {
    output: Out<Events>,
    ends: Option<Ends>,
    heads: Consumer<Head>,
    words: Consumer<u8>,
    numbers: Consumer<f64>,
    /// The next marker, whose words and numbers are in the two buffers below.
    waiting: Option<Head>,
    text: Vec<u8>,
    fields: Vec<f64>,
    worker: Worker,
}

impl MarkerInlet {
    /// Declares the output `port`.
    pub fn new(setup: &mut Setup, port: &str, format: EventFormat) -> Result<Self> {
        let fields = vec![0.0; format.fields.len()];
        let output = setup.output(port, format)?;
        setup.set_room(output, MARKERS_A_CYCLE);
        let ((to_heads, heads), (to_words, words)) = (RingBuffer::new(MARKERS_HELD), RingBuffer::new(BYTES_HELD));
        let (to_numbers, numbers) = RingBuffer::new(MARKERS_HELD * fields.len());
        let ends = Some(Ends { heads: to_heads, words: to_words, numbers: to_numbers });
        let (text, worker) = (vec![0; LONGEST], Worker::default());
        Ok(Self { output, ends, heads, words, numbers, waiting: None, text, fields, worker })
    }

    /// The feeder with no thread, for tests on a virtual clock.
    ///
    /// # Panics
    /// If it was taken or started before.
    pub fn feeder(&mut self, host: &Host) -> MarkerFeeder {
        let (ends, leash) = (self.ends.take().expect("an inlet starts once"), self.worker.leash.clone());
        MarkerFeeder { ends, fields: self.fields.len(), host: host.clone(), leash, sent: 0, lost: 0 }
    }

    /// Runs `work` on a thread of its own. An error from it ends the run.
    pub fn start(
        &mut self,
        host: &Host,
        work: impl FnOnce(&mut MarkerFeeder) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let mut feeder = self.feeder(host);
        self.worker.start(host, move || work(&mut feeder).map(|()| feeder.results()))
    }

    pub fn process(&mut self, io: &mut Io) -> Result<()> {
        let (cycle, events) = (io.cycle(), io.write(self.output));
        while let Some(head) = self.waiting.take().or_else(|| self.pop()) {
            // A marker that overtook its samples waits for them; one stamped ahead is known when it came.
            let (time, due) = match head.moment {
                Moment::OnTimeLine(time) => (time, time),
                Moment::OnHost { time, arrived } => (cycle.clock.to_time(time), cycle.clock.to_time(time.min(arrived))),
            };
            let words = str::from_utf8(&self.text[..head.label + head.text]).expect("it was text when it was sent");
            let (label, text) = words.split_at(head.label);
            let event = Event::new(time, label).text(text).flags(head.flags).fields(&self.fields);
            if due >= cycle.end || !events.has_room(&event) {
                self.waiting = Some(head);
                break;
            }
            events.push(event.known(due.max(cycle.start)))?;
        }
        self.worker.check()
    }

    /// Ends the thread, and gives the counts of markers.
    pub fn finish(&mut self) -> Results {
        self.worker.finish()
    }

    fn pop(&mut self) -> Option<Head> {
        let head = *self.heads.peek().ok()?;
        self.words.pop_entire_slice(&mut self.text[..head.label + head.text]).ok()?;
        self.numbers.pop_entire_slice(&mut self.fields).ok()?;
        self.heads.pop().ok()
    }
}
