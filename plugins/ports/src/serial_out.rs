//! Sends events, or a signal's level, to a serial port.

use std::time::Duration;

use lazo_hardware::{SerialPort, open_serial, serial_ports};
use lazo_sdk::prelude::*;

use crate::courier::Courier;
use crate::feed::{Feed, Options};
use crate::message::Message;

/// A port that takes nothing for this long is dead.
const WRITE_TIMEOUT: Duration = Duration::from_secs(2);

settings! {
    pub(crate) struct SerialSettings {
        /// Such as /dev/ttyUSB0.
        port: String,
        /// Bits a second. Each byte has 8 bits, no parity and one stop bit.
        baud: usize = range(50, 12_000_000).default(115_200),
        /// The message for each label. `any` stands for every other label; without it those are not sent.
        send: Option<Vec<(String, Value)>>,
        /// A field, from 0 to 255, to send as one byte in place of `send`.
        field: Option<String>,
        /// The message for "off". It is sent at the start, and when the run ends or fails.
        idle: Option<Value>,
        /// Sends `idle`, or a zero byte, this long after each message, as a trigger box needs.
        pulse: Option<Time> = range(0.0001, 60.0),
        /// For a signal: the values that become 0 and 255. Beyond them the level stays at 0 or 255.
        range: Option<[f64; 2]>,
        /// For a signal: the time between levels.
        every: Time = range(0.001, 60.0).default("50ms"),
    }
}

pub(crate) struct SerialOut {
    port: String,
    baud: u32,
    /// Opened early in a live run, so that a wrong name is refused before anything starts.
    opened: Option<Box<dyn SerialPort>>,
    courier: Courier,
}

impl SerialOut {
    fn open(&self) -> Result<Box<dyn SerialPort>> {
        open_serial(&self.port, self.baud, WRITE_TIMEOUT).map_err(|error| error.at("port"))
    }
}

impl Node for SerialOut {
    type Settings = SerialSettings;

    fn describe() -> Description {
        Description::new(
            "serial-out",
            "Sends events, or a signal's level, to a trigger box, vibrator or other serial device.",
        )
        .details(
            "A message is a number (one byte: `1` or `0x80`), text, or a list of those. Text may hold `{label}`, \
                 `{text}`, a rounded field as `{NAME}`, or `{NAME:2}` for two decimals. With neither `send` nor \
                 `field`, each label is sent as a line of text. An event whose time lies ahead is sent at that time, \
                 and one flagged as rejected, such as a muted stimulus, is not sent.\n\n\
                 A signal's mean over its channels and over `every` is sent as one byte, or as text with `send: \
                 {level: \"{value}\\n\"}`. The level is 0 while frames are lost, and `idle` is sent if the signal \
                 stalls.\n\n\
                 The result `sent` counts the messages. A USB serial adapter adds delay of its own, so measure it \
                 before you time epochs by a trigger box.",
        )
        .methods("The node “{node}” drove a serial device.")
        .methods("Its pulses lasted {pulse}.")
        .input(Port::signal_or_events("in", "Streams of events, or one signal.").many())
        .role(Role::Device)
        .thread(Thread::Prompt)
    }

    fn prepare(settings: SerialSettings, setup: &mut Setup) -> Result<Self> {
        let SerialSettings { port, baud, send, field, idle, pulse, range, every } = settings;
        let idle = idle.as_ref().map(Message::constant).transpose().map_err(|error| error.at("idle"))?;
        let is_worded = send.is_some();
        let feed = Feed::new(Options { send, field, range, every, top: u8::MAX, fallback: Some("{label}\n") }, setup)?;
        if is_worded && feed.patience().is_some() && idle.is_none() {
            return Err(Error::new("a level with a message of its own needs `idle`, so that it can be turned off")
                .help("for a line of text, write idle: \"0\\n\"")
                .at("send"));
        }
        let mut node = Self { port, baud: baud as u32, opened: None, courier: Courier::new(feed, idle, pulse)? };
        node.opened = (setup.mode() == Mode::Live).then(|| node.open()).transpose()?;
        Ok(node)
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        let mut port = self.opened.take().map_or_else(|| self.open(), Ok)?;
        let name = self.port.clone();
        self.courier.start(host, move |bytes| {
            port.write_all(bytes).map_err(|error| {
                Error::new(format!("the serial port {name} takes no more: {error}")).help("was it unplugged?")
            })
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.courier.process(io)
    }

    fn finish(&mut self) -> Result<Results> {
        self.courier.finish()
    }

    fn devices() -> Result<Vec<(String, String)>> {
        Ok(serial_ports().into_iter().map(|port| (port.path, port.about)).collect())
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::Read;

    use serialport::{SerialPort, TTYPort};

    use super::*;

    /// What each of the three runs of `check` writes.
    fn written(mut settings: Value, connect: impl Fn(Harness) -> Harness) -> Result<Vec<u8>> {
        let _turn = crate::ONE_AT_A_TIME.lock();
        let (mut far, near) = TTYPort::pair().unwrap();
        settings["port"] = json!(near.name());
        connect(Harness::of::<SerialOut>(settings)).duration(Time::from_millis(1000)).check()?;
        let mut bytes = Vec::new();
        let _ = far.read_to_end(&mut bytes);
        let once = bytes[..bytes.len() / 3].to_vec();
        assert_eq!(bytes, once.repeat(3));
        Ok(once)
    }

    fn answers(harness: Harness) -> Harness {
        let event = |millis, label, fields| Event::new(Time::from_millis(millis), label).fields(fields);
        let muted = event(400, "yes", &[9.0]).flags(Flags::REJECTED);
        let events = [event(100, "yes", &[10.0]), event(200, "S  7", &[254.6]), event(300, "no", &[0.0]), muted];
        harness.events("in", EventFormat::with_fields(&[("size", "")]), events)
    }

    #[test]
    fn events_become_bytes_or_text() {
        assert_eq!(written(json!({}), answers).unwrap(), b"yes\nS  7\nno\n");
        assert_eq!(written(json!({"field": "size"}), answers).unwrap(), [10, 255, 0]);
        let send = json!({"send": {"7": ["0x80", "{size:1}", 13], "yes": 1}, "idle": "."});
        assert_eq!(written(send, answers).unwrap(), b".\x01\x80254.6\r.");
        assert_eq!(written(json!({"send": {"any": "?", "no": 2}}), answers).unwrap(), b"??\x02");
    }

    #[test]
    fn a_level_is_scaled_and_is_off_in_a_gap_and_at_the_end() {
        let level = |harness: Harness| {
            let samples = vec![8.0, 12.0, 90.0, 90.0, 30.0, 30.0, 40.0, 40.0];
            harness.signal("in", SignalFormat::microvolts(Rate::hertz(8), &["O1"]), samples).flag(4..5, Flags::GAP)
        };
        assert_eq!(written(json!({"range": [0, 40], "every": "250ms"}), level).unwrap(), [0, 64, 255, 0, 255, 0]);
    }

    #[test]
    fn what_cannot_be_sent_is_refused_at_its_setting() {
        let faults = [
            (json!({"send": {"yes": 256}}), "send.yes"),
            (json!({"send": {"yes": "{sise}"}}), "send.yes"),
            (json!({"field": "byte"}), "field"),
            (json!({"idle": "{label}"}), "idle"),
            (json!({"range": [0, 1]}), "range"),
        ];
        for (settings, place) in faults {
            assert_eq!(written(settings, answers).unwrap_err().path().join("."), place);
        }
    }
}
