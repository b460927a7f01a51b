//! Carries samples and markers from a device's thread onto the time line of a run.
//!
//! A live source owns an [`Inlet`] and hands its `poll`, `process` and `finish` to it. Its thread
//! gives what it reads to a [`Feeder`]. Between them they fit the device's clock, fill and flag
//! what was lost, and warn of bursts. The node's side never allocates, locks or waits.

mod account;
mod bursts;
mod feeder;
mod follower;
mod link;
mod markers;
mod ring;
#[cfg(test)]
mod tests;
mod timing;
mod worker;

use crate::{ClockMap, host_now};
use crate::{EventFormat, Host, Io, Out, Rate, Result, Results, Setup, Signal, SignalFormat, Supply, Time};
pub use feeder::Feeder;
use feeder::{Parts, Report};
use follower::Follower;
pub use link::Link;
pub use markers::{MarkerFeeder, MarkerInlet};
use ring::Reader;
use rtrb::{Consumer, RingBuffer};
use worker::Worker;

const REPORTS_HELD: usize = 1024;

/// A node's output of frames that come from outside.
pub struct Inlet {
    output: Out<Signal>,
    rate: Rate,
    parts: Option<Parts>,
    reader: Reader,
    reports: Consumer<Report>,
    latest: Option<Report>,
    follower: Option<Follower>,
    triggers: Option<MarkerInlet>,
    /// How far the time line has come.
    position: Time,
    worker: Worker,
}

impl Inlet {
    /// Declares the output `out`.
    pub fn new(setup: &mut Setup, format: SignalFormat, link: Link) -> Result<Self> {
        let (output, rate) = (setup.output("out", format.clone())?, format.rate);
        let ((writer, reader), (to_reports, reports)) = (ring::ring(&format), RingBuffer::new(REPORTS_HELD));
        let used = setup.used_channels(&format.channels);
        let wanted =
            format.channels.iter().zip(used).map(|(channel, is_used)| is_used.then(|| channel.label.clone())).collect();
        Ok(Self {
            output,
            rate,
            parts: Some(Parts { writer, reports: to_reports, rate, wanted, leads: setup.leads(), link }),
            reader,
            reports,
            latest: None,
            follower: (!setup.leads()).then(|| Follower::new(link.wait)),
            triggers: None,
            position: Time::ZERO,
            worker: Worker::default(),
        })
    }

    /// Declares the output `markers`, for [`Feeder::trigger`].
    pub fn with_triggers(mut self, setup: &mut Setup) -> Result<Self> {
        let format = EventFormat { uncertainty: Some(self.rate.time_of(1)), ..EventFormat::default() };
        self.triggers.insert(MarkerInlet::new(setup, "markers", format)?).is_on_time_line = setup.leads();
        Ok(self)
    }

    /// The feeder with no thread, for tests on a virtual clock. It panics if it was taken or started before.
    #[doc(hidden)]
    pub fn feeder(&mut self, host: &Host) -> Feeder {
        let markers = self.triggers.as_mut().map(|triggers| triggers.feeder(host));
        Feeder::new(self.parts.take().expect("an inlet starts once"), host, self.worker.keep_running.clone(), markers)
    }

    /// Runs `work` on a thread of its own, at raised priority. An error from it ends the run, and
    /// its results join the node's.
    pub fn start(
        &mut self,
        host: &Host,
        work: impl FnOnce(&mut Feeder) -> Result<Results> + Send + 'static,
    ) -> Result<()> {
        let mut feeder = self.feeder(host);
        self.worker.start(host, move || {
            let own = work(&mut feeder)?;
            Ok(feeder.results().into_iter().chain(own).collect())
        })
    }

    /// For [`Node::poll`](crate::Node::poll).
    pub fn poll(&mut self, line: &ClockMap) -> Result<Supply> {
        self.poll_at(line, host_now)
    }

    fn poll_at(&mut self, line: &ClockMap, now: impl FnOnce() -> Time) -> Result<Supply> {
        while let Ok(report) = self.reports.pop() {
            self.latest = Some(report);
        }
        if let Some(follower) = &mut self.follower {
            self.worker.check()?;
            return Ok(follower.supply(self.rate, self.latest.as_ref(), line, now()));
        }
        let mut supply = Supply::until(self.rate.time_of(self.latest.map_or(0, |report| report.end)));
        supply.clock = self.latest.map(|report| report.clock);
        supply.arrived = self.latest.filter(|report| !report.is_catching_up).map(|report| report.arrived);
        // What came before a failure is still recorded.
        if supply.until <= self.position {
            self.worker.check()?;
        }
        Ok(supply)
    }

    /// For [`Node::process`](crate::Node::process).
    pub fn process(&mut self, io: &mut Io) -> Result<()> {
        self.position = io.cycle().end;
        match &mut self.follower {
            Some(follower) => follower.process(self.latest.as_ref(), &mut self.reader, io, self.output),
            None => {
                let signal = io.write(self.output);
                self.reader.read(signal.first(), signal, 0..signal.len());
            }
        }
        self.triggers.as_mut().map_or(Ok(()), |triggers| triggers.process(io))
    }

    /// Ends the thread, and gives the clock fit and the counts of frames and gaps.
    pub fn finish(&mut self) -> Result<Results> {
        let mut results = self.worker.finish();
        results.extend(self.follower.iter().flat_map(Follower::results));
        Ok(results)
    }
}
