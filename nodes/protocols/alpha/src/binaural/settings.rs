//! The settings of the `binaural` node.

use lazo_sdk::prelude::*;

use super::wave::Timbre;

/// The ears hear no beat between tones much above this.
pub(super) const HIGHEST_PITCH: f64 = 999.0;
pub(super) const LOWEST_PITCH: f64 = 100.0;

choices! { pub(crate) enum Ear { Left = "left", Right = "right" } }

settings! {
    pub(crate) struct BinauralSettings {
        /// The main tone's pitch. With one, the channels are averaged; with a list, each channel has its own tones.
        pitch: Vec<f64> = unit("Hz").range(LOWEST_PITCH, HIGHEST_PITCH).default("450Hz"),
        /// The ear that hears the main tone.
        ear: Ear = default("left"),
        /// The main tone's sound: a pure sine, or a held note with the harmonics of an instrument.
        timbre: Timbre = default("sine"),
        /// Makes the pitch proportional to the beat, and equal to `pitch` at this beat. It stays from 100 to 999 Hz.
        pitch_follows: Option<f64> = unit("Hz").range(0.5, 100.0),
        /// The main tones' peak level together at full loudness, which is eight times the typical amplitude.
        loudest: f64 = unit("dBFS").range(-80.0, 0.0).default("-7dBFS"),
        /// The second tones' peak level together, below which the main tones never fall.
        quietest: f64 = unit("dBFS").range(-100.0, 0.0).default("-44dBFS"),
        /// The typical amplitude, to keep one scale from run to run. Without it, it is learnt.
        typical: Option<f64> = unit("µV").range(0.001, 1e6),
        /// The phases in which the tones follow their inputs. In any other the main tone is steady and has no beat.
        during: Option<Vec<String>>,
    }
}

impl BinauralSettings {
    pub(super) fn check(&self, levels: &SignalFormat, beats: &SignalFormat, has_phases: bool) -> Result<()> {
        let (voices, channels) = (self.pitch.len(), levels.channels.len());
        if voices != 1 && voices != channels {
            return Err(Error::new(format!("there are {voices} pitches for {channels} channels"))
                .help("give one pitch for all, or one for each")
                .at("pitch"));
        }
        if ![1, channels].contains(&beats.channels.len()) || beats.channels[0].unit != "Hz" {
            return Err(Error::new(format!(
                "`beat` needs a frequency in hertz, for all {channels} channels or for each"
            ))
            .help("connect a `peak` node that has the same channels as `level`")
            .at("beat"));
        }
        if self.quietest >= self.loudest {
            return Err(
                Error::new(format!("`quietest` is {} dBFS, and not below `loudest`", self.quietest)).at("quietest")
            );
        }
        if self.during.is_some() != has_phases {
            return Err(Error::new("the setting `during` and the input `phases` go together")
                .help("give both, or neither")
                .at(if has_phases { "phases" } else { "during" }));
        }
        Ok(())
    }
}
