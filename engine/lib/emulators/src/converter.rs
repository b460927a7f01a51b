//! The analog half of an ADS1299: multiplexer, lead-off current, amplifier and decimator.

use crate::Scene;
use crate::registers::{CH1SET, CONFIG2, CONFIG4, LOFF, LOFF_SENSN, LOFF_SENSP, Registers};
use crate::scene::noise;

pub(crate) const CLOCK_HERTZ: f64 = 2_048_000.0;
const REFERENCE_MICROVOLTS: f64 = 4.5e6;
const GAINS: [f64; 7] = [1.0, 2.0, 4.0, 6.0, 8.0, 12.0, 24.0];
/// At gain 24, in µV, from 16 kHz down.
const NOISE: [f64; 7] = [1.66, 0.80, 0.56, 0.40, 0.28, 0.20, 0.14];
const LEAD_OFF_MICROAMPS: [f64; 4] = [0.006, 0.024, 6.0, 24.0];
const TEST_MICROVOLTS: f64 = REFERENCE_MICROVOLTS / 2400.0;
/// The sensor at 25 °C, and half of a 5 V supply.
const TEMPERATURE_MICROVOLTS: f64 = 145_300.0;
const SUPPLY_MICROVOLTS: f64 = 2.5e6;

/// One chip, and what it is wired to.
pub(crate) struct Converter<'a> {
    pub(crate) registers: &'a Registers,
    pub(crate) scene: &'a Scene,
    /// The number, on the board, of the chip's first channel.
    pub(crate) first_channel: usize,
    pub(crate) series_ohms: f64,
}

impl Converter<'_> {
    pub(crate) fn period(&self) -> f64 {
        self.registers.ticks_a_frame() as f64 / CLOCK_HERTZ
    }

    pub(crate) fn code(&self, channel: usize, frame: u64) -> i32 {
        let (setting, site) = (self.registers.values[CH1SET + channel], self.first_channel + channel);
        if setting & 0x80 != 0 {
            return 0;
        }
        let seconds = frame as f64 * self.period();
        let own_noise = NOISE[self.registers.ticks_a_frame().ilog2() as usize - 7];
        let (microvolts, deviation) = match setting & 7 {
            0 if self.scene.is_off(site) => (f64::MAX, 0.0),
            0 => {
                // With SRB2 the shared reference is on the positive input. The decimator lags by 1.5 frames.
                let sign = if self.registers.bit(CH1SET + channel, 3) { -1.0 } else { 1.0 };
                let electrode = self.scene.voltage(site, seconds - 1.5 * self.period());
                (sign * electrode + self.lead_off_voltage(channel, seconds), own_noise.hypot(self.scene.noise()))
            }
            3 => (SUPPLY_MICROVOLTS, own_noise),
            4 => (TEMPERATURE_MICROVOLTS, own_noise),
            5 => (self.test_voltage(seconds), own_noise),
            _ => (0.0, own_noise),
        };
        let share =
            (microvolts + deviation * noise(site, frame)) / REFERENCE_MICROVOLTS * GAINS[usize::from(setting >> 4 & 7)];
        (share * 8_388_608.0).round().clamp(-8_388_608.0, 8_388_607.0) as i32
    }

    /// LOFF_STATP and LOFF_STATN. Only a channel's own electrode comes off, never the reference.
    pub(crate) fn lead_off_status(&self) -> [u8; 2] {
        let mut status = [0; 2];
        for channel in (0..self.registers.channels).filter(|channel| self.scene.is_off(self.first_channel + channel)) {
            let side = usize::from(self.registers.bit(CH1SET + channel, 3));
            let is_seen = self.registers.bit(CONFIG4, 1) && self.registers.bit(LOFF_SENSP + side, channel);
            status[side] |= u8::from(is_seen) << channel;
        }
        status
    }

    fn test_voltage(&self, seconds: f64) -> f64 {
        let size = if self.registers.bit(CONFIG2, 2) { 2.0 * TEST_MICROVOLTS } else { TEST_MICROVOLTS };
        match self.registers.values[CONFIG2] & 0x13 {
            0x10 => size * self.square(CLOCK_HERTZ / f64::from(1 << 21), seconds),
            0x11 => size * self.square(CLOCK_HERTZ / f64::from(1 << 20), seconds),
            0x13 => size,
            // The test signal is expected from outside, and nothing is connected.
            _ => 0.0,
        }
    }

    fn lead_off_voltage(&self, channel: usize, seconds: f64) -> f64 {
        let sides = [LOFF_SENSP, LOFF_SENSN].into_iter().filter(|&side| self.registers.bit(side, channel)).count();
        if sides == 0 {
            return 0.0;
        }
        let setting = self.registers.values[LOFF];
        let direction = match setting & 3 {
            0 => 1.0,
            1 => self.square(CLOCK_HERTZ / f64::from(1 << 18), seconds),
            2 => self.square(CLOCK_HERTZ / f64::from(1 << 16), seconds),
            _ => self.square(0.25 / self.period(), seconds),
        };
        let ohms = sides as f64 * (self.scene.impedance * 1e3 + self.series_ohms);
        direction * LEAD_OFF_MICROAMPS[usize::from(setting >> 2 & 3)] * ohms
    }

    /// A square wave of ±1 as the third-order sinc decimator passes it.
    fn square(&self, hertz: f64, seconds: f64) -> f64 {
        const STEPS: usize = 16;
        let weighted = (0..3 * STEPS).map(|step| {
            let ago = (step as f64 + 0.5) / STEPS as f64;
            let aside = (ago - 1.5).abs();
            let weight = if aside < 0.5 { 0.75 - aside * aside } else { 0.5 * (1.5 - aside).powi(2) };
            if ((seconds - ago * self.period()) * hertz).rem_euclid(1.0) < 0.5 { weight } else { -weight }
        });
        weighted.sum::<f64>() / STEPS as f64
    }
}

#[cfg(test)]
mod tests {
    use lazo_sdk::{SettingValue, json};

    use super::*;

    #[test]
    fn the_test_wave_has_the_datasheet_size() {
        let (mut registers, scene) = (Registers::after_reset(8), Scene::parse(&json!({})).unwrap());
        for (address, value) in [(CONFIG2, 0xD0), (CH1SET, 0x05), (CH1SET + 1, 0x65)] {
            registers.write(address, value).unwrap();
        }
        let converter = Converter { registers: &registers, scene: &scene, first_channel: 0, series_ohms: 0.0 };
        for (frame, sign) in [(64, 1), (192, -1), (320, 1)] {
            assert!((converter.code(0, frame) - sign * 3495).abs() <= 1);
            assert!((converter.code(1, frame) - sign * 83_886).abs() <= 25);
        }
    }
}
