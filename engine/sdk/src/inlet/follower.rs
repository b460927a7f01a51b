//! Brings a signal with a clock of its own onto another source's time line.

use crate::{ClockMap, Flags, Io, Out, Rate, Results, Signal, Supply, Time, results};

use crate::inlet::feeder::Report;
use crate::inlet::ring::Reader;

/// A frame is repeated or skipped once the clocks are this many frames apart. Above a half, so that
/// noise in the fit does not make it go back and forth.
const SLIP: f64 = 0.7;

/// Each output frame is the device's frame nearest in time, so values are never altered.
#[derive(Default)]
pub(crate) struct Follower {
    wait: Time,
    /// The device's frame that was given last, and whether it had come.
    given: Option<(i64, bool)>,
    /// Since when the time line has waited for the first frame.
    first_polled: Option<Time>,
    has_given_data: bool,
    told_of_lateness: bool,
    repeated: u64,
    skipped: u64,
    late: u64,
}

impl Follower {
    pub(crate) fn new(wait: Time) -> Self {
        Self { wait, ..Self::default() }
    }

    pub(crate) fn supply(&mut self, rate: Rate, report: Option<&Report>, line: &ClockMap, now: Time) -> Supply {
        let heard = report.map_or(*self.first_polled.get_or_insert(now), |report| report.arrived);
        if now - heard > self.wait {
            return Supply::ENDLESS;
        }
        let reach = |report: &Report| report.clock.to_host(rate.time_of(report.end.saturating_sub(1)));
        let has = report.map_or(Time::ZERO, |report| line.to_time(reach(report)));
        Supply::until(has.max(line.to_time(now - self.wait)))
    }

    pub(crate) fn process(&mut self, report: Option<&Report>, reader: &mut Reader, io: &mut Io, output: Out<Signal>) {
        let (line, signal, late_before) = (io.cycle().clock, io.write(output), self.late);
        for frame in 0..signal.len() {
            let host = line.to_host(signal.time_of(frame));
            let place = report.map(|report| (report.clock.to_time(host).secs() * signal.rate().hz(), report.end));
            self.give(place, reader, signal, frame);
        }
        if self.late > late_before && !std::mem::replace(&mut self.told_of_lateness, true) {
            io.warn(format_args!(
                "its frames have stopped or are more than {} late, so the run goes on without them and flags a gap; \
                 if they are only slow, raise `wait`",
                self.wait
            ));
        }
    }

    /// `place` is the device's fractional frame for this moment, and the end of what it has sent.
    fn give(&mut self, place: Option<(f64, u64)>, reader: &mut Reader, signal: &mut Signal, frame: usize) {
        let Some((position, end)) = place else {
            self.late += 1;
            return reader.repeat(signal, frame, Some(Flags::GAP));
        };
        let index = match self.given {
            Some((last, _)) if (position - (last + 1) as f64).abs() < SLIP => last + 1,
            _ => position.round() as i64,
        };

        match self.given {
            Some((last, given)) if index <= last => {
                self.repeated += u64::from(self.has_given_data);
                return reader.repeat(signal, frame, (index < last || !given).then_some(Flags::GAP));
            }
            Some((last, _)) if self.has_given_data => self.skipped += (index - last - 1) as u64,
            _ => {}
        }
        let has_come = index >= 0 && reader.read(index as u64, signal, frame..frame + 1);
        if index < 0 {
            reader.repeat(signal, frame, Some(Flags::GAP));
        }
        self.late += u64::from(index >= end as i64 && !has_come);
        self.has_given_data |= has_come;
        self.given = Some((index, has_come));
    }

    pub(crate) fn results(&self) -> Results {
        results! {"repeated_frames": self.repeated, "skipped_frames": self.skipped, "late_frames": self.late}
    }
}
