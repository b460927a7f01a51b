//! Choosing among rates by all of their harmonics, and testing the one that is chosen.

use std::collections::{BTreeMap, VecDeque};

use lazo_dsp::{Complex64, mean};
use lazo_modulation::{Band, DftTrial, MOST_HARMONICS};
use lazo_sdk::Time;

use crate::rhythm::{Rhythm, is_resolved};
use crate::rotation::{combine, log_p};
use crate::spatial_filter::{Filtered, SpatialFilter};

/// By harmonic: the SNR that is expected at first, and the weight in the test. The second is often as strong as the
/// first, since noise falls with frequency too.
const PRIOR_SNR: [f64; MOST_HARMONICS] = [1.0, 1.0, 0.25, 0.15, 0.1];
const WEIGHTS: [f64; MOST_HARMONICS] = [1.0, 0.9, 0.4, 0.3, 0.2];
/// In Hz. The brain follows little above this, so a harmonic there is expected to have half the usual amplitude.
const FAST: f64 = 50.0;

/// What keeps a band out of the test.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Obstacle {
    Mains,
    Alpha,
}

pub(crate) fn obstacle(band: &Band, seconds: f64) -> Option<Obstacle> {
    let alpha = (!is_resolved(band.rate, seconds)).then_some(Obstacle::Alpha);
    band.is_on_mains.then_some(Obstacle::Mains).or(alpha)
}

fn amplitude(band: &Band, harmonic: usize) -> f64 {
    if harmonic > 0 && band.rate > FAST { 0.5 } else { 1.0 }
}

/// One harmonic of one trial.
struct Reading {
    /// Its key among the lines.
    line: u64,
    weight: f64,
    filtered: Filtered,
    usual_excess: f64,
    /// None if it cannot be tested. It still helps to choose.
    most_excess: Option<f64>,
}

impl Reading {
    fn snr(&self) -> f64 {
        let powers = self.filtered.powers();
        powers[0] / mean(&powers[1..])
    }

    fn log_p(&self) -> Option<f64> {
        let (scale, mut bins) = (self.most_excess?.sqrt(), self.filtered.bins.clone());
        bins.column_mut(0).apply(|x| *x /= Complex64::from(scale));
        Some(log_p(&bins))
    }
}

/// A rate that is clear of the mains at some harmonic.
struct Candidate {
    rate: f64,
    readings: Vec<Reading>,
    /// The log likelihood ratio of this rate against none.
    evidence: f64,
}

impl Candidate {
    fn p_value(&self) -> f64 {
        let tests = Vec::from_iter(self.readings.iter().filter_map(|one| Some((one.log_p()?, one.weight))));
        if tests.is_empty() { 1.0 } else { combine(&tests).exp() }
    }
}

pub(crate) struct Choice {
    pub(crate) rate: f64,
    /// At its strongest harmonic.
    pub(crate) snr: f64,
    /// Corrected for the rates.
    pub(crate) p_value: f64,
    /// By channel, those of that harmonic's filter.
    pub(crate) weights: Vec<f64>,
    /// The frequency of that harmonic.
    pub(crate) strongest: f64,
}

pub(crate) struct RateChooser {
    rates: usize,
    false_alarms: f64,
    /// What has been learnt about each frequency, by its bits.
    lines: BTreeMap<u64, (SpatialFilter, Rhythm)>,
    /// Trials that are not learnt from yet, with their ends, because the next may overlap them and share their noise.
    recent: VecDeque<(Time, Vec<Candidate>)>,
}

impl RateChooser {
    pub(crate) fn new(rates: usize, false_alarms: f64) -> Self {
        Self { rates, false_alarms, lines: BTreeMap::new(), recent: VecDeque::new() }
    }

    /// None if the mains covers every rate. Damaged channels must hold zeros.
    pub(crate) fn choose(&mut self, trial: &DftTrial) -> Option<Choice> {
        while let Some((_, past)) = self.recent.pop_front_if(|(end, _)| *end <= trial.time) {
            self.learn(&past);
        }
        let candidates: Vec<_> = (0..self.rates).filter_map(|rate| self.candidate(trial, rate)).collect();
        let p_value = |one: &Candidate| (one.p_value() * candidates.len() as f64).min(1.0);
        let likeliest = candidates.iter().max_by(|a, b| a.evidence.total_cmp(&b.evidence))?;
        // A response at 10 Hz explains a line at 20 Hz, but not the other way round.
        let is_harmonic_of = |lower: &Candidate| {
            let multiple = (likeliest.rate / lower.rate).round();
            multiple >= 2.0 && (likeliest.rate - multiple * lower.rate).abs() * trial.seconds < 1.0
        };
        let lower = candidates.iter().filter(|one| is_harmonic_of(one) && p_value(one) <= self.false_alarms);
        let chosen = lower.min_by(|a, b| a.rate.total_cmp(&b.rate)).unwrap_or(likeliest);
        let strongest = chosen.readings.iter().max_by(|a, b| a.snr().total_cmp(&b.snr()))?;
        let weights = strongest.filtered.weights(trial.flags.len());
        let (snr, strongest) = (strongest.snr(), f64::from_bits(strongest.line));
        let choice = Choice { rate: chosen.rate, snr, p_value: p_value(chosen), weights, strongest };
        self.recent.push_back((trial.time + Time::from_secs(trial.seconds), candidates));
        Some(choice)
    }

    /// The frequencies that lie on the peak of a rhythm.
    pub(crate) fn on_rhythms(&self) -> Vec<f64> {
        let notable = self.lines.iter().filter(|(_, (_, rhythm))| rhythm.is_notable());
        notable.map(|(bits, _)| f64::from_bits(*bits)).collect()
    }

    /// What a sine at one rate is up against: the noise that is allowed for over that of the side bins, and how many
    /// bands' noise the test takes in.
    pub(crate) fn handicaps(&self, trial: &DftTrial, rate: usize) -> (f64, f64) {
        let line = self.lines.get(&trial.bands[rate].rate.to_bits());
        let bands = trial.bands.iter().skip(rate).step_by(self.rates).enumerate();
        let clear = bands.filter(|(_, band)| band.is_measured() && !band.is_on_mains);
        let shares = clear.map(|(harmonic, band)| (WEIGHTS[harmonic] * amplitude(band, harmonic)).powi(2));
        (line.map_or(1.0, |(_, rhythm)| rhythm.most_excess(trial.seconds)), shares.sum::<f64>().max(1.0))
    }

    fn candidate(&mut self, trial: &DftTrial, rate: usize) -> Option<Candidate> {
        let bands = trial.bands.iter().skip(rate).step_by(self.rates).enumerate();
        let clear = bands.filter(|(_, band)| band.is_measured() && !band.is_on_mains);
        let readings: Vec<_> = clear.filter_map(|(harmonic, band)| self.read(band, harmonic, trial.seconds)).collect();
        let evidence = readings.iter().map(|one| one.filtered.evidence(one.usual_excess)).sum();
        (!readings.is_empty()).then(|| Candidate { rate: trial.bands[rate].rate, readings, evidence })
    }

    fn read(&mut self, band: &Band, harmonic: usize, seconds: f64) -> Option<Reading> {
        let (line, amplitude) = (band.rate.to_bits(), amplitude(band, harmonic));
        let new_filter = || SpatialFilter::new(band.centre.len(), PRIOR_SNR[harmonic] * amplitude * amplitude);
        let (filter, rhythm) = self.lines.entry(line).or_insert_with(|| (new_filter(), Rhythm::new(band.rate)));
        let filtered = filter.apply(band)?;
        rhythm.add(&filtered.powers()[1..]);
        Some(Reading {
            line,
            weight: WEIGHTS[harmonic] * amplitude,
            filtered,
            usual_excess: rhythm.usual_excess(),
            most_excess: is_resolved(band.rate, seconds).then(|| rhythm.most_excess(seconds)),
        })
    }

    /// Each rate learns from a trial as far as it was likely to be the one present, with none as a further choice.
    fn learn(&mut self, candidates: &[Candidate]) {
        let most = candidates.iter().map(|one| one.evidence).fold(0.0, f64::max);
        let total = (-most).exp() + candidates.iter().map(|one| (one.evidence - most).exp()).sum::<f64>();
        for candidate in candidates {
            for reading in &candidate.readings {
                let (chance, excess) = ((candidate.evidence - most).exp() / total, reading.usual_excess);
                self.lines
                    .entry(reading.line)
                    .and_modify(|(filter, _)| filter.learn(&reading.filtered, chance, excess));
            }
        }
    }
}
