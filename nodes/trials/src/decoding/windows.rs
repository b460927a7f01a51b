//! The `windows` node.

use lazo_dsp::History;
use lazo_sdk::prelude::*;

const MOST_CELLS: usize = 4_000_000;

settings! {
    pub(crate) struct WindowsSettings {
        /// The stretch of signal in each window.
        window: Time = range(0.001, 600.0).default("1s"),
        /// The time between windows, rounded to whole frames.
        hop: Time = range(0.001, 600.0).default("100ms"),
    }
}

pub(crate) struct Windows {
    history: History,
    length: usize,
    hop: u64,
    lag: Time,
    /// By channel: the frame at which its latest damage has left the window, and that damage.
    damage: Vec<(u64, Flags)>,
    rows: Vec<Flags>,
    input: In<Signal>,
    output: Out<Matrices>,
}

impl Node for Windows {
    type Settings = WindowsSettings;

    fn describe() -> Description {
        Description::new("windows", "Cuts a signal into sliding windows, which serve wherever epochs do.")
            .details(
                "A window is stamped with its middle, and its time axis starts at 0. A channel carries the flags of \
                 its frames. Until the first window of a run or a file is full, all are flagged as a gap.",
            )
            .gives("windows")
            .methods("Windows of {window} were cut from {in} every {hop}.")
            .input(Port::signal("in", "Any signal."))
            .output(Port::matrices("out", "Channels by time, with the label `window`."))
    }

    fn prepare(settings: WindowsSettings, setup: &mut Setup) -> Result<Self> {
        let (input, SignalFormat { rate, channels, .. }) = setup.input::<Signal>("in")?;
        let [length, hop] = [settings.window, settings.hop].map(|time| rate.frames_in(time) as usize);
        for (frames, setting, time) in [(length, "window", settings.window), (hop, "hop", settings.hop)] {
            if frames == 0 {
                return Err(Error::new(format!("at {rate}, {time} is less than a frame")).at(setting));
            }
        }
        let (width, at_once) = (channels.len(), rate.every(hop).index_at(setup.longest_cycle()) as usize + 1);
        if length * width * at_once > MOST_CELLS {
            let error = Error::new(format!("the windows of one cycle would hold {} values", length * width * at_once));
            return Err(error.help("shorten the window, lengthen the hop or downsample first").at("window"));
        }
        let columns = Axis::new("time", "s", 0.0, 1.0 / rate.hz(), length);
        let mut format = MatrixFormat::new(channels, columns, EventFormat::default());
        format.rate = Some(rate.every(hop));
        let (output, lag) = (setup.output("out", format)?, rate.time_of(length as u64 / 2));
        setup.set_delay(output, lag);
        setup.set_steps([]);
        setup.note(format!("{length} frames every {}", rate.time_of(hop as u64)));
        let (damage, rows) = (vec![(0, Flags::NONE); width], vec![Flags::NONE; width]);
        Ok(Self { history: History::new(width, length), length, hop: hop as u64, lag, damage, rows, input, output })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        for (at, (frame, flags)) in input.frames().zip(input.flags()).enumerate() {
            let (index, now) = (input.first() + at as u64, input.time_of(at));
            if flags.has(Flags::RESTART) {
                self.history.clear();
            }
            self.history.push(frame);
            for (channel, (until, damage)) in self.damage.iter_mut().enumerate() {
                *damage = if index < *until { *damage } else { Flags::NONE };
                if !input.flags_of(at, channel).is_empty() {
                    (*until, *damage) = (index + self.length as u64, *damage | input.flags_of(at, channel));
                }
            }
            if !index.is_multiple_of(self.hop) {
                continue;
            }
            let missing = self.length - self.history.filled();
            let unfilled = if missing > 0 { Flags::GAP } else { Flags::NONE };
            self.rows.iter_mut().zip(&self.damage).for_each(|(row, (_, damage))| *row = *damage | unfilled);
            let event = Event::new((now - self.lag).max(Time::ZERO), "window").known(now).rows(&self.rows);
            for (channel, row) in io.write(self.output).push(event)?.chunks_exact_mut(self.length).enumerate() {
                let samples = self.history.latest(channel);
                row[..missing].fill(samples[0]);
                row[missing..].copy_from_slice(samples);
            }
        }
        Ok(())
    }
}
