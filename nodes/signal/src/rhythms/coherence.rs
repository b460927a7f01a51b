//! Coherence and phase locking between pairs of channels.

use std::ops::Range;

use itertools::Itertools;
use lazo_dsp::{History, Instructions, LANES, Lanes, Spectrum, Window, quick_sum};
use lazo_sdk::prelude::*;

use super::segments::{Place, Segments};
use crate::band::{Band, BandSetting};
use crate::flags::is_clear_in;

const FEWEST_SEGMENTS: usize = 3;
const MOST_PRODUCTS: usize = 1_000_000;

choices! {
    pub(crate) enum Kind { Coherence = "coherence", Imaginary = "imaginary", PhaseLocking = "phase-locking" }
}

settings! {
    pub(crate) struct CoherenceSettings {
        /// Pairs of channels, such as `[[F3, F4], [P3, P4]]`. Without it, every pair.
        pairs: Option<Vec<[String; 2]>>,
        /// A standard name, or two edges.
        band: BandSetting = unit("Hz").range(0.01, 1e6),
        /// `coherence` is magnitude-squared. `imaginary` is the size of coherency's imaginary part, to which volume
        /// conduction and a common reference add nothing. `phase-locking` ignores amplitudes.
        measure: Kind = default("coherence"),
        /// The length of each segment. Frequencies are one over this apart.
        segment: Time = range(0.01, 60.0).default("1s"),
        /// How much signal each value rests on.
        over: Time = range(0.02, 3600.0).default("5s"),
    }
}

struct Pair {
    channels: [usize; 2],
    /// The two spectra of each of the last undamaged segments, once there are enough, and which is the oldest.
    places: Vec<[Place; 2]>,
    oldest: usize,
    value: f64,
    flags: Flags,
}

pub(crate) struct Coherence {
    kind: Kind,
    history: History,
    /// By channel: the frame from which it has been undamaged.
    clean_from: Vec<u64>,
    is_paired: Vec<bool>,
    spectrum: Spectrum,
    instructions: Instructions,
    band: Range<usize>,
    segments: Segments,
    /// How many segments a value rests on.
    count: usize,
    /// By channel: its spectrum of the latest segment, unless that is damaged.
    latest: Vec<Option<Place>>,
    values: Vec<[f64; LANES]>,
    pairs: Vec<Pair>,
    hop: usize,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Pair {
    fn add_segment(&mut self, places: [Place; 2], count: usize, segments: &mut Segments) {
        places.into_iter().for_each(|place| segments.hold(place));
        if self.places.len() < count {
            return self.places.push(places);
        }
        std::mem::replace(&mut self.places[self.oldest], places).into_iter().for_each(|old| segments.release(old));
        self.oldest = if self.oldest + 1 == count { 0 } else { self.oldest + 1 };
    }

    /// `values` is room for the measure at each frequency.
    #[inline(always)]
    fn measure(&mut self, kind: Kind, width: usize, segments: &Segments, values: &mut [[f64; LANES]]) {
        for (first, values) in (0..).step_by(LANES).zip(&mut *values) {
            let [re, im, a, b] = segments.sums(&self.places, first);
            *values = ((re * re * Lanes::all((kind != Kind::Imaginary).into()) + im * im) / (a * b)).0;
        }
        // Phase locking is the size of the coherency of bins that all have the size 1.
        let values = &mut values.as_flattened_mut()[..width];
        if kind != Kind::Coherence {
            values.iter_mut().for_each(|value| *value = value.sqrt());
        }
        let total = quick_sum(values);
        if total.is_finite() {
            (self.value, self.flags) = (total / width as f64, Flags::NONE);
        }
    }
}

impl Node for Coherence {
    type Settings = CoherenceSettings;

    fn describe() -> Description {
        Description::new(
            "coherence",
            "Gives the coherence or phase locking of pairs of channels in a band, from 0 to 1.",
        )
        .details(
            "Welch's method, with Hann segments that overlap by half. The measure is taken over the segments at \
                 each frequency of the band, edges included, and then averaged.\n\nUnrelated signals do not read 0: \
                 with N segments coherence is about 1/N, and phase locking about 0.9/√N. So that damage cannot raise \
                 this, N never changes. A damaged segment is skipped, and the value is held and flagged as a gap.",
        )
        .gives("coherence")
        .methods(
            "Synchrony ({measure}) of {in} in the band {band} was taken by Welch's method, from segments of \
                 {segment} over {over}.",
        )
        .input(Port::signal("in", "Two or more channels."))
        .output(Port::signal("out", "A channel for each pair, labelled like `F3 F4`, with a frame each half segment."))
    }

    fn prepare(settings: CoherenceSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let (rate, all) = (format.rate, &format.channels);
        let pairs = find_pairs(settings.pairs.as_deref(), all).map_err(|error| error.at("pairs"))?;
        let Band { low, high, .. } = Band::at_rate(&settings.band, rate).map_err(|error| error.at("band"))?;
        let hop = (rate.frames_in(settings.segment) as usize / 2).max(1);
        let step = rate.hz() / (2 * hop) as f64;
        let band = ((low / step - 1e-9).ceil() as usize).max(1)..(high / step + 1e-9) as usize + 1;
        if band.is_empty() {
            return Err(Error::new(format!("frequencies are {step:.2} Hz apart, and none is from {low} to {high} Hz"))
                .help("widen the band, or lengthen `segment`")
                .at("band"));
        }
        let segments = ((rate.frames_in(settings.over) as f64 / hop as f64).round() as usize).saturating_sub(1);
        if segments < FEWEST_SEGMENTS {
            return Err(Error::new("with so few segments any two signals look coherent")
                .help("make it at least twice as long as `segment`")
                .at("over"));
        }
        if segments * band.len() * pairs.len() > MOST_PRODUCTS {
            return Err(Error::new(format!("{} pairs over {segments} segments are too many to follow", pairs.len()))
                .help("name fewer pairs, narrow the band, or shorten `over`")
                .at("pairs"));
        }
        let channel = |[a, b]: &[usize; 2]| Channel::new(format!("{} {}", all[*a].name(), all[*b].name()), "");
        let output = setup.output("out", SignalFormat::new(rate.every(hop), pairs.iter().map(channel).collect()))?;
        setup.set_filter_delay(output, rate.time_of(((segments + 1) * hop / 2) as u64));
        setup.note(format!("{segments} segments, at {} frequencies", band.len()));
        let pair = |channels| Pair {
            channels,
            places: Vec::with_capacity(segments),
            oldest: 0,
            value: 0.0,
            flags: Flags::GAP,
        };
        Ok(Self {
            kind: settings.measure,
            history: History::new(all.len(), 2 * hop),
            clean_from: vec![0; all.len()],
            is_paired: (0..all.len()).map(|channel| pairs.as_flattened().contains(&channel)).collect(),
            instructions: Instructions::widest(),
            spectrum: Spectrum::new(Window::Hann, 2 * hop, 2 * hop),
            segments: Segments::new(band.len(), 2 * segments * pairs.len() + all.len()),
            count: segments,
            values: vec![[0.0; LANES]; band.len().div_ceil(LANES)],
            latest: vec![None; all.len()],
            band,
            pairs: pairs.into_iter().map(pair).collect(),
            hop,
            input,
            output,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, output) = (io.read(self.input), io.write(self.output));
        let (mut written, mut next_end) = (0, input.first().next_multiple_of(self.hop as u64));
        let are_all_clear = is_clear_in(input, 0..input.len());
        for ((at, frame), index) in input.frames().enumerate().zip(input.first()..) {
            self.history.push(frame);
            for channel in 0..if are_all_clear { 0 } else { frame.len() } {
                let flags = input.flags_of(at, channel);
                if !flags.is_usable() || flags.has(Flags::RESTART) {
                    self.clean_from[channel] = index + 1;
                }
            }
            if index == next_end {
                next_end += self.hop as u64;
                self.end_segment(index + 1);
                output.frame_mut(written).iter_mut().zip(&self.pairs).for_each(|(to, pair)| *to = pair.value);
                output.set_flags(written, |pair| self.pairs[pair].flags);
                written += 1;
            }
        }
        Ok(())
    }
}

impl Coherence {
    fn end_segment(&mut self, end: u64) {
        let Self { kind, count, .. } = *self;
        for (channel, latest) in self.latest.iter_mut().enumerate() {
            if self.is_paired[channel] && self.clean_from[channel] + 2 * self.hop as u64 <= end {
                let bins = self.spectrum.bins(self.history.latest(channel))[self.band.clone()].iter();
                let scaled =
                    bins.map(|bin| if kind == Kind::PhaseLocking { bin / bin.norm_sqr().sqrt() } else { *bin });
                *latest = Some(self.segments.add(scaled));
            }
        }
        self.instructions.with(
            #[inline(always)]
            || {
                for pair in &mut self.pairs {
                    pair.flags = Flags::GAP;
                    if let [Some(a), Some(b)] = pair.channels.map(|channel| self.latest[channel]) {
                        pair.add_segment([a, b], count, &mut self.segments);
                        if pair.places.len() == count {
                            pair.measure(kind, self.band.len(), &self.segments, &mut self.values);
                        }
                    }
                }
            },
        );
        self.latest.iter_mut().filter_map(Option::take).for_each(|place| self.segments.release(place));
    }
}

fn find_pairs(named: Option<&[[String; 2]]>, all: &[Channel]) -> Result<Vec<[usize; 2]>> {
    let find = |[a, b]: &[String; 2]| Ok([Channel::find(all, a)?, Channel::find(all, b)?]);
    let pairs: Vec<_> = match named {
        Some(named) => named.iter().map(find).collect::<Result<_>>()?,
        None => (0..all.len()).array_combinations().collect(),
    };
    if pairs.is_empty() || pairs.iter().any(|[a, b]| a == b) {
        return Err(Error::new("a pair needs two different channels"));
    }
    Ok(pairs)
}
