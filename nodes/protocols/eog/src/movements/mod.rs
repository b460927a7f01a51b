//! The `eye-movements` node.

mod blinks;
mod detector;
mod noise;
mod recent;
mod saccades;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use detector::{Detector, EyeMovementsSettings, Movement, Quality};
use lazo_sdk::prelude::*;

use crate::axes::{axes_input, both_axes};

pub(crate) const BLINK: &str = "blink";
const FIELDS: [(&str, &str); 6] =
    [("horizontal", "µV"), ("vertical", "µV"), ("size", "µV"), ("duration", "s"), ("closing", "s"), ("latency", "s")];
const LOWEST_HZ: f64 = 40.0;
/// A faster signal is averaged down to this or less.
const HIGHEST_HZ: f64 = 256.0;
const HARMLESS_GAP: Time = Time::from_millis(50);
const CUES_KEPT: usize = 64;

pub(crate) struct EyeMovements {
    detector: Detector,
    rate: Rate,
    bin_frames: usize,
    /// The frames that are being averaged into one.
    bin: Vec<([f64; 2], Quality)>,
    latest: [f64; 2],
    /// How far the input lags the eyes.
    delay: Time,
    gap: u64,
    spoilt: u64,
    /// Each cue's time, and whether a saccade and a blink have answered it.
    cues: VecDeque<(Time, [bool; 2])>,
    longest_latency: Time,
    has_warned: bool,
    input: In<Signal>,
    cue_inputs: Vec<In<Events>>,
    output: Out<Events>,
}

/// Where a field of this node's events is, for a node that reads them at `port`.
pub(crate) fn field_of(format: &EventFormat, name: &str, port: &str) -> Result<usize> {
    let missing = || Error::new(format!("the events have no field `{name}`")).help("connect `eye-movements`").at(port);
    format.field(name).ok_or_else(missing)
}

/// The labels that can come, if the events are this node's.
pub(crate) fn labels_of(format: &EventFormat) -> Option<[&'static str; 5]> {
    FIELDS.iter().all(|(name, _)| format.field(name).is_some()).then_some(["left", "right", "up", "down", BLINK])
}

impl EyeMovements {
    fn quality(&mut self, flags: Flags) -> Quality {
        self.gap = if flags.has(Flags::GAP) { self.gap + 1 } else { 0 };
        let is_lost = self.gap > self.rate.index_at(HARMLESS_GAP);
        if is_lost || flags.has(Flags::CLIPPED | Flags::LEAD_OFF | Flags::RESTART | Flags::REJECTED) {
            self.spoilt += 1;
            Quality::Spoilt
        } else if flags.is_empty() {
            Quality::Good
        } else {
            Quality::Bridged
        }
    }

    fn take(&mut self, frame: [f64; 2], flags: Flags) -> Option<Movement> {
        let quality = self.quality(flags);
        self.bin.push((frame, quality));
        if self.bin.len() < self.bin_frames {
            return None;
        }
        let sum = self.bin.iter().fold([0.0; 2], |sum, (frame, _)| [sum[0] + frame[0], sum[1] + frame[1]]);
        self.latest = sum.map(|sum| sum / self.bin_frames as f64);
        self.detector.push(self.latest, self.bin.drain(..).map(|(_, quality)| quality).max()?)
    }

    fn time_of(&self, bin: i64) -> Time {
        let frame = (bin as f64 + 0.5) * self.bin_frames as f64 - 0.5;
        (Time::from_secs(frame / self.rate.hz()) - self.delay).max(Time::ZERO)
    }

    fn note_cue(&mut self, time: Time) {
        if self.cues.len() == CUES_KEPT {
            self.cues.pop_front();
        }
        self.cues.push_back((time, [false; 2]));
    }

    fn latency(&mut self, start: Time, is_blink: bool) -> Option<f64> {
        let (cue, answered) = self.cues.iter_mut().rfind(|(cue, _)| *cue <= start)?;
        let is_first = !std::mem::replace(&mut answered[usize::from(is_blink)], true);
        (is_first && start - *cue <= self.longest_latency).then(|| (start - *cue).secs())
    }

    fn give(&mut self, movement: &Movement, known: Time, output: &mut Events) -> Result<()> {
        let [start, peak, end] = [movement.start, movement.peak, movement.end].map(|bin| self.time_of(bin));
        let [horizontal, vertical] = movement.change;
        let sideways = if horizontal > 0.0 { "right" } else { "left" };
        let (label, time, closing) = match movement.is_blink {
            true => (BLINK, peak, (peak - start).secs()),
            false if horizontal.abs() >= vertical.abs() => (sideways, start, f64::NAN),
            false => (if vertical > 0.0 { "up" } else { "down" }, start, f64::NAN),
        };
        let latency = self.latency(start, movement.is_blink).unwrap_or(f64::NAN);
        let fields = [horizontal, vertical, horizontal.hypot(vertical), (end - start).secs(), closing, latency];
        output.push(Event::new(time, label).known(known).fields(&fields)).map(drop)
    }
}

impl Node for EyeMovements {
    type Settings = EyeMovementsSettings;

    fn describe() -> Description {
        Description::new("eye-movements", "Finds saccades and blinks in EOG.")
            .details(
                "A saccade is a step that stands `threshold` deviations above the noise of the last half minute's \
                 fixations, and is at least 15 % of the usual saccade and a third of any within `fixation`. So a \
                 glance out and back is two. Its `time` is its start. A blink is a pulse in the vertical channel, up \
                 to 0.8 s long, that is round or falls more slowly than a saccade does; its `time` is its \
                 peak. A saccade during a blink is not reported, and neither is anything near clipping, a gap or a \
                 join of files. The first two seconds serve to learn the noise.\n\n\
                 Fields: `horizontal`, `vertical` and `size` (µV), `duration`, a blink's `closing` time, and `latency` \
                 for the first saccade and the first blink after each cue (s). Times allow for the input's delay. \
                 Results: `noise_uv` for each axis, and `unusable_s`.",
            )
            .gives("eye movements")
            .methods(
                "In {in}, saccades were steps of {threshold} standard deviations of the noise and at least \
                 {smallest-saccade}, between fixations of {fixation}, and blinks were vertical pulses of at least \
                 {smallest-blink}.",
            )
            .input(Port::signal("in", "Horizontal EOG, then vertical if there is one; low-passed, best DC-coupled."))
            .input(Port::events("cues", "What latency is counted from.").optional().many())
            .output(Port::events("out", "`left`, `right`, `up`, `down` and `blink`, in order of time."))
    }

    fn prepare(settings: EyeMovementsSettings, setup: &mut Setup) -> Result<Self> {
        let (input, SignalFormat { rate, channels, .. }) = axes_input(setup)?;
        if rate.hz() < LOWEST_HZ {
            let message = format!("at {rate} a saccade is less than a sample long; {LOWEST_HZ} Hz is the least");
            return Err(Error::new(message).help("record at a higher rate").at("in"));
        }
        if channels.len() == 1 {
            setup.note("no vertical channel, so no blinks are found");
        }
        let bin_frames = (rate.hz() / HIGHEST_HZ).ceil() as usize;
        let detector = Detector::new(&settings, channels.len(), rate.every(bin_frames).hz());
        let output = setup.output("out", EventFormat::with_fields(&FIELDS))?;
        setup.set_delay(output, rate.every(bin_frames).time_of(detector.lag as u64));
        Ok(Self {
            detector,
            rate,
            bin_frames,
            bin: Vec::with_capacity(bin_frames),
            latest: [0.0; 2],
            delay: setup.delay_of(input),
            gap: 0,
            spoilt: 0,
            cues: VecDeque::with_capacity(CUES_KEPT),
            longest_latency: settings.longest_latency,
            has_warned: false,
            input,
            cue_inputs: setup.inputs::<Events>("cues").into_iter().map(|(input, _)| input).collect(),
            output,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, cycle, cue_inputs) = (io.read(self.input), io.cycle(), std::mem::take(&mut self.cue_inputs));
        let mut cues = io.merged(&cue_inputs).map(|(_, cue)| cue).peekable();
        for (at, (frame, flags)) in input.frames().zip(input.flags()).enumerate() {
            if let Some(movement) = self.take(both_axes(frame), *flags) {
                while let Some(cue) = cues.next_if(|cue| cue.known <= input.time_of(at)) {
                    self.note_cue(cue.time);
                }
                self.give(&movement, input.time_of(at), io.write(self.output))?;
            }
        }
        cues.for_each(|cue| self.note_cue(cue.time));
        self.cue_inputs = cue_inputs;
        // The end is continued as a fixation, except for its last moments, which may be half of a blink.
        for _ in 0..if cycle.is_last { self.detector.lag * 2 / 3 } else { 0 } {
            if let Some(movement) = self.detector.push(self.latest, Quality::Good) {
                self.give(&movement, cycle.end, io.write(self.output))?;
            }
        }
        if self.detector.blinks.is_inverted() && !std::mem::replace(&mut self.has_warned, true) {
            io.warn(format_args!(
                "blinks point down, so `up` and `down` are likely swapped; swap the vertical electrodes"
            ));
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let noise = self.detector.noise.iter().map(|noise| noise.size).filter(|size| size.is_finite());
        Ok(results! {"noise_uv": Value::from_iter(noise), "unusable_s": self.rate.time_of(self.spoilt).secs()})
    }
}
