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

#[allow(dead_code)]
pub(crate) enum Chunk {
    Stream { id: u32, name: String, role: StreamRole, format: Format },
    Frames { samples: Vec<f64> },
    Texts { id: u32, rows: Vec<(f64, [String; 2])> },
}

pub(crate) struct ChunkReader(BufReader<File>);

impl ChunkReader {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        Ok(Self(BufReader::new(File::open(path).map_err(|e| Error::new(e.to_string()))?)))
    }

    pub(crate) fn checksum(&self) -> String {
        String::new()
    }

    pub(crate) fn next(&mut self, _only: Option<u32>) -> Result<Option<Chunk>> {
        let _ = (self.0.read(&mut []), StreamRole::parse(&"".into()));
        Err(Error::new("replay arrives with the XDF reader"))
    }
}
