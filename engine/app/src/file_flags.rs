//! What `info` and `convert` are told about a file that does not say it itself.

use std::path::Path;

use lazo_formats::{Hints, Recording, unit_warnings};
use lazo_sdk::{ChannelKind, parse_quantity};

use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct FileFlags {
    /// The sample rate of a table that has no time column
    #[arg(long, value_name = "HZ", value_parser = hertz)]
    rate: Option<f64>,
    /// The unit of channels whose file gives none or a wrong one, such as uV
    #[arg(long)]
    unit: Option<String>,
    /// The text encoding of a file, such as windows-1252
    #[arg(long)]
    encoding: Option<String>,
    #[command(flatten)]
    kinds: KindFlags,
}

#[derive(clap::Args, Clone, Default)]
pub(crate) struct KindFlags {
    /// Say what a channel holds: eeg, eog, emg, ecg, trigger, counter, time or other
    #[arg(long, value_name = "CHANNEL=KIND", value_parser = channel_kind)]
    pub(crate) kind: Vec<(String, ChannelKind)>,
}

fn channel_kind(text: &str) -> Result<(String, ChannelKind), String> {
    let (channel, kind) = text.rsplit_once('=').ok_or("write CHANNEL=KIND, as in Ch9=trigger")?;
    Ok((channel.into(), ChannelKind::parse(kind).map_err(|error| error.to_string())?))
}

fn hertz(text: &str) -> Result<f64, String> {
    let hertz = parse_quantity(text, "Hz").map_err(|error| error.to_string())?;
    if (1e-3..=1e7).contains(&hertz) { Ok(hertz) } else { Err("a rate lies between 0.001 Hz and 10 MHz".into()) }
}

impl FileFlags {
    /// The recording, with the doubts about its units among its warnings.
    pub(crate) fn open(self, path: &Path) -> Result<Recording, Failure> {
        let Self { rate, unit, encoding, kinds: KindFlags { kind: kinds } } = self;
        let mut recording = lazo_formats::open(path, &Hints { rate, unit, encoding, kinds })?;
        recording.warnings.extend(unit_warnings(recording.streams.iter().flat_map(|stream| &stream.columns)));
        Ok(recording)
    }
}
