//! The spectrum, the band levels and the state of each electrode, from the last two seconds.

use lazo_dsp::{ContactMeter, History, Spectrum, Window};
use lazo_sdk::prelude::*;

const SPAN: Time = Time::from_millis(2000);
/// A faster signal is averaged down to about this.
const ENOUGH_HZ: f64 = 1000.0;
const HIGHEST_HZ: f64 = 130.0;
const BANDS: [(&str, f64, f64); 5] =
    [("delta", 1.0, 4.0), ("theta", 4.0, 8.0), ("alpha", 8.0, 13.0), ("beta", 13.0, 30.0), ("gamma", 30.0, 45.0)];
/// The noise bandwidth of a Hann window, in bins.
const HANN_BINS: f64 = 1.5;

pub(crate) struct Recent {
    limits: Vec<Option<[f64; 2]>>,
    rate: Rate,
    width: usize,
    filled: usize,
    sums: Vec<f64>,
    history: History,
    /// When each channel was last at its limit. Averaging would hide that.
    clipped: Vec<Option<Time>>,
    lead_off: Option<Time>,
    now: Time,
}

pub(crate) struct Snapshot {
    rate: Rate,
    /// Each channel's samples, and whether it is clipped, if its limits are known.
    channels: Vec<(Vec<f64>, Option<bool>)>,
    lead_off: bool,
}

impl Recent {
    pub(crate) fn new(format: &SignalFormat) -> Self {
        let (width, channels) = (((format.rate.hz() / ENOUGH_HZ) as usize).max(1), format.channels.len());
        let rate = format.rate.every(width);
        Self {
            limits: format.channels.iter().map(|channel| channel.limits).collect(),
            rate,
            width,
            filled: 0,
            sums: vec![0.0; channels],
            history: History::new(channels, (rate.index_at(SPAN) as usize).max(8)),
            clipped: vec![None; channels],
            lead_off: None,
            now: Time::ZERO,
        }
    }

    pub(crate) fn take(&mut self, signal: &Signal) {
        self.now = signal.time_of(0);
        if signal.flags().iter().any(|flags| flags.has(Flags::LEAD_OFF)) {
            self.lead_off = Some(self.now);
        }
        for frame in signal.frames() {
            for (channel, value) in frame.iter().enumerate() {
                self.sums[channel] += value / self.width as f64;
                if self.limits[channel].is_some_and(|[low, high]| *value <= low || *value >= high) {
                    self.clipped[channel] = Some(self.now);
                }
            }
            self.filled = (self.filled + 1) % self.width;
            if self.filled == 0 {
                self.history.push(&self.sums);
                self.sums.fill(0.0);
            }
        }
    }

    pub(crate) fn snapshot(&self) -> Option<Snapshot> {
        let is_recent = |time: Option<Time>| time.is_some_and(|time| self.now - time < SPAN);
        let channel =
            |at: usize| (self.history.latest(at).into(), self.limits[at].map(|_| is_recent(self.clipped[at])));
        let channels = || (0..self.limits.len()).map(channel).collect();
        self.history.is_full().then(|| Snapshot {
            rate: self.rate,
            channels: channels(),
            lead_off: is_recent(self.lead_off),
        })
    }
}

impl Snapshot {
    pub(crate) fn analyse(&self) -> Value {
        let frames = self.channels[0].0.len();
        let (meter, mut spectrum) = (ContactMeter::new(self.rate, frames), Spectrum::new(Window::Hann, frames, frames));
        let step = self.rate.hz() / frames as f64;
        let mut amplitudes = vec![0.0; ((HIGHEST_HZ / step) as usize).min(frames / 2) + 1];
        let channel = |(samples, clipped): &(Vec<f64>, Option<bool>)| {
            spectrum.amplitudes(samples.iter().copied(), &mut amplitudes);
            let level = |(_, low, high): (&str, f64, f64)| {
                let inside =
                    amplitudes.iter().enumerate().filter(|(bin, _)| (low..high).contains(&(*bin as f64 * step)));
                (inside.map(|(_, amplitude)| amplitude * amplitude / 2.0).sum::<f64>() / HANN_BINS).sqrt()
            };
            let contact = meter.judge(samples, None);
            let faults = [
                ("clipped", clipped.unwrap_or(contact.is_clipped)),
                ("flat", contact.is_flat),
                ("mains", contact.has_strong_mains()),
            ];
            json!({
                "state": faults.iter().find(|(_, found)| *found).map_or("ok", |(name, _)| name),
                "deviation": contact.deviation,
                "mains": contact.mains,
                "bands": BANDS.map(level),
                "spectrum": amplitudes.iter().map(|amplitude| (amplitude * 1e3).round() / 1e3).collect::<Vec<_>>(),
            })
        };
        let channels: Vec<_> = self.channels.iter().map(channel).collect();
        json!({"step": step, "bands": BANDS.map(|band| band.0), "leadOff": self.lead_off, "channels": channels})
    }
}
