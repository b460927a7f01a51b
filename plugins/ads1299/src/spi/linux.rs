//! Chips on spidev, with DRDY and START on GPIO lines.

use std::io;
use std::time::Duration;

use gpiocdev::Request;
use gpiocdev::line::{EdgeDetection, Value};
use lazo_hardware::gpio_error;
use lazo_sdk::{Error, Result, Time, host_now};
use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};

use super::bus::Bus;
use super::settings::Pins;

struct LinuxBus {
    devices: Vec<(String, Spidev)>,
    pins: Pins,
    ready: Request,
    start: Option<Request>,
    _held_high: Option<Request>,
    /// The second chip's select line, where the SPI controller does not drive it.
    select: Option<Request>,
}

pub(super) fn open(paths: &[String], pins: &Pins) -> Result<Box<dyn Bus>> {
    let device = |path: &String| {
        let options = SpidevOptions::new().mode(SpiModeFlags::SPI_MODE_1).bits_per_word(8).lsb_first(false).build();
        let opened =
            Spidev::open(path).and_then(|mut device| device.configure(&options).map(|()| (path.clone(), device)));
        opened.map_err(|error| {
            Error::new(format!("{path} cannot be used as an SPI device: {error}"))
                .help("turn SPI on and join the group `spi`; `ads1299:model` needs no hardware")
                .at("device")
        })
    };
    let devices = paths.iter().map(device).collect::<Result<_>>()?;
    let claim = |lines: &[u32], level: Option<Value>, setting: &str| {
        let mut builder = Request::builder();
        builder.on_chip(&pins.chip).with_consumer("lazo").with_lines(lines);
        match level {
            Some(level) => builder.as_output(level),
            None => builder.as_input().with_edge_detection(EdgeDetection::FallingEdge),
        };
        builder.request().map_err(|cause| gpio_error(&pins.chip, lines, cause).at(setting))
    };
    Ok(Box::new(LinuxBus {
        devices,
        ready: claim(&[pins.ready], None, "drdy-line")?,
        start: pins.start.map(|line| claim(&[line], Some(Value::Inactive), "start-line")).transpose()?,
        _held_high: (!pins.high.is_empty())
            .then(|| claim(&pins.high, Some(Value::Active), "high-lines"))
            .transpose()?,
        pins: pins.clone(),
        select: pins.select.map(|line| claim(&[line], Some(Value::Active), "select-line")).transpose()?,
    }))
}

fn duration(time: Time) -> Duration {
    Duration::from_nanos(time.nanos().max(0) as u64)
}

impl Bus for LinuxBus {
    fn transfer(&mut self, chip: usize, hertz: u32, bytes: &mut [u8]) -> Result<()> {
        let (path, device) = &self.devices[chip];
        let mut transfer = SpidevTransfer::read_write_in_place(bytes);
        // CS must stay low for four clock ticks after the last bit.
        (transfer.speed_hz, transfer.delay_usecs) = (hertz, 2);
        let select = |level: Value| {
            let set = self.select.as_ref().filter(|_| chip == 1).map(|line| line.set_lone_value(level)).transpose();
            set.map(drop).map_err(|cause| gpio_error(&self.pins.chip, self.pins.select.as_slice(), cause))
        };
        select(Value::Inactive)?;
        let outcome =
            device.transfer(&mut transfer).map_err(|error| Error::new(format!("a transfer on {path} failed: {error}")));
        select(Value::Active).and(outcome)
    }

    fn set_start(&mut self, is_high: bool) -> Result<bool> {
        let set = self.start.as_ref().map(|start| start.set_lone_value(is_high.into())).transpose();
        set.map(|set| set.is_some()).map_err(|cause| gpio_error(&self.pins.chip, self.pins.start.as_slice(), cause))
    }

    fn newest_edge(&mut self, mut timeout: Time) -> Result<Option<Time>> {
        let refuse = |cause| gpio_error(&self.pins.chip, &[self.pins.ready], cause);
        let mut newest = None;
        loop {
            match self.ready.wait_edge_event(duration(std::mem::take(&mut timeout))) {
                Ok(true) => {}
                Ok(false) => return Ok(newest),
                // Ctrl-C interrupts the wait, and the run then ends in good order.
                Err(_) if io::Error::last_os_error().kind() == io::ErrorKind::Interrupted => return Ok(newest),
                Err(cause) => return Err(refuse(cause)),
            }
            let event = self.ready.read_edge_event().map_err(refuse)?;
            newest = Some(Time::from_nanos(event.timestamp_ns as i64));
        }
    }

    fn wait(&mut self, time: Time) {
        std::thread::sleep(duration(time));
    }

    fn now(&self) -> Time {
        host_now()
    }
}
