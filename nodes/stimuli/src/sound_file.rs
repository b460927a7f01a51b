//! Reading a sound file whole.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use lazo_kit::to_sound_rate;
use lazo_sdk::{Error, Result};
use symphonia::core::audio::SampleBuffer;
use symphonia::core::codecs::CODEC_TYPE_MP3;
use symphonia::core::errors::Error as DecodeError;
use symphonia::core::formats::FormatOptions;
use symphonia::core::io::MediaSourceStream;
use symphonia::core::probe::Hint;

pub(crate) const EXTENSIONS: [&str; 4] = ["wav", "flac", "ogg", "mp3"];
const RATES: std::ops::RangeInclusive<u32> = 1000..=768_000;
const LONGEST_MINUTES: usize = 30;

/// The one or two channels of a WAV, FLAC, Ogg Vorbis or MP3 file, at 48 kHz.
pub(crate) fn read_sound(path: &Path) -> Result<Vec<Vec<f64>>> {
    let failure = |cause: String| Error::new(format!("cannot play `{}`: {cause}", path.display()));
    let file = File::open(path).map_err(|cause| failure(cause.to_string()))?;
    // The decoders assert on some damaged headers.
    let decoded = std::panic::catch_unwind(|| decode(file)).unwrap_or_else(|_| Err("it is damaged".into()));
    let (rate, channels) = decoded
        .map_err(|cause| failure(cause).help("give a whole WAV, FLAC, Ogg Vorbis or MP3 file, mono or stereo"))?;
    Ok(channels.iter().map(|channel| to_sound_rate(channel, rate)).collect())
}

fn decode(file: File) -> std::result::Result<(u32, Vec<Vec<f64>>), String> {
    let stream = MediaSourceStream::new(Box::new(file), Default::default());
    let options = FormatOptions { enable_gapless: true, ..Default::default() };
    let probed = symphonia::default::get_probe().format(&Hint::new(), stream, &options, &Default::default());
    let mut reader = probed.map_err(|_| "its format is not known")?.format;
    let track = reader.default_track().ok_or("it holds no sound")?.clone();
    let rate = track.codec_params.sample_rate.filter(|rate| RATES.contains(rate)).ok_or("it has no usable rate")?;
    let decoder = symphonia::default::get_codecs().make(&track.codec_params, &Default::default());
    let mut decoder = decoder.map_err(|_| "its encoding is not known")?;

    let mut channels: Vec<Vec<f64>> = Vec::new();
    loop {
        let packet = match reader.next_packet() {
            Ok(packet) if packet.track_id() == track.id => packet,
            Ok(_) => continue,
            Err(DecodeError::IoError(end)) if end.kind() == ErrorKind::UnexpectedEof => break,
            Err(cause) => return Err(cause.to_string()),
        };
        let decoded = decoder.decode(&packet).map_err(|cause| cause.to_string())?;
        let width = decoded.spec().channels.count();
        if !(1..=2).contains(&width) || ![0, width].contains(&channels.len()) {
            return Err(format!("it has {width} channels"));
        }
        let mut buffer = SampleBuffer::<f64>::new(decoded.capacity() as u64, *decoded.spec());
        buffer.copy_interleaved_ref(decoded);
        channels.resize(width, Vec::new());
        for (at, channel) in channels.iter_mut().enumerate() {
            channel.extend(buffer.samples().iter().skip(at).step_by(width));
        }
        if channels[0].len() > LONGEST_MINUTES * 60 * rate as usize {
            return Err(format!("it is longer than {LONGEST_MINUTES} minutes"));
        }
    }
    if channels.iter().flatten().any(|sample| !sample.is_finite()) {
        return Err("it holds a sample that is not a number".into());
    }
    if channels.iter().flatten().all(|sample| *sample == 0.0) {
        return Err("it is empty or silent".into());
    }
    // An MP3's stated length may be a guess, and that of a WAV written to a pipe is only a very large number.
    let stated = track.codec_params.n_frames.filter(|_| track.codec_params.codec != CODEC_TYPE_MP3);
    let [stated, found] = [stated.unwrap_or(0) as f64, channels[0].len() as f64].map(|frames| frames / f64::from(rate));
    if stated < (LONGEST_MINUTES * 60) as f64 && stated - found > 0.01 {
        return Err(format!("it is cut off after {found:.2} of its {stated:.2} s"));
    }
    Ok((rate, channels))
}
