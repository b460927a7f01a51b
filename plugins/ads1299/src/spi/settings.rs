//! The settings of `ads1299`, and the plan that they make.

use std::path::PathBuf;

use lazo_emulators::Scene;
use lazo_sdk::prelude::*;

use crate::montage::{INTERNAL_REFERENCE, Montage, TestSignal, board_settings};
use crate::triggers::Triggers;

const MODEL: &str = "model";
const FIRST_GPIO_CHIP: &str = "/dev/gpiochip0";
/// As PiEEG's own scripts have it.
const PIEEG_MEGAHERTZ: f64 = 0.6;
const MOST_CHIPS: usize = 8;
const SPI_MEGAHERTZ: [f64; 4] = [2.0, 4.0, 8.0, 16.0];

board_settings! {
    reference = "srb1";
    struct SpiSettings {
        /// The SPI device, such as /dev/spidev0.0, or `model`, or the board `pieeg` or `pieeg-16`. For a cascade, one for each chip, with commas between.
        device: String,
        /// 250, 500 or 1000 Hz, or 2, 4, 8 or 16 kHz.
        rate: f64 = unit("Hz").default(250),
        /// 4, 6 or 8, as the chip's name says.
        chip_channels: usize = default(8),
        /// The controller of the GPIO lines.
        gpio_chip: PathBuf = default(FIRST_GPIO_CHIP),
        /// The line wired to the first chip's DRDY. Real chips need it.
        drdy_line: Option<usize> = range(0, 65_535),
        /// The line wired to START. A cascade needs it; without it START must be tied low.
        start_line: Option<usize> = range(0, 65_535),
        /// The line that selects the second chip, where the SPI controller does not.
select_line: Option<usize> = range(0, 65_535),
/// Each chip runs on its own oscillator and is started by command. The others' newest frames go with the first's.
own_clocks: bool = default(false),
/// Lines to hold high, such as those wired to RESET and PWDN.
        high_lines: Vec<usize> = range(0, 65_535).default(json!([])),
        /// SCLK for frames. Without it, the least that reads a frame in half a period.
        spi_clock: Option<f64> = unit("MHz").range(0.1, 20.0),
        /// The voltage of an external reference, in place of the chip's own 4.5 V.
        external_reference: Option<f64> = unit("µV").range(5e5, 5.25e6),
        /// Watches for electrodes that come off, with a direct current of 6 nA.
        lead_off: bool = default(false),
        /// The first chip's GPIO pins, 1 to 4, that give markers, the lowest bit of the code first.
        triggers: Option<Vec<usize>> = range(1, 4),
        /// What the model measures. Its pulses come on GPIO 1, which is then the trigger unless others are named.
        model: Scene = default(json!({})),
    }
}

/// What the chips are to do.
#[derive(Clone)]
pub(super) struct Plan {
    pub(super) montage: Montage,
    pub(super) triggers: Triggers,
    pub(super) chips: usize,
    /// Of one chip.
    pub(super) channels: usize,
    pub(super) rate_code: u8,
    pub(super) spi_hertz: u32,
    pub(super) test_signal: TestSignal,
    pub(super) has_own_reference: bool,
    pub(super) watches_leads: bool,
    pub(super) has_own_clocks: bool,
}

#[derive(Clone)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(super) struct Pins {
    pub(super) chip: PathBuf,
    pub(super) ready: u32,
    pub(super) start: Option<u32>,
    pub(super) select: Option<u32>,
    pub(super) high: Vec<u32>,
}

impl Plan {
    pub(super) fn rate(&self) -> Rate {
        Rate::hertz(16_000 >> self.rate_code)
    }
}

impl SpiSettings {
    /// Fills in the wiring of a board that `device` names, where the user has not.
    pub(super) fn with_preset(mut self) -> Self {
        match self.device.to_lowercase().as_str() {
            "pieeg" => self.device = "/dev/spidev0.0".into(),
            "pieeg-16" => {
                self.device = "/dev/spidev0.0,/dev/spidev0.1".into();
                (self.select_line, self.own_clocks) = (self.select_line.or(Some(19)), true);
            }
            _ => return self,
        }
        self.drdy_line = self.drdy_line.or(Some(26));
        self.spi_clock = self.spi_clock.or((self.rate <= 500.0).then_some(PIEEG_MEGAHERTZ));
        #[cfg(target_os = "linux")]
        if let Some(chip) = header_chip().filter(|_| self.gpio_chip.as_os_str() == FIRST_GPIO_CHIP) {
            self.gpio_chip = chip;
        }
        self
    }

    pub(super) fn devices(&self) -> Vec<String> {
        self.device.split(',').map(|device| device.trim().into()).collect()
    }

    pub(super) fn is_model(&self) -> bool {
        self.devices().iter().all(|device| device == MODEL)
    }

    pub(super) fn plan(&self, setup: &mut Setup) -> Result<Plan> {
        let (devices, channels) = (self.devices(), self.chip_channels);
        let is_faulty =
            |at: usize| devices[at].is_empty() || devices[at] == MODEL || devices[..at].contains(&devices[at]);
        if devices.len() > MOST_CHIPS || !self.is_model() && (0..devices.len()).any(is_faulty) {
            return Err(Error::new(format!(
                "`{}` is not one to {MOST_CHIPS} different SPI devices, or only models",
                self.device
            ))
            .at("device"));
        }
        if ![4, 6, 8].contains(&channels) {
            return Err(Error::new(format!("no ADS1299 has {channels} channels"))
                .help("choose 4, 6 or 8")
                .at("chip-channels"));
        }
        let rate_code = (0..7).find(|code| f64::from(16_000 >> code) == self.rate).ok_or_else(|| {
            Error::new(format!("the chip has no rate of {} Hz", self.rate))
                .help("choose 250Hz, 500Hz, 1kHz, 2kHz, 4kHz, 8kHz or 16kHz")
                .at("rate")
        })?;
        let spi_hertz = self.spi_hertz(devices.len())?;
        setup.note(format!("reads frames at {} MHz", f64::from(spi_hertz) / 1e6));
        let reference = self.external_reference.unwrap_or(INTERNAL_REFERENCE);
        let usual_pins = Vec::from_iter((self.is_model() && self.model.pulses.is_some()).then_some(1));
        let pins = self.triggers.as_ref().unwrap_or(&usual_pins).iter().map(|pin| pin - 1).collect();
        Ok(Plan {
            montage: Montage::new(&self.options(), devices.len() * channels, reference, setup)?,
            triggers: Triggers::new(pins, self.active_low, self.rate)?,
            chips: devices.len(),
            channels,
            rate_code,
            spi_hertz,
            test_signal: self.test_signal,
            has_own_reference: self.external_reference.is_none(),
            watches_leads: self.lead_off,
            has_own_clocks: self.own_clocks,
        })
    }

    fn spi_hertz(&self, chips: usize) -> Result<u32> {
        let needed = (chips * 8 * (4 + 3 * self.chip_channels)) as f64 * self.rate / 1e6;
        let ample = SPI_MEGAHERTZ.into_iter().find(|megahertz| *megahertz >= 2.0 * needed);
        let megahertz = self.spi_clock.or(ample).unwrap_or(SPI_MEGAHERTZ[3]);
        if megahertz < 1.1 * needed {
            return Err(Error::new(format!("at {megahertz} MHz a frame cannot be read before the next one comes"))
                .help(format!("it needs {:.1} MHz; raise `spi-clock`, or lower the rate", 1.1 * needed))
                .at(if self.spi_clock.is_some() { "spi-clock" } else { "rate" }));
        }
        Ok((megahertz * 1e6) as u32)
    }

    pub(super) fn pins(&self) -> Result<Pins> {
        let ready = self.drdy_line.ok_or_else(|| {
            Error::new("the driver must know which GPIO line is wired to DRDY")
                .help("set `drdy-line`; where the input node is `eeg`, add --set eeg.ads1299.drdy-line=NUMBER")
                .at("device")
        })?;
        if self.devices().len() > 1 && self.start_line.is_none() && !self.own_clocks {
            return Err(Error::new("the chips of a cascade must start together")
                .help("wire their START pins to one line, and set `start-line`")
                .at("device"));
        }
        let [start, select] = [self.start_line, self.select_line].map(|line| line.map(|line| line as u32));
        let high = self.high_lines.iter().map(|line| *line as u32).collect();
        Ok(Pins { chip: self.gpio_chip.clone(), ready: ready as u32, start, select, high })
    }
}

/// The controller of a Raspberry Pi's header, whose number differs between models and kernels.
#[cfg(target_os = "linux")]
fn header_chip() -> Option<PathBuf> {
    let label = |path: &PathBuf| Some(gpiocdev::Chip::from_path(path).ok()?.info().ok()?.label);
    let is_header = |label: String| ["pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835"].contains(&label.as_str());
    gpiocdev::chip::chips().ok()?.into_iter().find(|path| label(path).is_some_and(is_header))
}
