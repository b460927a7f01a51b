//! `xdf-out`: chosen streams in an XDF file of their own.

use std::io;

use lazo_formats::xdf::{ChunkWriter, StreamHeader};
use lazo_sdk::prelude::*;

use crate::run_file::RunFile;

settings! {
    pub(crate) struct XdfOutSettings {
        /// Its name in the run folder. Without it, the node's name and `.xdf`.
        file: Option<String>,
    }
}

/// An input, and what has come since the last chunk.
struct Track<S, T> {
    input: In<S>,
    id: u32,
    stamps: Vec<f64>,
    values: Vec<T>,
}

impl<S, T> Track<S, T> {
    fn new(input: In<S>, header: &StreamHeader, writer: &mut ChunkWriter<Vec<u8>>) -> Result<Self> {
        Ok(Self { input, id: writer.add_stream(header).map_err(failed)?, stamps: Vec::new(), values: Vec::new() })
    }
}

pub(crate) struct XdfOut {
    signals: Vec<Track<Signal, f64>>,
    events: Vec<Track<Events, String>>,
    writer: ChunkWriter<Vec<u8>>,
    file: RunFile,
}

fn failed(error: io::Error) -> Error {
    Error::new(format!("XDF cannot be formed: {error}"))
}

impl XdfOut {
    fn write(&mut self, is_last: bool) -> Result<()> {
        for Track { id, stamps, values, .. } in &mut self.signals {
            self.writer.add_numbers(*id, stamps.drain(..), values.drain(..).as_slice()).map_err(failed)?;
        }
        for Track { id, stamps, values, .. } in &mut self.events {
            self.writer.add_texts(*id, stamps.drain(..), values.drain(..).as_slice()).map_err(failed)?;
        }
        if is_last {
            self.writer.add_footers().map_err(failed)?;
        }
        self.file.append(&std::mem::take(self.writer.sink()))
    }
}

impl Node for XdfOut {
    type Settings = XdfOutSettings;

    fn describe() -> Description {
        Description::new("xdf-out", "Writes signals and events to an XDF file of their own in the run folder.")
            .details(
                "Use it to hand on a few streams; `record` puts them in the run's own recording, with all that a replay \
                 needs. A frame that was lost is NaN. Events are strings: the label, the text, and each field.",
            ).methods("")
            .thread(Thread::Background)
            .input(Port::signal_or_events("in", "The streams, each stored under its name.").many())
    }

    fn prepare(settings: XdfOutSettings, setup: &mut Setup) -> Result<Self> {
        let (mut writer, mut signals, mut events) =
            (ChunkWriter::new(Vec::new()).map_err(failed)?, Vec::new(), Vec::new());
        for (input, SignalFormat { rate, channels, .. }) in setup.inputs::<Signal>("in") {
            let kind = if channels.iter().all(|channel| channel.unit == "µV") { "EEG" } else { "Misc" };
            let header = StreamHeader::numbers(setup.name_of(input), kind, rate.hz(), channels);
            signals.push(Track::new(input, &header, &mut writer)?);
        }
        for (input, format) in setup.inputs::<Events>("in") {
            let labels = ["label", "text"].into_iter().chain(format.fields.iter().map(|field| &*field.label));
            let header = StreamHeader::texts(setup.name_of(input), "Markers", &Vec::from_iter(labels));
            events.push(Track::new(input, &header, &mut writer)?);
        }
        Ok(Self { signals, events, writer, file: RunFile::named(settings.file, "xdf", setup)? })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        self.file.create(host)?;
        self.write(false)
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for Track { input, stamps, values, .. } in &mut self.signals {
            let signal = io.read(*input);
            for nth in 0..signal.len() {
                stamps.push(signal.time_of(nth).secs());
                values.extend(lazo_kit::with_gaps_as_nan(signal, nth));
            }
        }
        for Track { input, stamps, values, .. } in &mut self.events {
            for event in io.read(*input).iter() {
                stamps.push(event.time.secs());
                values.extend([event.label.into(), event.text.into()]);
                values.extend(event.fields.iter().map(f64::to_string));
            }
        }
        if self.file.is_due(io.cycle()) { self.write(false) } else { Ok(()) }
    }

    fn finish(&mut self) -> Result<Results> {
        self.write(true)?;
        self.file.close()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{play, written};

    #[test]
    fn a_signal_and_its_events_come_back_with_their_gap() {
        let samples: Vec<_> = (0..300).map(|n| f64::from(n).sqrt()).collect();
        let harness = || {
            Harness::of::<XdfOut>(json!({"file": "a.xdf"}))
                .signal("in", SignalFormat::microvolts(Rate::hertz(250).every(3), &["<Cz>"]), samples.clone())
                .flag(299..300, Flags::GAP)
                .events("in", EventFormat::default(), [Event::new(Time::from_millis(1200), "sí").text("why")])
        };
        let outcome = play(&written(harness, "a.xdf"));
        let (out, marker) = (outcome.signal("out"), &outcome.events("markers")[0]);
        assert_eq!(
            out.format,
            SignalFormat::new(Rate::hertz(250).every(3), vec![Channel::new("<Cz>", "µV").with_type("EEG")])
        );
        assert_eq!((&out.samples[..299], &out.flags[298..]), (&samples[..299], &[Flags::NONE, Flags::GAP][..]));
        assert_eq!((marker.time, &*marker.label, &*marker.text), (Time::from_millis(1200), "sí", "why"));
    }
}
