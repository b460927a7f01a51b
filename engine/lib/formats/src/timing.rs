//! From time stamps that jitter to segments: straight lines, broken where frames were lost or the
//! clock was reset. A late stamp is followed by early ones; after a loss, all the stamps stay late.

use std::collections::VecDeque;

use lazo_sdk::Flags;

use crate::Segment;

/// How many stamps are held: to learn the jitter at first, and then to look ahead.
const HELD: usize = 1 << 14;
/// Every so many stamps, one is kept to check the fit.
const CHECK_EVERY: u64 = 16;
const UNSTEADY: f64 = 0.03;

/// A least-squares line through a segment's stamps, against their indexes.
#[derive(Clone, Copy, Default)]
struct Line {
    count: f64,
    first: f64,
    /// Of the stamps, less the first.
    mean: f64,
    moment: f64,
    flags: Flags,
    /// How many frames a counter says were lost before it.
    counted: Option<u64>,
}

impl Line {
    fn add(&mut self, stamp: f64) {
        if self.count == 0.0 {
            self.first = stamp;
        }
        self.count += 1.0;
        self.mean += (stamp - self.first - self.mean) / self.count;
        self.moment += self.count / 2.0 * (stamp - self.first - self.mean);
    }

    fn spread(&self) -> f64 {
        self.count * (self.count * self.count - 1.0) / 12.0
    }
}

#[derive(Clone, Copy)]
struct Habit {
    step: f64,
    /// How many frames it takes to see past the jitter: a second of them at the most.
    window: usize,
    /// How far the stamps of a window stray from a line.
    jitter: f64,
}

fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((values.len().saturating_sub(1) as f64 * share) as usize).copied().unwrap_or(0.0)
}

/// The mean step over `lag` frames, of those within a share `band` of the quantile `share`.
fn typical_step(stamps: &[f64], lag: usize, share: f64, band: f64) -> f64 {
    let steps = stamps.iter().zip(&stamps[lag..]).map(|(from, to)| (to - from) / lag as f64);
    let steps: Vec<_> = steps.filter(|step| *step >= 0.0).collect();
    let middle = quantile(steps.clone(), share);
    let usual = || steps.iter().filter(|step| (*step - middle).abs() <= band * middle);
    usual().sum::<f64>() / usual().count().max(1) as f64
}

impl Habit {
    fn of(stamps: &[f64], declared_rate: Option<f64>) -> Self {
        let steps = || stamps.windows(2).map(|pair| pair[1] - pair[0]);
        let near = typical_step(stamps, 1, 0.5, 0.55);
        // Gaps only lengthen a stretch, so the shorter ones are trusted.
        let far = typical_step(stamps, (stamps.len() / 4).clamp(1, 1024), 0.25, 0.15);
        let early = steps().filter(|step| *step < 0.7 * near).count();
        let usual = steps().filter(|step| (step - near).abs() < 0.4 * near).count();
        let is_declared = declared_rate.is_some_and(|rate| (rate * near - 1.0).abs() < 1e-3);
        let is_exact = early <= stamps.len() / 1000 && usual * 2 >= stamps.len() && (near > far / 3.0 || is_declared);
        let step = if is_exact { near } else { far };
        let window = ((1.0 / step) as usize).clamp(16, 2048).min((stamps.len() / 4).max(2));
        let jitter = |stamps: &[f64]| {
            let lateness = || (0..).zip(stamps).map(|(nth, stamp)| stamp - f64::from(nth) * step);
            lateness().fold(f64::MIN, f64::max) - lateness().fold(f64::MAX, f64::min)
        };
        let jitter = if is_exact { 0.0 } else { quantile(stamps.chunks_exact(window).map(jitter).collect(), 0.25) };
        Self { step, window: window.min(((64.0 * jitter / step) as usize).max(32)), jitter }
    }
}

#[derive(Default)]
pub(crate) struct Timing {
    /// A packet counter shows every loss that is shorter than this many frames.
    pub(crate) counter_span: f64,
    /// A source that strays from its declared rate has no steady clock, so only a long pause is a gap.
    pub(crate) declared_rate: Option<f64>,
    habit: Option<Habit>,
    ahead: VecDeque<(f64, Option<u64>)>,
    /// The latest stamps of the open segment.
    behind: VecDeque<f64>,
    lines: Vec<Line>,
    checks: Vec<(usize, f64, f64)>,
}

pub(crate) struct Timed {
    /// On the stamps' clock, which goes on without a jump where it was reset.
    pub(crate) segments: Vec<Segment>,
    /// How many frames a counter says were lost before each segment.
    pub(crate) counted: Vec<Option<u64>>,
    /// For each reset, what is added to the stamps after it.
    pub(crate) shifts: Vec<f64>,
    /// Seconds a frame over all segments. It is not above zero if the stamps do not advance.
    pub(crate) step: f64,
    /// How far a stamp lies from its line, at the worst and as a rule.
    pub(crate) stray: f64,
    pub(crate) jitter: f64,
}

impl Timing {
    /// `counted` is how many frames a counter says were lost just before this one.
    pub(crate) fn push(&mut self, stamp: f64, counted: Option<u64>) {
        self.ahead.push_back((stamp, counted));
        if self.ahead.len() >= HELD {
            self.place_one();
        }
    }

    fn habit(&mut self) -> Habit {
        let (ahead, rate) = (&self.ahead, self.declared_rate);
        *self.habit.get_or_insert_with(|| Habit::of(&Vec::from_iter(ahead.iter().map(|(stamp, _)| *stamp)), rate))
    }

    /// Whether the stamps from the next one on stay later than those before it.
    fn stays_late(&self, jump: f64, Habit { step, window, jitter }: Habit) -> bool {
        // When each of the latest stamps says that the next is due.
        let before = (1..).zip(self.behind.iter().rev()).map(|(back, stamp)| stamp + f64::from(back) * step);
        let lately = || before.clone().fold(f64::MIN, f64::max) - before.clone().fold(f64::MAX, f64::min);
        // Near the end there are too few stamps left to catch up.
        let margin = if self.ahead.len() < window { 5.0 * jitter.max(lately()) } else { 1.25 * jitter };
        let least = (0.5 * step).max(margin).max(0.75 * self.counter_span * step);
        let is_unsteady = self.declared_rate.is_some_and(|rate| (rate * step - 1.0).abs() > UNSTEADY);
        if jump < step + 0.5 * least || (is_unsteady && jump < (500.0 * step).max(1.0)) {
            return false;
        }
        let due = before.fold(f64::MAX, f64::min) + least;
        let reach = window.saturating_add((1.2 * jump / step) as usize);
        let until_reset = self.ahead.iter().take(reach).take_while(|(stamp, _)| *stamp > due - least - 1.0);
        (0..).zip(until_reset).all(|(nth, (stamp, _))| stamp - f64::from(nth) * step > due)
    }

    fn place_one(&mut self) {
        let (habit, (stamp, counted)) = (self.habit(), self.ahead[0]);
        let tolerance = if habit.jitter == 0.0 { 2.0 * habit.step } else { 0.0 }.max(4.0 * habit.jitter).max(0.25);
        let opening = match self.behind.back().map(|last| stamp - last) {
            None => Some(Flags::NONE),
            Some(jump) if jump < -tolerance => Some(Flags::RESTART),
            Some(_) if counted.is_some() => Some(Flags::NONE),
            Some(jump) if habit.step > 0.0 && self.stays_late(jump, habit) => {
                Some(if habit.jitter > habit.step { Flags::ESTIMATED } else { Flags::NONE })
            }
            Some(_) => None,
        };
        if let Some(flags) = opening {
            self.lines.push(Line { flags, counted, ..Line::default() });
            self.behind.clear();
        }
        let open = self.lines.len() - 1;
        if (self.lines[open].count as u64).is_multiple_of(CHECK_EVERY) {
            self.checks.push((open, self.lines[open].count, stamp));
        }
        self.lines[open].add(stamp);
        self.ahead.pop_front();
        self.behind.push_back(stamp);
        if self.behind.len() > habit.window {
            self.behind.pop_front();
        }
    }

    pub(crate) fn finish(mut self) -> Timed {
        while !self.ahead.is_empty() {
            self.place_one();
        }
        let spread: f64 = self.lines.iter().map(Line::spread).sum();
        let step = if spread > 0.0 { self.lines.iter().map(|line| line.moment).sum::<f64>() / spread } else { 0.0 };
        let fit = |line: &Line| {
            let is_long = line.count >= 500.0 && (line.moment / line.spread() / step - 1.0).abs() < 0.5;
            let step = if is_long { line.moment / line.spread() } else { step };
            let time = line.first + line.mean - (line.count - 1.0) / 2.0 * step;
            Segment { frames: line.count as u64, time, step, flags: line.flags }
        };
        let mut segments: Vec<_> = self.lines.iter().map(fit).collect();
        let stray =
            |(at, nth, stamp): &(usize, f64, f64)| (stamp - segments[*at].time - nth * segments[*at].step).abs();
        let stray = self.checks.iter().map(stray).fold(0.0, f64::max);
        let mut shifts = Vec::new();
        for at in 1..segments.len() {
            if segments[at].flags.has(Flags::RESTART) {
                shifts.push(segments[at - 1].end() - segments[at].time);
            }
            segments[at].time += shifts.last().unwrap_or(&0.0);
        }
        let counted = self.lines.iter().map(|line| line.counted).collect();
        Timed { segments, counted, shifts, step, stray, jitter: self.habit.map_or(0.0, |habit| habit.jitter) }
    }
}

impl Timed {
    pub(crate) fn warning(&self, subject: &str) -> Option<String> {
        let is_uneven = self.stray > (0.75 * self.step).max(0.1);
        let cause =
            if self.stray < 2.0 * self.jitter { "they came in bursts or unevenly" } else { "samples may be lost" };
        is_uneven.then(|| {
            let stray = self.stray;
            format!("the time stamps{subject} stray up to {stray:.2} s from the steady rate that is assumed: {cause}")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timed(stamps: impl Iterator<Item = f64>) -> Timed {
        let mut timing = Timing::default();
        stamps.for_each(|stamp| timing.push(stamp, None));
        timing.finish()
    }

    fn lengths(timed: &Timed) -> Vec<u64> {
        timed.segments.iter().map(|segment| segment.frames).collect()
    }

    /// Between 0 and 1, the same for the same `seed`.
    fn scatter(seed: u32) -> f64 {
        (f64::from(seed).sin() * 43_758.545).rem_euclid(1.0)
    }

    #[test]
    fn one_lost_frame_shows_in_stamps_rounded_to_milliseconds() {
        for rate in [100.0, 256.0, 500.0, 512.0] {
            let timed = timed((0..3000).filter(|n| *n != 1000).map(|n| (f64::from(n) / rate * 1e3).round() / 1e3));
            assert_eq!(lengths(&timed), [1000, 1999], "{rate} Hz");
        }
    }

    #[test]
    fn jitter_is_no_gap_but_a_lost_stretch_is() {
        let stamp = |n: u32| f64::from(n) / 256.05 + 0.04 * (scatter(n / 12) - 0.5);
        let whole = timed((0..60_000).map(stamp));
        assert_eq!(lengths(&whole), [60_000]);
        assert!((1.0 / whole.step - 256.05).abs() < 0.005);
        assert_eq!(lengths(&timed((0..24_000).chain(24_036..60_000).map(stamp))), [24_000, 35_964]);
    }

    #[test]
    fn bursts_and_a_stall_that_catches_up_lose_nothing() {
        let bursts = timed((0..30_000).map(|n| f64::from(n / 120) * 0.48 + 0.02 * scatter(n / 120)));
        assert_eq!(lengths(&bursts), [30_000]);
        assert!((bursts.step - 0.004).abs() < 1e-6 && bursts.warning("").unwrap().contains("bursts"));
        let late = |n: u32| if (9000..9750).contains(&n) { 39.0 } else { f64::from(n) * 0.004 + 0.005 * scatter(n) };
        assert_eq!(lengths(&timed((0..30_000).map(late))), [30_000]);
    }

    #[test]
    fn stamps_that_grow_coarser_make_no_gap() {
        let six_digits = |n: u32| format!("{:.5e}", 900.0 + f64::from(n) / 250.0).parse().unwrap();
        let timed = timed((0..50_000).map(six_digits));
        assert!(timed.segments.windows(2).all(|pair| pair[1].time - pair[0].end() < 0.002));
    }

    #[test]
    fn no_line_is_fitted_across_a_reset() {
        let timed = timed((0..2000).map(|n| f64::from(n % 1000) / 100.0 + if n < 1000 { 4990.0 } else { 3.0 }));
        assert_eq!(lengths(&timed), [1000, 1000]);
        assert_eq!(timed.segments[1].flags, Flags::RESTART);
        assert!((timed.segments[1].time - 5000.0).abs() < 1e-9 && (timed.step - 0.01).abs() < 1e-12);
    }
}
