//! Where the mains and its harmonics lie in a sampled signal.
//!
//! A harmonic above half the sample rate folds to a lower frequency: at 125 Hz, 100 Hz shows as 25 Hz. The harmonics
//! of both 50 and 60 Hz would cover many useful rates, so the signal is asked which mains it has, and how strong.

use lazo_dsp::Complex64;
use lazo_kit::upper_median;
use lazo_sdk::Flags;

use crate::demodulate::{LINE_BINS, Window};

/// How far an amplifier's clock, or the mains, may be off.
const CLOCK_TOLERANCE: f64 = 0.005;
/// In Hz, how far the mains may be from where it was last measured.
const WANDER: f64 = 0.03;
/// The last harmonic that is taken to get past an anti-aliasing filter, and the last if the mains is strong.
const USUAL_HARMONICS: usize = 3;
const STRONG_HARMONICS: usize = 7;
/// In µV. A hundredth of it is about the noise in one bin.
const STRONG: f64 = 50.0;
/// The mains is seen if it has this many times the power of the bins beside it.
const SEEN: f64 = 10.0;
/// How much of each trial is searched for it.
const SEARCH_SECONDS: f64 = 3.0;

/// One harmonic, where it shows.
#[derive(Clone, Copy)]
pub(crate) struct MainsLine {
    pub(crate) nominal: f64,
    pub(crate) frequency: f64,
    pub(crate) is_folded: bool,
    /// In Hz, either way.
    tolerance: f64,
}

impl MainsLine {
    fn reaches(&self, frequency: f64, seconds: f64) -> bool {
        (frequency - self.frequency).abs() < LINE_BINS / seconds + self.tolerance
    }
}

#[derive(Clone, Copy)]
struct Supply {
    nominal: f64,
    /// The number of trials in which it was seen.
    seen: usize,
    /// In the latest of them.
    frequency: f64,
    amplitude: f64,
}

pub(crate) struct Mains {
    supplies: Vec<Supply>,
    hertz: f64,
    trials: usize,
}

impl Mains {
    pub(crate) fn new(nominal: &[f64], hertz: f64) -> Self {
        let supply = |&nominal: &f64| Supply { nominal, seen: 0, frequency: nominal, amplitude: 0.0 };
        Self { supplies: nominal.iter().map(supply).collect(), hertz, trials: 0 }
    }

    /// Looks for each mains in a trial's undamaged channels. `rows` holds one channel after another.
    pub(crate) fn observe(&mut self, rows: &[f64], flags: &[Flags]) {
        let length = rows.len() / flags.len();
        let frames = length.min((SEARCH_SECONDS * self.hertz).ceil() as usize);
        let sound = rows.chunks(length).zip(flags).filter(|(_, flags)| flags.is_empty());
        let starts: Vec<f64> = sound.flat_map(|(row, _)| &row[..frames]).copied().collect();
        if starts.is_empty() {
            return;
        }
        let (window, bin) = (Window::new(&starts, starts.len() / frames, self.hertz, 0.0), self.hertz / frames as f64);
        self.trials += 1;
        for supply in &mut self.supplies {
            let frequency = peak_near(&window, supply.nominal, bin / 4.0);
            let line = window.at(frequency);
            let beside = [-7.0, -6.0, -5.0, -4.0, 4.0, 5.0, 6.0, 7.0].map(|bins| window.at(frequency + bins * bin));
            let noise = |channel: usize| upper_median(beside.iter().map(|side| side[channel].norm_sqr()));
            if upper_median(line.iter().enumerate().map(|(channel, x)| x.norm_sqr() - SEEN * noise(channel))) > 0.0 {
                let amplitude = upper_median(line.iter().map(|x| x.norm()));
                *supply = Supply { seen: supply.seen + 1, frequency, amplitude, ..*supply };
            }
        }
    }

    /// The harmonic below half the sample rate that would spill into this frequency.
    pub(crate) fn direct_near(&self, frequency: f64, seconds: f64) -> Option<MainsLine> {
        let nearest = |&Supply { nominal, .. }: &Supply| {
            let frequency = (frequency / nominal).round().max(1.0) * nominal;
            MainsLine { nominal, frequency, is_folded: false, tolerance: CLOCK_TOLERANCE * frequency }
        };
        self.supplies.iter().map(nearest).find(|line| line.reaches(frequency, seconds))
    }

    /// The same, with those that fold.
    pub(crate) fn near(&self, frequency: f64, seconds: f64) -> Option<MainsLine> {
        self.direct_near(frequency, seconds).or_else(|| self.folded().find(|line| line.reaches(frequency, seconds)))
    }

    /// If no mains is seen, a notch may have removed it and left its harmonics. Then any of them may be there.
    fn folded(&self) -> impl Iterator<Item = MainsLine> {
        let is_present = |supply: &Supply| 4 * supply.seen > self.trials;
        let is_known = self.supplies.iter().any(is_present);
        self.supplies.iter().filter(move |supply| !is_known || is_present(supply)).flat_map(move |supply| {
            let nominal = supply.nominal;
            let (base, off) = if is_known { (supply.frequency, WANDER) } else { (nominal, CLOCK_TOLERANCE * nominal) };
            let last = if is_known && supply.amplitude >= STRONG { STRONG_HARMONICS } else { USUAL_HARMONICS };
            let orders = (1..=last).map(|order| order as f64).filter(move |order| order * base > self.hertz / 2.0);
            let fold = |hz: f64| (hz - self.hertz * (hz / self.hertz).round()).abs();
            orders.map(move |n| MainsLine { nominal, frequency: fold(n * base), is_folded: true, tolerance: n * off })
        })
    }
}

/// The top of a parabola through the highest of the powers around `nominal`.
fn peak_near(window: &Window, nominal: f64, step: f64) -> f64 {
    let each_way = (2.0 * CLOCK_TOLERANCE * nominal / step) as usize + 1;
    let frequency = |at: f64| nominal + (at - each_way as f64) * step;
    let power = |at: usize| window.at(frequency(at as f64)).iter().map(Complex64::norm_sqr).sum();
    let powers: Vec<f64> = (0..=2 * each_way).map(power).collect();
    let top = (1..2 * each_way).max_by(|a, b| powers[*a].total_cmp(&powers[*b])).unwrap_or(each_way);
    let (before, after) = (powers[top - 1], powers[top + 1]);
    let bend = 2.0 * powers[top] - before - after;
    frequency(top as f64 + if bend > 0.0 { (0.5 * (after - before) / bend).clamp(-1.0, 1.0) } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    /// The whole frequencies below 45 Hz that are suspect, after 3 s of a mains at this sample rate.
    fn suspect(hertz: f64, mains: f64, amplitude: f64) -> Vec<u32> {
        let wave = (0..3 * hertz as u32).map(|frame| amplitude * (TAU * mains * f64::from(frame) / hertz).sin());
        let mut found = Mains::new(&[50.0, 60.0], hertz);
        found.observe(&Vec::from_iter(wave), &[Flags::NONE]);
        (1..45).filter(|frequency| found.near(f64::from(*frequency), 3.0).is_some()).collect()
    }

    #[test]
    fn harmonics_fold_from_the_mains_that_is_there() {
        // 100 and 150 Hz are 25 Hz from 125 Hz, and 120 Hz is 5 Hz from it.
        assert_eq!(suspect(125.0, 50.0, 10.0), [25]);
        assert_eq!(suspect(125.0, 60.0, 10.0), [5]);
        assert_eq!(suspect(125.0, 50.0, 0.0), [4, 5, 6, 24, 25, 26]);
        // 5 × 50.2 Hz is 5 Hz below 256 Hz, and 6 × 50.2 Hz is 45.2 Hz above it.
        assert!(suspect(256.0, 50.2, 10.0).is_empty());
        assert_eq!(suspect(256.0, 50.2, 100.0), [5]);
    }
}
