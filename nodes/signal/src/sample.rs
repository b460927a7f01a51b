//! Turns a signal into regular events.

use lazo_sdk::prelude::*;

settings! {
    pub(crate) struct SampleSettings {
        /// The time between events, rounded to whole frames.
        every: Time = range(0.001, 3600.0).default("100ms"),
        /// The events' label.
        label: String = default("sample"),
        /// What each value is multiplied by.
        factor: f64 = range(-1e9, 1e9).default(1.0),
    }
}

pub(crate) struct Sample {
    settings: SampleSettings,
    every: u64,
    /// Of the frames since the last event.
    sums: Vec<f64>,
    frames: f64,
    flags: Flags,
    fields: Vec<f64>,
    input: In<Signal>,
    output: Out<Events>,
}

impl Node for Sample {
    type Settings = SampleSettings;

    fn describe() -> Description {
        Description::new("sample", "Gives a signal's recent mean as regular events.")
            .details(
                "It lets a slow measure, such as an amplitude, go where only events can: to a serial port or a `pick`.",
            )
            .input(Port::signal("in", "Any signal."))
            .output(Port::events("out", "The field `value` is the mean of all channels; then comes a field for each."))
    }

    fn prepare(settings: SampleSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let every = format.rate.frames_in(settings.every).max(1) as u64;
        let unit = |channel: &Channel| if settings.factor == 1.0 { channel.unit.clone() } else { String::new() };
        let mut events = EventFormat::with_fields(&[("value", &unit(&format.channels[0]))]);
        events
            .fields
            .extend(format.channels.iter().map(|one| Channel::new(one.label.trim_end_matches('.'), unit(one))));
        let (sums, fields) = (vec![0.0; format.channels.len()], vec![0.0; events.fields.len()]);
        let output = setup.output("out", events)?;
        setup.set_delay(output, format.rate.time_of(every / 2));
        setup.set_room(output, (format.rate.index_at(setup.longest_cycle()) / every) as usize + 2);
        Ok(Self { settings, every, sums, frames: 0.0, flags: Flags::NONE, fields, input, output })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        for ((index, frame), &flags) in (input.first()..).zip(input.frames()).zip(input.flags()) {
            self.sums.iter_mut().zip(frame).for_each(|(sum, value)| *sum += value);
            (self.frames, self.flags) = (self.frames + 1.0, self.flags | flags);
            if index.is_multiple_of(self.every) {
                let scale = self.settings.factor / std::mem::take(&mut self.frames);
                self.fields[0] = scale * self.sums.iter().sum::<f64>() / frame.len() as f64;
                self.fields[1..].iter_mut().zip(&mut self.sums).for_each(|(to, sum)| *to = scale * std::mem::take(sum));
                let event = Event::new(input.rate().time_of(index), &self.settings.label);
                io.write(self.output).push(event.flags(std::mem::take(&mut self.flags)).fields(&self.fields))?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::fed;

    #[test]
    fn gives_the_mean_since_the_event_before() {
        let signal = |time, channel| time + channel as f64;
        let outcome =
            fed::<Sample>(json!({"every": "500ms", "factor": 8}), (4, 2), &["a", "b"], signal).check().unwrap();
        let events = outcome.events("out");
        assert_eq!(
            (events.len(), events[1].time, &events[1].fields[..]),
            (4, Time::from_millis(500), &[7.0, 3.0, 11.0][..])
        );
    }
}
