//! `lazo convert`

use std::path::PathBuf;

use lazo_formats::{ConvertError, convert};

use crate::failure::Failure;
use crate::file_flags::FileFlags;
use crate::terminal::{say, show_line};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A recording, or a run folder
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// A name that ends in .xdf, .edf, .bdf, .vhdr or .csv
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// Write only this stream, by its name or number
    #[arg(long, value_name = "NAME")]
    stream: Option<String>,
    /// Replace files that exist, though never the input
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    flags: FileFlags,
}

pub(crate) fn execute(Arguments { input, output, stream, force, flags }: Arguments) -> Result<(), Failure> {
    let recording = flags.open(&input)?;
    recording.warnings.iter().for_each(|warning| say(&format!("warning: {warning}")));
    let converted = convert(&recording, &output, stream.as_deref(), force).map_err(|error| match error {
        ConvertError::Refused(error) => Failure::bad_input(error),
        ConvertError::Failed(error) => Failure::failed(error),
    })?;
    converted.warnings.iter().for_each(|warning| say(&format!("warning: {warning}")));
    converted.files.iter().for_each(|file| show_line!("{}", file.display()));
    Ok(())
}
