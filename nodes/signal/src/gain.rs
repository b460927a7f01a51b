//! Multiplies a signal.

use lazo_dsp::Instructions;
use lazo_kit::without_limits;
use lazo_sdk::prelude::*;

settings! {
    pub(crate) struct GainSettings {
        /// What each sample is multiplied by. -1 inverts the signal.
        factor: f64 = range(-1e9, 1e9).default(1.0).live(),
    }
}

pub(crate) struct Gain {
    factor: f64,
    instructions: Instructions,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Node for Gain {
    type Settings = GainSettings;

    fn describe() -> Description {
        Description::new("gain", "Multiplies a signal.")
            .details(
                "A live change is a step. For sound, use the `volume` of `audio-out`, which changes without a click.",
            )
            .methods("{in} was multiplied by {factor}.")
            .input(Port::signal("in", "Any signal."))
            .output(Port::signal("out", "The product."))
    }

    fn prepare(GainSettings { factor }: GainSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        setup.set_steps((factor != 1.0).then(|| Step::linear(message!("step.gain", "a gain of {factor}", factor))));
        Ok(Self {
            factor,
            instructions: Instructions::widest(),
            input,
            output: setup.output("out", without_limits(format))?,
        })
    }

    fn set(&mut self, _setting: &str, factor: f64) {
        self.factor = factor;
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, output) = (io.read(self.input), io.write(self.output));
        let (pairs, factor) = (output.samples_mut().iter_mut().zip(input.samples()), self.factor);
        self.instructions.with(
            #[inline(always)]
            || pairs.for_each(|(to, from)| *to = from * factor),
        );
        output.follow_flags(input, |channel| channel);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::fed;

    #[test]
    fn multiplies_by_the_latest_factor() {
        let harness = fed::<Gain>(json!({"factor": 2}), (2, 1), &["Cz"], |_, _| 3.0);
        let outcome = harness.set_at(Time::from_millis(500), "factor", -1.0).check().unwrap();
        assert_eq!(outcome.signal("out").samples, [6.0, -3.0]);
    }
}
