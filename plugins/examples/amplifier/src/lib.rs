//! A made-up amplifier that sends one UDP datagram a frame: a counter byte, a trigger byte, and two 16-bit counts.
//!
//! The inlet does all that is not the device's own: it fits its clock, fills and flags what was lost, and carries
//! frames and markers to the real-time thread.

use std::io::ErrorKind;
use std::net::UdpSocket;
use std::time::Duration;

use lazo_sdk::inlet::{Feeder, Inlet, Link};
use lazo_sdk::prelude::*;
use lazo_sdk::{ClockMap, host_now};

const MICROVOLTS_A_COUNT: f64 = 0.1;

settings! {
    struct AmplifierSettings {
        /// The UDP port on this machine to which it sends.
        port: usize = range(1, 65_535),
    }
}

struct Amplifier {
    port: u16,
    inlet: Inlet,
}

impl Node for Amplifier {
    type Settings = AmplifierSettings;

    fn describe() -> Description {
        Description::new("example-amplifier", "Reads two channels at 250 Hz from UDP.")
            .output(Port::signal("out", "The channels in µV."))
            .output(Port::events("markers", "Its triggers."))
            .role(Role::LiveSource)
            .scheme("example-amplifier", "port")
    }

    fn prepare(settings: AmplifierSettings, setup: &mut Setup) -> Result<Self> {
        let format = SignalFormat::microvolts(Rate::hertz(250), &["O1", "O2"]);
        // The counter shows every loss but whole turns of it, which the inlet finds from elapsed time.
        let inlet = Inlet::new(setup, format, Link::default().unseen_loss(256))?.with_triggers(setup)?;
        Ok(Self { port: settings.port as u16, inlet })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        let socket = UdpSocket::bind(("127.0.0.1", self.port)).map_err(|error| broken(&error).at("port"))?;
        // The thread must come round now and then, to see that the run is over.
        socket.set_read_timeout(Some(Duration::from_millis(50))).map_err(|error| broken(&error))?;
        self.inlet.start(host, move |feeder| read(&socket, feeder))
    }

    fn poll(&mut self, clock: &ClockMap) -> Result<Supply> {
        self.inlet.poll(clock)
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.inlet.process(io)
    }

    fn finish(&mut self) -> Result<Results> {
        self.inlet.finish()
    }
}

fn broken(error: &std::io::Error) -> Error {
    Error::new(format!("the amplifier's port cannot be read: {error}"))
}

/// Runs on a thread of its own.
fn read(socket: &UdpSocket, feeder: &mut Feeder) -> Result<Results> {
    let (mut datagram, mut last) = ([0; 7], None::<u8>);
    while feeder.is_wanted() {
        match socket.recv(&mut datagram) {
            Ok(6) => {
                let [counter, trigger, a, b, c, d, _] = datagram;
                feeder.lose(last.replace(counter).map_or(0, |last| counter.wrapping_sub(last).wrapping_sub(1).into()));
                feeder.push(
                    &[[a, b], [c, d]].map(|bytes| f64::from(i16::from_be_bytes(bytes)) * MICROVOLTS_A_COUNT),
                    &[],
                );
                if trigger != 0 {
                    feeder.trigger(0, trigger.to_string());
                }
            }
            Ok(length) => return Err(Error::new(format!("a datagram has {length} bytes, and not 6"))),
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
            Err(error) => return Err(broken(&error)),
        }
        feeder.publish(host_now());
    }
    Ok(Results::new())
}

lazo_sdk::export_nodes!(Amplifier);
