//! Digital pins as markers.

use lazo_kit::Levels;
use lazo_sdk::inlet::Feeder;
use lazo_sdk::{Error, Result};

#[derive(Clone)]
pub(crate) struct Triggers {
    /// The pin of each bit of the code, the lowest first.
    pins: Vec<usize>,
    is_active_low: bool,
    levels: Levels<u64>,
}

impl Triggers {
    pub(crate) fn new(pins: Vec<usize>, is_active_low: bool, hertz: f64) -> Result<Self> {
        match (1..pins.len()).find(|&at| pins[..at].contains(&pins[at])) {
            Some(at) => Err(Error::new("this pin is listed twice").at(at).at("triggers")),
            None => Ok(Self { pins, is_active_low, levels: Levels::of_pins(hertz) }),
        }
    }

    fn code(&self, levels: u8) -> u32 {
        let active = if self.is_active_low { !levels } else { levels };
        self.pins.iter().enumerate().map(|(bit, pin)| u32::from(active >> pin & 1) << bit).sum()
    }

    /// Takes each pin's level as a bit, in the frame that was pushed last.
    pub(crate) fn update(&mut self, frame: u64, levels: u8, feeder: &mut Feeder) {
        let code = self.code(levels).into();
        self.levels.push(frame, code, &mut |code| feeder.trigger(frame - code.at, code.value.to_string()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pin_is_a_bit_of_the_code() {
        let triggers = Triggers::new(vec![3, 0], false, 250.0).unwrap();
        assert_eq!([0b1000, 0b0110, 0b0001, 0b1001].map(|levels| triggers.code(levels)), [1, 0, 2, 3]);
        let button = Triggers::new(vec![0], true, 250.0).unwrap();
        assert_eq!([1, 0].map(|levels| button.code(levels)), [0, 1]);
    }
}
