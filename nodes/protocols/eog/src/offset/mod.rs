//! An amplifier whose offset is set by a byte: its description, a model of it, and the loop that steers it.

mod channel;
mod control;
mod front_end;
#[cfg(test)]
mod tests;

pub(crate) use control::OffsetControl;
pub(crate) use front_end::FrontEnd;
use lazo_sdk::prelude::*;

const CODES: u8 = 16;
/// The code in force at the start. With the usual offsets it is the one nearest to 0 V.
const MIDDLE: u8 = 8;
/// Real amplifiers stop a little short of their rails.
const RAIL: f64 = 0.99;

settings! {
    pub(crate) struct Circuit {
        /// The gain of the first stage, ahead of the offset.
        first_gain: f64 = range(0.001, 1e5).default(43.3),
        /// The gain of the second stage, after the offset. It is negative if the stage inverts.
        gain: f64 = range(-50.0, 50.0).default(8.0),
        /// The output at which the amplifier saturates, either way.
        saturation: f64 = unit("µV").range(1.0, 1e8).default("5V"),
        /// The offsets that the codes 0 and 15 select.
        offsets: [f64; 2] = unit("µV").range(-1e8, 1e8).default(json!(["-4.98V", "4.39V"])),
    }
}

impl Circuit {
    fn check(&self) -> Result<()> {
        if self.gain == 0.0 {
            return Err(Error::new("a gain of 0 passes no signal").at("gain").at("circuit"));
        }
        if self.offsets[0] >= self.offsets[1] {
            let error = Error::new("the offset of code 0 must be below that of code 15");
            return Err(error.help("for a stage that inverts, give a negative `gain`").at("offsets").at("circuit"));
        }
        Ok(())
    }

    fn step(&self) -> f64 {
        (self.offsets[1] - self.offsets[0]) / f64::from(CODES - 1)
    }

    fn offset(&self, code: u8) -> f64 {
        self.offsets[0] + f64::from(code) * self.step()
    }

    fn is_saturated(&self, output: f64) -> bool {
        output.abs() >= RAIL * self.saturation
    }
}

fn byte_of([x, y]: [u8; 2]) -> u8 {
    CODES * y + x
}

fn codes_of(byte: u8) -> [u8; 2] {
    [byte % CODES, byte / CODES]
}
