//! The `auto-gain` node.

use lazo_dsp::History;
use lazo_kit::{label_matches, without_limits};
use lazo_sdk::prelude::*;

/// How long after its time an event may become known.
const MEMORY: Time = Time::from_millis(3000);

settings! {
    pub(crate) struct AutoGainSettings {
        /// The label of the events whose peaks set the gain.
        label: String = default("blink"),
        /// How far from such an event its peak may be.
        within: Time = range(0.001, 1.0).default("300ms"),
        /// The output at which the amplifier saturates.
        saturation: f64 = unit("µV").range(1.0, 1e8).default("5V"),
        /// How far below saturation the largest peak stays.
        margin: f64 = unit("%").range(0.0, 99.0).default("20%"),
        /// The gain of the fixed stage ahead of the adjustable one.
        first_gain: f64 = range(0.001, 1e5).default(43.3),
        /// The highest gain of the adjustable stage, which is also its gain until the first event.
        highest_gain: f64 = range(0.001, 1e6).default(50.0),
    }
}

pub(crate) struct AutoGain {
    settings: AutoGainSettings,
    /// The largest magnitude in each frame.
    magnitudes: History,
    largest: f64,
    input: In<Signal>,
    events: In<Events>,
    output: Out<Signal>,
}

impl AutoGain {
    /// Infinite until there has been a peak.
    fn ideal_gain(&self) -> f64 {
        self.settings.saturation * (1.0 - self.settings.margin / 100.0) / (self.settings.first_gain * self.largest)
    }

    fn gain(&self) -> f64 {
        self.ideal_gain().min(self.settings.highest_gain)
    }

    /// The frames of `input` before `at` have come so far.
    fn measure(&mut self, event: &Event, input: &Signal, at: usize) {
        if label_matches(event.label, &self.settings.label) {
            let age = |time: Time| (input.first() + at as u64).saturating_sub(input.rate().index_at(time)) as usize;
            let [newest, oldest] = [event.time + self.settings.within, event.time - self.settings.within].map(age);
            let around = self.magnitudes.latest(0).iter().rev().take(oldest).skip(newest);
            self.largest = around.fold(self.largest, |largest, magnitude| largest.max(*magnitude));
        }
    }
}

impl Node for AutoGain {
    type Settings = AutoGainSettings;

    fn describe() -> Description {
        Description::new(
            "auto-gain",
            "Amplifies a signal so that its largest marked peak stays a margin below saturation.",
        )
        .details(
            "The gain only falls, each time that a larger peak has passed. Results: `gain`, which is what to set on \
                 a real amplifier; `ideal_gain`, which ignores `highest-gain`; and `largest_peak_uv`.",
        )
        .methods("")
        .input(Port::signal("in", "A signal without offset."))
        .input(Port::events("peaks", "The events that mark peaks."))
        .output(Port::signal("out", "The input times both gains."))
    }

    fn prepare(settings: AutoGainSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let (events, rate) = (setup.input::<Events>("peaks")?.0, format.rate);
        let output = setup.output("out", without_limits(format))?;
        let magnitudes = History::new(1, rate.index_at(MEMORY + settings.within) as usize);
        Ok(Self { settings, magnitudes, largest: 0.0, input, events, output })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, mut events) = (io.read(self.input), io.read(self.events).iter().peekable());
        for (at, (to, from)) in io.write(self.output).frames_mut().zip(input.frames()).enumerate() {
            while let Some(event) = events.next_if(|event| event.known <= input.time_of(at)) {
                self.measure(&event, input, at);
            }
            self.magnitudes.push(&[from.iter().fold(0.0, |largest, sample| sample.abs().max(largest))]);
            let gain = self.settings.first_gain * self.gain();
            to.iter_mut().zip(from).for_each(|(to, from)| *to = gain * from);
        }
        events.for_each(|event| self.measure(&event, input, input.len()));
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        Ok(results! {"gain": self.gain(), "ideal_gain": self.ideal_gain(), "largest_peak_uv": self.largest})
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{at, fed};

    #[test]
    fn the_largest_blink_ends_at_four_fifths_of_saturation() {
        let pulses = |time: f64| [0.0, if time.fract() < 0.1 { [2e3, 4e3, 9e3, 4e3, 3e3][time as usize] } else { 0.0 }];
        let late = |(time, label)| at(time, label).known(Time::from_secs(time + 0.801));
        let events = [(0.0, "blink"), (1.0, "blink"), (2.0, "up"), (4.0, "blink")].map(late);
        let outcome =
            fed::<AutoGain>(json!({}), 5.0, pulses).events("peaks", EventFormat::default(), events).check().unwrap();
        assert!((outcome.signal("out").channel(1)[755] - 4e6).abs() < 1e-6);
        assert!((outcome.results["gain"].as_f64().unwrap() - 4.0 / (43.3 * 0.004)).abs() < 1e-9);
    }
}
