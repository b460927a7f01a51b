//! The `gate` node.

use lazo_dsp::raised_cosine;
use lazo_kit::{Pause, is_among};
use lazo_sdk::prelude::*;

settings! {
    pub(crate) struct GateSettings {
        /// The labels that open the gate.
        open: Vec<String>,
        /// The labels that shut it. Without it, every other label does.
        close: Option<Vec<String>>,
        /// How long opening and shutting take.
        fade: Time = range(0.0, 10.0).default("20ms"),
    }
}

pub(crate) struct Gate {
    settings: GateSettings,
    input: In<Signal>,
    cues: Vec<In<Events>>,
    output: Out<Signal>,
    is_open: bool,
    pause: Pause,
    fade_frames: u64,
    /// From 0, which is shut, to `fade_frames`.
    position: u64,
}

impl Gate {
    fn pass(&mut self, input: &Signal, output: &mut Signal, frames: std::ops::Range<usize>) {
        let goal = if self.is_open && !self.pause.is_on { self.fade_frames } else { 0 };
        let mut frame = frames.start;
        while frame < frames.end && self.position != goal {
            self.position = if goal > self.position { self.position + 1 } else { self.position - 1 };
            let gain = raised_cosine(self.position as f64 / self.fade_frames as f64);
            output.frame_mut(frame).iter_mut().zip(input.frame(frame)).for_each(|(to, from)| *to = from * gain);
            frame += 1;
        }
        let rest = frame * input.channels()..frames.end * input.channels();
        if goal == 0 {
            output.samples_mut()[rest].fill(0.0);
        } else {
            output.samples_mut()[rest.clone()].copy_from_slice(&input.samples()[rest]);
        }
    }

    fn obey(&mut self, label: &str) {
        if self.pause.takes(label) {
            return;
        }
        if is_among(label, &self.settings.open) {
            self.is_open = true;
        } else if self.settings.close.as_ref().is_none_or(|close| is_among(label, close)) {
            self.is_open = false;
        }
    }
}

impl Node for Gate {
    type Settings = GateSettings;

    fn describe() -> Description {
        Description::new("gate", "Lets a signal through during some phases, and fades it to zero otherwise.")
            .details(
                "The gate starts shut, and acts on an event from the moment that it is known. It is also shut from a \
                 sequence's `paused` to its `resumed`.",
            )
            .methods("")
            .input(Port::signal("in", "Any signal, most often sound."))
            .input(Port::events("by", "What opens and shuts the gate, such as a sequence's `phases`.").many())
            .output(Port::signal("out", "The signal, unchanged while the gate is fully open."))
    }

    fn prepare(settings: GateSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let cues = setup.inputs::<Events>("by").into_iter().map(|(cues, _)| cues).collect();
        let fade_frames = format.rate.frames_in(settings.fade).max(1) as u64;
        setup.expect_labels("by", "open", &settings.open);
        setup.expect_labels("by", "close", settings.close.iter().flatten());
        let output = setup.output("out", format)?;
        Ok(Self { settings, input, cues, output, is_open: false, pause: Pause::default(), fade_frames, position: 0 })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        let cues = std::mem::take(&mut self.cues);
        let mut done = 0;
        for (_, cue) in io.merged(&cues) {
            let until = input.frames_before(cue.known);
            self.pass(input, io.write(self.output), done..until);
            self.obey(cue.label);
            done = until;
        }
        self.cues = cues;
        io.write(self.output).follow_flags(input, |channel| channel);
        self.pass(input, io.write(self.output), done..input.len());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fades_with_phases_and_pauses() {
        let cues = [(2, "listen"), (6, "paused"), (9, "resumed"), (12, "end")];
        let outcome = Harness::of::<Gate>(json!({"open": "listen", "fade": "2ms"}))
            .signal("in", SignalFormat::microvolts(Rate::hertz(1000), &["x"]), vec![2.0; 15])
            .events("by", EventFormat::default(), cues.map(|(at, label)| Event::new(Time::from_millis(at), label)))
            .check()
            .unwrap();
        let rounded: Vec<_> = outcome.signal("out").samples.iter().map(|x| x.round() as i32).collect();
        assert_eq!(rounded, [0, 0, 1, 2, 2, 2, 1, 0, 0, 1, 2, 2, 1, 0, 0]);
    }
}
