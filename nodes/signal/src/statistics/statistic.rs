//! Running and baseline statistics.

use std::ops::Range;

use lazo_dsp::Instructions;
use lazo_kit::{Baseline, BaselineSetting, BaselineStage};
use lazo_sdk::prelude::*;

use super::windows::{Frames, Kind, Windows};
use crate::flags::is_clear_in;

const RUNNING_WINDOW: Time = Time::from_millis(10_000);
const LONGEST_PHASE: Time = Time::from_millis(120_000);
/// Each channel takes this many frames at a time, which stay in the processor's cache for the next.
const FRAMES_AT_ONCE: usize = 64;
const MOST_VALUES: usize = 16_000_000;
/// A rank takes longer to find as the window grows.
const MOST_RANKED_FRAMES: usize = 200_000;

settings! {
    pub(crate) struct StatisticSettings {
        /// What to give. The last three compare the present value with the window: `z-score` in standard deviations,
        /// `rank` as the percentage of values below it, and `change` in percent of the mean.
        measure: Kind,
        /// The window's length. Without it: 10 s, or the whole of a baseline, but at most the last 2 min of phases.
        over: Option<Time> = range(0.001, 86_400.0),
        /// Fills the window once, and keeps it: for this long from the start, or in these phases.
        baseline: Option<BaselineSetting>,
        /// How much undamaged signal the window must hold. Without it: half its length, or half of the baseline.
        least: Option<Time> = range(0.0, 86_400.0),
        /// For `percentile`: which one.
        percentile: f64 = unit("%").range(0.0, 100.0).default("50%").live(),
    }
}

struct Meter {
    settings: StatisticSettings,
    windows: Windows,
    /// The input, with NaN where it is damaged.
    holed: Vec<f64>,
    instructions: Instructions,
    /// Of the frame that is being written.
    flags: Vec<Flags>,
    length: usize,
    least: Option<usize>,
    baseline_frames: usize,
}

pub(crate) struct Statistic {
    meter: Meter,
    baseline: Baseline,
    has_warned: bool,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Kind {
    fn compares(self) -> bool {
        matches!(self, Self::ZScore | Self::Rank | Self::Change)
    }
}

impl Node for Statistic {
    type Settings = StatisticSettings;

    fn describe() -> Description {
        Description::new(
            "statistic",
            "Gives a mean, percentile, z-score or the like, over a sliding window or a baseline.",
        )
        .details(
            "Each channel has its own window, which includes the present frame and leaves damaged values out. \
                 `sd` and `percentile` are NumPy's `std` and `percentile`. The output is 0 and flagged as a gap until \
                 the window holds enough or the baseline is over, and wherever it would be a division by zero.",
        )
        .gives("statistic")
        .methods("")
        .input(Port::signal("in", "Any signal."))
        .input(Port::events("phases", "A sequence's phases, for `baseline`.").optional())
        .output(Port::signal("out", "The statistic, at the input's rate."))
    }

    fn prepare(settings: StatisticSettings, setup: &mut Setup) -> Result<Self> {
        let measure = match settings.measure {
            Kind::Sd => message!("measure.sd", "standard deviation"),
            Kind::Rms => message!("measure.rms", "RMS"),
            Kind::Percentile => message!("measure.percentile", "percentile ({share} %)", share = settings.percentile),
            other => message!(format!("measure.{}", other.name()), other.name()),
        };
        let over = settings.over.unwrap_or(Time::from_millis(10_000)).to_string();
        setup.methods(match settings.baseline {
            Some(_) => template! {
                "statistic.baseline", "The {measure} of {in} was taken from the baseline ({baseline}).", measure,
            },
            None => template!("statistic.over", "The {measure} of {in} was taken over {over}.", measure, over),
        });
        let (input, format) = setup.input::<Signal>("in")?;
        let (kind, rate) = (settings.measure, format.rate);
        let over = settings.over.unwrap_or(match settings.baseline {
            None => RUNNING_WINDOW,
            Some(Either::First(length)) => length,
            Some(Either::Second(_)) => LONGEST_PHASE,
        });
        let length = rate.frames_in(over).max(1) as usize;
        let most =
            (MOST_VALUES / format.channels.len()).min(if kind == Kind::Rank { MOST_RANKED_FRAMES } else { usize::MAX });
        if length > most {
            return Err(Error::new(format!("{over} at {rate} is {length} frames, and the most here is {most}"))
                .help("shorten it, or put `downsample` first")
                .at("over"));
        }
        if let Some(least) = settings.least.filter(|least| *least > over) {
            return Err(Error::new(format!("a window of {over} never holds {least}")).at("least"));
        }
        let channel = |channel: &Channel| match kind {
            Kind::ZScore => Channel::new(&channel.label, ""),
            Kind::Rank | Kind::Change => Channel::new(&channel.label, "%"),
            _ => Channel::new(&channel.label, &channel.unit),
        };
        let output = setup.output("out", SignalFormat::new(rate, format.channels.iter().map(channel).collect()))?;
        if settings.baseline.is_none() && !kind.compares() {
            setup.set_filter_delay(output, Time::from_nanos(over.nanos() / 2));
        }
        let (baseline, channels) = (Baseline::new(settings.baseline.clone(), setup)?, format.channels.len());
        let (windows, flags) = (Windows::new(kind, channels, length), vec![Flags::NONE; channels]);
        let least = settings.least.map(|least| rate.frames_in(least) as usize);
        let (holed, instructions) = (vec![0.0; FRAMES_AT_ONCE * channels], Instructions::widest());
        let meter = Meter { settings, windows, holed, instructions, flags, length, least, baseline_frames: 0 };
        Ok(Self { meter, baseline, has_warned: false, input, output })
    }

    fn set(&mut self, _setting: &str, percentile: f64) {
        self.meter.settings.percentile = percentile;
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, mut lacks_baseline) = (io.read(self.input), false);
        for (start, end, stage) in self.baseline.pieces(io) {
            let (output, frames) = (io.write(self.output), input.frames_before(start)..input.frames_before(end));
            for first in frames.clone().step_by(FRAMES_AT_ONCE) {
                let have_enough = self.meter.run(input, first..frames.end.min(first + FRAMES_AT_ONCE), stage, output);
                lacks_baseline |= !have_enough && stage == BaselineStage::Over;
            }
        }
        if lacks_baseline && !std::mem::replace(&mut self.has_warned, true) {
            io.warn(format_args!("too much of the baseline was damaged in a channel, which stays flagged"));
        }
        self.baseline.check_at_close(io);
        Ok(())
    }
}

impl Meter {
    /// Writes these frames, and says whether every window holds enough.
    fn run(&mut self, input: &Signal, frames: Range<usize>, stage: BaselineStage, output: &mut Signal) -> bool {
        let (channels, is_clear) = (input.channels(), is_clear_in(input, frames.clone()));
        let cells = frames.start * channels..frames.end * channels;
        let (present, out) = (&input.samples()[cells.clone()], &mut output.samples_mut()[cells]);
        let mut entering = None;
        if stage == BaselineStage::Measuring {
            self.baseline_frames += frames.len();
            for (at, holed) in frames.clone().zip(self.holed.chunks_exact_mut(channels)).filter(|_| !is_clear) {
                for (channel, (to, value)) in holed.iter_mut().zip(input.frame(at)).enumerate() {
                    *to = if input.flags_of(at, channel).is_usable() { *value } else { f64::NAN };
                }
            }
            entering = Some(if is_clear { present } else { &self.holed });
        }
        let StatisticSettings { measure, percentile, .. } = self.settings;
        let (is_running, is_over) = (self.settings.baseline.is_none(), stage == BaselineStage::Over);
        let span = if is_running { self.length } else { self.length.min(self.baseline_frames) };
        let least =
            if is_running || is_over { self.least.unwrap_or(span.div_ceil(2)).max(1) as f64 } else { f64::INFINITY };
        let have_enough =
            self.windows.run(&Frames { channels, present, entering, kind: measure, percentile, least }, out);
        for at in if is_clear && self.instructions.all_finite(out) { 0..0 } else { frames } {
            // What a finished baseline says of itself owes nothing to the present frame.
            let is_fixed = is_over && !measure.compares();
            for (channel, (result, flags)) in output.frame_mut(at).iter_mut().zip(&mut self.flags).enumerate() {
                let own = input.flags_of(at, channel);
                (*result, *flags) = match result.is_finite() {
                    true => (*result, if is_fixed { Flags::NONE } else { own }),
                    false => (0.0, own | Flags::GAP),
                };
            }
            output.set_flags(at, |channel| self.flags[channel]);
        }
        have_enough
    }
}
