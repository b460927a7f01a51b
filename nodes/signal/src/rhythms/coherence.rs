//! Coherence and phase locking between pairs of channels.

use std::ops::Range;

use itertools::Itertools;
use lazo_dsp::{Complex64, History, Instructions, Sliding, Spectrum, Window, add};
use lazo_sdk::prelude::*;

use crate::band::{Band, BandSetting};
use crate::flags::is_clear;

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
    /// At each frequency, over the last undamaged segments: the cross-spectrum's two parts, and the two powers.
    sums: Vec<Sliding<[f64; 4]>>,
    segments_missing: usize,
    value: f64,
    flags: Flags,
}

pub(crate) struct Coherence {
    kind: Kind,
    history: History,
    /// By channel: how many frames in a row have been undamaged.
    clean_frames: Vec<usize>,
    is_paired: Vec<bool>,
    spectrum: Spectrum,
    instructions: Instructions,
    band: Range<usize>,
    /// By channel, the band's bins in the latest segment.
    bins: Vec<Complex64>,
    pairs: Vec<Pair>,
    hop: usize,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Pair {
    #[inline(always)]
    fn add_segment(&mut self, kind: Kind, a: &[Complex64], b: &[Complex64]) {
        let products = a.iter().zip(b).map(|(a, b)| (a * b.conj(), a.norm_sqr(), b.norm_sqr()));
        let sums = products.zip(&mut self.sums).map(|((cross, a, b), sums)| sums.push([cross.re, cross.im, a, b], add));
        self.segments_missing = self.segments_missing.saturating_sub(1);
        let total: f64 = match kind {
            Kind::Coherence => sums.map(|[re, im, a, b]| (re * re + im * im) / (a * b)).sum(),
            Kind::Imaginary => sums.map(|[_, im, a, b]| im.abs() / (a * b).sqrt()).sum(),
            // Its bins all have the size 1, so each power is the number of segments.
            Kind::PhaseLocking => sums.map(|[re, im, a, _]| (re * re + im * im).sqrt() / a).sum(),
        };
        if self.segments_missing == 0 && total.is_finite() {
            (self.value, self.flags) = (total / a.len() as f64, Flags::NONE);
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
        let sums = vec![Sliding::new(segments, [0.0; 4]); band.len()];
        let pair =
            |channels| Pair { channels, sums: sums.clone(), segments_missing: segments, value: 0.0, flags: Flags::GAP };
        Ok(Self {
            kind: settings.measure,
            history: History::new(all.len(), 2 * hop),
            clean_frames: vec![0; all.len()],
            is_paired: (0..all.len()).map(|channel| pairs.as_flattened().contains(&channel)).collect(),
            instructions: Instructions::widest(),
            spectrum: Spectrum::new(Window::Hann, 2 * hop, 2 * hop),
            bins: vec![Complex64::default(); all.len() * band.len()],
            band,
            pairs: pairs.into_iter().map(pair).collect(),
            hop,
            input,
            output,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, output) = (io.read(self.input), io.write(self.output));
        let mut written = 0;
        for (at, frame) in input.frames().enumerate() {
            self.history.push(frame);
            self.clean_frames.iter_mut().for_each(|clean| *clean += 1);
            for channel in 0..if is_clear(input, at) { 0 } else { frame.len() } {
                let flags = input.flags_of(at, channel);
                if !flags.is_usable() || flags.has(Flags::RESTART) {
                    self.clean_frames[channel] = 0;
                }
            }
            if (input.first() + at as u64).is_multiple_of(self.hop as u64) {
                self.instructions.with(
                    #[inline(always)]
                    || self.end_segment(),
                );
                output.frame_mut(written).iter_mut().zip(&self.pairs).for_each(|(to, pair)| *to = pair.value);
                output.set_flags(written, |pair| self.pairs[pair].flags);
                written += 1;
            }
        }
        Ok(())
    }
}

impl Coherence {
    #[inline(always)]
    fn end_segment(&mut self) {
        let (width, is_clean) = (self.band.len(), |channel: usize| self.clean_frames[channel] >= 2 * self.hop);
        for (channel, bins) in self.bins.chunks_exact_mut(width).enumerate() {
            if is_clean(channel) && self.is_paired[channel] {
                let all = self.spectrum.bins(self.history.latest(channel).iter().copied());
                bins.copy_from_slice(&all[self.band.clone()]);
                if self.kind == Kind::PhaseLocking {
                    bins.iter_mut().for_each(|bin| *bin /= bin.norm_sqr().sqrt());
                }
            }
        }
        for pair in &mut self.pairs {
            pair.flags = Flags::GAP;
            if pair.channels.into_iter().all(is_clean) {
                let [a, b] = pair.channels.map(|channel| &self.bins[channel * width..][..width]);
                pair.add_segment(self.kind, a, b);
            }
        }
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
