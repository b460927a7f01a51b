//! The power in bands, frame by frame.

use lazo_dsp::{Cascade, Design, Pass, Smoother};
use lazo_sdk::prelude::*;
use lazo_sdk::{Figure, Measure, Series, Style};

use crate::band::{Band, BandSetting, BandsSetting, columns};
use crate::operator::Operator;

/// A filter that starts anew has settled after this many times its delay.
const DELAYS_TO_SETTLE: f64 = 3.0;
/// More channels than this would give bars that cannot be told apart.
const MOST_DRAWN: usize = 7;

settings! {
    pub(crate) struct BandPowerSettings {
        /// A list of standard names and pairs of edges, or your own by name, as in `{theta: [4Hz, 8Hz]}`.
        bands: BandsSetting = unit("Hz").range(0.01, 1e6),
        /// Gives each band's power as a share of the power in this one, such as `[1Hz, 40Hz]`.
        relative_to: Option<BandSetting> = unit("Hz").range(0.01, 1e6),
        /// Gives the mean power of all channels, labelled by band.
        average: bool = default(false),
        /// The delay of the smoothing. More is steadier and slower.
        smoothing: Time = range(0.0, 60.0).default("250ms"),
        /// Of the Butterworth band-passes. More is sharper and slower.
        order: usize = range(1, 8).default(3),
    }
}

/// One band of one channel.
#[derive(Clone)]
struct Meter {
    filter: Cascade,
    smoother: Smoother,
    settling_frames: u64,
    frames_to_settle: u64,
    power: f64,
    flags: Flags,
}

pub(crate) struct BandPower {
    /// Band after band, ending with the one that the others are relative to.
    meters: Vec<Meter>,
    is_relative: bool,
    /// How many channels go into each output.
    group: usize,
    /// Each output's last true value, and its present flags.
    given: Vec<(f64, Flags)>,
    /// Each output's sum over its usable frames, and their count.
    sums: Vec<[f64; 2]>,
    outputs: Vec<Channel>,
    band_names: Vec<String>,
    /// The input's channels, unless they are averaged.
    sites: Vec<Channel>,
    operator: Operator,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Meter {
    fn step(&mut self, value: f64, flags: Flags) {
        // A filter that took in the damage would ring for as long as that was large, so it starts anew.
        if !flags.is_usable() || flags.has(Flags::RESTART) {
            self.filter.restart();
            self.smoother.restart();
            self.frames_to_settle = self.settling_frames;
        }
        if flags.is_usable() {
            let mut square = [self.filter.step(value).powi(2)];
            self.smoother.rectify_and_smooth(&mut square, 1.0);
            (self.power, self.frames_to_settle) = (square[0], self.frames_to_settle.saturating_sub(1));
        }
        self.flags = flags | if self.frames_to_settle > 0 { Flags::GAP } else { Flags::NONE };
    }
}

fn mean(meters: &[Meter]) -> (f64, Flags) {
    let total: f64 = meters.iter().map(|meter| meter.power).sum();
    (total / meters.len() as f64, meters.iter().map(|meter| meter.flags).collect())
}

impl Node for BandPower {
    type Settings = BandPowerSettings;

    fn describe() -> Description {
        Description::new("band-power", "Gives the power in bands continuously, in µV² or as a share of a wider band.")
            .details(
                "Each band is filtered, squared, and smoothed by two equal first-order low-passes. A sine of amplitude \
                 A has the power A²/2. The standard names are those of `filterbank`, with `mu` for 8–13 Hz and `smr` \
                 for 12–15 Hz; its `theta` is 4–6.7 Hz and its `beta` 15–24 Hz. Outputs go band after band, labelled like `O1 alpha`; with one band the channels keep \
                 their labels.\n\nAt the start and after damage a channel holds its value, flagged as a gap, for three \
                 times its delay. A wide band answers sooner than a narrow one, so a relative power can pass 1 for a \
                 moment when a rhythm ends. For the power of epochs use `band-powers`, and for the least delay \
                 `band-envelope`. The report gives each output's mean over its undamaged time.",
            ).gives("band power").methods("The power of {in} in {bands} was taken with Butterworth filters of order {order} and {smoothing} of \
                 smoothing.").methods("Averaging over the channels: {average}.").methods("It was given as a share of the power in {relative-to}.")
            .input(Port::signal("in", "EEG, which needs no filter ahead."))
            .input(Port::events("operator", "The time from `pause` until `resume` is left out of the means.").optional())
            .output(Port::signal("out", "The powers, at the input's rate."))
    }

    fn prepare(settings: BandPowerSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let (rate, smoothing) = (format.rate, settings.smoothing);
        let bands = Band::list(&settings.bands, rate).map_err(|error| error.at("bands"))?;
        let whole = settings.relative_to.as_ref().map(|whole| Band::at_rate(whole, rate)).transpose();
        let whole = whole.map_err(|error| error.at("relative-to"))?;
        let (mut meters, mut longest) = (Vec::new(), Time::ZERO);
        for band in bands.iter().chain(&whole) {
            let design = Design::butterworth(settings.order, Pass::Band(band.low, band.high), rate);
            let design = design.map_err(|error| error.at("bands"))?;
            let delay = design.group_delay(band.centre());
            // The filter's slowest ringing is at an edge, which for a wide band is far slower than its middle.
            let slowest = delay.secs().max(0.5 * design.group_delay(band.low).secs()).hypot(smoothing.secs());
            let frames = rate.index_at(Time::from_secs(DELAYS_TO_SETTLE * slowest)).max(2);
            let (filter, smoother, flags) = (Cascade::new(&design, 1), Smoother::new(smoothing, rate, 1), Flags::NONE);
            let meter =
                Meter { filter, smoother, settling_frames: frames, frames_to_settle: frames, power: 0.0, flags };
            meters.extend(std::iter::repeat_n(meter, format.channels.len()));
            setup.note(format!("from {} to {} Hz, delaying by {}", band.low, band.high, delay + smoothing));
            longest = longest.max(delay + smoothing);
        }
        if settings.average && format.channels.iter().any(|channel| channel.unit != format.channels[0].unit) {
            return Err(Error::new("the channels have different units").help("pick some with `select`").at("average"));
        }
        let mut channels = match settings.average {
            true => bands.iter().map(|band| Channel::new(&band.name, &format.channels[0].unit)).collect(),
            false => columns(&bands, &format.channels),
        };
        for Channel { unit, .. } in &mut channels {
            *unit = if whole.is_some() || unit.is_empty() { String::new() } else { format!("{unit}²") };
        }
        let (given, group) =
            (vec![(0.0, Flags::NONE); channels.len()], if settings.average { format.channels.len() } else { 1 });
        let output = setup.output("out", SignalFormat::new(rate, channels.clone()))?;
        setup.set_filter_delay(output, longest);
        let (sums, band_names) = (vec![[0.0; 2]; channels.len()], bands.into_iter().map(|band| band.name).collect());
        let (sites, is_relative) = (if settings.average { Vec::new() } else { format.channels }, whole.is_some());
        let operator = Operator::new(setup);
        Ok(Self {
            meters,
            is_relative,
            group,
            given,
            sums,
            outputs: channels,
            band_names,
            sites,
            operator,
            input,
            output,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        for (at, frame) in input.frames().enumerate() {
            let (counts, output) = (!self.operator.is_paused_at(io, input.time_of(at)), io.write(self.output));
            for (meter, channel) in self.meters.iter_mut().zip((0..frame.len()).cycle()) {
                meter.step(frame[channel], input.flags_of(at, channel));
            }
            let wholes = self.meters[self.meters.len() - frame.len()..].chunks(self.group).cycle();
            for ((given, part), whole) in self.given.iter_mut().zip(self.meters.chunks(self.group)).zip(wholes) {
                let (whole, whole_flags) = if self.is_relative { mean(whole) } else { (1.0, Flags::NONE) };
                let (part, flags) = mean(part);
                given.1 = flags | whole_flags | if (part / whole).is_finite() { Flags::NONE } else { Flags::GAP };
                if given.1.is_usable() {
                    given.0 = part / whole;
                }
            }
            output.frame_mut(at).iter_mut().zip(&self.given).for_each(|(to, given)| *to = given.0);
            output.set_flags(at, |channel| self.given[channel].1);
            for (sum, given) in self.sums.iter_mut().zip(&self.given).filter(|(_, given)| counts && given.1.is_usable())
            {
                *sum = [sum[0] + given.0, sum[1] + 1.0];
            }
        }
        self.operator.end_cycle(io);
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let means: Vec<_> = self.sums.iter().map(|[sum, count]| sum / count).collect();
        let what = if self.is_relative { "Mean relative power" } else { "Mean power" };
        let measures = self.outputs.iter().zip(&means).filter(|(_, mean)| mean.is_finite()).map(|(output, mean)| {
            let name = match &self.band_names[..] {
                [band] if !self.sites.is_empty() => format!("{} {band}", output.name()),
                _ => output.label.clone(),
            };
            Measure::new(format!("power.{}", name.to_lowercase()), format!("{what}, {name}"), *mean, &output.unit)
        });
        let mut results = results! {"measures": Vec::from_iter(measures)};
        if let ([_, _, ..], 1..=MOST_DRAWN) = (&self.band_names[..], self.sites.len()) {
            let series = self.sites.iter().enumerate().map(|(at, site)| {
                let own = means.iter().copied().skip(at).step_by(self.sites.len());
                Series::new(Style::Bars, site.name(), self.band_names.iter().cloned().zip(own))
            });
            let unit = &self.outputs[0].unit;
            let y = if unit.is_empty() { what.into() } else { format!("{what} ({unit})") };
            results.extend(results! {"figures": [Figure::new("Power in each band", ["Band", &y], series)]});
        }
        Ok(results)
    }
}
