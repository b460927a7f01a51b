//! Reads XDF a chunk at a time. Whatever is whole is given, and what is not is counted.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use lazo_sdk::{Error, Result};

use super::*;
use crate::failure::{unreadable, within};
use crate::limits::{PIECE_BYTES, STREAMS, TEXT_BYTES, at_most};
use crate::text::decode_field;

const SEARCH_BYTES: u64 = 64 << 10;

/// Values are interleaved by channel. Every sample has a stamp, as stored or as its rate implies.
#[derive(Debug, PartialEq)]
pub enum Chunk {
    Header { id: u32, header: StreamHeader },
    Numbers { id: u32, stamps: Vec<f64>, values: Vec<f64> },
    Texts { id: u32, stamps: Vec<f64>, texts: Vec<String> },
    ClockOffset { id: u32, time: f64, offset: f64 },
}

struct Open {
    format: ValueFormat,
    channels: usize,
    step: f64,
    stamp: f64,
    has_footer: bool,
}

enum Step {
    Give(Chunk),
    Pass,
    Damaged,
}

pub struct ChunkReader {
    file: BufReader<File>,
    position: u64,
    length: u64,
    /// Where the zeros start that a crash leaves at the end of a file.
    zeros_from: u64,
    streams: BTreeMap<u32, Open>,
    content: Vec<u8>,
    lost: u64,
    first_lost: Option<u64>,
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

fn take_length(bytes: &mut &[u8]) -> Option<u64> {
    match take(bytes)? {
        [1] => take(bytes).map(|[length]| length.into()),
        [4] => take(bytes).map(|length| u32::from_le_bytes(length).into()),
        [8] => take(bytes).map(u64::from_le_bytes),
        _ => None,
    }
}

fn take_number(bytes: &mut &[u8], format: ValueFormat) -> Option<f64> {
    Some(match format {
        ValueFormat::Int8 => i8::from_le_bytes(take(bytes)?).into(),
        ValueFormat::Int16 => i16::from_le_bytes(take(bytes)?).into(),
        ValueFormat::Int32 => i32::from_le_bytes(take(bytes)?).into(),
        ValueFormat::Int64 => i64::from_le_bytes(take(bytes)?) as f64,
        ValueFormat::Float32 => f32::from_le_bytes(take(bytes)?).into(),
        ValueFormat::Double64 | ValueFormat::Text => f64::from_le_bytes(take(bytes)?),
    })
}

impl Open {
    /// Samples that reach into the last `doubtful` bytes are left out.
    fn samples(&mut self, id: u32, mut bytes: &[u8], doubtful: usize) -> Option<Chunk> {
        let (mut stamps, mut values, mut texts) = (Vec::new(), Vec::new(), Vec::new());
        // A small whole number ends in zero bytes by itself.
        let doubtful = doubtful.saturating_sub(match self.format {
            ValueFormat::Int16 => 1,
            ValueFormat::Int32 => 3,
            ValueFormat::Int64 => 7,
            _ => 0,
        });
        for _ in 0..take_length(&mut bytes)? {
            self.stamp = match take(&mut bytes)? {
                [0] => self.stamp + self.step,
                [8] => f64::from_le_bytes(take(&mut bytes)?),
                _ => return None,
            };
            for _ in 0..self.channels {
                if self.format == ValueFormat::Text {
                    let length = take_length(&mut bytes)?.try_into().ok()?;
                    texts.push(decode_field(bytes.split_off(..length)?, None).0);
                } else {
                    values.push(take_number(&mut bytes, self.format)?);
                }
            }
            if bytes.len() < doubtful {
                break;
            }
            stamps.push(self.stamp);
        }
        values.truncate(stamps.len() * self.channels);
        texts.truncate(stamps.len() * self.channels);
        (bytes.is_empty() || doubtful > 0).then_some(match self.format {
            ValueFormat::Text => Chunk::Texts { id, stamps, texts },
            _ => Chunk::Numbers { id, stamps, values },
        })
    }
}

fn start_of_zeros(file: &mut File, mut end: u64) -> io::Result<u64> {
    while end > 0 {
        let mut bytes = vec![0; end.min(SEARCH_BYTES) as usize];
        end = file.seek(SeekFrom::Start(end - bytes.len() as u64))?;
        file.read_exact(&mut bytes)?;
        if let Some(last) = bytes.iter().rposition(|byte| *byte != 0) {
            return Ok(end + last as u64 + 1);
        }
    }
    Ok(0)
}

impl ChunkReader {
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(path).map_err(|error| within(path.display(), error))
    }

    /// Its errors do not name the file.
    pub(super) fn new(path: &Path) -> Result<Self> {
        let mut file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len();
        let zeros_from = start_of_zeros(&mut file, length).map_err(unreadable)?;
        let (file, streams, content) = (BufReader::new(file), BTreeMap::new(), Vec::new());
        let mut reader = Self { file, position: 0, length, zeros_from, streams, content, lost: 0, first_lost: None };
        reader.file.rewind().map_err(unreadable)?;
        if !reader.load(4)? || reader.content != MAGIC {
            return Err(Error::new("it is not an XDF file"));
        }
        Ok(reader)
    }

    /// Reads into `content`, if the file is that long.
    fn load(&mut self, count: u64) -> Result<bool> {
        if count > self.length - self.position {
            return Ok(false);
        }
        self.content.resize(count as usize, 0);
        self.position += count;
        self.file.read_exact(&mut self.content).map(|()| true).map_err(unreadable)
    }

    fn go_to(&mut self, position: u64) -> Result<()> {
        let by = position as i64 - std::mem::replace(&mut self.position, position) as i64;
        self.file.seek_relative(by).map_err(unreadable)
    }

    /// A little-endian number of `width` bytes.
    fn whole(&mut self, width: u64) -> Result<Option<u64>> {
        Ok(self.load(width)?.then(|| self.content.iter().rev().fold(0, |sum, byte| sum << 8 | u64::from(*byte))))
    }

    /// The next chunk. With `only`, the samples of other streams are passed over unread.
    pub fn next(&mut self, only: Option<u32>) -> Result<Option<Chunk>> {
        while self.position < self.length {
            let start = self.position;
            match self.step(only).map_err(|error| within(format_args!("the chunk at byte {start}"), error))? {
                Step::Give(chunk) => return Ok(Some(chunk)),
                Step::Pass => {}
                Step::Damaged => {
                    let resume = self.boundary_after(start)?;
                    self.go_to(resume)?;
                    self.lost += resume - start;
                    self.first_lost.get_or_insert(start);
                }
            }
        }
        Ok(None)
    }

    fn step(&mut self, only: Option<u32>) -> Result<Step> {
        let Some(width @ (1 | 4 | 8)) = self.whole(1)? else { return Ok(Step::Damaged) };
        let size = self.whole(width)?.filter(|size| (2..=self.length - self.position).contains(size));
        let Some(end) = size.map(|size| self.position + size) else { return Ok(Step::Damaged) };
        let tag = self.whole(2)?.unwrap_or_default() as u16;
        if ![STREAM_HEADER, SAMPLES, CLOCK_OFFSET, STREAM_FOOTER].contains(&tag) {
            self.go_to(end)?;
            return Ok(if (1..=255).contains(&tag) { Step::Pass } else { Step::Damaged });
        }
        let Some(id) = self.whole(4)?.filter(|_| self.position <= end) else { return Ok(Step::Damaged) };
        let (id, size) = (id as u32, end - self.position);
        let doubtful = if end < self.length { end.saturating_sub(self.zeros_from) as usize } else { 0 };
        if tag == STREAM_HEADER {
            if end > self.zeros_from || self.streams.contains_key(&id) {
                return Ok(Step::Damaged);
            }
            at_most(self.streams.len() as u64 + 1, STREAMS, "streams")?;
            self.load(at_most(size, TEXT_BYTES, "bytes of header")? as u64)?;
            let header = StreamHeader::from_xml(&self.content)?;
            let step = if header.rate > 0.0 { 1.0 / header.rate } else { 0.0 };
            let open =
                Open { format: header.format, channels: header.channels.len(), step, stamp: 0.0, has_footer: false };
            self.streams.insert(id, open);
            return Ok(Step::Give(Chunk::Header { id, header }));
        }
        let is_wanted = tag != STREAM_FOOTER && (tag == CLOCK_OFFSET || only.is_none_or(|only| only == id));
        if is_wanted {
            self.load(at_most(size, PIECE_BYTES, "bytes")? as u64)?;
        }
        self.go_to(end)?;
        let Some(stream) = self.streams.get_mut(&id) else { return Ok(Step::Damaged) };
        stream.has_footer |= tag == STREAM_FOOTER && end <= self.zeros_from;
        let chunk = match (tag, self.content.as_chunks()) {
            _ if !is_wanted => return Ok(Step::Pass),
            (SAMPLES, _) => stream.samples(id, &self.content, doubtful),
            (_, (&[time, offset], [])) if doubtful == 0 => {
                Some(Chunk::ClockOffset { id, time: f64::from_le_bytes(time), offset: f64::from_le_bytes(offset) })
            }
            _ => None,
        };
        Ok(chunk.map_or(Step::Damaged, Step::Give))
    }

    /// Where the chunk after the next boundary starts, or the end of the file.
    fn boundary_after(&mut self, mut from: u64) -> Result<u64> {
        let mark = BOUNDARY_MARK.len() as u64;
        while from + mark <= self.zeros_from {
            self.go_to(from)?;
            self.load(SEARCH_BYTES.min(self.length - from))?;
            if let Some(found) = memchr::memmem::find(&self.content, &BOUNDARY_MARK) {
                return Ok(from + found as u64 + mark);
            }
            from += SEARCH_BYTES - mark;
        }
        Ok(self.length)
    }

    /// After the last chunk: what was lost, in words.
    pub fn loss(&self) -> Option<String> {
        let lost = self.first_lost.map(|first| {
            format!("it is cut short or damaged at byte {first}: {} of its {} bytes are lost", self.lost, self.length)
        });
        let is_unclosed = self.streams.values().any(|stream| !stream.has_footer);
        lost.or(is_unclosed.then(|| "it was never closed, so its end may be lost".into()))
    }
}
