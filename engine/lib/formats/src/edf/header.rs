//! The header: 256 bytes for the file, and 256 for each signal.

use std::io::Read;

use encoding_rs::Encoding;
use lazo_sdk::{Error, Result};

use crate::calendar::{moment, seconds, triple};
use crate::limits::{PIECE_BYTES, at_most};
use crate::text::decode_field;

const FILE_FIELDS: [usize; 10] = [8, 80, 80, 8, 8, 8, 44, 8, 8, 4];
const SIGNAL_FIELDS: [usize; 10] = [16, 80, 8, 8, 8, 8, 8, 80, 8, 32];
/// The start of a recording whose date is not known: 1985-01-01.
const NO_DATE: f64 = 473_385_600.0;

/// Bytes a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Depth {
    Edf = 2,
    Bdf = 3,
}

impl Depth {
    pub(super) fn name(self) -> &'static str {
        if self == Self::Edf { "EDF" } else { "BDF" }
    }

    pub(super) fn codes(self) -> [i32; 2] {
        let half = 1 << (8 * self as i32 - 1);
        [-half, half - 1]
    }
}

#[derive(Clone, Debug)]
pub(super) struct Signal {
    pub(super) label: String,
    pub(super) unit: String,
    pub(super) physical: [f64; 2],
    pub(super) digital: [i32; 2],
    /// In each data record.
    pub(super) samples: usize,
}

impl Signal {
    pub(super) fn is_annotations(&self) -> bool {
        ["EDF Annotations", "BDF Annotations"].contains(&self.label.as_str())
    }

    pub(super) fn gain(&self) -> f64 {
        (self.physical[1] - self.physical[0]) / (f64::from(self.digital[1]) - f64::from(self.digital[0]))
    }

    pub(super) fn offset(&self) -> f64 {
        self.physical[0] - self.gain() * f64::from(self.digital[0])
    }
}

#[derive(Clone, Debug)]
pub(super) struct Header {
    pub(super) depth: Depth,
    /// `C` or `D` in an EDF+ file.
    pub(super) continuity: Option<char>,
    pub(super) start: Option<f64>,
    /// Below zero while the file is being written.
    pub(super) records: i64,
    pub(super) record_seconds: f64,
    pub(super) signals: Vec<Signal>,
    /// Whether it names the patient, the equipment or the filters.
    pub(super) has_notes: bool,
}

pub(crate) fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"\xFFBIOSEMI")
        || (start.starts_with(b"0       ") && !start.iter().take(256).any(|b| *b == b'\n'))
}

fn number(text: &str, what: &str) -> Result<f64> {
    let number = text.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| Error::new(format!("its header gives `{}` as {what}", text.escape_debug())))
}

fn count(text: &str, what: &str) -> Result<usize> {
    let count = Some(number(text, what)?).filter(|count| *count >= 0.0 && count.fract() == 0.0 && *count < 1e8);
    count.map(|count| count as usize).ok_or_else(|| Error::new(format!("its header gives {text} as {what}")))
}

/// The nearest number that fits a field of eight characters.
pub(super) fn in_field(value: f64) -> String {
    let spellings = (0..8).rev().map(|decimals| format!("{value:.decimals$}"));
    let short = spellings
        .map(|text| if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text });
    short.into_iter().find(|text: &String| text.len() <= 8).unwrap_or_else(|| format!("{value:.1e}"))
}

impl Header {
    pub(super) fn read(file: &mut impl Read, encoding: Option<&'static Encoding>) -> Result<Self> {
        let mut field = |width: usize| -> Result<String> {
            let mut bytes = vec![0; width];
            file.read_exact(&mut bytes).map_err(|_| Error::new("it ends inside its header"))?;
            Ok(decode_field(&bytes, encoding).0.trim_matches([' ', '\0']).into())
        };
        let fields = FILE_FIELDS.into_iter().map(&mut field).collect::<Result<Vec<_>>>()?;
        let signals = count(&fields[9], "the number of signals")?;
        if signals == 0 || count(&fields[5], "its own length")? != 256 * (signals + 1) {
            return Err(Error::new(format!("its header claims {signals} signals in {} bytes", fields[5])));
        }
        let mut columns = Vec::new();
        for width in SIGNAL_FIELDS {
            columns.push((0..signals).map(|_| field(width)).collect::<Result<Vec<_>>>()?);
        }
        let signal = |at: usize| {
            let label = columns[0][at].clone();
            let limit = |field: usize| number(&columns[field][at], &format!("a limit of `{label}`"));
            let (physical, digital) = ([limit(3)?, limit(4)?], [limit(5)? as i32, limit(6)? as i32]);
            let samples = count(&columns[8][at], &format!("the samples a record of `{label}`"))?;
            Ok(Signal { label, unit: columns[2][at].clone(), physical, digital, samples })
        };
        let start = triple(&fields[3]).zip(triple(&fields[4])).and_then(|([day, month, year], time)| {
            seconds([year + if year < 85 { 2000 } else { 1900 }, month, day], time)
        });
        let equipment = fields[2].split(' ').skip(if fields[2].starts_with("Startdate") { 2 } else { 0 });
        let notes = columns[1].iter().chain(&columns[7]).map(String::as_str);
        let header = Self {
            depth: if fields[0].ends_with("BIOSEMI") { Depth::Bdf } else { Depth::Edf },
            continuity: fields[6].get(1..).and_then(|kind| kind.strip_prefix("DF+")?.chars().next()),
            start: start.filter(|_| !fields[2].starts_with("Startdate X")),
            records: number(&fields[7], "the number of data records")? as i64,
            record_seconds: number(&fields[8], "the duration of a data record")?,
            signals: (0..signals).map(signal).collect::<Result<_>>()?,
            has_notes: fields[1].split(' ').chain(equipment).chain(notes).any(|word| !["", "X"].contains(&word)),
        };
        if at_most(header.offset_of(signals) as u64, PIECE_BYTES, "bytes a data record")? == 0 {
            return Err(Error::new("its header claims data records with no samples"));
        }
        Ok(header)
    }

    pub(super) fn bytes(&self) -> u64 {
        256 * (self.signals.len() as u64 + 1)
    }

    /// Where a signal starts in a data record.
    pub(super) fn offset_of(&self, signal: usize) -> usize {
        self.signals[..signal].iter().map(|signal| signal.samples * self.depth as usize).sum()
    }

    pub(super) fn record_bytes(&self) -> usize {
        self.offset_of(self.signals.len())
    }

    /// Labels and units are ASCII and fit their fields.
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let start = |pattern| moment(self.start.unwrap_or(NO_DATE)).strftime(pattern).to_string();
        let date = self.start.map_or("X".into(), |_| start("%d-%^b-%Y"));
        let fields = [
            "0".into(),
            "X X X X".into(),
            format!("Startdate {date} X X X"),
            start("%d.%m.%y"),
            start("%H.%M.%S"),
            self.bytes().to_string(),
            format!("{}+C", self.depth.name()),
            self.records.to_string(),
            in_field(self.record_seconds),
            self.signals.len().to_string(),
        ];
        let mut text: String = fields.iter().zip(FILE_FIELDS).map(|(field, width)| format!("{field:width$}")).collect();
        let fields_of = |Signal { label, unit, physical, digital, samples }: &Signal| {
            let ([low, high], [least, most], none) =
                (physical.map(in_field), digital.map(|code| code.to_string()), String::new);
            [label.clone(), none(), unit.clone(), low, high, least, most, none(), samples.to_string(), none()]
        };
        let signals: Vec<_> = self.signals.iter().map(fields_of).collect();
        for (at, width) in SIGNAL_FIELDS.into_iter().enumerate() {
            text.extend(signals.iter().map(|fields| format!("{:width$}", fields[at])));
        }
        let mut bytes = text.into_bytes();
        if self.depth == Depth::Bdf {
            bytes[..8].copy_from_slice(b"\xFFBIOSEMI");
        }
        bytes
    }
}
