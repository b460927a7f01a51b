//! Small text files and tables as people and spreadsheets save them.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use lazo_sdk::prelude::*;

const MOST_BYTES: u64 = 1 << 20;

/// The file's text with `\n` ending each line, and whether its encoding had to be guessed.
pub(crate) fn read_text(path: &Path) -> Result<(String, bool)> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|error| Error::new(format!("cannot read {}: {error}", path.display())))? as u64 > MOST_BYTES {
        return Err(Error::new(format!("{} is larger than the limit of 1 MB", path.display())));
    }
    let zeros = |offset: usize| bytes.iter().skip(offset).step_by(2).filter(|byte| **byte == 0).count();
    let encoding = match Encoding::for_bom(&bytes) {
        Some((marked, _)) => marked,
        None if 4 * zeros(1) > bytes.len() => UTF_16LE,
        None if 4 * zeros(0) > bytes.len() => UTF_16BE,
        None if std::str::from_utf8(&bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    let (text, _, is_damaged) = encoding.decode(&bytes);
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n").replace('\u{feff}', "");
    if is_damaged || text.chars().any(|letter| letter.is_control() && !letter.is_whitespace()) {
        return Err(Error::new(format!("{} is not a text file", path.display())).help("save it as UTF-8 text or CSV"));
    }
    Ok((text, encoding == WINDOWS_1252))
}

/// Each row's line number and cells.
pub(crate) fn rows(text: &str, delimiter: u8) -> Vec<(usize, Vec<String>)> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Text in memory, read with rows of any length, leaves nothing that can fail.
    let row = |record: csv::StringRecord| {
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let start = text.len() - text[start..].trim_start_matches('\n').len();
        (1 + text[..start].matches('\n').count(), record.iter().map(|cell| cell.trim().to_owned()).collect())
    };
    reader.records().flatten().map(row).collect()
}
