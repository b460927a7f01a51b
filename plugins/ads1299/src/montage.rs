//! How each channel is set, which is the same on every board with this chip.

use lazo_sdk::prelude::*;

/// OpenBCI's default sites, for the board and then the Daisy.
const SITES: [&str; 16] =
    ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2", "F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4"];
const GAINS: [usize; 7] = [1, 2, 4, 6, 8, 12, 24];
const RAILS: [i32; 2] = [-0x80_0000, 0x7F_FFFF];
pub(crate) const INTERNAL_REFERENCE: f64 = 4.5e6;

choices! {
    pub(crate) enum Input {
        Electrode = "electrode",
        Shorted = "shorted",
        Bias = "bias",
        Supply = "supply",
        Temperature = "temperature",
        Test = "test",
        Off = "off",
    }
}

choices! { pub(crate) enum Reference { Srb1 = "srb1", Srb2 = "srb2", Bipolar = "bipolar" } }

choices! { pub(crate) enum Polarity { Chip = "chip", Electrode = "electrode" } }

choices! {
    pub(crate) enum TestSignal {
        Slow = "slow",
        Fast = "fast",
        SlowDouble = "slow-double",
        FastDouble = "fast-double",
        SteadyDouble = "steady-double",
    }
}

settings! {
    pub(crate) struct Exception {
        /// This channel's gain.
        gain: Option<usize>,
        /// This channel's input.
        input: Option<Input>,
        /// This channel's reference.
        reference: Option<Reference>,
        /// Whether this channel feeds the bias.
        bias: Option<bool>,
    }
}

pub(crate) struct Options<'a> {
    pub(crate) labels: &'a [String],
    pub(crate) usual: Wiring,
    pub(crate) except: &'a [(String, Exception)],
    pub(crate) polarity: Polarity,
    pub(crate) most_kilohms: f64,
}

/// Declares a board's settings: its own, then those of the chip.
macro_rules! board_settings {
    (reference = $reference:literal; struct $name:ident { $($own:tt)* }) => {
        lazo_sdk::settings! {
            pub(crate) struct $name {
                $($own)*
                /// The channels' names, from the first on; the rest are numbered. Without any, OpenBCI's: Fp1 Fp2 C3 C4 P7 P8 O1 O2, then F7 F8 F3 F4 T7 T8 P3 P4.
                labels: Vec<String> = default(lazo_sdk::json!([])),
                /// 1, 2, 4, 6, 8, 12 or 24. At 24 the range is ±187.5 mV. The output is µV at any gain.
                gain: usize = default(24),
                /// What each channel measures. `off` powers it down.
                input: $crate::montage::Input = default("electrode"),
                /// `srb1` or `srb2` is the pin of a shared reference; with `bipolar` each channel uses both of its own pins.
                reference: $crate::montage::Reference = default($reference),
                /// Whether the electrodes feed the bias amplifier, which drives the bias electrode against mains.
                bias: bool = default(true),
                /// Channels that differ, by label, such as `{Fp1: {gain: 8, reference: bipolar}}`.
                except: Vec<(String, $crate::montage::Exception)> = default(lazo_sdk::json!({})),
                /// `chip` keeps the chip's sign, which with `srb2` is reference minus electrode. `electrode` gives electrode minus reference.
                polarity: $crate::montage::Polarity = default("chip"),
                /// The square wave for `input: test`: 0.98 or 1.95 Hz, and ±1.875 mV or double that.
                test_signal: $crate::montage::TestSignal = default("slow"),
                /// Measures each electrode's impedance for two seconds before the run, with 6 nA at 31.25 Hz.
                impedance: bool = default(false),
                /// An electrode that measures more than this is flagged as bad. Dry electrodes may need 2000 kOhm.
                most_impedance: f64 = unit("kOhm").range(1.0, 1e6).default("200kOhm"),
                /// Whether a trigger pin is active when it is low.
                active_low: bool = default(false),
            }
        }

        impl $name {
            fn options(&self) -> $crate::montage::Options<'_> {
                let usual = $crate::montage::Wiring { gain: self.gain, input: self.input, reference: self.reference, bias: self.bias };
                let (polarity, most_kilohms) = (self.polarity, self.most_impedance);
                $crate::montage::Options { labels: &self.labels, usual, except: &self.except, polarity, most_kilohms }
            }
        }
    };
}
pub(crate) use board_settings;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Wiring {
    pub(crate) gain: usize,
    pub(crate) input: Input,
    pub(crate) reference: Reference,
    pub(crate) bias: bool,
}

impl Wiring {
    pub(crate) fn gain_code(self) -> u8 {
        GAINS.iter().take_while(|gain| **gain < self.gain).count() as u8
    }

    /// A channel that is off is shorted, as the datasheet advises.
    pub(crate) fn input_code(self) -> u8 {
        if self.input == Input::Off { Input::Shorted as u8 } else { self.input as u8 }
    }

    pub(crate) fn is_electrode(self) -> bool {
        self.input == Input::Electrode
    }

    pub(crate) fn feeds_bias(self) -> bool {
        self.bias && self.is_electrode()
    }

    pub(crate) fn uses_srb2(self) -> bool {
        self.reference == Reference::Srb2 && self.is_electrode()
    }

    /// Whether the positive and the negative input have an electrode of the channel's own.
    pub(crate) fn electrode_sides(self) -> [bool; 2] {
        [Reference::Srb2, Reference::Srb1].map(|shared| self.is_electrode() && self.reference != shared)
    }

    fn check(self) -> Result<Self> {
        if !GAINS.contains(&self.gain) {
            return Err(Error::new(format!("the chip has no gain of {}", self.gain))
                .help("choose 1, 2, 4, 6, 8, 12 or 24")
                .at("gain"));
        }
        if self.input == Input::Supply && self.gain != 1 {
            return Err(Error::new("the supply is beyond the range at this gain").help("set `gain: 1`").at("input"));
        }
        Ok(self)
    }
}

#[derive(Clone)]
pub(crate) struct Montage {
    pub(crate) channels: Vec<Channel>,
    pub(crate) wiring: Vec<Wiring>,
    /// Whether the graph uses the channel.
    pub(crate) wanted: Vec<bool>,
    most_kilohms: f64,
    /// What the measured impedance says of each channel.
    contacts: Vec<Flags>,
    /// µV a code, with the sign.
    scales: Vec<f64>,
    pub(crate) polarity: &'static str,
}

impl Montage {
    pub(crate) fn new(options: &Options, count: usize, reference_microvolts: f64, setup: &mut Setup) -> Result<Self> {
        let mut channels: Vec<_> =
            labels(options.labels, count)?.into_iter().map(|label| Channel::new(label, "µV")).collect();
        let mut wiring = vec![options.usual.check()?; count];
        for (label, exception) in options.except {
            let place = |error: Error| error.at(label).at("except");
            let (at, usual) = (Channel::find(&channels, label).map_err(place)?, options.usual);
            let own = Wiring {
                gain: exception.gain.unwrap_or(usual.gain),
                input: exception.input.unwrap_or(usual.input),
                reference: exception.reference.unwrap_or(usual.reference),
                bias: exception.bias.unwrap_or(usual.bias),
            };
            if (own.reference == Reference::Srb1) != (usual.reference == Reference::Srb1) {
                let error = Error::new("`srb1` joins every channel or none")
                    .help("use `srb2` to mix shared and bipolar channels");
                return Err(place(error.at("reference")));
            }
            wiring[at] = own.check().map_err(place)?;
        }
        let sign = |one: &Wiring| if one.uses_srb2() && options.polarity == Polarity::Electrode { -1.0 } else { 1.0 };
        let scale = |one: &Wiring| sign(one) * reference_microvolts / one.gain as f64 / f64::from(RAILS[1]);
        let scales: Vec<_> = wiring.iter().map(scale).collect();
        for (channel, scale) in channels.iter_mut().zip(&scales) {
            let [one, other] = RAILS.map(|code| f64::from(code) * scale);
            channel.limits = Some([one.min(other), one.max(other)]);
        }
        let polarity = if wiring.iter().any(|one| one.uses_srb2()) && options.polarity == Polarity::Chip {
            "reference minus electrode"
        } else {
            "electrode minus reference"
        };
        setup.note(format!("the values are {polarity}"));
        let wanted = setup.used_channels(&channels);
        Ok(Self {
            channels,
            wiring,
            wanted,
            scales,
            polarity,
            most_kilohms: options.most_kilohms,
            contacts: vec![Flags::NONE; count],
        })
    }

    /// Writes a frame's codes as µV.
    pub(crate) fn scale(&self, codes: &[i32], frame: &mut [f64]) {
        frame.iter_mut().zip(codes).zip(&self.scales).for_each(|((to, code), scale)| *to = f64::from(*code) * scale);
    }

    /// The flags of each channel in a frame with these codes.
    pub(crate) fn flags(&self, codes: &[i32]) -> impl Iterator<Item = Flags> {
        codes
            .iter()
            .zip(&self.contacts)
            .map(|(code, contact)| if RAILS.contains(code) { *contact | Flags::CLIPPED } else { *contact })
    }

    /// Takes the measured kΩ by label, and flags the electrodes that are above the limit from then on.
    pub(crate) fn judge_impedances(&mut self, measured: &Value, host: &Host) {
        for (at, Channel { label, .. }) in self.channels.iter().enumerate() {
            let Some(kilohms) = measured[label].as_f64().filter(|kilohms| *kilohms > self.most_kilohms) else {
                continue;
            };
            self.contacts[at] = Flags::LEAD_OFF | Flags::HIGH_IMPEDANCE;
            if self.wanted[at] {
                let advice = "refit it, or raise `most-impedance`";
                host.warn(&format!("{label} has a high impedance, {kilohms:.0} kΩ, and is flagged as bad; {advice}"));
            }
        }
    }
}

/// Three bytes, big-endian and in two's complement.
pub(crate) fn code(bytes: &[u8; 3]) -> i32 {
    i32::from_be_bytes([bytes[0], bytes[1], bytes[2], 0]) >> 8
}

fn labels(given: &[String], count: usize) -> Result<Vec<String>> {
    if given.len() > count {
        return Err(Error::new(format!("there are {} labels for {count} channels", given.len())).at("labels"));
    }
    let has = |labels: &[String], label: &str| labels.iter().any(|known| known.eq_ignore_ascii_case(label));
    if let Some(at) = (0..given.len()).find(|&at| given[at].trim().is_empty() || has(&given[..at], &given[at])) {
        return Err(Error::new(format!("the label `{}` is empty or is given twice", given[at])).at(at).at("labels"));
    }
    let sites = if given.is_empty() { &SITES[..] } else { &[] };
    let usual = |at: usize| sites.get(at).map_or(format!("Ch{}", at + 1), |site| (*site).into());
    Ok(given.iter().cloned().chain((given.len()..count).map(usual)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unnamed_channels_are_numbered() {
        let labels = labels(&["Fz".into(), "M1".into(), "EOG-left".into()], 4).unwrap();
        assert_eq!(labels, ["Fz", "M1", "EOG-left", "Ch4"]);
    }
}
