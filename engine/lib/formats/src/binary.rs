//! Samples stored as plain binary numbers, as in BrainVision and WAV files.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use lazo_sdk::Result;

use crate::failure::unreadable;
use crate::limits::BATCH_VALUES;
use crate::recording::Batches;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Coding {
    U8,
    I16,
    U16,
    I24,
    I32,
    F32,
    F64,
}

impl Coding {
    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I24 => 3,
            Self::I32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// The least and the greatest value, of whole numbers that have a sign.
    pub(crate) fn codes(self) -> Option<[i32; 2]> {
        let greatest = i32::MAX >> (32 - 8 * self.bytes().min(4));
        matches!(self, Self::U8 | Self::I16 | Self::I24 | Self::I32).then_some([-greatest - 1, greatest])
    }

    fn decode(self, bytes: &[u8], values: &mut Vec<f64>) {
        fn each<const N: usize, T: Into<f64>>(bytes: &[u8], values: &mut Vec<f64>, read: impl Fn([u8; N]) -> T) {
            values.extend(bytes.as_chunks().0.iter().map(|sample| read(*sample).into()));
        }
        match self {
            Self::U8 => each(bytes, values, |[byte]| i32::from(byte) - 128),
            Self::I16 => each(bytes, values, i16::from_le_bytes),
            Self::U16 => each(bytes, values, u16::from_le_bytes),
            Self::I24 => each(bytes, values, from_24_bits),
            Self::I32 => each(bytes, values, i32::from_le_bytes),
            Self::F32 => each(bytes, values, f32::from_le_bytes),
            Self::F64 => each(bytes, values, f64::from_le_bytes),
        }
    }
}

/// Enough of a file to recognise it by.
pub(crate) fn first_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start)).map(|_| start).map_err(unreadable)
}

pub(crate) fn from_24_bits([low, middle, high]: [u8; 3]) -> i32 {
    i32::from_le_bytes([0, low, middle, high]) >> 8
}

pub(crate) struct BinarySamples {
    pub(crate) path: PathBuf,
    pub(crate) offset: u64,
    pub(crate) frames: u64,
    pub(crate) coding: Coding,
    pub(crate) is_big_endian: bool,
    /// Each channel is stored whole, one after the other.
    pub(crate) is_by_channel: bool,
    /// One for each channel.
    pub(crate) gains: Vec<f64>,
}

impl BinarySamples {
    pub(crate) fn batches(&self) -> Result<Batches> {
        let Self { offset, frames, coding, is_big_endian, is_by_channel, .. } = *self;
        let (mut file, gains) = (File::open(&self.path).map_err(unreadable)?, self.gains.clone());
        let (mut bytes, mut part, mut done, width) = (Vec::new(), Vec::new(), 0, gains.len());
        let mut load = move |first: u64, count: usize, values: &mut Vec<f64>| {
            bytes.resize(count * coding.bytes(), 0);
            let from = SeekFrom::Start(offset + first * coding.bytes() as u64);
            file.seek(from).and_then(|_| file.read_exact(&mut bytes)).map_err(unreadable)?;
            if is_big_endian {
                bytes.chunks_exact_mut(coding.bytes()).for_each(<[u8]>::reverse);
            }
            coding.decode(&bytes, values);
            Result::Ok(())
        };
        Ok(Box::new(move |values| {
            let count = (frames - done).min((BATCH_VALUES / width) as u64) as usize;
            if is_by_channel {
                part.clear();
                (0..width as u64).try_for_each(|channel| load(channel * frames + done, count, &mut part))?;
                values.extend((0..count * width).map(|at| part[at % width * count + at / width]));
            } else {
                load(done * width as u64, count * width, values)?;
            }
            for frame in values.chunks_exact_mut(width) {
                frame.iter_mut().zip(&gains).for_each(|(value, gain)| *value *= gain);
            }
            done += count as u64;
            Ok(())
        }))
    }
}
