//! Sends signals and events as Open Sound Control messages over UDP.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};

use lazo_sdk::prelude::*;

settings! {
    pub(crate) struct OscSettings {
        /// The receiver's address or name. With the default, nothing leaves this machine.
        host: String = default("127.0.0.1"),
        /// The UDP port on which it listens.
        port: usize = range(1, 65_535).default(9000),
        /// What every OSC address begins with.
        prefix: String = default("/lazo"),
        /// The time between a signal's values.
        every: Time = range(0.001, 60.0).default("50ms"),
        /// What is sent in place of a damaged value, and when the run ends.
        fill: f64 = range(-1e30, 1e30).default(0.0),
    }
}

enum Argument<'a> {
    Float(f64),
    Int(i32),
    Text(&'a str),
}

struct SignalFeed {
    input: In<Signal>,
    /// The stream's address, and each channel's.
    address: String,
    addresses: Vec<String>,
    frames: u64,
    /// Each channel's flags since its last message.
    flags: Vec<Flags>,
}

struct Link {
    socket: UdpSocket,
    receiver: SocketAddr,
    host: Host,
    sent: u64,
    failed: u64,
}

pub(crate) struct OscOut {
    settings: OscSettings,
    signals: Vec<SignalFeed>,
    events: Vec<(In<Events>, String)>,
    link: Option<Link>,
}

/// A message of OSC 1.0.
fn encode(address: &str, arguments: &[Argument]) -> Vec<u8> {
    fn padded(text: &str) -> Vec<u8> {
        let mut bytes = text.replace('\0', "").into_bytes();
        bytes.resize((bytes.len() + 1).next_multiple_of(4), 0);
        bytes
    }
    let (tags, values): (String, Vec<_>) = arguments
        .iter()
        .map(|argument| match argument {
            Argument::Float(value) => ('f', (*value as f32).to_be_bytes().into()),
            Argument::Int(value) => ('i', value.to_be_bytes().into()),
            Argument::Text(text) => ('s', padded(text)),
        })
        .unzip();
    [padded(address), padded(&format!(",{tags}")), values.concat()].concat()
}

fn fits_address(letter: char) -> bool {
    letter.is_ascii_graphic() && !"#*,/?[]{}".contains(letter)
}

/// `O1 alpha` under `/lazo/power` is `/lazo/power/O1/alpha`.
fn address_of(parent: &str, name: &str) -> String {
    let parts = name.split([' ', '/']).filter(|part| !part.is_empty());
    parts.fold(parent.to_owned(), |address, part| address + "/" + &part.replace(|letter| !fits_address(letter), "_"))
}

impl Link {
    /// A receiver that is not there yet, or a network that is down for a moment, must not end a session.
    fn send(&mut self, address: &str, arguments: &[Argument]) {
        match self.socket.send_to(&encode(address, arguments), self.receiver) {
            Ok(_) => self.sent += 1,
            Err(error) => {
                if self.failed == 0 {
                    self.host.warn(&format!("a message to {} was lost: {error}", self.receiver));
                }
                self.failed += 1;
            }
        }
    }
}

impl SignalFeed {
    /// Without a frame, every channel counts as damaged.
    fn send(&mut self, frame: Option<&[f64]>, fill: f64, link: &mut Link) {
        let value = |channel: usize| frame.filter(|_| self.flags[channel].is_usable()).map(|frame| frame[channel]);
        let is_whole = (0..self.addresses.len()).all(|channel| value(channel).is_some());
        link.send(&self.address, &[Argument::Int(is_whole.into())]);
        for (channel, address) in self.addresses.iter().enumerate() {
            link.send(address, &[Argument::Float(value(channel).unwrap_or(fill))]);
        }
        self.flags.fill(Flags::NONE);
    }
}

impl OscSettings {
    fn receiver(&self) -> Result<SocketAddr> {
        let unknown = |cause: &dyn std::fmt::Display| {
            Error::new(format!("the host `{}` is not found: {cause}", self.host)).at("host")
        };
        let found = (self.host.as_str(), self.port as u16).to_socket_addrs().map_err(|error| unknown(&error))?;
        // Most receivers listen on IPv4 alone.
        found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| unknown(&"it has no address"))
    }
}

impl Node for OscOut {
    type Settings = OscSettings;

    fn describe() -> Description {
        Description::new("osc-out", "Sends signals and events to a game or a music program, by Open Sound Control.")
            .details(
                "| Address | Arguments |\n|---|---|\n\
                 | `/lazo/STREAM/CHANNEL` | A signal's latest value, as a float. The channel `O1 alpha` is `O1/alpha`. |\n\
                 | `/lazo/ok/STREAM` | Just before those: 1, or 0 if any of them is `fill` because of damage. |\n\
                 | `/lazo/STREAM` | An event's label and text, and its fields as floats. |\n\n\
                 `lazo check` prints the addresses. An event is sent when it is known, unless it is flagged as \
                 rejected. While the input stalls nothing is sent. UDP gives no sign of whether anyone listens. For \
                 spectra and features, put `join` ahead.\n\nResult: `sent`.",
            ).methods("Results were sent on by Open Sound Control.")
            .input(Port::signal_or_events("in", "What to send.").many())
            .role(Role::Device)
            .thread(Thread::Prompt)
    }

    fn prepare(settings: OscSettings, setup: &mut Setup) -> Result<Self> {
        let prefix = settings.prefix.trim_end_matches('/');
        if address_of("", prefix) != prefix {
            return Err(Error::new(format!("`{prefix}` is no OSC address")).help("write it like /lazo").at("prefix"));
        }
        setup.note(format!("to port {} of {}", settings.port, settings.host));
        let mut signals = Vec::new();
        for (input, format) in setup.inputs::<Signal>("in") {
            let (name, channels) = (setup.name_of(input), &format.channels);
            let addresses: Vec<_> =
                channels.iter().map(|one| address_of(&address_of(prefix, name), one.name())).collect();
            if let Some((_, twice)) = addresses.iter().enumerate().find(|(at, one)| addresses[..*at].contains(one)) {
                return Err(Error::new(format!("two channels would both be sent as {twice}")).at("in"));
            }
            let (address, flags) = (address_of(&format!("{prefix}/ok"), name), vec![Flags::NONE; channels.len()]);
            let frames = format.rate.frames_in(settings.every).max(1) as u64;
            setup.note(lazo_sdk::list(addresses.iter().map(String::as_str)));
            signals.push(SignalFeed { input, address, addresses, frames, flags });
        }
        let events = setup.inputs::<Events>("in").into_iter();
        let events: Vec<_> = events.map(|(input, _)| (input, address_of(prefix, setup.name_of(input)))).collect();
        events.iter().for_each(|(_, address)| setup.note(address));
        if setup.mode() == Mode::Live && !settings.receiver()?.ip().is_loopback() {
            setup.warn(format!("data goes to {} over the network, unencrypted", settings.host));
        }
        Ok(Self { settings, signals, events, link: None })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        let receiver = self.settings.receiver()?;
        let own: IpAddr = match (receiver.is_ipv4(), receiver.ip().is_loopback()) {
            (true, true) => Ipv4Addr::LOCALHOST.into(),
            (true, false) => Ipv4Addr::UNSPECIFIED.into(),
            (false, true) => Ipv6Addr::LOCALHOST.into(),
            (false, false) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((own, 0)).and_then(|socket| socket.set_nonblocking(true).map(|()| socket));
        let socket = socket.map_err(|error| Error::new(format!("no socket can be opened: {error}")).at("host"))?;
        self.link = Some(Link { socket, receiver, host: host.clone(), sent: 0, failed: 0 });
        Ok(())
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let Some(link) = &mut self.link else { return Ok(()) };
        for feed in &mut self.signals {
            let signal = io.read(feed.input);
            for (at, frame) in signal.frames().enumerate() {
                feed.flags.iter_mut().enumerate().for_each(|(channel, flags)| *flags |= signal.flags_of(at, channel));
                if (signal.first() + at as u64).is_multiple_of(feed.frames) {
                    feed.send(Some(frame), self.settings.fill, link);
                }
            }
        }
        for (input, address) in &self.events {
            for event in io.read(*input).iter().filter(|event| !event.flags.has(Flags::REJECTED)) {
                let words = [event.label, event.text].map(Argument::Text).into_iter();
                link.send(address, &Vec::from_iter(words.chain(event.fields.iter().copied().map(Argument::Float))));
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let Some(mut link) = self.link.take() else { return Ok(Results::new()) };
        self.signals.iter_mut().for_each(|feed| feed.send(None, self.settings.fill, &mut link));
        Ok(results! {"sent": link.sent})
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damaged_value_and_the_end_of_the_run_are_sent_as_the_fill() {
        let receiver = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let settings = json!({"port": receiver.local_addr().unwrap().port(), "prefix": "/", "every": "2s", "fill": -2});
        let format = SignalFormat::microvolts(Rate::hertz(1), &["O1 a?"]);
        Harness::of::<OscOut>(settings).signal("in", format, vec![1.0; 3]).flag(1..2, Flags::CLIPPED).check().unwrap();
        let receive = |_| {
            let mut bytes = [0; 64];
            let length = receiver.recv(&mut bytes).unwrap();
            bytes[..length].to_vec()
        };
        let good = [&b"/ok/in\0\0,i\0\0\0\0\0\x01"[..], b"/in/O1/a_\0\0\0,f\0\0\x3f\x80\0\0"];
        let filled = [&b"/ok/in\0\0,i\0\0\0\0\0\0"[..], b"/in/O1/a_\0\0\0,f\0\0\xc0\0\0\0"];
        assert_eq!(Vec::from_iter((0..6).map(receive)), [good, filled, filled].concat());
    }
}
