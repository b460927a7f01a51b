//! The six auxiliary bytes of a packet, as channels and markers.

use lazo_sdk::prelude::*;

use super::packet::Packet;
use crate::triggers::Triggers;

pub(super) const DRIVEN_PIN: &str = "firmware 3 drives it high from 3 s after a reset, as it looks for a WiFi shield";
const G_A_CODE: f64 = 0.002 / 16.0;
/// Where in the six bytes each pin's level is.
const PIN_BYTES: [usize; 5] = [0, 1, 2, 3, 5];
const PINS: [Pin; 5] = [Pin::D11, Pin::D12, Pin::D13, Pin::D17, Pin::D18];

choices! { pub(crate) enum Pin { D11 = "D11", D12 = "D12", D13 = "D13", D17 = "D17", D18 = "D18" } }

choices! {
    pub(crate) enum AuxMode { Accelerometer = "accelerometer", Analog = "analog", Digital = "digital", Marker = "marker" }
}

#[derive(Clone)]
pub(super) struct Aux {
    mode: Option<AuxMode>,
    pub(super) triggers: Triggers,
    pub(super) channels: Vec<Channel>,
    /// The latest of each channel. The accelerometer speaks in every tenth packet.
    pub(super) values: [f64; 5],
    /// Packets whose footer said that they hold something else.
    pub(super) misfits: u64,
}

/// What a packet says of events.
#[derive(Debug, PartialEq)]
pub(super) enum Mark {
    Code(u16),
    /// Each pin's level as a bit.
    Pins(u8),
}

impl Aux {
    pub(super) fn new(shown: Option<AuxMode>, pins: &[Pin], is_active_low: bool) -> Result<Self> {
        if let Some(mode) = shown.filter(|mode| *mode != AuxMode::Digital && !pins.is_empty()) {
            return Err(Error::new(format!("the packet has room for `{}` or for trigger pins, not both", mode.name()))
                .help("leave out `aux`, or make it `digital`")
                .at("triggers"));
        }
        if let Some(at) = pins.iter().position(|pin| *pin == Pin::D13) {
            let error = Error::new(format!("D13 cannot be a trigger: {DRIVEN_PIN}"));
            return Err(error.help("use D11, D12, D17 or D18").at(at).at("triggers"));
        }
        let plain = |label: &str| Channel::new(label, "").with_kind(lazo_sdk::ChannelKind::Other);
        let channels = match shown {
            Some(AuxMode::Accelerometer) => ["AccelX", "AccelY", "AccelZ"].map(|axis| Channel::new(axis, "g")).into(),
            Some(AuxMode::Analog) => ["A5", "A6", "A7"].map(plain).into(),
            Some(AuxMode::Digital) => PINS.map(|pin| plain(pin.name())).into(),
            Some(AuxMode::Marker) | None => Vec::new(),
        };
        let triggers = Triggers::new(pins.iter().map(|pin| *pin as usize).collect(), is_active_low, 250.0)?;
        let mode = shown.or((!pins.is_empty()).then_some(AuxMode::Digital));
        Ok(Self { mode, triggers, channels, values: [0.0; 5], misfits: 0 })
    }

    /// The command that puts the board in this mode, if the bytes are used at all.
    pub(super) fn command(&self) -> Option<&'static str> {
        self.mode.map(|mode| ["/0", "/2", "/3", "/4"][mode as usize])
    }

    pub(super) fn take(&mut self, Packet { aux, footer, .. }: &Packet) -> Option<Mark> {
        let words: [i16; 3] = std::array::from_fn(|at| i16::from_be_bytes([aux[2 * at], aux[2 * at + 1]]));
        match (self.mode?, footer) {
            (AuxMode::Accelerometer, 0xC0) if words == [0; 3] => {}
            (AuxMode::Accelerometer, 0xC0) => {
                self.values[..3].copy_from_slice(&words.map(|word| f64::from(word) * G_A_CODE))
            }
            (AuxMode::Analog, 0xC1) => self.values[..3].copy_from_slice(&words.map(f64::from)),
            (AuxMode::Digital, 0xC1) => {
                let levels = PIN_BYTES.map(|at| aux[at] & 1);
                self.values = levels.map(f64::from);
                return Some(Mark::Pins(levels.iter().rfold(0, |all, level| all << 1 | level)));
            }
            (AuxMode::Marker, 0xC1 | 0xC2) => return (words[0] != 0).then_some(Mark::Code(words[0].cast_unsigned())),
            _ => self.misfits += 1,
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mode_reads_the_firmware_layout() {
        let packet = |aux, footer| Packet { counter: 0, codes: [0; 8], aux, footer };
        let mut digital = Aux::new(Some(AuxMode::Digital), &[Pin::D17, Pin::D18], false).unwrap();

        assert_eq!(digital.take(&packet([1, 0, 0, 0, 0, 1], 0xC1)), Some(Mark::Pins(0b10001)));
        assert_eq!(digital.values, [1.0, 0.0, 0.0, 0.0, 1.0]);
        assert_eq!((digital.take(&packet([1; 6], 0xC0)), digital.misfits), (None, 1));
        let mut marker = Aux::new(Some(AuxMode::Marker), &[], false).unwrap();
        assert_eq!(
            [200, 0].map(|code| marker.take(&packet([0, code, 0, 0, 0, 0], 0xC1))),
            [Some(Mark::Code(200)), None]
        );
        let mut tilt = Aux::new(Some(AuxMode::Accelerometer), &[], false).unwrap();
        for aux in [[0xE0, 0xC0, 0, 0, 0x0F, 0xA0], [0; 6]] {
            tilt.take(&packet(aux, 0xC0));
            assert_eq!(tilt.values[..3], [-1.0, 0.0, 0.5]);
        }
    }
}
