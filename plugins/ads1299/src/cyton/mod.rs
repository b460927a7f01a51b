//! The OpenBCI Cyton, through its dongle.

mod aux_bytes;
mod dongle;
mod frames;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod handshake;
mod packet;
mod plan;
mod stream;
#[cfg(test)]
mod tests;

use aux_bytes::{Aux, AuxMode, Pin};
use dongle::Dongle;
use lazo_sdk::ClockMap;
use lazo_sdk::inlet::{Inlet, Link};
use lazo_sdk::prelude::*;
use plan::Plan;
use stream::Stream;

use crate::montage::{INTERNAL_REFERENCE, Montage, board_settings};

/// The dongle's FTDI bridge. Other devices have the same one.
const BRIDGE: (u16, u16) = (0x0403, 0x6015);

board_settings! {
    reference = "srb2";
    struct CytonSettings {
        /// The dongle's serial port, such as /dev/ttyUSB0.
        port: String,
        /// Uses the Daisy module, for 16 channels at 125 Hz in place of 8 at 250 Hz.
        daisy: bool = default(false),
        /// What the packet's auxiliary bytes carry. `marker` gives markers, and the others add channels.
        aux: Option<AuxMode>,
        /// Digital pins that give markers, the lowest bit of the code first.
        triggers: Vec<Pin> = default(json!([])),
    }
}

pub(crate) struct Cyton {
    plan: Plan,
    /// In a live run, until the start.
    dongle: Option<Dongle>,
    inlet: Inlet,
    about_board: Results,
}

impl Node for Cyton {
    type Settings = CytonSettings;

    fn describe() -> Description {
        Description::new("cyton", "EEG from an OpenBCI Cyton, with or without a Daisy.")
            .details(
                "It resets the board, also one that is streaming, and has each setting confirmed. With the usual wiring \
                 the values are **reference minus electrode**, as in OpenBCI's own software; set `polarity: electrode` \
                 where the sign of a peak matters. Lost packets become gaps, and a board that reboots is set up again.\n\n\
                 The results are `firmware`, `polarity`, `impedance_kohm` if measured, `stray_bytes`, and the counts of \
                 frames and gaps with the measured rate. It was tested on an emulator, never on a real board.",
            )
            .output(Port::signal("out", "The channels in µV, then those of `aux`."))
            .output(Port::events("markers", "Triggers, labelled with their code."))
            .role(Role::LiveSource)
            .scheme("cyton", "port")
    }

    fn prepare(settings: CytonSettings, setup: &mut Setup) -> Result<Self> {
        setup.methods(template!(
            "source.cyton",
            "Lazo recorded {out} from an OpenBCI Cyton. The values are {polarity}."
        ));
        let chips = 1 + usize::from(settings.daisy);
        let montage = Montage::new(&settings.options(), 8 * chips, INTERNAL_REFERENCE, setup).map_err(|error| {
            let needs_daisy = !settings.daisy && error.path() == ["labels"];
            if needs_daisy { error.help("set `daisy: true` for 16 channels") } else { error }
        })?;
        let aux = Aux::new(settings.aux, &settings.triggers, settings.active_low)?;
        let format = SignalFormat::new(Rate::hertz(250).every(chips), [&montage.channels[..], &aux.channels].concat());
        let mut used = format.channels.iter().zip(setup.used_channels(&format.channels)).skip(8 * chips);
        if let Some((pin, _)) = used.find(|(pin, is_used)| *is_used && ["D13", "A7"].contains(&pin.label.as_str())) {
            setup.warn(format!("{} shows no input: {}", pin.label, aux_bytes::DRIVEN_PIN));
        }
        let burst_remedy = "set the dongle's FTDI latency timer to 1 ms";
        let link = Link::default().unseen_loss(256 / chips as u64).burst_remedy(burst_remedy);
        let inlet = Inlet::new(setup, format, link)?.with_triggers(setup)?;
        let dongle = (setup.mode() == Mode::Live).then(|| Dongle::open(&settings.port));
        let dongle = dongle.transpose().map_err(|error| error.at("port"))?;
        dongle.iter().filter_map(|_| dongle::slow_bridge(&settings.port)).for_each(|warning| setup.warn(warning));
        let CytonSettings { daisy, test_signal, impedance, .. } = settings;
        let plan = Plan { montage, aux, has_daisy: daisy, test_signal, measures_impedance: impedance };
        Ok(Self { plan, dongle, inlet, about_board: Results::new() })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        let mut dongle = self.dongle.take().ok_or_else(|| Error::new("a board can only be read in a live run"))?;
        self.about_board = handshake::handshake(&mut dongle, &self.plan, host)?;
        let mut plan = self.plan.clone();
        if let Some(measured) = self.about_board.get("impedance_kohm") {
            plan.montage.judge_impedances(measured, host);
        }
        self.inlet.start(host, move |feeder| {
            let mut stream = Stream::begin(dongle, plan)?;
            while feeder.is_wanted() {
                stream.step(feeder)?;
            }
            Ok(stream.results())
        })
    }

    fn poll(&mut self, clock: &ClockMap) -> Result<Supply> {
        self.inlet.poll(clock)
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.inlet.process(io)
    }

    fn finish(&mut self) -> Result<Results> {
        Ok(std::mem::take(&mut self.about_board).into_iter().chain(self.inlet.finish()?).collect())
    }

    fn devices() -> Result<Vec<(String, String)>> {
        let bridges = lazo_hardware::serial_ports().into_iter().filter(|port| port.usb == Some(BRIDGE));
        Ok(bridges
            .map(|port| (format!("cyton:{}", port.path), format!("{}, perhaps a Cyton's dongle", port.about)))
            .collect())
    }
}
