//! The `bridge` node.

use lazo_sdk::prelude::*;

/// Each end of the line is the mean over this long, since one sample's noise would be drawn out over the whole span.
const ANCHOR: Time = Time::from_nanos(250_000);
const LATE_FROM_A_DEVICE: Time = Time::from_millis(250);
const LATE_OTHERWISE: Time = Time::from_millis(10);
const MOST_WAITING: usize = 4096;

settings! {
    pub(crate) struct BridgeSettings {
        /// What is replaced, counted from the onset.
        span: [Time; 2] = range(-0.1, 0.1),
        /// How long after its time an onset may become known. Without it: 250 ms from a device, and else 10 ms.
        late: Option<Time> = range(0.0, 2.0),
    }
}

pub(crate) struct Bridge {
    rate: Rate,
    late: Time,
    /// In frames: from the onset to the span, the span, an anchor, and the delay.
    lead: i64,
    length: usize,
    anchor: usize,
    delay: usize,
    channels: usize,
    /// Rings, by frame index.
    samples: Vec<f64>,
    flags: Vec<Flags>,
    /// The first frame of each span that is still to be bridged.
    waiting: Vec<usize>,
    has_warned: bool,
    signal: In<Signal>,
    onsets: In<Events>,
    output: Out<Signal>,
    delayed: Out<Events>,
}

impl Bridge {
    fn draw_line(&mut self, first: usize) {
        let (ring, channels, anchor) = (self.flags.len() / self.channels, self.channels, self.anchor);
        for channel in 0..channels {
            let place = |frame: usize| frame % ring * channels + channel;
            let [from, to] = [first - anchor, first + self.length]
                .map(|start| (start..start + anchor).map(|at| self.samples[place(at)]).sum::<f64>() / anchor as f64);
            for step in 0..self.length {
                let part = (step as f64 + 0.5 * (anchor + 1) as f64) / (self.length + anchor) as f64;
                self.samples[place(first + step)] = from + part * (to - from);
            }
        }
    }

    fn note_onset(&mut self, onset: Event, io: &mut Io) -> Result<()> {
        let (first, is_late) = (self.rate.frames_in(onset.time) + self.lead, onset.known > onset.time + self.late);
        if is_late && !std::mem::replace(&mut self.has_warned, true) {
            let (time, known) = (onset.time, onset.known);
            io.warn(format_args!("the onset at {time} came only at {known}, and such are rejected; raise `late`"));
        }
        let is_bridged = !is_late && first >= self.anchor as i64;
        if is_bridged {
            if self.waiting.len() == MOST_WAITING {
                return Err(Error::new(format!("more than {MOST_WAITING} onsets are waiting for their samples"))
                    .help("check that the onsets are on the signal's clock"));
            }
            self.waiting.push(first as usize);
        }
        let flags = if is_bridged { onset.flags } else { onset.flags | Flags::REJECTED };
        let mut delayed = onset.flags(flags);
        delayed.time = onset.time + self.rate.time_of(self.delay as u64);
        io.write(self.delayed).push(delayed).map(drop)
    }
}

impl Node for Bridge {
    type Settings = BridgeSettings;

    fn describe() -> Description {
        Description::new("bridge", "Replaces the stimulus artifact at each onset with a straight line.")
            .details(
                "Put it ahead of any filter, which would smear the artifact into the response. The line joins the \
                 means of the 0.25 ms on either side of `span`. The signal and the onsets both come out later, by \
                 `late` and the span, so cut epochs at this node's `onsets`. One that could not be bridged is flagged \
                 as rejected.",
            )
            .gives("bridged signal")
            .methods("In {in}, the stimulus artifact from {span} was replaced by a straight line.")
            .input(Port::signal("signal", "The unfiltered signal."))
            .input(Port::events("onsets", "The stimuli."))
            .output(Port::signal("out", "The bridged signal, delayed."))
            .output(Port::events("onsets", "The onsets, delayed as much."))
    }

    fn prepare(settings: BridgeSettings, setup: &mut Setup) -> Result<Self> {
        let (signal, format) = setup.input::<Signal>("signal")?;
        let (onsets, events) = setup.input::<Events>("onsets")?;
        let (rate, channels, [from, until]) = (format.rate, format.channels.len(), settings.span);
        let [lead, end] = settings.span.map(|time| rate.frames_in(time));
        if lead >= end {
            return Err(Error::new(format!("at {rate} there is no sample from {from} to {until}")).at("span"));
        }
        let usual = if setup.origin() == Origin::Device { LATE_FROM_A_DEVICE } else { LATE_OTHERWISE };
        let (late, length) = (settings.late.unwrap_or(usual), (end - lead) as usize);
        let anchor = rate.frames_in(ANCHOR).max(1) as usize;
        let delay = (rate.frames_in(late) + 2 - lead).max(0) as usize + length + anchor;
        let ring = delay + anchor + 1;
        let (output, delayed) = (setup.output("out", format)?, setup.output("onsets", events)?);
        setup.set_delay(output, rate.time_of(delay as u64));
        setup.set_pure_delay(delayed, rate.time_of(delay as u64));
        setup.set_room(delayed, 1024);
        setup.set_steps([Step::new(message! {
            "step.bridge", "a bridge from {from} to {to} s", from = from.secs(), to = until.secs(),
        })]);
        Ok(Self {
            rate,
            late,
            lead,
            length,
            anchor,
            delay,
            channels,
            samples: vec![0.0; ring * channels],
            flags: vec![Flags::NONE; ring * channels],
            waiting: Vec::with_capacity(MOST_WAITING),
            has_warned: false,
            signal,
            onsets,
            output,
            delayed,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for onset in io.read(self.onsets).iter() {
            self.note_onset(onset, io)?;
        }
        let (input, output) = (io.read(self.signal), io.write(self.output));
        let (ring, channels) = (self.flags.len() / self.channels, self.channels);
        for (at, frame) in input.frames().enumerate() {
            let index = input.first() as usize + at;
            let place = index % ring * channels;
            self.samples[place..][..channels].copy_from_slice(frame);
            (0..channels).for_each(|channel| self.flags[place + channel] = input.flags_of(at, channel));
            let due = index.checked_sub(self.delay);
            while let Some(slot) = self.waiting.iter().position(|first| Some(*first) <= due) {
                let first = self.waiting.swap_remove(slot);
                self.draw_line(first);
            }
            let place = due.unwrap_or(0) % ring * channels;
            output.frame_mut(at).copy_from_slice(&self.samples[place..][..channels]);
            output.set_flags(at, |channel| if due.is_some() { self.flags[place + channel] } else { Flags::GAP });
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_loses_its_pulse_and_a_late_onset_is_rejected() {
        let samples = (0..800).map(|at| f64::from(at) + if at == 160 { 99.0 } else { 0.0 }).collect();
        let onset = |(time, known)| Event::new(Time::from_millis(time), "x").known(Time::from_millis(known));
        let outcome = Harness::of::<Bridge>(json!({"span": ["-0.2ms", "0.8ms"], "late": "10ms"}))
            .signal("signal", SignalFormat::microvolts(Rate::hertz(8000), &["Cz"]), samples)
            .events("onsets", EventFormat::default(), [(20, 30), (50, 61)].map(onset))
            .check()
            .unwrap();
        let [bridged, late] = outcome.events("onsets") else { panic!("two onsets") };
        let delay = Rate::hertz(8000).frames_in(bridged.time) as usize - 160;
        let ramp = &outcome.signal("out").samples[delay..];
        assert!(ramp.iter().enumerate().all(|(at, value)| (value - at as f64).abs() < 1e-9));
        assert_eq!((bridged.flags, late.flags, outcome.warnings.len()), (Flags::NONE, Flags::REJECTED, 1));
    }
}
