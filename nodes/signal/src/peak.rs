//! One frequency for each channel, taken from its spectra by a rule.

use std::ops::Range;

use lazo_kit::{Baseline, BaselineSetting, BaselineStage};
use lazo_sdk::prelude::*;

use crate::band::{Band, BandSetting};
use crate::bins;

/// A spectrum with less sound data than this is passed over.
const LEAST_VALID: f64 = 0.5;
const OVER_FOR_STATISTICS: Time = Time::from_millis(10_000);
const MOST_CELLS: usize = 1 << 24;

choices! {
    pub(crate) enum Rule {
        Highest = "highest", Lowest = "lowest", Centroid = "centroid", Mean = "mean", Median = "median",
    }
}

choices! { pub(crate) enum Weight { None = "none", Amplitude = "amplitude", Energy = "energy" } }

settings! {
    pub(crate) struct PeakSettings {
        /// Where to look: a standard name, or two edges.
        band: BandSetting = unit("Hz").range(0.01, 1e6).default("alpha-broad"),
        /// `highest` or `lowest` energy, or the `centroid`, of the mean spectrum; or the `mean` or `median` of the
        /// single spectra's peaks.
        rule: Rule = default("highest"),
        /// What counts in a `centroid`, `mean` or `median`. Without it: amplitude for the first, none for the others.
        weight: Option<Weight>,
        /// The rule takes in the spectra of this past interval. Without it: the latest only, or 10 s for `mean` and
        /// `median`.
        over: Option<Time> = range(0.0, 600.0),
        /// In place of `over`: the rule takes in this first part of the run, or these phases, and the frequency then
        /// stays.
        baseline: Option<BaselineSetting>,
    }
}

pub(crate) struct Peak {
    baseline: Baseline,
    tally: Tally,
    valid_field: Option<usize>,
    input: In<Matrices>,
    output: Out<Signal>,
}

/// For each channel and bin, a sum over spectra: of energy, or of the weights of the peaks seen there.
struct Tally {
    rule: Rule,
    weight: Weight,
    band: Band,
    axis: Axis,
    /// The band's bins, and a neighbour on each side.
    bins: Range<usize>,
    sums: Vec<f64>,
    /// What each spectrum in the interval added, so that it can be taken out. Empty for a baseline.
    added: Vec<f64>,
    oldest: usize,
    row: Vec<f64>,
    frequencies: Vec<f64>,
}

impl Node for Peak {
    type Settings = PeakSettings;

    fn describe() -> Description {
        Description::new("peak", "Finds a band's peak frequency, or another frequency that stands for it.")
            .details(
                "Peaks are placed between bins by a parabola. `highest` prefers a crest inside the band to a higher \
                 value on a slope at its edge. It gives a frequency even where there is no rhythm, so read it together \
                 with the band's amplitude.\n\nThe output starts at the band's middle. It holds its value, flagged as \
                 a gap, while more than half of a spectrum's window is missing, clipped or off the skin.",
            )
            .gives("frequency")
            .methods("A frequency in the band {band} was read from {in}, by the rule “{rule}”.")
            .input(Port::matrices("in", "Amplitude spectra, from `fft`."))
            .input(Port::events("phases", "A sequence's phases, for `baseline`.").optional())
            .output(Port::signal("out", "Each channel's frequency in hertz, one frame for each spectrum."))
    }

    fn prepare(settings: PeakSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Matrices>("in")?;
        let Some(rate) = format.rate.filter(|_| format.columns.unit == "Hz") else {
            return Err(Error::new(format!("`{}` is not a regular stream of spectra", setup.name_of(input)))
                .help("connect an `fft` node")
                .at("in"));
        };
        if settings.over.is_some() && settings.baseline.is_some() {
            return Err(Error::new("`over` and `baseline` are both set").help("keep one").at("over"));
        }
        let usual = if matches!(settings.rule, Rule::Mean | Rule::Median) { OVER_FOR_STATISTICS } else { Time::ZERO };
        let over = settings.baseline.is_none().then_some(settings.over.unwrap_or(usual));
        let tally = Tally::new(&settings, &format, over.map_or(0, |over| rate.frames_in(over).max(1) as usize))?;
        let channels = format.rows.iter().map(|row| Channel::new(&row.label, "Hz")).collect();
        let output = setup.output("out", SignalFormat::new(rate, channels))?;
        setup.set_filter_delay(output, Time::from_nanos(over.map_or(0, Time::nanos) / 2));
        let baseline = Baseline::new(settings.baseline, setup)?;
        Ok(Self { baseline, tally, valid_field: format.events.field("valid"), input, output })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let mut spectra = io.read(self.input).iter().enumerate().peekable();
        for (_, end, stage) in self.baseline.pieces(io) {
            while let Some((frame, spectrum)) = spectra.next_if(|(_, spectrum)| spectrum.known < end) {
                let is_valid = self.valid_field.is_none_or(|field| spectrum.fields[field] >= LEAST_VALID);
                let is_usable = |row: usize| is_valid || spectrum.rows.get(row).is_some_and(|flags| flags.is_empty());
                let rows = self.tally.frequencies.len();
                if (0..rows).any(is_usable) && stage == BaselineStage::Measuring {
                    self.tally.add(spectrum.data, is_usable);
                }
                let output = io.write(self.output);
                output.frame_mut(frame).copy_from_slice(&self.tally.frequencies);
                if !is_valid && stage != BaselineStage::Over {
                    output.set_flags(frame, |row| if is_usable(row) { Flags::NONE } else { Flags::GAP });
                }
            }
        }
        self.baseline.check_at_close(io);
        Ok(())
    }
}

impl PeakSettings {
    fn weight(&self) -> Result<Weight> {
        match (self.rule, self.weight) {
            (Rule::Highest | Rule::Lowest, Some(weight)) | (Rule::Centroid, Some(weight @ Weight::None)) => {
                Err(Error::new(format!("the rule `{}` cannot have the weight `{}`", self.rule.name(), weight.name()))
                    .help("leave `weight` out")
                    .at("weight"))
            }
            (Rule::Centroid, weight) => Ok(weight.unwrap_or(Weight::Amplitude)),
            (Rule::Mean | Rule::Median, weight) => Ok(weight.unwrap_or(Weight::None)),
            (Rule::Highest | Rule::Lowest, None) => Ok(Weight::Energy),
        }
    }
}

impl Tally {
    fn new(settings: &PeakSettings, format: &MatrixFormat, depth: usize) -> Result<Self> {
        let (band, axis) = (Band::new(&settings.band).map_err(|error| error.at("band"))?, format.columns.clone());
        let [first, last] = [band.low, band.high].map(|hz| ((hz - axis.start) / axis.step).round());
        if first < 1.0 || last + 2.0 > axis.len as f64 || last < first + 2.0 {
            let (top, step) = (axis.value(axis.len - 1), axis.step);
            let spectra = format!("the spectra go from {} to {top:.1} Hz in steps of {step:.2} Hz", axis.start);
            return Err(Error::new(format!("the band is from {} to {} Hz, but {spectra}", band.low, band.high))
                .help("the band must lie inside them and span three bins: change it, or the `fft` node's settings")
                .at("band"));
        }
        let bins = first as usize - 1..last as usize + 2;
        let cells = bins.len() * format.rows.len();
        if cells * depth > MOST_CELLS {
            return Err(Error::new(format!(
                "this interval holds {} numbers, and the most is {MOST_CELLS}",
                cells * depth
            ))
            .help("shorten it, or lengthen the `fft` node's hop")
            .at("over"));
        }
        Ok(Self {
            rule: settings.rule,
            weight: settings.weight()?,
            sums: vec![0.0; cells],
            added: vec![0.0; cells * depth],
            oldest: 0,
            row: vec![0.0; bins.len()],
            frequencies: vec![(band.low + band.high) / 2.0; format.rows.len()],
            band,
            axis,
            bins,
        })
    }

    fn add(&mut self, spectra: &[f64], is_usable: impl Fn(usize) -> bool) {
        let width = self.bins.len();
        for (channel, spectrum) in spectra.chunks_exact(self.axis.len).enumerate() {
            match is_usable(channel) {
                true => self.fill_row(&spectrum[self.bins.clone()]),
                false => self.row.fill(0.0),
            }
            let sums = &mut self.sums[channel * width..][..width];
            if !self.added.is_empty() {
                let oldest = &mut self.added[self.oldest..][..width];
                sums.iter_mut().zip(&*oldest).for_each(|(sum, old)| *sum = (*sum - old).max(0.0));
                oldest.copy_from_slice(&self.row);
                self.oldest = (self.oldest + width) % self.added.len();
            }
            sums.iter_mut().zip(&self.row).for_each(|(sum, new)| *sum += new);
            let place = match self.rule {
                _ if sums.iter().all(|sum| *sum == 0.0) => continue,
                Rule::Highest => bins::highest(sums).0,
                Rule::Lowest => bins::lowest(sums),
                Rule::Centroid | Rule::Mean => bins::centroid(sums),
                Rule::Median => bins::median(sums),
            };
            let hz = self.axis.value(self.bins.start) + place * self.axis.step;
            self.frequencies[channel] = hz.clamp(self.band.low, self.band.high);
        }
    }

    fn fill_row(&mut self, amplitudes: &[f64]) {
        let weigh = |amplitude: f64| match self.weight {
            Weight::None => f64::from(amplitude > 0.0),
            Weight::Amplitude => amplitude,
            Weight::Energy => amplitude * amplitude,
        };
        if matches!(self.rule, Rule::Mean | Rule::Median) {
            // Sharing a peak between the bins on either side keeps its exact place in the mean.
            let (place, height) = bins::highest(amplitudes);
            self.row.fill(0.0);
            self.row[place as usize] = (1.0 - place.fract()) * weigh(height);
            self.row[place as usize + 1] = place.fract() * weigh(height);
        } else {
            self.row.iter_mut().zip(amplitudes).for_each(|(to, amplitude)| *to = weigh(*amplitude));
        }
        if self.rule == Rule::Centroid {
            (self.row[0], self.row[amplitudes.len() - 1]) = (0.0, 0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten spectra a second: for 3 s a hump of height 1 at 9.1 Hz, then for 1 s one of height 3 at 11.6 Hz.
    fn peak(settings: Value) -> Harness {
        let columns = Axis::new("frequency", "Hz", 0.0, 0.25, 80);
        let hump = |at: f64, height: f64| {
            (0..80).map(|bin| height * (-8.0 * (columns.value(bin) - at).powi(2)).exp()).collect()
        };
        let humps: [Vec<f64>; 2] = [hump(9.1, 1.0), hump(11.6, 3.0)];
        let spectra = (0..40).map(|k| Event::new(Time::from_millis(100 * k), "spectrum").data(&humps[k as usize / 30]));
        let mut format = MatrixFormat::new(vec![Channel::new("O1", "µV")], columns.clone(), EventFormat::default());
        format.rate = Some(Rate::hertz(10));
        Harness::of::<Peak>(settings).matrices("in", format, spectra).duration(Time::from_millis(4000))
    }

    #[test]
    fn every_rule_gives_what_arithmetic_does() {
        for (settings, expected) in [
            (json!({}), 11.6),
            (json!({"band": "alpha-middle", "over": "4s"}), 9.1),
            (json!({"over": "4s"}), 11.6),
            (json!({"baseline": "3s"}), 9.1),
            (json!({"rule": "lowest", "over": "4s", "band": [9, 11.5]}), 10.3),
            (json!({"rule": "centroid", "over": "4s"}), (3.0 * 9.1 + 3.0 * 11.6) / 6.0),
            (json!({"rule": "centroid", "over": "4s", "weight": "energy"}), (3.0 * 9.1 + 9.0 * 11.6) / 12.0),
            (json!({"rule": "mean"}), (3.0 * 9.1 + 11.6) / 4.0),
            (json!({"rule": "mean", "over": "2s"}), (9.1 + 11.6) / 2.0),
            (json!({"rule": "mean", "weight": "amplitude"}), (3.0 * 9.1 + 3.0 * 11.6) / 6.0),
            (json!({"rule": "median"}), 9.1),
            (json!({"rule": "median", "weight": "energy"}), 11.6),
        ] {
            let last = peak(settings.clone()).check().unwrap().signal("out").samples[39];
            assert!((last - expected).abs() < 0.11, "{settings}: {last}");
        }
    }

    #[test]
    fn a_baseline_can_be_a_phase() {
        let phases =
            [(1000, "rest"), (2000, "end"), (3000, "rest")].map(|(ms, label)| Event::new(Time::from_millis(ms), label));
        let outcome =
            peak(json!({"baseline": "rest"})).events("phases", EventFormat::default(), phases).check().unwrap();
        let frequencies = &outcome.signal("out").samples;
        assert!((frequencies[9] - 10.15).abs() < 1e-9 && (frequencies[39] - 9.1).abs() < 0.03);
    }

    #[test]
    fn contradictions_are_refused() {
        for (settings, place) in [
            (json!({"band": "beta"}), "band"),
            (json!({"baseline": "rest"}), "baseline"),
            (json!({"baseline": "1s", "over": "1s"}), "over"),
            (json!({"weight": "none"}), "weight"),
        ] {
            assert_eq!(peak(settings).run().unwrap_err().path(), [place]);
        }
    }
}
