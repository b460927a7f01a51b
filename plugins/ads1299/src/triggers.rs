//! Digital pins as markers.

use lazo_sdk::{Error, Result};

#[derive(Clone)]
pub(crate) struct Triggers {
    /// The pin of each bit of the code, the lowest first.
    pins: Vec<usize>,
    is_active_low: bool,
    before: Option<u32>,
}

impl Triggers {
    pub(crate) fn new(pins: Vec<usize>, is_active_low: bool) -> Result<Self> {
        match (1..pins.len()).find(|&at| pins[..at].contains(&pins[at])) {
            Some(at) => Err(Error::new("this pin is listed twice").at(at).at("triggers")),
            None => Ok(Self { pins, is_active_low, before: None }),
        }
    }

    /// Takes each pin's level as a bit, and gives the code when a pin has just become active.
    pub(crate) fn update(&mut self, levels: u8) -> Option<u32> {
        let active = if self.is_active_low { !levels } else { levels };
        let code = self.pins.iter().enumerate().map(|(bit, pin)| u32::from(active >> pin & 1) << bit).sum();
        self.before.replace(code).is_some_and(|before| code & !before != 0).then_some(code)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_pin_that_becomes_active_gives_a_code() {
        let mut triggers = Triggers::new(vec![3, 0], false).unwrap();
        let codes = [0b1000, 0b1000, 0b0110, 0b0001, 0b1001, 0b1000, 0].map(|levels| triggers.update(levels));
        assert_eq!(codes, [None, None, None, Some(2), Some(3), None, None]);
        let mut button = Triggers::new(vec![0], true).unwrap();
        assert_eq!([1, 0, 0, 1].map(|levels| button.update(levels)), [None, Some(1), None, None]);
    }
}
