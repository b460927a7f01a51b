//! A running checksum against damage and slips. It is no defence against a forger.

use std::fmt;

/// FNV-1a on 64-bit words, with a rotation so that high bits reach the low ones. Each step can be
/// undone, so a change in any one word always shows.
#[derive(Clone, Copy)]
pub(crate) struct Checksum(u64);

impl Default for Checksum {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl Checksum {
    fn add(&mut self, word: u64) {
        self.0 = (self.0 ^ word).wrapping_mul(0x100_0000_01b3).rotate_left(29);
    }

    pub(crate) fn add_numbers(&mut self, numbers: &[f64]) -> &mut Self {
        numbers.iter().for_each(|number| self.add(number.to_bits()));
        self
    }

    pub(crate) fn add_bytes(&mut self, bytes: &[u8]) -> &mut Self {
        let (words, rest) = bytes.as_chunks();
        words.iter().for_each(|word| self.add(u64::from_le_bytes(*word)));
        rest.iter().for_each(|byte| self.add((*byte).into()));
        self.add(bytes.len() as u64);
        self
    }
}

impl fmt::Display for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}
