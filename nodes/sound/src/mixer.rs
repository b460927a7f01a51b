//! Adds sounds.

use lazo_dsp::amplitude_of_db;
use lazo_sdk::prelude::*;

use crate::sum::Sum;

settings! {
    pub(crate) struct MixerSettings {
        /// A gain for each input, in their order. Without it each is 0 dB.
        gains: Option<Vec<f64>> = unit("dB").range(-120.0, 40.0),
    }
}

pub(crate) struct Mixer {
    sum: Sum,
    output: Out<Signal>,
}

impl Node for Mixer {
    type Settings = MixerSettings;

    fn describe() -> Description {
        Description::new("mixer", "Adds sounds.")
            .details("A sound of one channel goes to both ears. Nothing is delayed or limited.")
            .methods("")
            .input(Port::signal("in", "Sounds of one or two channels.").many())
            .output(Port::signal("out", "Their sum, in stereo."))
    }

    fn prepare(settings: MixerSettings, setup: &mut Setup) -> Result<Self> {
        let mut sum = Sum::new(setup, "in")?;
        if let Some(gains) = settings.gains {
            if gains.len() != sum.parts.len() {
                return Err(Error::new(format!("there are {} gains for {} sounds", gains.len(), sum.parts.len()))
                    .help("give one gain for each input")
                    .at("gains"));
            }
            sum.parts.iter_mut().zip(gains).for_each(|(part, db)| part.1 = amplitude_of_db(db));
        }
        Ok(Self { sum, output: setup.output("out", SignalFormat::stereo())? })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.sum.write(io, self.output);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::mono;

    #[test]
    fn adds_mono_to_both_ears() {
        let harness = Harness::of::<Mixer>(json!({"gains": ["0dB", "-20dB"]}));
        let harness = harness.signal("in", SignalFormat::stereo(), vec![0.25, -0.25]).signal("in", mono(), vec![1.0]);
        assert_eq!(harness.check().unwrap().signal("out").samples, [0.35, -0.15]);
    }

    #[test]
    fn refuses_eeg() {
        let eeg = SignalFormat::microvolts(Rate::hertz(250), &["Cz"]);
        let error = Harness::of::<Mixer>(json!({})).signal("in", eeg, vec![0.0]).run().unwrap_err();
        assert!(error.message().contains("is not sound"));
    }
}
