//! Makes one signal of several streams.

use lazo_sdk::prelude::*;

use crate::latest::Latest;

const MOST_CHANNELS: usize = 16_384;

settings! {
    pub(crate) struct JoinSettings {
        /// The output's rate. Without it, that of the fastest input.
        rate: Option<f64> = unit("Hz").range(0.001, 1e6),
    }
}

pub(crate) struct Join {
    latest: Latest,
    output: Out<Signal>,
}

impl Node for Join {
    type Settings = JoinSettings;

    fn describe() -> Description {
        Description::new("join", "Makes one signal of signals at any rates, events' fields, spectra and features.")
            .details(
                "Each value is held until its next, and is a gap before its first. Signals come first, then a \
                 channel for each field of events, then one for each cell of matrices, labelled like `O1 10Hz`. A \
                 label that two streams have gets its stream's name in front. An event that lacks a field leaves that \
                 channel as it was.\n\nNothing is filtered, so to lower the rate of EEG use `downsample`. To merge \
                 events as events, use `pick`.",
            )
            .methods("")
            .input(Port::any("in", "The streams.").many())
            .output(Port::signal("out", "All their channels, each with its own flags."))
    }

    fn prepare(settings: JoinSettings, setup: &mut Setup) -> Result<Self> {
        let latest = Latest::of_any(setup, "in");
        if let Some(stream) = latest.streams.iter().find(|stream| stream.channels.is_empty()) {
            return Err(Error::new(format!("the events of `{}` carry no numbers", stream.name))
                .help("to let labels switch a signal, use `gate`")
                .at("in"));
        }
        if latest.width() > MOST_CHANNELS {
            return Err(Error::new(format!("that is {} channels, and the most is {MOST_CHANNELS}", latest.width()))
                .help("pick fewer channels, or give `fft` an `up-to`")
                .at("in"));
        }
        let rate = settings.rate.and_then(Rate::from_hz).or(latest.fastest());
        let rate = rate.ok_or_else(|| Error::new("no input has a rate").help("give one, such as 50Hz").at("rate"))?;
        let mut channels = Vec::new();
        for stream in &latest.streams {
            for mut channel in stream.channels.iter().cloned() {
                let others = latest.streams.iter().filter(|other| other.first != stream.first);
                if others.flat_map(|other| &other.channels).any(|other| other.label == channel.label) {
                    channel.label = format!("{} {}", stream.name, channel.name());
                }
                channels.push(channel);
            }
        }
        let output = setup.output("out", SignalFormat::new(rate, channels))?;
        setup.set_filter_delay(output, latest.added_delay(rate));
        Ok(Self { latest, output })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for at in 0..io.write(self.output).len() {
            let time = io.write(self.output).time_of(at);
            self.latest.advance(io, time);
            let output = io.write(self.output);
            output.frame_mut(at).iter_mut().enumerate().for_each(|(channel, to)| *to = self.latest.value(channel));
            output.set_flags(at, |channel| self.latest.flags(channel));
            self.latest.forget();
        }
        self.latest.end_cycle(io);
        Ok(())
    }
}
