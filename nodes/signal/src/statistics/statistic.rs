//! Running and baseline statistics.

use lazo_kit::{Baseline, BaselineSetting, BaselineStage};
use lazo_sdk::prelude::*;

use crate::recent::Recent;

const RUNNING_WINDOW: Time = Time::from_millis(10_000);
const LONGEST_PHASE: Time = Time::from_millis(120_000);
const MOST_VALUES: usize = 16_000_000;
/// Keeping a window in order takes time in proportion to its length, for every frame.
const MOST_RANKED_FRAMES: usize = 200_000;

choices! {
    pub(crate) enum Kind {
        Mean = "mean", Sd = "sd", Rms = "rms", Median = "median", Min = "min", Max = "max", Percentile = "percentile",
        ZScore = "z-score", Rank = "rank", Change = "change",
    }
}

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

pub(crate) struct Statistic {
    settings: StatisticSettings,
    windows: Vec<Recent>,
    /// Of the frame that is being written.
    flags: Vec<Flags>,
    length: usize,
    baseline: Baseline,
    baseline_frames: usize,
    has_warned: bool,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Kind {
    fn is_ranked(self) -> bool {
        matches!(self, Self::Median | Self::Min | Self::Max | Self::Percentile | Self::Rank)
    }

    fn compares(self) -> bool {
        matches!(self, Self::ZScore | Self::Rank | Self::Change)
    }

    fn of(self, window: &Recent, value: f64, percentile: f64) -> f64 {
        match self {
            Self::Mean => window.mean(),
            Self::Sd => window.deviation(),
            Self::Rms => window.mean().hypot(window.deviation()),
            Self::Median => window.quantile(0.5),
            Self::Min => window.quantile(0.0),
            Self::Max => window.quantile(1.0),
            Self::Percentile => window.quantile(percentile / 100.0),
            Self::ZScore => (value - window.mean()) / window.deviation(),
            Self::Rank => {
                100.0 * window.sorted().partition_point(|other| *other < value) as f64 / window.count() as f64
            }
            Self::Change => 100.0 * (value - window.mean()) / window.mean().abs(),
        }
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
            (MOST_VALUES / format.channels.len()).min(if kind.is_ranked() { MOST_RANKED_FRAMES } else { usize::MAX });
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
        Ok(Self {
            windows: format.channels.iter().map(|_| Recent::new(length, kind.is_ranked())).collect(),
            flags: vec![Flags::NONE; format.channels.len()],
            length,
            baseline: Baseline::new(settings.baseline.clone(), setup)?,
            settings,
            baseline_frames: 0,
            has_warned: false,
            input,
            output,
        })
    }

    fn set(&mut self, _setting: &str, percentile: f64) {
        self.settings.percentile = percentile;
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, StatisticSettings { measure, percentile, least, .. }) = (io.read(self.input), &self.settings);
        let least = least.map(|least| input.rate().frames_in(least) as usize);
        let (is_running, mut lacks_baseline) = (self.settings.baseline.is_none(), false);
        for (start, end, stage) in self.baseline.pieces(io) {
            let (output, is_over) = (io.write(self.output), stage == BaselineStage::Over);
            for at in input.frames_before(start)..input.frames_before(end) {
                self.baseline_frames += usize::from(stage == BaselineStage::Measuring);
                let span = if is_running { self.length } else { self.length.min(self.baseline_frames) };
                let least = least.unwrap_or(span.div_ceil(2)).max(1);
                // What a finished baseline says of itself owes nothing to the present frame.
                let is_fixed = is_over && !measure.compares();
                for (channel, window) in self.windows.iter_mut().enumerate() {
                    let (value, flags) = (input.frame(at)[channel], input.flags_of(at, channel));
                    if stage == BaselineStage::Measuring {
                        window.push(flags.is_usable().then_some(value));
                    }
                    let is_ready = (is_running || is_over) && window.count() >= least;
                    lacks_baseline |= is_over && !is_ready;
                    let result = is_ready.then(|| measure.of(window, value, *percentile));
                    (output.frame_mut(at)[channel], self.flags[channel]) = match result {
                        Some(result) if result.is_finite() => (result, if is_fixed { Flags::NONE } else { flags }),
                        _ => (0.0, flags | Flags::GAP),
                    };
                }
                output.set_flags(at, |channel| self.flags[channel]);
            }
        }
        if lacks_baseline && !std::mem::replace(&mut self.has_warned, true) {
            io.warn(format_args!("too much of the baseline was damaged in a channel, which stays flagged"));
        }
        self.baseline.check_at_close(io);
        Ok(())
    }
}
