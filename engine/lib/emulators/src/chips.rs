//! ADS1299 chips on an SPI bus, on a virtual clock.
//!
//! Where a real chip would ignore a command or give wrong data in silence, the model gives an error.

use lazo_sdk::{Error, Result, Time};

use crate::Scene;
use crate::converter::{CLOCK_HERTZ, Converter};
use crate::registers::{CONFIG1, CONFIG3, COUNT, GPIO, LOFF_STATP, Registers};

const POWER_UP_TICKS: u64 = 1 << 18;
const REFERENCE_START_UP: Time = Time::from_millis(150);
const FASTEST_SPI: u32 = 20_000_000;
/// Above this, a byte is shorter than the four ticks that the chip takes to decode it.
const FASTEST_COMMANDS: u32 = 4_000_000;

type Verdict = std::result::Result<(), String>;

#[derive(Default)]
struct Chip {
    registers: Registers,
    /// When its clock began. The first chip's runs from power-up and drives the others.
    clocked_since: Option<Time>,
    has_been_reset: bool,
    busy_until: Time,
    reference_since: Option<Time>,
    is_continuous: bool,
    is_standing_by: bool,
    converting_since: Option<Time>,
}

/// A cascade: the chips share the bus, START and RESET, and each has its own chip select.
pub struct Chips {
    chips: Vec<Chip>,
    scene: Scene,
    now: Time,
    start_pin: bool,
    /// If each chip has its own oscillator: by what share each runs faster than the one before.
    spread: Option<f64>,
}

impl Chips {
    /// Chips of 4, 6 or 8 channels that have just been powered.
    pub fn new(chips: usize, channels: usize, scene: Scene) -> Self {
        let chip = |index| Chip {
            registers: Registers::after_reset(channels),
            clocked_since: (index == 0).then_some(Time::ZERO),
            is_continuous: true,
            ..Chip::default()
        };
        Self { chips: (0..chips).map(chip).collect(), scene, now: Time::ZERO, start_pin: false, spread: None }
    }

    /// Gives each chip an oscillator of its own, `spread` faster than the one before.
    #[must_use]
    pub fn with_own_clocks(mut self, spread: f64) -> Self {
        self.chips.iter_mut().for_each(|chip| chip.clocked_since = Some(Time::ZERO));
        Self { spread: Some(spread), ..self }
    }

    fn pace(&self, chip: usize) -> f64 {
        (1.0 + self.scene.drift / 100.0) * (1.0 + chip as f64 * self.spread.unwrap_or(0.0))
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    pub fn advance_to(&mut self, time: Time) {
        self.now = self.now.max(time);
    }

    /// The first chip's rate, as its own clock has it.
    pub fn hertz(&self) -> f64 {
        CLOCK_HERTZ / self.chips[0].registers.ticks_a_frame() as f64
    }

    /// When the first chip's DRDY falls for this frame, if it is converting.
    pub fn ready_at(&self, frame: u64) -> Option<Time> {
        self.ready_on(0, frame)
    }

    /// The frame that the first chip holds now.
    pub fn newest(&self) -> Option<u64> {
        self.newest_on(0)
    }

    pub fn set_start_pin(&mut self, is_high: bool) {
        if std::mem::replace(&mut self.start_pin, is_high) != is_high {
            self.chips.iter_mut().for_each(|chip| chip.converting_since = is_high.then_some(self.now));
        }
    }

    /// One transfer with this chip selected. Each byte sent is replaced by the one received.
    pub fn transfer(&mut self, chip: usize, hertz: u32, bytes: &mut [u8]) -> Result<()> {
        let sent = bytes.first().copied().unwrap_or_default();
        let end = self.now + Time::from_secs(bytes.len() as f64 * 8.0 / f64::from(hertz));
        let verdict = self.decode(chip, hertz, bytes, end);
        self.now = end;
        verdict
            .map_err(|why| Error::new(format!("chip {} of the model refuses the command {sent:#04x}: {why}", chip + 1)))
    }

    fn ticks(&self, chip: usize, ticks: u64) -> Time {
        Time::from_secs(ticks as f64 / CLOCK_HERTZ / self.pace(chip))
    }

    fn ready_on(&self, chip: usize, frame: u64) -> Option<Time> {
        let Chip { converting_since, registers, .. } = &self.chips[chip];
        Some((*converting_since)? + self.ticks(chip, (frame + 4) * registers.ticks_a_frame() + 9))
    }

    fn newest_on(&self, chip: usize) -> Option<u64> {
        let since_first = (self.now - self.ready_on(chip, 0)?).secs() * self.pace(chip);
        let guess = (since_first * CLOCK_HERTZ) as u64 / self.chips[chip].registers.ticks_a_frame();
        (guess.saturating_sub(1)..=guess + 1).rfind(|&frame| self.ready_on(chip, frame) <= Some(self.now))
    }

    fn decode(&mut self, index: usize, hertz: u32, bytes: &mut [u8], end: Time) -> Verdict {
        let [power_up, decoding, resetting] = [POWER_UP_TICKS, 4, 18].map(|ticks| self.ticks(index, ticks));
        let (now, start_pin, chip) = (self.now, self.start_pin, &mut self.chips[index]);
        let Some((&mut command, rest)) = bytes.split_first_mut() else { return Ok(()) };
        let faults = [
            (hertz > FASTEST_SPI, "SCLK is above 20 MHz"),
            (chip.clocked_since.is_none(), "it has no clock"),
            (chip.clocked_since.is_some_and(|since| now < since + power_up), "its power-on time has not passed"),
            (!chip.has_been_reset && command != 0x06, "it has not been reset since power-up"),
            (now < chip.busy_until, "it is still busy with the command before"),
            (chip.is_standing_by && command != 0x02, "only WAKEUP may follow STANDBY"),
            (command >= 0x20 && chip.is_continuous, "registers need SDATAC first"),
            (command >= 0x20 && hertz > FASTEST_COMMANDS, "its bytes come faster than they are decoded"),
            (matches!(command, 0x08 | 0x0A) && start_pin, "the START pin is high"),
            (matches!(command, 0x02..=0x11) && !rest.is_empty(), "more bytes follow it"),
        ];
        if let Some((_, why)) = faults.into_iter().find(|(is_fault, _)| *is_fault) {
            return Err(why.into());
        }
        match command {
            0x02 => (chip.is_standing_by, chip.busy_until) = (false, end + decoding),
            0x04 => chip.is_standing_by = true,
            0x06 => {
                chip.registers = Registers::after_reset(chip.registers.channels);
                (chip.has_been_reset, chip.is_continuous, chip.busy_until) = (true, true, end + resetting);
                (chip.reference_since, chip.converting_since) = (None, start_pin.then_some(end));
            }
            0x08 => chip.converting_since = chip.converting_since.or(Some(end)),
            0x0A => chip.converting_since = None,
            0x10 => chip.is_continuous = true,
            0x11 => (chip.is_continuous, chip.busy_until) = (false, end + decoding),
            0x12 if !chip.is_continuous => return self.read_frame(index, rest),
            0x00 if chip.is_continuous => {
                let next = self.ready_on(index, self.newest_on(index).map_or(0, |frame| frame + 1));
                if next.is_some_and(|next| end + decoding > next) {
                    return Err("the read runs into the next frame".into());
                }
                return self.read_frame(index, bytes);
            }
            0x20..0x60 => self.access(index, command, rest)?,
            _ => return Err("there is no such command in this mode".into()),
        }
        let is_driven = self.chips[0].registers.bit(CONFIG1, 5) || self.spread.is_some();
        self.chips[1..]
            .iter_mut()
            .for_each(|chip| chip.clocked_since = chip.clocked_since.or(Some(now)).filter(|_| is_driven));
        Ok(())
    }

    fn access(&mut self, index: usize, command: u8, rest: &mut [u8]) -> Verdict {
        let first = usize::from(command & 0x1F);
        let data = rest.split_first_mut().filter(|(count, data)| usize::from(**count) + 1 == data.len());
        let (_, data) = data.filter(|(_, data)| first + data.len() <= COUNT).ok_or("its count does not fit")?;
        let status = self.converter(index).lead_off_status();
        let chip = &mut self.chips[index];
        chip.registers.values[LOFF_STATP..][..2].copy_from_slice(&status);
        for (address, byte) in (first..).zip(data) {
            if command >= 0x40 {
                chip.registers.write(address, *byte)?;
                // A new CONFIG1 resets the decimator.
                chip.converting_since =
                    chip.converting_since.map(|since| if address == CONFIG1 { self.now } else { since });
            } else {
                *byte = chip.registers.values[address];
            }
        }
        chip.reference_since = chip.reference_since.or(Some(self.now)).filter(|_| chip.registers.bit(CONFIG3, 7));
        Ok(())
    }

    fn converter(&self, chip: usize) -> Converter<'_> {
        let registers = &self.chips[chip].registers;
        Converter { registers, scene: &self.scene, first_channel: chip * registers.channels, series_ohms: 0.0 }
    }

    fn read_frame(&self, index: usize, bytes: &mut [u8]) -> Verdict {
        let (chip, converter) = (&self.chips[index], self.converter(index));
        let frame = self.newest_on(index).ok_or("it has no frame yet")?;
        if chip.reference_since.is_none_or(|since| self.now < since + REFERENCE_START_UP) {
            return Err("its reference is off or has not settled".into());
        }
        if bytes.iter().any(|byte| *byte != 0) {
            return Err("DIN is not low during the read".into());
        }
        let [positive, negative] = converter.lead_off_status().map(i32::from);
        let pins = u8::from(index == 0 && self.scene.is_pulsing(frame as f64 * converter.period()));
        let gpio = chip.registers.values[GPIO];
        let status = 0xC0_0000 | positive << 12 | negative << 4 | i32::from(pins & gpio | gpio >> 4 & !gpio & 0x0F);
        let words =
            std::iter::once(status).chain((0..chip.registers.channels).map(|channel| converter.code(channel, frame)));
        bytes.chunks_exact_mut(3).zip(words).for_each(|(to, word)| to.copy_from_slice(&word.to_be_bytes()[1..]));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use lazo_sdk::{SettingValue, json};

    use super::*;

    /// Sends each command 1 ms after the one before, and gives the last one's answer.
    fn after(first_at: i64, commands: &[&[u8]]) -> Result<Vec<u8>> {
        let mut chips = Chips::new(1, 6, Scene::parse(&json!({})).unwrap());
        let mut answer = Vec::new();
        for (millis, command) in (first_at..).zip(commands) {
            chips.advance_to(Time::from_millis(millis));
            answer = command.to_vec();
            chips.transfer(0, 1_000_000, &mut answer)?;
        }
        Ok(answer)
    }

    #[test]
    fn registers_hold_their_reset_values_and_absent_channels_hold_zero() {
        let read = [&[0x20, 13][..], &[0; 14]].concat();
        let answer = after(128, &[&[0x06], &[0x11], &[0x4B, 2, 0x60, 0x60, 0xFF], &read]).unwrap();
        assert_eq!(answer[2..], [0x3D, 0x96, 0xC0, 0x60, 0, 0x61, 0x61, 0x61, 0x61, 0x61, 0x61, 0, 0, 0x3F]);
    }

    #[test]
    fn what_the_datasheet_forbids_is_refused() {
        let faults: [(i64, &[&[u8]], &str); 7] = [
            (127, &[&[0x06]], "power-on time"),
            (128, &[&[0x11]], "not been reset"),
            (128, &[&[0x06], &[0x20, 0, 0]], "SDATAC first"),
            (128, &[&[0x06], &[0x04], &[0x08]], "only WAKEUP"),
            (128, &[&[0x06], &[0x11], &[0x44, 0, 0x13]], "reserved bit"),
            (128, &[&[0x06], &[0x11], &[0x45, 0, 0x70]], "gain is forbidden"),
            (128, &[&[0x06], &[0x11], &[0x41, 0, 0x90], &[0x08], &[0x12, 0, 0, 0]], "reference is off"),
        ];
        for (first_at, commands, reason) in faults {
            assert!(after(first_at, commands).unwrap_err().message().contains(reason), "{reason}");
        }
    }
}
