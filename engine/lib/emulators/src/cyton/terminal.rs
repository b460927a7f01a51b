//! Puts the board behind a pseudo-terminal, which any program opens as its serial port.

use std::io::{ErrorKind, Read, Write};
use std::time::Duration;

use lazo_sdk::{Error, Result, Time, host_now};
use serialport::{SerialPort, TTYPort};

use super::Cyton;

/// A terminal holds 4 kB, and writing more to one that nobody reads would block.
const TERMINAL_BYTES: usize = 3000;
/// What a serial driver holds for a reader that is late. The rest is lost.
const BACKLOG_BYTES: usize = 64 * 1024;
const IDLE_NAP: Time = Time::from_millis(20);

pub struct Terminal {
    board_side: TTYPort,
    /// Held open, so that one program after another can use the port.
    computer_side: TTYPort,
}

impl Terminal {
    pub fn open() -> Result<Self> {
        let (board_side, computer_side) = TTYPort::pair().map_err(broken)?;
        Ok(Self { board_side, computer_side })
    }

    pub fn path(&self) -> String {
        self.computer_side.name().unwrap_or_default()
    }

    /// Plays the board in real time until `should_stop` says so.
    pub fn serve(&mut self, mut board: Cyton, should_stop: impl Fn() -> bool) -> Result<()> {
        let (began, mut backlog, mut received) = (host_now(), Vec::new(), [0; 256]);
        while !should_stop() {
            let wait = board.next_packet_at().map_or(IDLE_NAP, |time| began + time - host_now());
            let wait = wait.clamp(Time::ZERO, IDLE_NAP);
            self.board_side.set_timeout(Duration::from_nanos(wait.nanos() as u64)).map_err(broken)?;
            let count = match self.board_side.read(&mut received) {
                Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => 0,
                other => other.map_err(broken)?,
            };
            backlog.extend(board.exchange(&received[..count], host_now() - began));
            backlog.truncate(BACKLOG_BYTES);
            let room = TERMINAL_BYTES.saturating_sub(self.computer_side.bytes_to_read().map_err(broken)? as usize);
            let written = match self.board_side.write(&backlog[..room.min(backlog.len())]) {
                Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => 0,
                other => other.map_err(broken)?,
            };
            backlog.drain(..written);
        }
        Ok(())
    }
}

fn broken(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the pseudo-terminal failed: {cause}"))
}
