//! The ADS1299's register file. The driver has constants of its own, so that each checks the other.

pub(crate) const ID: usize = 0x00;
pub(crate) const CONFIG1: usize = 0x01;
pub(crate) const CONFIG2: usize = 0x02;
pub(crate) const CONFIG3: usize = 0x03;
pub(crate) const LOFF: usize = 0x04;
pub(crate) const CH1SET: usize = 0x05;
pub(crate) const BIAS_SENSP: usize = 0x0D;
pub(crate) const BIAS_SENSN: usize = 0x0E;
pub(crate) const LOFF_SENSP: usize = 0x0F;
pub(crate) const LOFF_SENSN: usize = 0x10;
pub(crate) const LOFF_FLIP: usize = 0x11;
pub(crate) const LOFF_STATP: usize = 0x12;
pub(crate) const LOFF_STATN: usize = 0x13;
pub(crate) const GPIO: usize = 0x14;
pub(crate) const MISC1: usize = 0x15;
pub(crate) const MISC2: usize = 0x16;
pub(crate) const CONFIG4: usize = 0x17;
pub(crate) const COUNT: usize = 0x18;

#[derive(Clone, Default)]
pub(crate) struct Registers {
    pub(crate) values: [u8; COUNT],
    pub(crate) channels: usize,
}

impl Registers {
    pub(crate) fn after_reset(channels: usize) -> Self {
        let mut values = [0; COUNT];
        values[..LOFF].copy_from_slice(&[0x3C + (channels as u8 - 4) / 2, 0x96, 0xC0, 0x60]);
        values[CH1SET..][..channels].fill(0x61);
        values[GPIO] = 0x0F;
        Self { values, channels }
    }

    pub(crate) fn bit(&self, address: usize, bit: usize) -> bool {
        self.values[address] >> bit & 1 == 1
    }

    pub(crate) fn set_bit(&mut self, address: usize, bit: usize, is_set: bool) {
        self.values[address] = self.values[address] & !(1 << bit) | u8::from(is_set) << bit;
    }

    /// Clock ticks from one frame to the next.
    pub(crate) fn ticks_a_frame(&self) -> u64 {
        128 << (self.values[CONFIG1] & 7)
    }

    /// Writes as the chip does, or says why the datasheet forbids the value.
    pub(crate) fn write(&mut self, address: usize, value: u8) -> Result<(), String> {
        let (reserved, required) = match address {
            CONFIG1 => (0x98, 0x90),
            CONFIG2 => (0xE8, 0xC0),
            CONFIG3 => (0x60, 0x60),
            LOFF => (0x10, 0),
            MISC1 => (0xDF, 0),
            MISC2 => (0xFF, 0),
            CONFIG4 => (0xF5, 0),
            _ => (0, 0),
        };
        let is_channel = (CH1SET..BIAS_SENSP).contains(&address);
        let refuse = |fault: &str| Err(format!("{value:#04x} for register {address:#04x}: {fault}"));
        let writable = match address {
            COUNT.. => return refuse("there is no such register"),
            _ if value & reserved != required => return refuse("a reserved bit is wrong"),
            CONFIG1 if value & 7 == 7 => return refuse("that rate is reserved"),
            CONFIG2 if value & 3 == 2 => return refuse("that test frequency is forbidden"),
            _ if is_channel && value >> 4 & 7 == 7 => return refuse("that gain is forbidden"),
            ID | LOFF_STATP | LOFF_STATN => 0,
            CONFIG3 => 0xFE,
            BIAS_SENSP..=LOFF_FLIP => u8::MAX >> (8 - self.channels),
            _ if is_channel && address - CH1SET >= self.channels => 0,
            _ => 0xFF,
        };
        self.values[address] = self.values[address] & !writable | value & writable;
        Ok(())
    }
}
