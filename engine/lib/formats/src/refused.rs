//! Formats that people will try and that are not read, each with a way to convert it.

use std::path::Path;

use lazo_sdk::Error;

pub(crate) const FORMATS_READ: &str = "the formats read are EDF, BDF, BrainVision, XDF, WAV and text tables";

#[derive(Clone, Copy)]
enum Way {
    /// MNE reads it, from this file or the one that goes with it.
    Mne(&'static str),
    Other(&'static str),
}

use Way::{Mne, Other};

const UNPACK: Way = Other("unpack it, or save a spreadsheet as CSV");
const AS_TABLE: Way = Other("write it as CSV, with a heading and a row for each sample");

/// How it starts or what its extension is, what it is, and what to do.
const FORMATS: [(&[u8], &str, &str, Way); 22] = [
    (b"GDF ", "gdf", "a GDF file", Mne("read_raw_gdf")),
    (b"MATLAB", "set fdt", "a MATLAB or EEGLAB file", Mne("read_raw_eeglab")),
    (b"\0\0\0\x64\0\0\0\x1F", "fif", "a FIF file", Mne("read_raw_fif")),
    (b"", "mff raw", "an EGI recording", Mne("read_raw_egi")),
    (b"RIFF", "", "an ANT Neuro .cnt file", Mne("read_raw_ant")),
    (b"RF64", "", "an ANT Neuro .cnt file", Mne("read_raw_ant")),
    (b"Version 3.0\0", "cnt", "a Neuroscan .cnt file", Mne("read_raw_cnt")),
    (b"", "cdt dap dpa dpo rs3", "a Curry recording", Mne("read_raw_curry")),
    (b"EEG-1", "", "a Nihon Kohden file", Mne("read_raw_nihon")),
    (b"EEG-2100", "", "a Nihon Kohden file", Mne("read_raw_nihon")),
    (b"", "lay", "a Persyst recording", Mne("read_raw_persyst")),
    (b"* MICROMED", "trc", "a Micromed file", Other("export EDF from the program that recorded it")),
    (b"\x1A\x45\xDF\xA3", "ov", "an OpenViBE stream file", Other("have openvibe-convert make CSV or EDF of it")),
    (b"", "muse", "a Muse file", Other("record CSV, or convert it with Muse Player")),
    (b"\x89HDF", "nwb", "an HDF5 or NWB file", AS_TABLE),
    (b"PAR1", "parquet", "a Parquet table", AS_TABLE),
    (b"\x93NUMPY", "", "a NumPy array", AS_TABLE),
    (b"\x1F\x8B", "", "compressed with gzip", UNPACK),
    (b"BZh", "bz2", "compressed with bzip2", UNPACK),
    (b"\xFD7zXZ", "", "compressed with xz", UNPACK),
    (b"PK\x03\x04", "", "a ZIP archive or a spreadsheet", UNPACK),
    (b"\xD0\xCF\x11\xE0", "", "a spreadsheet", UNPACK),
];

/// `start` is the file's first bytes. The extension counts only where it `is_no_table`.
pub(crate) fn refusal(path: &Path, start: &[u8], is_no_table: bool) -> Option<Error> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    // Video and pictures come in RIFF too.
    let is_other_riff =
        |magic: &[u8]| magic.starts_with(b"R") && !start.windows(4).take(16).any(|form| form == b"CNT ");
    let by_start =
        FORMATS.iter().find(|(magic, ..)| !magic.is_empty() && start.starts_with(magic) && !is_other_riff(magic));
    let by_name =
        || FORMATS.iter().find(|format| is_no_table && format.1.split_whitespace().any(|one| one == extension));
    let (_, _, what, way) = by_start.or_else(by_name)?;
    let way = match way {
        Mne(reader) => format!("convert it with MNE-Python: mne.io.{reader}(FILE).export(\"recording.vhdr\")"),
        Other(way) => (*way).into(),
    };
    Some(Error::new(format!("it is {what}")).help(format!("{way}; {FORMATS_READ}")))
}
