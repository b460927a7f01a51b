//! Writes 32-bit floats. The file is valid after every call.

use std::io::{self, Seek, SeekFrom, Write};

use super::FLOAT;

const HEADER_BYTES: u64 = 94;

pub struct WavWriter {
    rate: u32,
    channels: u16,
    bytes: u64,
}

impl WavWriter {
    pub fn new(rate: u32, channels: u16) -> Self {
        Self { rate, channels, bytes: 0 }
    }

    /// Adds frames, with their channels interleaved, to the file that took the earlier ones.
    pub fn add(&mut self, file: &mut (impl Write + Seek), samples: &[f64]) -> io::Result<()> {
        let bytes: Vec<_> = samples.iter().map(|sample| (*sample as f32).to_le_bytes()).collect();
        file.seek(SeekFrom::Start(HEADER_BYTES + self.bytes))?;
        file.write_all(bytes.as_flattened())?;
        self.bytes += 4 * bytes.len() as u64;
        file.rewind()?;
        file.write_all(&self.header())
    }

    /// A `JUNK` chunk keeps room for the 64-bit sizes of RF64.
    fn header(&self) -> Vec<u8> {
        let (total, frame) = (HEADER_BYTES - 8 + self.bytes, 4 * u32::from(self.channels));
        let (frames, is_long) = (self.bytes / u64::from(frame), total > u64::from(u32::MAX));
        let short = |size: u64| if is_long { u32::MAX } else { size as u32 }.to_le_bytes();
        let long = |size: u64| if is_long { size } else { 0 }.to_le_bytes();
        let (form, sizes) = if is_long { (b"RF64", b"ds64") } else { (b"RIFF", b"JUNK") };
        let start: [&[u8]; 5] = [form, &short(total), b"WAVE", sizes, &28_u32.to_le_bytes()];
        let long_sizes: [&[u8]; 4] = [&long(total), &long(self.bytes), &long(frames), &[0; 4]];
        let format: [&[u8]; 7] = [
            b"fmt \x12\0\0\0",
            &FLOAT.to_le_bytes(),
            &self.channels.to_le_bytes(),
            &self.rate.to_le_bytes(),
            &self.rate.saturating_mul(frame).to_le_bytes(),
            &(frame as u16).to_le_bytes(),
            &[32, 0, 0, 0],
        ];
        let end: [&[u8]; 4] = [b"fact\x04\0\0\0", &short(frames), b"data", &short(self.bytes)];
        [start.concat(), long_sizes.concat(), format.concat(), end.concat()].concat()
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;

    use super::*;

    #[test]
    fn a_file_above_four_gibibytes_becomes_rf64() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("long.wav");
        let mut writer = WavWriter::new(48_000, 2);
        // The stretch that is skipped is a hole, which takes no room on the disk.
        writer.bytes = 5 << 30;
        writer.add(&mut File::create(&path).unwrap(), &[0.5, -0.5]).unwrap();
        let recording = crate::open(&path, &crate::Hints::default()).unwrap();
        assert_eq!((recording.streams[0].frames(), recording.warnings.len()), ((5 << 27) + 1, 0));
    }
}
