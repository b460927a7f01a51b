//! `csv-out`: a signal or events as a table.

use std::fmt::Write;

use lazo_formats::{heading, text_cell};
use lazo_sdk::prelude::*;

use crate::run_file::RunFile;

settings! {
    pub(crate) struct CsvOutSettings {
        /// Its name in the run folder. Without it, the node's name and `.csv`.
        file: Option<String>,
    }
}

pub(crate) struct CsvOut {
    input: Either<In<Signal>, In<Events>>,
    file: RunFile,
    pending: String,
}

impl CsvOut {
    /// A number that is not known leaves its cell empty.
    fn add_numbers(&mut self, time: Time, numbers: impl Iterator<Item = f64>) {
        let _ = write!(self.pending, "{}", time.secs());
        for number in numbers {
            self.pending.push(',');
            if !number.is_nan() {
                let _ = write!(self.pending, "{number}");
            }
        }
    }

    fn write(&mut self) -> Result<()> {
        self.file.append(std::mem::take(&mut self.pending).as_bytes())
    }
}

impl Node for CsvOut {
    type Settings = CsvOutSettings;

    fn describe() -> Description {
        Description::new("csv-out", "Writes a signal or events to a CSV file in the run folder.")
            .details(
                "The first column is the time in seconds. A signal has a column for each channel, empty where a frame \
                 was lost. Events have a column for each field, then `label` and `text`. Text that a spreadsheet \
                 would run as a formula gets an apostrophe in front.",
            )
            .methods("")
            .thread(Thread::Background)
            .input(Port::signal_or_events("in", "One stream."))
    }

    fn prepare(settings: CsvOutSettings, setup: &mut Setup) -> Result<Self> {
        let (input, pending) = match setup.optional_input::<Signal>("in") {
            Some((input, format)) => (Either::First(input), heading(&format.channels, &[])),
            None => {
                let (input, format) = setup.input::<Events>("in")?;
                (Either::Second(input), heading(&format.fields, &["label", "text"]))
            }
        };
        Ok(Self { input, file: RunFile::named(settings.file, "csv", setup)?, pending })
    }

    fn start(&mut self, host: &Host) -> Result<()> {
        self.file.create(host)?;
        self.write()
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        match self.input {
            Either::First(input) => {
                let signal = io.read(input);
                for nth in 0..signal.len() {
                    self.add_numbers(signal.time_of(nth), lazo_kit::with_gaps_as_nan(signal, nth));
                    self.pending.push('\n');
                }
            }
            Either::Second(input) => {
                for event in io.read(input).iter() {
                    self.add_numbers(event.time, event.fields.iter().copied());
                    let _ = writeln!(self.pending, ",{},{}", text_cell(event.label), text_cell(event.text));
                }
            }
        }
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
    use crate::testing::written;

    #[test]
    fn a_lost_frame_leaves_its_cells_empty() {
        let format = || SignalFormat::microvolts(Rate::hertz(4), &["Cz", "=Pz"]);
        let harness = || {
            let samples = vec![1.5, -2.0, 1.5, -2.0, 3.0, 0.25];
            Harness::of::<CsvOut>(json!({"file": "a.csv"})).signal("in", format(), samples).flag(1..2, Flags::GAP)
        };
        assert_eq!(written(harness, "a.csv"), b"time (s),Cz (uV),'=Pz (uV)\n0,1.5,-2\n0.25,,\n0.5,3,0.25\n");
    }

    #[test]
    fn the_words_of_events_stay_words() {
        let harness = || {
            let event = Event::new(Time::from_millis(20), "=cmd").text("Warm, or \"cold\"?").fields(&[0.5]);
            let format = EventFormat::with_fields(&[("p", "")]);
            Harness::of::<CsvOut>(json!({"file": "a.csv"}))
                .events("in", format, [event])
                .duration(Time::from_millis(50))
        };
        assert_eq!(written(harness, "a.csv"), b"time (s),p,label,text\n0.02,0.5,'=cmd,\"Warm, or \"\"cold\"\"?\"\n");
    }
}
