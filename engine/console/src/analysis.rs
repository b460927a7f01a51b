//! The spectrum, the band levels and the state of each electrode, from the last two seconds.

use lazo_dsp::{History, Spectrum, Window};
use lazo_kit::{Judge, State};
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
    judge: Judge,
    rate: Rate,
    width: usize,
    filled: usize,
    sums: Vec<f64>,
    history: History,
    /// Each channel's latest fault and its time. It is shown for a while, so that a short one can be read.
    faults: Vec<(State, Time)>,
    now: Time,
}

pub(crate) struct Snapshot {
    rate: Rate,
    /// Each channel's samples, and what the judge says of it.
    channels: Vec<(Vec<f64>, Value)>,
    lead_off: bool,
}

impl Recent {
    pub(crate) fn new(format: &SignalFormat) -> Self {
        let (width, channels) = (((format.rate.hz() / ENOUGH_HZ) as usize).max(1), format.channels.len());
        let rate = format.rate.every(width);
        Self {
            judge: Judge::new(format, |_| true),
            rate,
            width,
            filled: 0,
            sums: vec![0.0; channels],
            history: History::new(channels, (rate.index_at(SPAN) as usize).max(8)),
            faults: vec![(State::Ok, Time::ZERO); channels],
            now: Time::ZERO,
        }
    }

    pub(crate) fn take(&mut self, signal: &Signal) {
        for (at, frame) in signal.frames().enumerate() {
            if self.judge.push(frame, |channel| signal.flags_of(at, channel)) {
                self.now = signal.time_of(at);
                for (channel, fault) in self.faults.iter_mut().enumerate() {
                    if self.judge.state(channel) != State::Ok || self.now - fault.1 >= SPAN {
                        *fault = (self.judge.state(channel), self.now);
                    }
                }
            }
            self.sums.iter_mut().zip(frame).for_each(|(sum, value)| *sum += value / self.width as f64);
            self.filled = (self.filled + 1) % self.width;
            if self.filled == 0 {
                self.history.push(&self.sums);
                self.sums.fill(0.0);
            }
        }
    }

    pub(crate) fn snapshot(&self) -> Option<Snapshot> {
        let channel = |(at, (state, _)): (usize, &(State, Time))| {
            let (deviation, mains) = self.judge.sizes(at);
            (self.history.latest(at).into(), json!({"state": state, "deviation": deviation, "mains": mains}))
        };
        let channels = || self.faults.iter().enumerate().map(channel).collect();
        let lead_off = self.faults.iter().any(|(state, _)| *state == State::Off);
        self.history.is_full().then(|| Snapshot { rate: self.rate, channels: channels(), lead_off })
    }
}

impl Snapshot {
    pub(crate) fn analyse(&self) -> Value {
        let frames = self.channels[0].0.len();
        let mut spectrum = Spectrum::new(Window::Hann, frames, frames);
        let step = self.rate.hz() / frames as f64;
        let mut amplitudes = vec![0.0; ((HIGHEST_HZ / step) as usize).min(frames / 2) + 1];
        let channel = |(samples, judged): &(Vec<f64>, Value)| {
            spectrum.amplitudes(samples.iter().copied(), &mut amplitudes);
            let level = |(_, low, high): (&str, f64, f64)| {
                let inside =
                    amplitudes.iter().enumerate().filter(|(bin, _)| (low..high).contains(&(*bin as f64 * step)));
                (inside.map(|(_, amplitude)| amplitude * amplitude / 2.0).sum::<f64>() / HANN_BINS).sqrt()
            };
            let mut analysis = judged.clone();
            analysis["bands"] = json!(BANDS.map(level));
            analysis["spectrum"] = amplitudes.iter().map(|amplitude| (amplitude * 1e3).round() / 1e3).collect();
            analysis
        };
        let channels: Vec<_> = self.channels.iter().map(channel).collect();
        json!({"step": step, "bands": BANDS.map(|band| band.0), "leadOff": self.lead_off, "channels": channels})
    }
}
