//! The serial line to the board, and the exchange of commands and replies over it.

use std::io::ErrorKind;
use std::path::Path;
use std::time::Duration;

use lazo_hardware::{SerialPort, open_serial};
use lazo_sdk::{Error, Result, Time, host_now};

const BAUD: u32 = 115_200;
const READ_TIMEOUT: Duration = Duration::from_millis(50);
/// A board that has stopped is silent for this long, which a dongle's bursts are not.
const QUIET: Time = Time::from_millis(150);
const STOPPING: Time = Time::from_millis(5000);
const END_OF_REPLY: &str = "$$$";

/// The seam at which tests put an emulator on a virtual clock.
pub(super) trait Line: Send {
    fn send(&mut self, bytes: &[u8]) -> Result<()>;
    /// What has come, after waiting a short while for anything.
    fn receive(&mut self) -> Result<Vec<u8>>;
    fn now(&self) -> Time;
}

struct Serial {
    port: Box<dyn SerialPort>,
    path: String,
}

impl Serial {
    fn lost(&self, error: &std::io::Error) -> Error {
        Error::new(format!("the serial port {} has failed: {error}", self.path)).help("was the dongle unplugged?")
    }
}

impl Line for Serial {
    fn send(&mut self, bytes: &[u8]) -> Result<()> {
        self.port.write_all(bytes).map_err(|error| self.lost(&error))
    }

    fn receive(&mut self) -> Result<Vec<u8>> {
        let mut bytes = [0; 8192];
        match self.port.read(&mut bytes) {
            Ok(0) => Err(self.lost(&ErrorKind::UnexpectedEof.into())),
            Ok(count) => Ok(bytes[..count].into()),
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => Ok(Vec::new()),
            Err(error) => Err(self.lost(&error)),
        }
    }

    fn now(&self) -> Time {
        host_now()
    }
}

/// It leaves the board stopped when it is dropped.
pub(super) struct Dongle(pub(super) Box<dyn Line>);

impl Dongle {
    pub(super) fn open(path: &str) -> Result<Self> {
        Ok(Self(Box::new(Serial { port: open_serial(path, BAUD, READ_TIMEOUT)?, path: path.into() })))
    }

    /// Stops the stream, and throws away all that was on its way.
    pub(super) fn stop(&mut self) -> Result<()> {
        self.0.send(b"s")?;
        let (began, mut heard) = (self.0.now(), self.0.now());
        while self.0.now() - heard < QUIET {
            if !self.0.receive()?.is_empty() {
                heard = self.0.now();
            }
            if heard - began > STOPPING {
                return Err(Error::new("the device goes on sending after `s`")
                    .help("is this the Cyton's port?")
                    .at("port"));
            }
        }
        Ok(())
    }

    /// Sends a command, and gives the first reply that holds `sign`, or nothing if none comes in time.
    pub(super) fn ask(&mut self, command: &str, sign: &str, patience: Time) -> Result<Option<String>> {
        self.0.send(command.as_bytes())?;
        let (began, mut heard) = (self.0.now(), String::new());
        while self.0.now() - began < patience {
            heard += &String::from_utf8_lossy(&self.0.receive()?);
            while let Some((reply, rest)) = heard.split_once(END_OF_REPLY) {
                match reply.find("Failure").map(|at| reply[at..].trim()) {
                    Some(failure) if failure.contains("Communications timeout") => {
                        return Err(Error::new("the dongle cannot reach the board")
                            .help("set the board's switch to PC, and check its battery and its radio channel"));
                    }
                    Some(failure) => return Err(Error::new(format!("the board refuses `{command}`: {failure}"))),
                    None if reply.contains(sign) => return Ok(Some(reply.into())),
                    None => heard = rest.into(),
                }
            }
        }
        Ok(None)
    }
}

impl Drop for Dongle {
    fn drop(&mut self) {
        // A port that has gone cannot be told, and its loss is reported already.
        let _ = self.0.send(b"s");
    }
}

/// A warning, if the port's FTDI bridge is set to hold bytes back.
pub(super) fn slow_bridge(port: &str) -> Option<String> {
    let device = Path::new(port).canonicalize().ok()?;
    let timer = Path::new("/sys/bus/usb-serial/devices").join(device.file_name()?).join("latency_timer");
    let millis: u32 = std::fs::read_to_string(&timer).ok()?.trim().parse().ok()?;
    (millis > 2).then(|| {
        format!(
            "the FTDI latency timer is {millis} ms, which delays the data; run `echo 1 | sudo tee {}`",
            timer.display()
        )
    })
}
