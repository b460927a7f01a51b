//! A band followed through gaps and restarts. `band-envelope` and `band-phase` share it.

use lazo_dsp::Envelope;
use lazo_sdk::prelude::*;

use crate::band::{Band, BandSetting};

/// After a gap this long the signal may return at another offset.
const LONG_GAP: Time = Time::from_millis(50);

pub(crate) struct Tracking {
    pub(crate) envelope: Envelope,
    long_gap: i64,
    gap: i64,
}

impl Tracking {
    pub(crate) fn new(band: &BandSetting, format: &SignalFormat, setup: &mut Setup) -> Result<Self> {
        let Band { low, high, .. } = Band::new(band).map_err(|error| error.at("band"))?;
        let envelope =
            Envelope::new(low, high, format.rate, format.channels.len()).map_err(|error| error.at("band"))?;
        setup.note(format!("from {low} to {high} Hz"));
        Ok(Self { envelope, long_gap: format.rate.frames_in(LONG_GAP).max(1), gap: 0 })
    }

    pub(crate) fn step(&mut self, input: &Signal, at: usize, amplitudes: &mut [f64]) {
        let (frame, flags) = (input.frame(at), input.flags()[at]);
        let is_lost =
            flags.has(Flags::GAP) && (0..frame.len()).all(|channel| input.flags_of(at, channel).has(Flags::GAP));
        if flags.has(Flags::RESTART) || (!is_lost && self.gap >= self.long_gap) {
            self.envelope.restart();
        }
        self.gap = if is_lost { self.gap + 1 } else { 0 };
        self.envelope.step(frame, amplitudes);
    }
}
