//! Holds each onset until the card has played it, and gives it the time at which it was heard.

use lazo_kit::{EventReader, EventWriter, event_queue};

use lazo_sdk::prelude::*;

use crate::ledger::{Ledger, OnsetStatus};

const ONSETS_HELD: usize = 4096;

/// The scatter of playback times that is left after the fit, as seen on a sound server.
const UNCERTAINTY: Time = Time::from_millis(1);

pub(crate) struct Onsets {
    input: Option<In<Events>>,
    output: Out<Events>,
    /// How much later than its first sample an onset is stamped.
    delay: Time,
    queue: (EventWriter, EventReader),
    pub(crate) played: u64,
    pub(crate) missed: u64,
    pub(crate) doubtful: u64,
}

impl Onsets {
    pub(crate) fn new(setup: &mut Setup, delay: Time) -> Result<Self> {
        let (input, format) = setup.optional_input::<Events>("onsets").unzip();
        let mut format = format.unwrap_or_default();
        (format.uncertainty, format.census) = (Some(format.uncertainty.unwrap_or_default() + UNCERTAINTY), None);
        let queue = event_queue(format.fields.len(), ONSETS_HELD);
        Ok(Self { input, output: setup.output("played", format)?, delay, queue, played: 0, missed: 0, doubtful: 0 })
    }

    /// With no `ledger` there is no card, and nothing is played.
    pub(crate) fn process(&mut self, io: &mut Io, ledger: Option<&Ledger>) -> Result<()> {
        for onset in self.input.iter().flat_map(|input| io.read(*input).iter()) {
            self.missed += u64::from(ledger.is_none() || !self.queue.0.push(&onset));
        }
        let (cycle, played) = (io.cycle(), io.write(self.output));
        while let Some((mut event, ledger)) = self.queue.1.peek().zip(ledger) {
            match ledger.status(event.time - self.delay, cycle.is_last) {
                OnsetStatus::Unknown if !cycle.is_last => break,
                status @ (OnsetStatus::Heard(host) | OnsetStatus::Doubtful(host)) => {
                    let is_doubtful = matches!(status, OnsetStatus::Doubtful(_));
                    event.flags |= if is_doubtful { Flags::REJECTED | Flags::ESTIMATED } else { Flags::NONE };
                    (event.time, event.known) = (cycle.clock.to_time(host) + self.delay, cycle.start);
                    if !played.has_room(&event) {
                        break;
                    }
                    played.push(event)?;
                    self.played += 1;
                    self.doubtful += u64::from(is_doubtful);
                }
                _ => self.missed += 1,
            }
            self.queue.1.skip();
        }
        Ok(())
    }
}
