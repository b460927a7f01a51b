//! What can be wrong with a channel, and the words for it.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    #[default]
    Ok,
    Missing,
    Clipped,
    Off,
    Impedance,
    Flat,
    Counting,
    Scale,
    Noisy,
    Loose,
    Mains,
}

impl State {
    pub const ALL: [Self; 11] = {
        use State::*;
        [Ok, Missing, Clipped, Off, Impedance, Flat, Counting, Scale, Noisy, Loose, Mains]
    };

    /// Whether the signal is of no use. Mains can be filtered out.
    pub fn spoils(self) -> bool {
        !matches!(self, Self::Ok | Self::Mains)
    }

    /// To follow "is" or "was".
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Ok => "good",
            Self::Missing => "missing",
            Self::Clipped => "clipped",
            Self::Off => "off the skin",
            Self::Impedance => "too high in impedance",
            Self::Flat => "flat",
            Self::Counting => "rising like a counter",
            Self::Scale => "of no plausible scale",
            Self::Noisy => "noisy",
            Self::Loose => "loose",
            Self::Mains => "full of mains",
        }
    }
}
