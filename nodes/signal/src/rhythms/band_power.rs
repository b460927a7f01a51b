//! The power in bands, frame by frame.

use itertools::izip;
use lazo_dsp::{Cascade, Design, Instructions, Pass, Smoother, mean};
use lazo_sdk::prelude::*;
use lazo_sdk::{Figure, Measure, Series, Style};

use crate::band::{Band, BandSetting, BandsSetting, columns};
use crate::flags::is_clear;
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

/// One band of all channels.
struct Meter {
    filter: Cascade,
    smoother: Smoother,
    settling_frames: u64,
    frames_to_settle: Vec<u64>,
    powers: Vec<f64>,
    flags: Vec<Flags>,
    /// Whether every channel has settled, and has no flag.
    is_clear: bool,
}

pub(crate) struct BandPower {
    /// They end with the band that the others are relative to.
    meters: Vec<Meter>,
    instructions: Instructions,
    is_relative: bool,
    /// How many channels go into each output.
    group: usize,
    /// Each output's last true value, and its present flags.
    given: Vec<f64>,
    flags: Vec<Flags>,
    /// Each output's sum over its usable frames, and their count.
    sums: [Vec<f64>; 2],
    outputs: Vec<Channel>,
    band_names: Vec<String>,
    /// The input's channels, unless they are averaged.
    sites: Vec<Channel>,
    operator: Operator,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Meter {
    #[inline(always)]
    fn step(&mut self, input: &Signal, at: usize, is_clear: bool) {
        let frame = input.frame(at);
        if !(is_clear && self.is_clear) {
            for (channel, (left, own)) in self.frames_to_settle.iter_mut().zip(&mut self.flags).enumerate() {
                // A filter that took in the damage would ring for as long as that was large, so it starts anew.
                let flags = input.flags_of(at, channel);
                if !flags.is_usable() || flags.has(Flags::RESTART) || *left == self.settling_frames {
                    self.filter.settle_channel(channel, frame[channel]);
                    self.smoother.restart_channel(channel);
                    *left = self.settling_frames;
                }
                *left = left.saturating_sub(flags.is_usable().into());
                *own = flags | if *left > 0 { Flags::GAP } else { Flags::NONE };
            }
            self.is_clear = self.flags.iter().all(|flags| flags.is_empty());
        }
        self.powers.copy_from_slice(frame);
        self.filter.process(&mut self.powers);
        self.powers.iter_mut().for_each(|value| *value *= *value);
        self.smoother.rectify_and_smooth(&mut self.powers, 1.0);
    }
}

impl BandPower {
    #[inline(always)]
    fn step(&mut self, input: &Signal, at: usize, counts: bool, output: &mut Signal) {
        let (is_clear, width, out) = (is_clear(input, at), input.channels() / self.group, output.frame_mut(at));
        for meter in &mut self.meters {
            meter.step(input, at, is_clear);
        }
        let whole = self.meters.last().filter(|_| self.is_relative);
        for (out, meter) in out.chunks_mut(width).zip(&self.meters) {
            match (self.group, whole) {
                (1, None) => out.copy_from_slice(&meter.powers),
                (1, Some(whole)) => izip!(out, &meter.powers, &whole.powers).for_each(|(to, a, b)| *to = a / b),
                _ => out[0] = mean(&meter.powers) / whole.map_or(1.0, |whole| mean(&whole.powers)),
            }
        }
        let [sums, frames] = &mut self.sums;
        if self.meters.iter().all(|meter| meter.is_clear)
            && out.iter().fold(true, |all, value| all & value.is_finite())
            && counts
        {
            self.given.copy_from_slice(out);
            return izip!(sums, frames, &*out)
                .for_each(|(sum, frames, one)| (*sum, *frames) = (*sum + one, *frames + 1.0));
        }
        let sites = self
            .meters
            .iter()
            .flat_map(|meter| (0..input.channels()).step_by(self.group).map(move |first| (meter, first)));
        for (index, (value, (meter, first))) in out.iter_mut().zip(sites).enumerate() {
            let of = |meter: &Meter| meter.flags[first..][..self.group].iter().copied().collect::<Flags>();
            self.flags[index] =
                of(meter) | whole.map_or(Flags::NONE, of) | if value.is_finite() { Flags::NONE } else { Flags::GAP };
            if self.flags[index].is_usable() {
                self.given[index] = *value;
                sums[index] += if counts { *value } else { 0.0 };
                frames[index] += f64::from(counts);
            }
            *value = self.given[index];
        }
        output.set_flags(at, |channel| self.flags[channel]);
    }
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
            let channels = format.channels.len();
            meters.push(Meter {
                filter: Cascade::at_rest(&design, channels),
                smoother: Smoother::new(smoothing, rate, channels),
                settling_frames: frames,
                frames_to_settle: vec![frames; channels],
                powers: vec![0.0; channels],
                flags: vec![Flags::NONE; channels],
                is_clear: false,
            });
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
        let (given, group) = (vec![0.0; channels.len()], if settings.average { format.channels.len() } else { 1 });
        let output = setup.output("out", SignalFormat::new(rate, channels.clone()))?;
        setup.set_filter_delay(output, longest);
        let (sums, band_names) = ([given.clone(), given.clone()], bands.into_iter().map(|band| band.name).collect());
        let (sites, is_relative) = (if settings.average { Vec::new() } else { format.channels }, whole.is_some());
        let operator = Operator::new(setup);
        Ok(Self {
            meters,
            instructions: Instructions::widest(),
            flags: vec![Flags::NONE; given.len()],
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
        self.instructions.with(
            #[inline(always)]
            || {
                for at in 0..input.len() {
                    let counts = !self.operator.is_paused_at(io, input.time_of(at));
                    self.step(input, at, counts, io.write(self.output));
                }
            },
        );
        self.operator.end_cycle(io);
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let means: Vec<_> = self.sums[0].iter().zip(&self.sums[1]).map(|(sum, count)| sum / count).collect();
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
