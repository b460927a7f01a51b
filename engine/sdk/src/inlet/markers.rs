//! Markers, from a device's thread onto the time line. Their times are mapped, never smoothed.

use crate::event_queue::{EventReader, EventWriter, event_queue};
use crate::{Event, EventFormat, Events, Host, Io, Out, Result, Results, Setup, Time, results};

use crate::inlet::worker::{KeepRunning, Worker};

const MARKERS_HELD: usize = 1 << 14;

const MARKERS_A_CYCLE: usize = 1024;
/// The most bytes of label and text in one marker.
const LONGEST: usize = 32 * 1024;

/// The device thread's end of a [`MarkerInlet`].
pub struct MarkerFeeder {
    queue: EventWriter,
    fields: usize,
    host: Host,
    keep_running: KeepRunning,
    sent: u64,
    lost: u64,
}

impl MarkerFeeder {
    /// False once the run is over and the thread is to return.
    pub fn is_wanted(&self) -> bool {
        self.keep_running.is_wanted()
    }

    /// Sends a marker whose `time` is on the host's clock, and which reached this machine at `arrived`.
    pub fn send(&mut self, marker: Event, arrived: Time) {
        let is_long = marker.label.len() + marker.text.len() > LONGEST;
        let fields = &marker.fields[..marker.fields.len().min(self.fields)];
        if is_long || !self.queue.push(&marker.known(marker.time.min(arrived)).fields(fields)) {
            self.lost += 1;
            if self.lost == 1 {
                let cause = if is_long { "one is longer than 32 KiB" } else { "the run does not take them" };
                self.host
                    .warn(&format!("markers are lost, because {cause}; `lost_markers` in the summary counts them"));
            }
            return;
        }

        self.sent += 1;
    }

    pub(crate) fn results(&self) -> Results {
        results! {"markers": self.sent, "lost_markers": self.lost}
    }
}

/// A node's output of markers that come from outside. It never holds the time line back.
pub struct MarkerInlet {
    output: Out<Events>,
    writer: Option<EventWriter>,
    queue: EventReader,
    fields: usize,
    /// For the triggers of the source that leads: their times are on the time line already, and not on the host's clock.
    pub(crate) is_on_time_line: bool,
    worker: Worker,
}

impl MarkerInlet {
    /// Declares the output `port`.
    pub fn new(setup: &mut Setup, port: &str, format: EventFormat) -> Result<Self> {
        let fields = format.fields.len();
        let output = setup.output(port, format)?;
        setup.set_room(output, MARKERS_A_CYCLE);
        let (writer, queue) = event_queue(fields, MARKERS_HELD);
        Ok(Self { output, writer: Some(writer), queue, fields, is_on_time_line: false, worker: Worker::default() })
    }

    /// The feeder with no thread. It panics if it was taken or started before.
    pub(crate) fn feeder(&mut self, host: &Host) -> MarkerFeeder {
        let (queue, keep_running) =
            (self.writer.take().expect("an inlet starts once"), self.worker.keep_running.clone());
        MarkerFeeder { queue, fields: self.fields, host: host.clone(), keep_running, sent: 0, lost: 0 }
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
        while let Some(mut event) = self.queue.peek() {
            // A marker that overtook its samples waits for them; one stamped ahead is known when it came.
            if !self.is_on_time_line {
                (event.time, event.known) = (cycle.clock.to_time(event.time), cycle.clock.to_time(event.known));
            }
            if event.known >= cycle.end || !events.has_room(&event) {
                break;
            }
            events.push(event.known(event.known.max(cycle.start)))?;
            self.queue.skip();
        }
        self.worker.check()
    }

    /// Ends the thread, and gives the counts of markers.
    pub fn finish(&mut self) -> Results {
        self.worker.finish()
    }
}
