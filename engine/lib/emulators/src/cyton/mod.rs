//! An OpenBCI Cyton with firmware 3.1.2 or 2.0.1, as seen through its dongle.

mod commands;
mod stream;
#[cfg(unix)]
mod terminal;

use std::collections::VecDeque;

use lazo_sdk::Time;
#[cfg(unix)]
pub use terminal::Terminal;

use crate::Scene;
use crate::registers::{BIAS_SENSN, BIAS_SENSP, CH1SET, CONFIG1, CONFIG3, LOFF, Registers};

/// Which board it is, and how its link errs.
#[derive(Clone, Debug)]
pub struct CytonOptions {
    pub scene: Scene,
    pub has_daisy: bool,
    /// Another program left it streaming.
    pub is_streaming: bool,
    /// The dongle is there, and the board is switched off.
    pub is_off: bool,
    /// How many packets are handed over together.
    pub burst: u64,
    /// When stray bytes come, from the start of each stream.
    pub garbage: Vec<Time>,
    /// When it reboots, once, from the start of a stream.
    pub reboot: Option<Time>,
    /// It has firmware 2.0.1.
    pub is_old: bool,
}

/// The board on a clock that the caller keeps.
pub struct Cyton {
    options: CytonOptions,
    /// The board's chip, and the Daisy's while that is in use.
    chips: Vec<Registers>,
    aux_mode: u8,
    rate_code: u8,
    sends_time: bool,
    marker: u8,
    /// A command of several bytes, and when it began.
    command: (Vec<u8>, Time),
    /// Bytes that the firmware has not come to, as while it resets.
    unread: VecDeque<u8>,
    busy_until: Time,
    /// From when the search for a WiFi shield drives D13 high.
    search_from: Time,
    reply: String,
    stream: Option<Stream>,
}

impl Cyton {
    pub fn new(options: CytonOptions) -> Self {
        let mut board = Self {
            chips: Vec::new(),
            aux_mode: 0,
            rate_code: 6,
            sends_time: false,
            marker: 0,
            command: (Vec::new(), Time::ZERO),
            unread: VecDeque::new(),
            busy_until: Time::ZERO,
            search_from: Time::MAX,
            reply: String::new(),
            stream: (options.is_streaming && !options.is_off).then(|| Stream::new(Time::ZERO)),
            options,
        };
        board.initialize();
        board
    }

    /// Takes what the computer has sent, and gives all that the dongle delivers up to `now`.
    pub fn exchange(&mut self, received: &[u8], now: Time) -> Vec<u8> {
        let mut delivered = self.packets(now);
        let since = self.stream.as_ref().map(|stream| stream.since);
        if self.options.reboot.take_if(|after| since.is_some_and(|since| now >= since + *after)).is_some() {
            (self.aux_mode, self.rate_code, self.sends_time) = (0, 6, false);
            self.reset(now);
        }
        self.unread.extend(received);
        self.expire_command(now);
        while now >= self.busy_until {
            delivered.extend(std::mem::take(&mut self.reply).bytes());
            let Some(byte) = self.unread.pop_front() else { break };
            self.take(byte, now);
        }
        delivered
    }

    /// Only this sets the test current to 31.25 Hz. A change of rate resets the chip without it.
    fn initialize(&mut self) {
        self.restore(self.options.has_daisy);
        self.chips.iter_mut().for_each(|chip| chip.values[LOFF] = 0x02);
    }

    /// The firmware's defaults.
    fn restore(&mut self, uses_daisy: bool) {
        let mut registers = Registers::after_reset(8);
        registers.values[CH1SET..][..8].fill(0x68);
        registers.values[CONFIG3] = 0xEC;
        registers.values[BIAS_SENSP..=BIAS_SENSN].fill(0xFF);
        registers.values[CONFIG1] = 0x90 | self.rate_code;
        self.chips = vec![registers; 1 + usize::from(uses_daisy)];
    }
}

struct Stream {
    since: Time,
    next: u64,
    /// What the dongle holds until a burst is full.
    held: Vec<u8>,
}

impl Stream {
    fn new(since: Time) -> Self {
        Self { since, next: 0, held: Vec::new() }
    }
}
