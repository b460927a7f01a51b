//! The bare chip, over SPI.

mod bus;
mod driver;
mod edges;
#[cfg(target_os = "linux")]
mod linux;
mod model;
mod registers;
mod settings;
mod stream;
#[cfg(test)]
mod tests;

use bus::Bus;
use driver::Driver;

use lazo_sdk::ClockMap;
use lazo_sdk::inlet::{Inlet, Link};
use lazo_sdk::prelude::*;
#[cfg(target_os = "linux")]
use linux::open;
use model::ModelBus;
use settings::{Plan, SpiSettings};
use stream::Stream;

pub(crate) struct Ads1299 {
    plan: Plan,
    measures_impedance: bool,
    /// In a live run, until the start.
    bus: Option<Box<dyn Bus>>,
    inlet: Inlet,
    about_chips: Results,
}

impl Ads1299 {
    fn power_up(&mut self, host: &Host) -> Result<Driver> {
        let bus = self.bus.take().ok_or_else(|| Error::new("a chip can only be read in a live run"))?;
        let mut driver = Driver::power_up(bus, self.plan.clone())?;
        if self.measures_impedance {
            let measured = stream::measure_impedance(&mut driver, host)?;
            driver.plan.montage.judge_impedances(&measured, host);
            self.about_chips.insert("impedance_kohm".into(), measured);
        }
        Ok(driver)
    }
}

impl Node for Ads1299 {
    type Settings = SpiSettings;

    fn describe() -> Description {
        Description::new(
            "ads1299",
            "EEG from ADS1299 chips on SPI, as on Raspberry Pi boards, or from a model of them.",
        )
        .details(
            "It checks each chip's ID and reads every register back, before the run and after it. Frames that were \
                 not read in time are counted from DRDY's times and become gaps.\n\n\
                 The results are `polarity`, `model`, `damaged_frames`, `impedance_kohm` and `lead_off_seconds` if \
                 asked for, and the counts of frames and gaps with the measured rate. It was tested on the model, \
                 never on a real chip. The model waits for a late reader, so it does not show whether a machine can \
                 keep up.",
        )
        .output(Port::signal("out", "The channels in µV."))
        .output(Port::events("markers", "Triggers, labelled with their code."))
        .role(Role::LiveSource)
        .scheme("ads1299", "device")
    }

    fn prepare(settings: SpiSettings, setup: &mut Setup) -> Result<Self> {
        setup.methods(match settings.is_model() {
            true => template!(
                "source.ads1299-model",
                "Lazo recorded {out} from a software model of an ADS1299. The values are {polarity}."
            ),
            false => {
                template!("source.ads1299", "Lazo recorded {out} from an ADS1299 amplifier. The values are {polarity}.")
            }
        });
        let settings = settings.with_preset();
        let (plan, is_live) = (settings.plan(setup)?, setup.mode() == Mode::Live);
        let bus = if settings.is_model() {
            if settings.external_reference.is_some() {
                return Err(Error::new("the model has no external reference").at("external-reference"));
            }
            setup.warn("the input is a model of the chip, so all results are simulated");
            is_live.then(|| Box::new(ModelBus::of(&plan, plan.channels, settings.model.clone(), true)) as Box<dyn Bus>)
        } else if !cfg!(target_os = "linux") {
            return Err(needs_linux());
        } else {
            let pins = settings.pins()?;
            is_live.then(|| open(&settings.devices(), &pins)).transpose()?
        };
        if plan.has_own_clocks && plan.chips > 1 {
            setup.note(format!("channels from {} on are up to one frame older than the others", plan.channels + 1));
        }
        let format = SignalFormat::new(plan.rate(), plan.montage.channels.clone());
        let link = Link::default().unseen_loss(0).burst_remedy("lower the rate, or lighten the machine's load");
        let inlet = Inlet::new(setup, format, link)?.with_triggers(setup)?;
        let simulated =
            message!("amplifier.simulated", "The amplifier was simulated. Nothing here was measured on a person.");
        let findings =
            Findings { cautions: Vec::from_iter(settings.is_model().then_some(simulated)), ..Findings::default() };
        let about_chips = findings.with(results! {"polarity": plan.montage.polarity, "model": settings.is_model()});
        Ok(Self { plan, measures_impedance: settings.impedance, bus, inlet, about_chips })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        let driver = self.power_up(host)?;
        self.inlet.start(host, move |feeder| {
            let mut stream = Stream::begin(driver)?;
            while feeder.is_wanted() {
                stream.step(feeder)?;
            }
            Ok(stream.end(feeder))
        })
    }

    fn poll(&mut self, clock: &ClockMap) -> Result<Supply> {
        self.inlet.poll(clock)
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.inlet.process(io)
    }

    fn finish(&mut self) -> Result<Results> {
        Ok(std::mem::take(&mut self.about_chips).into_iter().chain(self.inlet.finish()?).collect())
    }

    fn devices() -> Result<Vec<(String, String)>> {
        let entries = std::fs::read_dir("/dev").into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let mut names: Vec<_> = names.filter(|name| name.starts_with("spidev")).collect();
        names.sort();
        Ok(names.into_iter().map(|name| (format!("ads1299:/dev/{name}"), "an SPI device, not probed".into())).collect())
    }
}

#[cfg(not(target_os = "linux"))]
fn open(_paths: &[String], _pins: &settings::Pins) -> Result<Box<dyn Bus>> {
    Err(needs_linux())
}

fn needs_linux() -> Error {
    Error::new("SPI devices exist only on Linux").help("`ads1299:model` runs anywhere").at("device")
}
