//! The recording's streams as XDF chunks, with a checksum over their samples.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use lazo_sdk::internal::Format;
use lazo_sdk::{Error, Rate, Result, SettingValue};

use crate::StreamRole;
use crate::checksum::Checksum;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

pub(crate) struct ChunkWriter {
    bytes: Vec<u8>,
    widths: Vec<usize>,
    checksum: Checksum,
}

impl ChunkWriter {
    pub(crate) fn new() -> Result<Self> {
        let mut writer = Self { bytes: b"XDF:".into(), widths: Vec::new(), checksum: Checksum::default() };
        writer.chunk(1, None, b"<?xml version=\"1.0\"?><info><version>1.0</version></info>");
        Ok(writer)
    }

    fn chunk(&mut self, tag: u16, stream: Option<usize>, content: &[u8]) {
        self.bytes.push(4);
        self.bytes.extend((content.len() as u32 + if stream.is_some() { 6 } else { 2 }).to_le_bytes());
        self.bytes.extend(tag.to_le_bytes());
        self.bytes.extend(stream.into_iter().flat_map(|stream| (stream as u32 + 1).to_le_bytes()));
        self.bytes.extend_from_slice(content);
    }

    pub(crate) fn add_stream(&mut self, name: &str, role: StreamRole, format: &Format) -> Result<()> {
        let (kind, count, rate, channels) = match format {
            Format::Signal(s) => (
                "double64",
                s.channels.len(),
                s.rate.hz(),
                s.channels
                    .iter()
                    .map(|c| {
                        format!(
                            "<channel><label>{}</label><unit>{}</unit></channel>",
                            escape(&c.label),
                            escape(&c.unit)
                        )
                    })
                    .collect(),
            ),
            _ => ("string", 2, 0.0, String::new()),
        };
        let xml = format!(
            "<?xml version=\"1.0\"?><info><name>{}</name><type>EEG</type><channel_count>{count}</channel_count><nominal_srate>{rate}</nominal_srate><channel_format>{kind}</channel_format><desc><channels>{channels}</channels><role>{}</role><format>{}</format></desc></info>",
            escape(name),
            role.name(),
            escape(&serde_json::to_string(format).unwrap_or_default())
        );
        self.chunk(2, Some(self.widths.len()), xml.as_bytes());
        self.chunk(4, Some(self.widths.len()), &[0; 16]);
        self.widths.push(count);
        Ok(())
    }

    pub(crate) fn add_frames(&mut self, stream: usize, rate: Rate, first: u64, samples: &[f64]) -> Result<()> {
        self.checksum.add_numbers(samples);
        let mut content = vec![4];
        content.extend(((samples.len() / self.widths[stream]) as u32).to_le_bytes());
        for (nth, frame) in samples.chunks(self.widths[stream]).enumerate() {
            content.push(8);
            content.extend(rate.time_of(first + nth as u64).secs().to_le_bytes());
            frame.iter().for_each(|value| content.extend_from_slice(&value.to_le_bytes()));
        }
        self.chunk(3, Some(stream), &content);
        Ok(())
    }

    pub(crate) fn add_texts(&mut self, stream: usize, rows: &[(f64, [String; 2])]) -> Result<()> {
        let mut content = vec![4];
        content.extend((rows.len() as u32).to_le_bytes());
        for (stamp, texts) in rows {
            content.push(8);
            content.extend(stamp.to_le_bytes());
            for text in texts {
                content.push(4);
                content.extend((text.len() as u32).to_le_bytes());
                content.extend(text.bytes());
            }
        }
        self.chunk(3, Some(stream), &content);
        Ok(())
    }

    pub(crate) fn add_footers(&mut self) -> Result<()> {
        Ok(())
    }

    pub(crate) fn checksum(&self) -> String {
        self.checksum.to_string()
    }

    pub(crate) fn drain(&mut self, write: impl FnOnce(&[u8]) -> std::io::Result<()>) -> std::io::Result<()> {
        write(&std::mem::take(&mut self.bytes))
    }
}

pub(crate) enum Chunk {
    Stream { id: u32, name: String, role: StreamRole, format: Format },
    Frames { samples: Vec<f64> },
    Texts { id: u32, rows: Vec<(f64, [String; 2])> },
}

pub(crate) struct ChunkReader(BufReader<File>, Vec<usize>, Checksum);

fn take<'a>(bytes: &mut &'a [u8], n: usize) -> Option<&'a [u8]> {
    bytes.split_off(..n)
}

fn number(bytes: &mut &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(take(bytes, 5)?[1..].try_into().ok()?) as usize)
}

impl ChunkReader {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(File::open(path).map_err(|e| Error::new(e.to_string()))?);
        let _ = file.read_exact(&mut [0; 4]);
        Ok(Self(file, Vec::new(), Checksum::default()))
    }

    pub(crate) fn checksum(&self) -> String {
        self.2.to_string()
    }

    pub(crate) fn next(&mut self, only: Option<u32>) -> Result<Option<Chunk>> {
        Ok(self.read(only))
    }

    fn read(&mut self, only: Option<u32>) -> Option<Chunk> {
        loop {
            let mut head = [0; 5];
            self.0.read_exact(&mut head).ok()?;
            let mut body = vec![0; number(&mut &head[..])?];
            self.0.read_exact(&mut body).ok()?;
            let (tag, id, mut rest) =
                (*body.first()?, u32::from_le_bytes(body.get(2..6)?.try_into().ok()?), &body[6..]);
            if tag == 2 {
                let xml = str::from_utf8(rest).ok()?;
                let get = |name: &str| {
                    Some(
                        xml.split_once(&format!("<{name}>"))?
                            .1
                            .split_once('<')?
                            .0
                            .replace("&lt;", "<")
                            .replace("&gt;", ">")
                            .replace("&amp;", "&"),
                    )
                };
                let format: Format = serde_json::from_str(&get("format")?).ok()?;
                self.1.push(if let Format::Signal(s) = &format { s.channels.len() } else { 0 });
                return Some(Chunk::Stream {
                    id,
                    name: get("name")?,
                    role: StreamRole::parse(&get("role")?.into()).ok()?,
                    format,
                });
            }
            if tag != 3 || only.is_some_and(|only| only != id) {
                continue;
            }
            let (count, width) = (number(&mut rest)?, *self.1.get(id as usize - 1)?);
            if width > 0 {
                let frames = rest.chunks(9 + 8 * width).flat_map(|frame| frame[9..].as_chunks().0);
                let samples: Vec<_> = frames.map(|bytes| f64::from_le_bytes(*bytes)).collect();
                self.2.add_numbers(&samples);
                return Some(Chunk::Frames { samples });
            }
            let row = |_| {
                let stamp = f64::from_le_bytes(take(&mut rest, 9)?[1..].try_into().ok()?);
                let mut text = || {
                    number(&mut rest).and_then(|n| take(&mut rest, n)).map(|b| String::from_utf8_lossy(b).into_owned())
                };
                Some((stamp, [text()?, text()?]))
            };
            return Some(Chunk::Texts { id, rows: (0..count).map(row).collect::<Option<_>>()? });
        }
    }
}
