//! `wav-out`: a signal as a sound file.

use lazo_formats::WavWriter;
use lazo_sdk::prelude::*;

use crate::run_file::RunFile;

const MOST_CHANNELS: usize = 1024;

settings! {
    pub(crate) struct WavOutSettings {
        /// Its name in the run folder. Without it, the node's name and `.wav`.
        file: Option<String>,
    }
}

pub(crate) struct WavOut {
    input: In<Signal>,
    file: RunFile,
    writer: WavWriter,
    pending: Vec<f64>,
}

impl WavOut {
    fn write(&mut self) -> Result<()> {
        let written = self.file.with(|file| self.writer.add(file, &self.pending));
        self.pending.clear();
        written
    }
}

impl Node for WavOut {
    type Settings = WavOutSettings;

    fn describe() -> Description {
        Description::new("wav-out", "Writes a signal to a WAV file in the run folder.")
            .details(
                "Values are stored as they are, in 32-bit floats, so full scale is ±1. The file is valid all through \
                 the run, and becomes RF64 above 4 GiB. WAV keeps no labels, units or flags.",
            )
            .methods("")
            .thread(Thread::Background)
            .input(Port::signal("in", "Sound, or any signal with a whole number of frames a second."))
    }

    fn prepare(settings: WavOutSettings, setup: &mut Setup) -> Result<Self> {
        let (input, SignalFormat { rate, channels, .. }) = setup.input::<Signal>("in")?;
        if rate.hz().fract() != 0.0 || channels.len() > MOST_CHANNELS {
            let message = format!(
                "WAV needs a whole rate and at most {MOST_CHANNELS} channels, not {} at {rate}",
                channels.len()
            );
            return Err(Error::new(message).help("use `xdf-out` or `csv-out`").at("in"));
        }
        let writer = WavWriter::new(rate.hz() as u32, channels.len() as u16);
        Ok(Self { input, file: RunFile::named(settings.file, "wav", setup)?, writer, pending: Vec::new() })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        self.file.create(host)?;
        self.write()
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        self.pending.extend_from_slice(io.read(self.input).samples());
        if self.file.is_due(io.cycle()) { self.write() } else { Ok(()) }
    }

    fn finish(&mut self) -> Result<Results> {
        self.write()?;
        self.file.close()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{play, written};

    #[test]
    fn sound_comes_back_as_it_was() {
        let samples: Vec<_> = (0..60_000).map(|n| f64::from(n % 256) / 256.0 - 0.5).collect();
        let harness =
            || Harness::of::<WavOut>(json!({"file": "a.wav"})).signal("in", SignalFormat::stereo(), samples.clone());
        assert_eq!(play(&written(harness, "a.wav")).signal("out").samples, samples);
    }

    #[test]
    fn it_writes_nowhere_but_in_the_run_folder() {
        let harness =
            Harness::of::<WavOut>(json!({"file": "../a.wav"})).signal("in", SignalFormat::stereo(), vec![0.0; 2]);
        assert_eq!(harness.run().err().unwrap().path(), ["file"]);
    }
}
