//! Finds streams on the network, and never guesses between two.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use labstream_net::StreamInfo;
use labstream_net::info::format_name;
use labstream_wire::Format;
use lazo_sdk::host_now;
use lazo_sdk::prelude::*;

use crate::network;

const LONGEST_DESCRIPTION: u64 = 16 << 20;
const NO_ANSWER: &str =
    "no stream answers at all: start the sender, and let the firewall pass UDP 16571 and ports 16572 to 16604";
pub(crate) const PATIENCE: Duration = Duration::from_secs(3);

settings! {
    #[derive(Default)]
    pub(crate) struct Wanted {
        /// The stream's name.
        name: Option<String>,
        /// Its type, such as `EEG` or `Markers`.
        content: Option<String>,
        /// Its source id.
        source_id: Option<String>,
        /// The name of the machine that sends it.
        host: Option<String>,
        /// Also takes it up if it comes back under another source id.
        new_id: bool = default(false),
    }
}

/// A stream, and what tells it from others once it is lost.
#[derive(Clone)]
pub(crate) struct Found {
    pub(crate) info: StreamInfo,
    /// The streams that were there beside this one or have been found to be others, and those that a warning has named.
    pub(crate) others: Vec<String>,
    pub(crate) named: Vec<String>,
    pub(crate) takes_new_id: bool,
}

pub(crate) fn is_signal(info: &StreamInfo) -> bool {
    info.nominal_srate > 0.0 && info.format != Format::String
}

/// Some senders of markers declare a rate.
pub(crate) fn has_markers(info: &StreamInfo) -> bool {
    !is_signal(info) || lazo_kit::holds_markers(&info.name, &info.stream_type, info.channel_count as usize)
}

/// Every stream of the configured session.
pub(crate) fn survey() -> Result<Vec<StreamInfo>> {
    let mut found =
        network::query().map_err(|error| Error::new(format!("LSL streams cannot be looked for: {error}")))?;
    found.sort_by(|a, b| (&a.name, &a.hostname, &a.source_id).cmp(&(&b.name, &b.hostname, &b.source_id)));
    Ok(found)
}

/// All that tells a stream from another of its name.
pub(crate) fn about(info: &StreamInfo) -> String {
    let StreamInfo { stream_type, channel_count, nominal_srate, source_id, hostname, .. } = info;
    let rate = if *nominal_srate > 0.0 { format!("at {nominal_srate} Hz") } else { "irregular".into() };
    let format = format_name(info.format);
    format!("content `{stream_type}`, {channel_count} × {format} {rate}, source-id `{source_id}`, host `{hostname}`")
}

fn listing<'a>(streams: impl IntoIterator<Item = &'a StreamInfo>) -> String {
    streams.into_iter().map(|info| format!("\n  `{}`: {}", info.name, about(info))).collect()
}

/// The stream with its channels' labels, which the answer to a query lacks.
pub(crate) fn in_full(info: &StreamInfo) -> Result<StreamInfo> {
    let read = || {
        let (mut socket, mut bytes) =
            (TcpStream::connect_timeout(&network::addresses(info)?[0], PATIENCE)?, Vec::new());
        socket.set_read_timeout(Some(PATIENCE))?;
        socket.write_all(b"LSL:fullinfo\r\n")?;
        socket.take(LONGEST_DESCRIPTION).read_to_end(&mut bytes)?;
        description(&bytes).map_err(std::io::Error::other)
    };
    let mut info = info.clone();
    info.desc = read()
        .map_err(|error| Error::new(format!("the LSL stream `{}` does not describe itself: {error}", info.name)))?;
    Ok(info)
}

pub(crate) fn description(bytes: &[u8]) -> std::result::Result<labstream_net::Node, String> {
    let xml = lazo_formats::xdf::xml_text(bytes).map_err(|error| error.to_string())?;
    StreamInfo::from_fullinfo_xml(&xml).map(|full| full.desc)
}

impl Wanted {
    fn terms(&self) -> [(&'static str, Option<&str>); 4] {
        let terms =
            [("name", &self.name), ("content", &self.content), ("source-id", &self.source_id), ("host", &self.host)];
        terms.map(|(key, value)| (key, value.as_deref()))
    }

    fn matches(&self, info: &StreamInfo) -> bool {
        let own = [&info.name, &info.stream_type, &info.source_id, &info.hostname];
        let same = |key, wanted: &str, own: &str| {
            wanted == own || ["content", "host"].contains(&key) && wanted.eq_ignore_ascii_case(own)
        };
        self.terms().into_iter().zip(own).all(|((key, wanted), own)| wanted.is_none_or(|wanted| same(key, wanted, own)))
    }

    /// The one stream that fits. Of several, those of the other kind (signal or markers) do not count, nor do
    /// the motion and pulse that a headset sends beside its one stream of EEG.
    pub(crate) fn find(&self, wants_signal: bool, timeout: Time) -> Result<Found> {
        let (deadline, kind) = (host_now() + timeout, if wants_signal { "signal" } else { "marker stream" });
        let terms = self.terms().map(|(key, value)| value.map(|value| format!(" with the {key} `{value}`")));
        let terms = Vec::from_iter(terms.into_iter().flatten()).join(" and");
        loop {
            let all = survey()?;
            let mut found = Vec::from_iter(all.iter().filter(|info| self.matches(info)));
            let is_of_kind = |info: &&StreamInfo| has_markers(info) != wants_signal;
            if self.name.is_none() || found.iter().any(is_of_kind) {
                found.retain(is_of_kind);
            }
            let is_eeg = |info: &&StreamInfo| info.stream_type.eq_ignore_ascii_case("EEG");
            let is_of_eeg_machine =
                |info: &&StreamInfo| found.iter().any(|eeg| is_eeg(eeg) && eeg.hostname == info.hostname);
            if wants_signal && found.iter().all(is_of_eeg_machine) {
                found.retain(is_eeg);
            }
            let missing =
                |help: String| Err(Error::new(format!("no LSL {kind}{terms} was found in {timeout}")).help(help));
            return match found[..] {
                [info] => {
                    crate::metadata::check_size(info)?;
                    let others = all.iter().map(|other| other.uid.clone()).filter(|uid| *uid != info.uid).collect();
                    Ok(Found { info: in_full(info)?, others, named: Vec::new(), takes_new_id: self.new_id })
                }
                [] if host_now() < deadline => continue,
                [] if all.is_empty() => missing(NO_ANSWER.into()),
                [] => missing(format!("these streams answer:{}", listing(&all))),
                _ => Err(Error::new(format!("there are {} LSL {kind}s{terms}", found.len()))
                    .help(format!("choose one by `name`, `content`, `source-id` or `host`:{}", listing(found)))),
            };
        }
    }
}
