//! Keeps a sound below a ceiling.

use lazo_sdk::prelude::*;

use crate::ceiling::Ceiling;
use crate::sum::Sum;

settings! {
    pub(crate) struct LimiterSettings {
        /// No sample is higher than this.
        ceiling: f64 = unit("dBFS").range(-120.0, 0.0).default("-6dBFS"),
        /// The time constant with which the gain recovers.
        release: Time = range(0.01, 10.0).default("200ms"),
    }
}

pub(crate) struct Limiter {
    sum: Sum,
    ceiling: Ceiling,
    output: Out<Signal>,
}

impl Node for Limiter {
    type Settings = LimiterSettings;

    fn describe() -> Description {
        Description::new("limiter", "Keeps a sound below a ceiling.")
            .details(
                "Sound below the ceiling passes untouched and undelayed. Above it the gain falls at once in both ears, \
                 holds for 50 ms and recovers. It does not look ahead, so the first crest of a sudden loud sound is \
                 flattened. `audio-out` has a limiter of its own; use this one to hold down one part of a mix.\n\n\
                 Results: `peak_dbfs` and `limited_seconds`.",
            )
            .methods("")
            .input(Port::signal("in", "A sound of one or two channels."))
            .output(Port::signal("out", "The limited sound, in stereo."))
    }

    fn prepare(settings: LimiterSettings, setup: &mut Setup) -> Result<Self> {
        let (sum, ceiling) = (Sum::new(setup, "in")?, Ceiling::new(settings.ceiling, settings.release));
        Ok(Self { sum, ceiling, output: setup.output("out", SignalFormat::stereo())? })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.ceiling.apply(self.sum.write(io, self.output));
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        Ok(self.ceiling.results())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{mono, tone};

    #[test]
    fn a_loud_tone_is_scaled_not_clipped_and_quiet_sound_is_untouched_again() {
        let sound = [tone(1.0, 9600), tone(0.05, 38_400)].concat();
        let harness = Harness::of::<Limiter>(json!({"ceiling": "-20dBFS"})).signal("in", mono(), sound.clone());
        let left = harness.check().unwrap().signal("out").channel(0);
        assert!(left.iter().all(|sample| sample.abs() <= 0.1));
        assert!((200..9600).all(|at| (left[at] - 0.1 * sound[at]).abs() < 1e-4));
        assert_eq!(left[40_000..], sound[40_000..]);
    }
}
