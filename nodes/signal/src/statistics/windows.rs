//! Each channel's window of a `statistic`, in the form that suits the measure.

use lazo_dsp::{Instructions, LANES, Lanes, add};
use lazo_sdk::choices;

use super::blocks::Blocks;
use super::group::{Group, by_lane, in_lane};
use super::ranks::Ranks;
use crate::recent::Recent;

choices! {
    pub(crate) enum Kind {
        Mean = "mean", Sd = "sd", Rms = "rms", Median = "median", Min = "min", Max = "max", Percentile = "percentile",
        ZScore = "z-score", Rank = "rank", Change = "change",
    }
}

pub(super) enum Windows {
    /// Whole groups of channels, and then the rest one by one.
    Merged(Vec<Merger<Lanes>>, Vec<Merger<f64>>, Instructions),
    Quantiles(Vec<Recent>),
    Ranks(Vec<Ranks>),
}

pub(super) enum Merger<G> {
    /// The count and the sum.
    Sums(Blocks<G, [G; 2]>),
    /// The count, the mean, and the sum of the squared deviations.
    Moments(Blocks<G, [G; 3]>),
    /// The count and the highest value, after all were multiplied by this sign.
    Highest(Blocks<G, [G; 2]>, f64),
}

/// Some frames of all channels, and what is asked of them.
pub(super) struct Frames<'a> {
    pub(super) channels: usize,
    pub(super) present: &'a [f64],
    /// What enters the windows, if anything. NaN leaves a hole.
    pub(super) entering: Option<&'a [f64]>,
    pub(super) kind: Kind,
    pub(super) percentile: f64,
    /// A window with fewer values gives NaN.
    pub(super) least: f64,
}

impl Windows {
    pub(super) fn new(kind: Kind, channels: usize, length: usize) -> Self {
        match kind {
            Kind::Median | Kind::Percentile => Self::Quantiles((0..channels).map(|_| Recent::new(length)).collect()),
            Kind::Rank => Self::Ranks((0..channels).map(|_| Ranks::new(length)).collect()),
            _ => Self::Merged(
                (0..channels / LANES).map(|_| Merger::new(kind, length)).collect(),
                (0..channels % LANES).map(|_| Merger::new(kind, length)).collect(),
                Instructions::widest(),
            ),
        }
    }

    /// Writes each channel's measure, and says whether all windows hold enough.
    pub(super) fn run(&mut self, frames: &Frames, out: &mut [f64]) -> bool {
        let mut have_enough = true;
        match self {
            Self::Merged(groups, rest, instructions) => {
                for (first, group) in (0..).step_by(LANES).zip(&mut *groups) {
                    instructions.with(
                        #[inline(always)]
                        || have_enough &= group.run(first, frames, out),
                    );
                }
                for (channel, one) in (groups.len() * LANES..).zip(rest) {
                    have_enough &= one.run(channel, frames, out);
                }
            }
            // The quantile is followed from the first value on, since finding it at once would take long.
            Self::Quantiles(all) => {
                let share = if frames.kind == Kind::Median { 0.5 } else { frames.percentile / 100.0 };
                have_enough = frames.follow(all, out, |one, entering, _| {
                    entering.inspect(|_| _ = one.push(entering));
                    (one.count(), if one.count() > 0 { one.quantile(share) } else { 0.0 })
                });
            }
            Self::Ranks(all) => {
                have_enough = frames.follow(all, out, |one, entering, value| {
                    entering.inspect(|entering| one.push(*entering));
                    (one.count, 100.0 * one.below(value) as f64 / one.count as f64)
                });
            }
        }
        have_enough
    }
}

impl<G: Group> Merger<G> {
    fn new(kind: Kind, length: usize) -> Self {
        let [hole] = by_lane(|_| [f64::NAN]);
        let highest = |sign| Self::Highest(Blocks::new(length, hole, by_lane(|_| [0.0, f64::MIN])), sign);
        match kind {
            Kind::Mean | Kind::Change => Self::Sums(Blocks::new(length, hole, by_lane(|_| [0.0; 2]))),
            Kind::Min => highest(-1.0),
            Kind::Max => highest(1.0),
            _ => Self::Moments(Blocks::new(length, hole, by_lane(|_| [0.0; 3]))),
        }
    }

    #[inline(always)]
    fn run(&mut self, first: usize, frames: &Frames, out: &mut [f64]) -> bool {
        let (kind, to) = (frames.kind, (first, out));
        match self {
            Self::Sums(sums) if kind == Kind::Mean => {
                frames.slide(sums, to, summand, add, |[count, sum], _| sum / count)
            }
            Self::Sums(sums) => frames.slide(sums, to, summand, add, |[count, sum], value| {
                100.0 * (value - sum / count) / (sum / count).abs()
            }),
            Self::Moments(moments) if kind == Kind::ZScore => {
                frames.slide(moments, to, summand, pool, |[count, mean, squares], value| {
                    (value - mean) / (squares / count).sqrt()
                })
            }
            Self::Moments(moments) => frames.slide(moments, to, summand, pool, |[count, mean, squares], _| {
                (squares / count + if kind == Kind::Rms { mean * mean } else { 0.0 }).sqrt()
            }),
            &mut Self::Highest(ref mut highest, sign) => frames.slide(
                highest,
                to,
                |value| if value.is_nan() { [0.0, f64::MIN] } else { [1.0, sign * value] },
                |a, b| [a[0] + b[0], if a[1] > b[1] { a[1] } else { b[1] }],
                |[_, top], _| sign * top,
            ),
        }
    }
}

impl Frames<'_> {
    /// `step` takes a window, what enters it and the present value, and gives its count and the measure.
    #[inline(always)]
    fn follow<W>(
        &self,
        all: &mut [W],
        out: &mut [f64],
        step: impl Fn(&mut W, Option<f64>, f64) -> (usize, f64),
    ) -> bool {
        let mut have_enough = true;
        for (channel, window) in all.iter_mut().enumerate() {
            for at in (channel..out.len()).step_by(self.channels) {
                let (count, measure) = step(window, self.entering.map(|entering| entering[at]), self.present[at]);
                let is_enough = count as f64 >= self.least;
                have_enough &= is_enough;
                out[at] = if is_enough { measure } else { f64::NAN };
            }
        }
        have_enough
    }

    /// Takes the group of channels from `first` on through all frames. Each window's first number is its count.
    #[inline(always)]
    fn slide<G: Group, const N: usize>(
        &self,
        blocks: &mut Blocks<G, [G; N]>,
        (first, out): (usize, &mut [f64]),
        enter: impl Fn(f64) -> [f64; N],
        merge: impl Fn([f64; N], [f64; N]) -> [f64; N],
        measure: impl Fn([f64; N], f64) -> f64,
    ) -> bool {
        let Self { channels, present, entering, least, .. } = *self;
        let (frames, place) = (out.len() / channels, |frame: usize| first + frame * channels);
        let mut write = {
            #[inline(always)]
            |frame: usize, merged: [G; N]| {
                let present = G::load(&present[place(frame)..]);
                let [results] = by_lane::<G, 1>(
                    #[inline(always)]
                    |lane| {
                        let window = in_lane(&merged, lane);
                        let result = measure(window, present.lanes()[lane]);
                        [if window[0] >= least { result } else { f64::NAN }]
                    },
                );
                out[place(frame)..][..results.lanes().len()].copy_from_slice(results.lanes());
            }
        };
        let (enter, merge) = (
            #[inline(always)]
            |value: G| {
                by_lane(
                    #[inline(always)]
                    |lane| enter(value.lanes()[lane]),
                )
            },
            #[inline(always)]
            |a, b| {
                by_lane(
                    #[inline(always)]
                    |lane| merge(in_lane(&a, lane), in_lane(&b, lane)),
                )
            },
        );
        match entering {
            Some(entering) => blocks.push(frames, |frame| G::load(&entering[place(frame)..]), (enter, merge), write),
            None => {
                let merged = blocks.merged(merge);
                for frame in 0..frames {
                    write(frame, merged);
                }
            }
        }
        blocks.merged(merge)[0].lanes().iter().all(|count| *count >= least)
    }
}

/// A count of one with the value, or nothing for a hole.
#[inline(always)]
fn summand<const N: usize>(value: f64) -> [f64; N] {
    let mut numbers = [0.0; N];
    (numbers[0], numbers[1]) = if value.is_nan() { (0.0, 0.0) } else { (1.0, value) };
    numbers
}

/// Chan's formula, with which an offset costs no precision and equal values have no deviation at all.
#[inline(always)]
fn pool([count_a, mean_a, squares_a]: [f64; 3], [count_b, mean_b, squares_b]: [f64; 3]) -> [f64; 3] {
    let (count, step) = (count_a + count_b, mean_b - mean_a);
    let shift = step * (count_b / if count > 0.0 { count } else { 1.0 });
    [count, mean_a + shift, squares_a + squares_b + count_a * step * shift]
}
