//! The `require` node.

use lazo_sdk::prelude::*;

/// A stated rate may be a rounded one, such as 7,999.9 Hz.
const TOLERANCE: f64 = 0.999;

settings! {
    pub(crate) struct RequireSettings {
        /// The lowest sample rate.
        rate: f64 = unit("Hz").range(0.001, 1e7),
        /// Why it is needed. The error gives this.
        because: String,
    }
}

pub(crate) struct Require {
    input: In<Signal>,
    output: Out<Signal>,
}

impl Node for Require {
    type Settings = RequireSettings;

    fn describe() -> Description {
        Description::new("require", "Refuses, before the run, a signal that is sampled too slowly, and says why.")
            .methods("")
            .input(Port::signal("in", "Any signal."))
            .output(Port::signal("out", "The same."))
    }

    fn prepare(RequireSettings { rate, because }: RequireSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        if format.rate.hz() < TOLERANCE * rate {
            let (name, found) = (setup.name_of(input), format.rate);
            let message = format!("`{name}` is sampled at {found}, but {rate} Hz or more is needed: {because}");
            return Err(Error::new(message)
                .help("record at a higher sample rate; resampling does not help")
                .at("rate"));
        }
        setup.set_steps([]);
        Ok(Self { input, output: setup.output("out", format)? })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        io.write(self.output).samples_mut().copy_from_slice(input.samples());
        io.write(self.output).follow_flags(input, |channel| channel);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_signal_is_refused_with_the_reason() {
        let at = |hertz| {
            let format = SignalFormat::microvolts(Rate::hertz(hertz), &["Cz"]);
            Harness::of::<Require>(json!({"rate": "8kHz", "because": "waves are short"}))
                .signal("in", format, vec![1.0, 2.0])
                .check()
        };
        assert_eq!(at(8000).unwrap().signal("out").samples, [1.0, 2.0]);
        assert_eq!(
            at(250).unwrap_err().message(),
            "`in` is sampled at 250 Hz, but 8000 Hz or more is needed: waves are short"
        );
    }
}
