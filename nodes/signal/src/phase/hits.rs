//! The phases at which stimuli really came, found with hindsight.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use lazo_dsp::{Complex64, Design, Pass};
use lazo_sdk::prelude::*;
use lazo_sdk::{Estimate, Figure, Measure, Series, Style};

use super::wrapped;
use crate::band::{Band, BandSetting};

/// The filter reaches this many times one over the band's width, or over its lower edge if that is less, each way.
const REACH: f64 = 5.0;
/// The ideal response is summed over this many frequencies, up to this many times the upper edge.
const FREQUENCIES: usize = 1024;
const HIGHEST: f64 = 3.0;
const WEDGES: usize = 24;

settings! {
    pub(crate) struct HitsSettings {
        /// A standard name, or two edges.
        band: BandSetting = unit("Hz").range(0.1, 1e5).default("alpha-broad"),
    }
}

pub(crate) struct PhaseHits {
    /// A zero-phase band-pass and a Hilbert transform in one, for the oldest frame first.
    taps: Vec<Complex64>,
    rate: Rate,
    /// The mean of the channels, with NaN for damage, and the index after its last frame.
    recent: VecDeque<f64>,
    end: u64,
    /// Each onset's time and aim, then each hit's phase and aim.
    waiting: VecDeque<(Time, f64)>,
    hits: Vec<[f64; 2]>,
    unjudged: u64,
    aim: Option<usize>,
    signal: In<Signal>,
    onsets: In<Events>,
    output: Out<Events>,
}

impl Node for PhaseHits {
    type Settings = HitsSettings;

    fn describe() -> Description {
        Description::new("phase-hits", "Measures the phase of a band at each stimulus, with a zero-phase filter.")
            .details(
                "The phase is that of the channels' mean after a fourth-order Butterworth band-pass, forwards and \
                 backwards, and a Hilbert transform. A stimulus's own response is in it. One with damage nearby, or \
                 at an end of the run, is not judged.\n\nResults: `stimuli`, `unjudged`, and against the aim `bias_deg`, \
                 `spread_deg` (the circular standard deviation) and `score` (the mean cosine); a polar histogram.",
            ).methods("The phase at each stimulus was then measured in {signal}, by a zero-phase fourth-order Butterworth \
                 band-pass ({band}) and the Hilbert transform.")
            .thread(Thread::Background)
            .input(Port::signal("signal", "EEG, unfiltered."))
            .input(Port::events("onsets", "When each stimulus was heard, with a field `aim` or else aimed at 0."))
            .output(Port::events("out", "For each stimulus, its `phase` and its `error`."))
    }

    fn prepare(settings: HitsSettings, setup: &mut Setup) -> Result<Self> {
        let ((signal, SignalFormat { rate, .. }), (onsets, events)) =
            (setup.input::<Signal>("signal")?, setup.input::<Events>("onsets")?);
        let Band { low, high, .. } = Band::at_rate(&settings.band, rate).map_err(|error| error.at("band"))?;
        let (ideal, reach) = (Design::butterworth(4, Pass::Band(low, high), rate)?, REACH / low.min(high - low));
        let spacing = (HIGHEST * high).min(rate.hz() / 2.0) / FREQUENCIES as f64;
        let gains = Vec::from_iter((0..FREQUENCIES).map(|nth| ideal.response(nth as f64 * spacing).norm_sqr()));
        let half = (reach * rate.hz()) as i64;
        let tap = |frame: i64| {
            let step = Complex64::cis(-TAU * spacing * frame as f64 / rate.hz());
            // The taper keeps an electrode's offset and drift out.
            let taper = (frame as f64 / half as f64 * TAU / 4.0).cos();
            gains.iter().rfold(Complex64::ZERO, |sum, gain| sum * step + gain) * taper
        };
        let output = setup.output("out", EventFormat::with_fields(&[("phase", "deg"), ("error", "deg")]))?;
        setup.set_delay(output, Time::from_secs(reach));
        let (taps, (recent, waiting, hits)) = ((-half..=half).map(tap).collect(), Default::default());
        let aim = events.field("aim");
        Ok(Self { taps, rate, recent, end: 0, waiting, hits, unjudged: 0, aim, signal, onsets, output })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for onset in io.read(self.onsets).iter().filter(|onset| onset.flags.is_usable()) {
            self.waiting.push_back((onset.time, self.aim.map_or(0.0, |aim| onset.fields[aim])));
        }
        let (signal, half) = (io.read(self.signal), self.taps.len() as u64 / 2);
        for (at, (frame, flags)) in signal.frames().zip(signal.flags()).enumerate() {
            let is_whole = flags.is_usable() && !flags.has(Flags::RESTART);
            self.recent.push_back(if is_whole { lazo_dsp::mean(frame) } else { f64::NAN });
            self.end += 1;
            // Twice the filter's length, for onsets that are told late.
            if self.recent.len() > 2 * self.taps.len() {
                self.recent.pop_front();
            }
            let (rate, end) = (self.rate, self.end);
            while let Some((time, aim)) = self.waiting.pop_front_if(|(time, _)| rate.index_at(*time) + half < end) {
                let Some(phase) = self.phase_at(time) else {
                    self.unjudged += 1;
                    continue;
                };
                self.hits.push([phase, aim]);
                let known = signal.time_of(at);
                io.write(self.output)
                    .push(Event::new(time, "hit").known(known).fields(&[phase, wrapped(phase - aim)]))?;
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let (count, unjudged) = (self.hits.len(), self.unjudged + self.waiting.len() as u64);
        let mut results =
            results! {"stimuli": count, "unjudged": unjudged, "bias_deg": null, "spread_deg": null, "score": null};
        if count < 2 {
            let few = message!(
                "phase-hits.few",
                "Too few stimuli were given to judge their phase: the rhythm may be weak, or the signal bad."
            );
            return Ok(Findings::of_sentences([few]).with(results));
        }
        let errors = || self.hits.iter().map(|[phase, aim]| Complex64::cis((phase - aim).to_radians()));
        let mean = errors().sum::<Complex64>() / count as f64;
        let (bias, spread) = (mean.arg().to_degrees(), (-2.0 * mean.norm().min(1.0).ln()).sqrt().to_degrees());
        let variance = errors().map(|error| (error.re - mean.re).powi(2)).sum::<f64>() / (count - 1) as f64;
        // The cosines are skewed, so the interval needs many of them to cover the truth 93 times in 100.
        let score = if count < 70 {
            mean.re.into()
        } else {
            Estimate::with_standard_error(mean.re, (variance / count as f64).sqrt())
        };
        let measures = [
            Measure::new("phase-score", "Mean cosine of the phase error", score, ""),
            Measure::new("phase-bias", "Mean phase error", bias, "deg"),
            Measure::new("phase-spread", "Spread of the phase error", spread, "deg"),
        ];
        let found = message! {
            "phase-hits.found",
            "{count} stimuli came {bias:.0}° from their aim on average, with a spread of {spread:.0}°.", count, bias,
            spread,
        };
        results.extend(results! {"bias_deg": bias, "spread_deg": spread, "score": mean.re, "measures": measures, "figures": [self.histogram()]});
        Ok(Findings::of_sentences([found]).with(results))
    }
}

impl PhaseHits {
    fn phase_at(&self, time: Time) -> Option<f64> {
        let (after, half) = (self.rate.index_at(time), self.taps.len() as u64 / 2);
        let value = |frame: u64| {
            let first = frame.checked_sub(half + self.end - self.recent.len() as u64)? as usize;
            let window = self.recent.range(first..first + self.taps.len());
            let offset = window.clone().sum::<f64>() / self.taps.len() as f64;
            let analytic: Complex64 = window.zip(&self.taps).map(|(value, tap)| tap * (value - offset)).sum();
            Some(analytic.arg().to_degrees())
        };
        let (earlier, later) = (value(after.checked_sub(1)?)?, value(after)?);
        let share = (self.rate.time_of(after) - time).secs() * self.rate.hz();
        Some(wrapped(later - share * wrapped(later - earlier))).filter(|phase| phase.is_finite())
    }

    fn histogram(&self) -> Figure {
        let width = 360.0 / WEDGES as f64;
        let wedges = self.hits.iter().map(|[phase, _]| (phase.rem_euclid(360.0) / width).round() as usize % WEDGES);
        let count = |nth: usize| wedges.clone().filter(|wedge| *wedge == nth).count() as f64;
        let series = Series::new(Style::Polar, "", (0..WEDGES).map(|nth| (nth as f64 * width, count(nth))));
        let aim = Some(self.hits[0][1]).filter(|first| self.hits.iter().all(|[_, aim]| aim == first));
        Figure::new("Phases at which the stimuli came", ["0° is the peak", "stimuli"], [series])
            .with_marks(aim.map(|aim| (aim, "the aim")))
    }
}
