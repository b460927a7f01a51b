//! Reads samples as shares of full scale, and cue points as markers.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use lazo_sdk::{Error, Result};

use super::{FLOAT, INTEGER};
use crate::binary::{BinarySamples, Coding};
use crate::failure::unreadable;
use crate::limits::{CHANNELS, TEXT_BYTES, at_most, rate_of};
use crate::text::decode_field;
use crate::{Column, Marker, Recording, Stream};

const EXTENSIBLE: u16 = 0xFFFE;
const MOST_CHUNKS: usize = 1000;

pub(crate) fn recognises(start: &[u8]) -> bool {
    (start.starts_with(b"RIFF") || start.starts_with(b"RF64")) && start.get(8..12) == Some(b"WAVE")
}

/// A little-endian number. What lies past the end counts as zero.
fn whole(bytes: &[u8], at: usize, width: usize) -> u64 {
    bytes.iter().skip(at).take(width).rev().fold(0, |sum, byte| sum << 8 | u64::from(*byte))
}

#[derive(Default)]
struct Chunks {
    format: Vec<u8>,
    cues: Vec<u8>,
    labels: HashMap<u64, String>,
    /// Where the samples start, how many bytes there are, and how many are claimed.
    data: Option<(u64, u64, u64)>,
}

impl Chunks {
    fn read(mut file: File) -> std::io::Result<Self> {
        let (length, mut position, mut chunks, mut long_size) = (file.metadata()?.len(), 12, Self::default(), None);
        for _ in 0..MOST_CHUNKS {
            let mut head = [0; 8];
            if position + 8 > length {
                break;
            }
            position = file.seek(SeekFrom::Start(position))? + 8;
            file.read_exact(&mut head)?;
            let (name, mut size, mut content) = (&head[..4], whole(&head, 4, 4), Vec::new());
            if [b"fmt ", b"ds64", b"cue ", b"LIST"].iter().any(|known| name == *known) {
                file.by_ref().take(size.min(TEXT_BYTES)).read_to_end(&mut content)?;
            }
            match name {
                b"fmt " => chunks.format = content,
                b"cue " => chunks.cues = content,
                b"ds64" => long_size = Some(whole(&content, 8, 8)),
                b"LIST" => chunks.take_labels(content.strip_prefix(b"adtl").unwrap_or_default()),
                b"data" if chunks.data.is_none() => {
                    // A recorder that was killed leaves a size of zero.
                    let claimed = long_size.unwrap_or(size);
                    size = if claimed == 0 { u64::MAX } else { claimed }.min(length - position);
                    chunks.data = Some((position, size, claimed));
                }
                _ => {}
            }
            position += size.next_multiple_of(2);
        }
        Ok(chunks)
    }

    fn take_labels(&mut self, mut list: &[u8]) {
        while let Some(content) = list.get(8..8 + whole(list, 4, 4) as usize) {
            if let (b"labl", Some(text)) = (&list[..4], content.get(4..)) {
                self.labels.insert(whole(content, 0, 4), decode_field(text, None).0.trim_end_matches('\0').into());
            }
            list = list.get(8 + content.len().next_multiple_of(2)..).unwrap_or_default();
        }
    }

    fn coding(&self) -> Result<Coding> {
        let [tag, bits, inner] = [0, 14, 24].map(|at| whole(&self.format, at, 2) as u16);
        match (if tag == EXTENSIBLE { inner } else { tag }, bits.div_ceil(8)) {
            (INTEGER, 1) => Ok(Coding::U8),
            (INTEGER, 2) => Ok(Coding::I16),
            (INTEGER, 3) => Ok(Coding::I24),
            (INTEGER, 4) => Ok(Coding::I32),
            (FLOAT, 4) => Ok(Coding::F32),
            (FLOAT, 8) => Ok(Coding::F64),
            (tag, _) => Err(Error::new(format!("its samples are compressed or unusual (format {tag}, {bits} bits)"))
                .help("save it as PCM or floating point")),
        }
    }
}

pub(crate) fn open(path: &Path) -> Result<Recording> {
    let chunks = File::open(path).and_then(Chunks::read).map_err(unreadable)?;
    let (offset, bytes, claimed) = chunks.data.ok_or_else(|| Error::new("it ends before its samples"))?;
    let (coding, rate) = (chunks.coding()?, rate_of(whole(&chunks.format, 4, 4) as f64)?);
    let count = at_most(whole(&chunks.format, 2, 2), CHANNELS, "channels")?;
    let size = (count * coding.bytes()) as u64;
    if count == 0 || whole(&chunks.format, 12, 2) != size {
        return Err(Error::new(format!("its header claims {count} channels, which do not fit its size of a frame")));
    }
    let (frames, gain) = (bytes / size, coding.codes().map_or(1.0, |[least, _]| -1.0 / f64::from(least)));
    let mut column = Column::new("", "FS");
    column.codes = coding.codes();
    column.channel.limits = column.codes.map(|codes| codes.map(|code| f64::from(code) * gain));
    let stream = Stream { kind: "Audio".into(), ..Stream::unbroken("sound", rate, vec![column; count], frames) };
    let (path, gains) = (path.into(), vec![gain; count]);
    let samples = BinarySamples { path, offset, frames, coding, is_big_endian: false, is_by_channel: false, gains };
    let mut recording = Recording::new("WAV", vec![stream], move |_| samples.batches());
    if claimed != frames * size {
        recording.warnings.push(format!("it was cut short or never closed; its {frames} whole frames are read"));
    }
    for cue in chunks.cues.get(4..).unwrap_or_default().chunks_exact(24) {
        let (id, frame) = (whole(cue, 0, 4), whole(cue, 20, 4));
        let label = chunks.labels.get(&id).cloned().unwrap_or_else(|| id.to_string());
        recording.markers.push(Marker::new(frame as f64 / rate.hz(), 0.0, label));
    }
    Ok(recording)
}
