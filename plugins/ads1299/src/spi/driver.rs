//! Powers the chips up, sets them, and reads their frames.

use lazo_sdk::{Error, Result, Time};

use super::bus::{Bus, Edge};
use super::edges::EdgeCounter;
use super::registers::{self, Current, NAMES, writable_bits};
use super::settings::Plan;
use crate::montage::code;

const RESET: u8 = 0x06;
const START: u8 = 0x08;
const STOP: u8 = 0x0A;
const SDATAC: u8 = 0x11;
const RDATA: u8 = 0x12;
const RREG: u8 = 0x20;
const WREG: u8 = 0x40;
/// Slow enough for the chip to decode each byte before the next.
const COMMAND_HERTZ: u32 = 1_000_000;
/// The datasheet's 128 ms and 150 ms, with room for a slow clock and for the capacitors.
const POWER_UP: Time = Time::from_millis(250);
const REFERENCE_START_UP: Time = Time::from_millis(200);
const AFTER_COMMAND: Time = Time::from_nanos(20_000);
const READ_TIMEOUT: Time = Time::from_millis(50);
/// With no good frame for this long, something is broken.
const PATIENCE: Time = Time::from_millis(2000);

/// The latest frame of all chips.
#[derive(Default)]
pub(super) struct Frame {
    pub(super) codes: Vec<i32>,
    /// By channel: whether either input's electrode is off.
    pub(super) are_off: Vec<bool>,
    /// The first chip's four GPIO pins.
    pub(super) pins: u8,
}

/// It stops the chips, and any current, when it is dropped.
pub(super) struct Driver {
    pub(super) bus: Box<dyn Bus>,
    pub(super) plan: Plan,
    pub(super) frame: Frame,
    /// Frames whose status word was wrong.
    pub(super) damaged: u64,
    /// As the registers have it, once they are written.
    current: Option<Current>,
    /// An edge that came while the frame before was being read.
    pending: Option<Time>,
    edges: EdgeCounter,
    last_good: Time,
    has_seen_edge: bool,
}

impl Driver {
    pub(super) fn power_up(bus: Box<dyn Bus>, plan: Plan) -> Result<Self> {
        let (frame, last_good, edges) = (Frame::default(), Time::ZERO, EdgeCounter::new(plan.rate()));
        let mut driver =
            Self { bus, plan, frame, damaged: 0, current: None, pending: None, edges, last_good, has_seen_edge: false };
        driver.bus.set_start(false)?;
        for chip in 0..driver.plan.chips {
            // The others have no clock until the first is set.
            if chip < 2 {
                driver.bus.wait(POWER_UP);
            }
            driver.command(chip, RESET)?;
            driver.command(chip, SDATAC)?;
            driver.check_identity(chip)?;
            driver.write(chip, Current::None)?;
        }
        driver.current = Some(Current::None);
        driver.bus.wait(REFERENCE_START_UP);
        Ok(driver)
    }

    pub(super) fn start(&mut self, current: Current) -> Result<()> {
        self.stop(current)?;
        // A conversion that was running ends first, and its edge is not one of the new ones.
        self.bus.wait(Time::from_millis(10));
        self.bus.newest_edge(Time::ZERO)?;
        if !self.bus.set_start(true)? {
            // The others first, so that each has a frame when the first has, even on a slower clock.
            for chip in (0..self.plan.chips).rev() {
                self.command(chip, START)?;
                self.bus.wait(if chip > 0 { self.plan.rate().time_of(1) } else { Time::ZERO });
            }
        }
        self.edges = EdgeCounter::new(self.plan.rate());
        self.pending = self.bus.newest_edge(Time::ZERO)?;
        (self.last_good, self.has_seen_edge) = (self.bus.now(), false);
        Ok(())
    }

    fn stop(&mut self, current: Current) -> Result<()> {
        if !self.bus.set_start(false)? {
            (0..self.plan.chips).try_for_each(|chip| self.command(chip, STOP))?;
        }
        self.current = Some(current);
        (0..self.plan.chips).try_for_each(|chip| self.write(chip, current))
    }

    /// Waits a short while for a frame. If it gives the frame's edge, the frame is in `self.frame`.
    pub(super) fn read(&mut self) -> Result<Option<Edge>> {
        let edge = self.pending.take().map_or_else(|| self.bus.newest_edge(READ_TIMEOUT), |edge| Ok(Some(edge)))?;
        if let Some(edge) = edge.and_then(|time| Some(Edge { count: self.edges.count(time)?, time })) {
            let (is_whole, read_at) = (self.fetch()?, self.bus.now());
            self.damaged += u64::from(!is_whole);
            self.pending = self.bus.newest_edge(Time::ZERO)?;
            // If DRDY fell again before the read was over, nothing tells which frame was read.
            let is_certain =
                read_at < edge.time + self.plan.rate().time_of(1) && self.pending.is_none_or(|next| next > read_at);
            self.has_seen_edge = !(is_whole && is_certain);
            if is_whole && is_certain {
                self.last_good = read_at;
                return Ok(Some(edge));
            }
        }
        match self.has_seen_edge {
            _ if self.bus.now() - self.last_good < PATIENCE => Ok(None),
            false => Err(Error::new(format!("DRDY has not fallen for {PATIENCE}"))
                .help("check the line's number, the supply, and that START is low or is named in `start-line`")
                .at("drdy-line")),
            true => Err(Error::new(format!("no frame has been read whole and in time for {PATIENCE}"))
                .help("lower the rate; or lower `spi-clock` if the wires are long")
                .at("rate")),
        }
    }

    /// RDATA, unlike continuous reading, cannot tear a frame. It says whether each status word was right.
    fn fetch(&mut self) -> Result<bool> {
        let (Frame { codes, are_off, pins }, channels) = (&mut self.frame, self.plan.channels);
        codes.clear();
        are_off.clear();
        for chip in 0..self.plan.chips {
            let bytes = &mut [0; 28][..4 + 3 * channels];
            bytes[0] = RDATA;
            self.bus.transfer(chip, self.plan.spi_hertz, bytes)?;
            let status = u32::from_be_bytes([0, bytes[1], bytes[2], bytes[3]]);
            if status >> 20 != 0b1100 {
                return Ok(false);
            }
            *pins = if chip == 0 { status as u8 & 0x0F } else { *pins };
            codes.extend(bytes[4..].as_chunks().0.iter().map(code));
            // A status bit means something only where the current flows.
            for (at, one) in self.plan.montage.wiring[chip * channels..][..channels].iter().enumerate() {
                let [positive, negative] = one.electrode_sides();
                let is_off = positive && status >> (12 + at) & 1 == 1 || negative && status >> (4 + at) & 1 == 1;
                are_off.push(is_off && self.current == Some(Current::Direct));
            }
        }
        Ok(true)
    }

    /// Whether the registers still hold what was written, which they do not after a dip in the supply.
    pub(super) fn verify(&mut self) -> Result<()> {
        let current = self.current.unwrap_or(Current::None);
        (0..self.plan.chips).try_for_each(|chip| self.read_back(chip, current))
    }

    fn command(&mut self, chip: usize, command: u8) -> Result<()> {
        self.bus.transfer(chip, COMMAND_HERTZ.min(self.plan.spi_hertz), &mut [command])?;
        self.bus.wait(AFTER_COMMAND);
        Ok(())
    }

    fn read_registers(&mut self, chip: usize) -> Result<[u8; 24]> {
        let mut bytes = [0; 26];
        bytes[..2].copy_from_slice(&[RREG, 23]);
        self.bus.transfer(chip, COMMAND_HERTZ.min(self.plan.spi_hertz), &mut bytes)?;
        Ok(std::array::from_fn(|address| bytes[2 + address]))
    }

    fn check_identity(&mut self, chip: usize) -> Result<()> {
        let (id, number) = (self.read_registers(chip)?[0], chip + 1);
        match id & 0x1F {
            known @ 0x1C..=0x1E => match 4 + 2 * usize::from(known - 0x1C) {
                channels if channels == self.plan.channels => Ok(()),
                channels => {
                    Err(Error::new(format!("chip {number} has {channels} channels, not {}", self.plan.channels))
                        .help(format!("set `chip-channels: {channels}`"))
                        .at("chip-channels"))
                }
            },
            _ => Err(Error::new(format!("chip {number} gives the ID {id:#04x}, which is no ADS1299's"))
                .help("check its supply, clock and SPI wiring, and that RESET and PWDN are high")
                .at("device")),
        }
    }

    fn write(&mut self, chip: usize, current: Current) -> Result<()> {
        let values = registers::values(&self.plan, chip, current);
        // Around the read-only registers.
        for addresses in [0x01..0x12, 0x14..0x18] {
            let mut bytes = [&[WREG | addresses.start as u8, addresses.len() as u8 - 1], &values[addresses]].concat();
            self.bus.transfer(chip, COMMAND_HERTZ.min(self.plan.spi_hertz), &mut bytes)?;
        }
        self.read_back(chip, current)
    }

    fn read_back(&mut self, chip: usize, current: Current) -> Result<()> {
        let (written, held) = (registers::values(&self.plan, chip, current), self.read_registers(chip)?);
        match (0..NAMES.len()).find(|&address| (written[address] ^ held[address]) & writable_bits(address) != 0) {
            Some(at) => Err(Error::new(format!(
                "{} of chip {} reads {:#04x} after {:#04x} was written",
                NAMES[at],
                chip + 1,
                held[at],
                written[at]
            ))
            .help("check the supply and the SPI wiring")),
            None => Ok(()),
        }
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        // Chips that no longer answer cannot be told, and that has been reported.
        let _ = self.current.map(|_| self.stop(Current::None));
    }
}
