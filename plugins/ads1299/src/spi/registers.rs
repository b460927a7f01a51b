//! The registers that a plan asks for.

use super::settings::Plan;
use crate::montage::{Input, Reference, Wiring};

/// By address.
pub(super) const NAMES: [&str; 24] = [
    "ID",
    "CONFIG1",
    "CONFIG2",
    "CONFIG3",
    "LOFF",
    "CH1SET",
    "CH2SET",
    "CH3SET",
    "CH4SET",
    "CH5SET",
    "CH6SET",
    "CH7SET",
    "CH8SET",
    "BIAS_SENSP",
    "BIAS_SENSN",
    "LOFF_SENSP",
    "LOFF_SENSN",
    "LOFF_FLIP",
    "LOFF_STATP",
    "LOFF_STATN",
    "GPIO",
    "MISC1",
    "MISC2",
    "CONFIG4",
];

/// What flows through the electrodes, at 6 nA.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Current {
    None,
    /// The comparators then show which electrodes are off.
    Direct,
    /// At 31.25 Hz, for impedance.
    Alternating,
}

/// The bits of a register that read back as they were written.
pub(super) fn writable_bits(address: usize) -> u8 {
    match NAMES[address] {
        "ID" | "LOFF_STATP" | "LOFF_STATN" => 0,
        "CONFIG3" => 0xFE,
        "GPIO" => 0x0F,
        _ => 0xFF,
    }
}

/// One chip's registers, by address.
pub(super) fn values(plan: &Plan, chip: usize, current: Current) -> [u8; 24] {
    let wiring = &plan.montage.wiring[chip * plan.channels..][..plan.channels];
    let when = |condition: bool, bits: u8| if condition { bits } else { 0 };
    let mask = |test: &dyn Fn(Wiring) -> bool| wiring.iter().rfold(0, |mask, one| mask << 1 | u8::from(test(*one)));
    let any = |test: fn(&Wiring) -> bool| plan.montage.wiring.iter().any(test);
    let channel = |one: &Wiring| {
        when(one.input == Input::Off, 0x80) | one.gain_code() << 4 | when(one.uses_srb2(), 0x08) | one.input_code()
    };
    std::array::from_fn(|address| match NAMES[address] {
        // The first chip of a cascade gives the others its clock, and has the only bias amplifier that is on.
        "CONFIG1" => 0xD0 | when(chip == 0 && plan.chips > 1 && !plan.has_own_clocks, 0x20) | plan.rate_code,
        "CONFIG2" => {
            0xC0 | when(any(|one| one.input == Input::Test), [0x10, 0x11, 0x14, 0x15, 0x17][plan.test_signal as usize])
        }
        "CONFIG3" => {
            let bias = when(chip == 0 && any(|one| one.feeds_bias()), 0x0C);
            0x60 | when(plan.has_own_reference, 0x80) | when(any(|one| one.input == Input::Bias), 0x10) | bias
        }
        "LOFF" => when(current == Current::Alternating, 0x02),
        "BIAS_SENSP" | "BIAS_SENSN" => mask(&Wiring::feeds_bias),
        "LOFF_SENSP" => when(current != Current::None, mask(&|one| one.electrode_sides()[0])),
        "LOFF_SENSN" => when(current != Current::None, mask(&|one| one.electrode_sides()[1])),
        "GPIO" => 0x0F,
        "MISC1" => when(any(|one| one.reference == Reference::Srb1), 0x20),
        "CONFIG4" => when(current == Current::Direct, 0x02),
        name if name.starts_with("CH") => wiring.get(address - 5).map_or(0, channel),
        _ => 0,
    })
}
