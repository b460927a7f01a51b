//! Takes from each channel what the eyes, or other channels of noise, explain.

use lazo_dsp::{Instructions, LANES, Lanes};
use lazo_kit::{Baseline, BaselineSetting, BaselineStage, without_limits};
use lazo_sdk::prelude::*;

use crate::flags::is_clear;

const MOST_SOURCES: usize = 8;
const FEWEST_FRAMES: f64 = 100.0;
/// A source with less than this share of its variance to itself repeats the others, and gets no weight.
const LEAST_OWN_VARIANCE: f64 = 1e-9;

settings! {
    pub(crate) struct RegressSettings {
        /// The channels to regress on, such as `[HEOG, VEOG]`, or `[Fp1]` where there is no EOG.
        on: Vec<String>,
        /// When the weights are learnt: for this long from the start, or in these phases. The subject should blink
        /// and look around then.
        baseline: BaselineSetting = default("30s"),
    }
}

/// The least-squares fits of eight channels, each over the frames in which it and the sources are undamaged.
#[derive(Default)]
struct Fits {
    frames: Lanes,
    /// Of the sources, and then of the channel.
    means: [Lanes; MOST_SOURCES + 1],
    /// Sums of products of deviations, a row for each source.
    products: [[Lanes; MOST_SOURCES + 1]; MOST_SOURCES],
    weights: [Lanes; MOST_SOURCES],
}

struct Cleaner {
    sources: Vec<usize>,
    /// The channels that are cleaned, in groups whose last is filled up with repeats.
    groups: Vec<[usize; LANES]>,
    fits: Vec<Fits>,
    /// For each of those channels.
    has_weights: Vec<bool>,
    is_solved: bool,
    lacks_weights: bool,
}

pub(crate) struct Regress {
    cleaner: Cleaner,
    labels: Vec<String>,
    baseline: Baseline,
    instructions: Instructions,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Fits {
    /// Welford's update, which an electrode's offset costs no precision. `counts` is 1 or 0 for each channel.
    #[inline(always)]
    fn add(&mut self, own: Lanes, counts: Lanes, frame: &[f64], sources: &[usize]) {
        self.frames = self.frames + counts;
        let share = counts / (self.frames + Lanes::all(1.0) - counts);
        let value = |nth: usize| sources.get(nth).map_or(own, |source| Lanes::all(frame[*source]));
        for row in 0..sources.len() {
            let weighted = (value(row) - self.means[row]) * (counts - share);
            for column in 0..sources.len() + 1 {
                self.products[row][column] =
                    self.products[row][column] + weighted * (value(column) - self.means[column]);
            }
        }
        for nth in 0..sources.len() + 1 {
            self.means[nth] = self.means[nth] + share * (value(nth) - self.means[nth]);
        }
    }

    /// Gauss-Jordan elimination, since a library's solver would allocate. Says whether the channel had frames enough.
    fn solve(&mut self, lane: usize, sources: usize) -> bool {
        if self.frames.0[lane] < FEWEST_FRAMES {
            return false;
        }
        let mut rows = self.products.map(|row| row.map(|sums| sums.0[lane]));
        for pivot in 0..sources {
            let own = rows[pivot][pivot];
            let is_new = own > LEAST_OWN_VARIANCE * self.products[pivot][pivot].0[lane];
            let scaled = rows[pivot].map(|value| if is_new { value / own } else { 0.0 });
            for row in &mut rows {
                let factor = row[pivot];
                row.iter_mut().zip(scaled).for_each(|(value, scaled)| *value -= factor * scaled);
            }
            rows[pivot] = scaled;
        }
        self.weights.iter_mut().zip(rows).for_each(|(weights, row)| weights.0[lane] = row[sources]);
        true
    }
}

impl Cleaner {
    #[inline(always)]
    fn step(&mut self, input: &Signal, at: usize, is_learning: bool, output: &mut Signal) {
        let (frame, is_clear, sources) = (input.frame(at), is_clear(input, at), &self.sources[..]);
        let shared: Flags = sources.iter().map(|source| input.flags_of(at, *source)).collect();
        let flags_of = |channel: usize| shared | input.flags_of(at, channel);
        for (index, (fits, group)) in self.fits.iter_mut().zip(&self.groups).enumerate() {
            let in_a_row = frame[group[0]..].first_chunk().filter(|_| group[LANES - 1] == group[0] + LANES - 1);
            let own = Lanes(if let Some(own) = in_a_row { *own } else { group.map(|channel| frame[channel]) });
            let mut noise = Lanes::default();
            if is_learning {
                let counts =
                    if is_clear { Lanes::all(1.0) } else { Lanes(group.map(|one| flags_of(one).is_usable().into())) };
                fits.add(own, counts, frame, sources);
            }
            for ((source, mean), weight) in sources.iter().zip(&fits.means).zip(&fits.weights) {
                noise = noise + *weight * (Lanes::all(frame[*source]) - *mean);
            }
            (own - noise).store(&mut output.frame_mut(at)[index * LANES..]);
        }
        if is_clear && !self.is_solved {
            output.add_flags(at, Flags::REJECTED);
        } else if !is_clear || self.lacks_weights {
            let unsolved = |nth: usize| if self.has_weights[nth] { Flags::NONE } else { Flags::REJECTED };
            output.set_flags(at, |nth| flags_of(self.groups.as_flattened()[nth]) | unsolved(nth));
        }
    }
}

impl Node for Regress {
    type Settings = RegressSettings;

    fn describe() -> Description {
        Description::new("regress", "Removes EOG, or other recorded noise, from EEG by linear regression.")
            .details(
                "The weights are fitted by least squares in the baseline, and then stay. Until then the channels pass \
                 unchanged, flagged as rejected. Put a high-pass ahead, or drift will decide the weights, and put \
                 `artifacts` after it, since damaged frames are not learnt from. EOG electrodes also pick up frontal \
                 EEG, and that is removed too.\n\nResult: `weights`, by channel and source.",
            )
            .gives("corrected signal")
            .methods("Regression on {on} was removed from {in}, with weights from the baseline ({baseline}).")
            .input(Port::signal("in", "The EEG together with the channels in `on`."))
            .input(Port::events("phases", "A sequence's phases, for `baseline`.").optional())
            .output(Port::signal("out", "The other channels, each with its own flags and those of the sources."))
    }

    fn prepare(settings: RegressSettings, setup: &mut Setup) -> Result<Self> {
        let (input, mut format) = setup.input::<Signal>("in")?;
        let all = std::mem::take(&mut format.channels);
        let sources = Channel::find_all(&all, &settings.on).map_err(|error| error.at("on"))?;
        if sources.len() > MOST_SOURCES || sources.len() == all.len() {
            return Err(Error::new(format!("name from 1 to {MOST_SOURCES} channels, and leave some to clean")).at("on"));
        }
        let others = Vec::from_iter((0..all.len()).filter(|channel| !sources.contains(channel)));
        format.channels = others.iter().map(|channel| all[*channel].clone()).collect();
        let cleaner = Cleaner {
            sources,
            groups: others.chunks(LANES).map(|group| std::array::from_fn(|lane| group[lane % group.len()])).collect(),
            fits: others.chunks(LANES).map(|_| Fits::default()).collect(),
            has_weights: vec![false; others.len()],
            is_solved: false,
            lacks_weights: false,
        };
        Ok(Self {
            cleaner,
            instructions: Instructions::widest(),
            labels: all.iter().map(|channel| channel.name().into()).collect(),
            baseline: Baseline::new(Some(settings.baseline), setup)?,
            input,
            output: setup.output("out", without_limits(format))?,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, cleaner) = (io.read(self.input), &mut self.cleaner);
        for (start, end, stage) in self.baseline.pieces(io) {
            if stage == BaselineStage::Over && !std::mem::replace(&mut cleaner.is_solved, true) {
                for (nth, has_weights) in cleaner.has_weights.iter_mut().enumerate() {
                    *has_weights = cleaner.fits[nth / LANES].solve(nth % LANES, cleaner.sources.len());
                }
                if let Some(nth) = cleaner.has_weights.iter().position(|has| !has) {
                    cleaner.lacks_weights = true;
                    let label = &self.labels[cleaner.groups.as_flattened()[nth]];
                    io.warn(format_args!("the baseline holds too little undamaged signal, so {label} stays flagged"));
                }
            }
            let (output, frames) = (io.write(self.output), input.frames_before(start)..input.frames_before(end));
            self.instructions.with(
                #[inline(always)]
                || {
                    for at in frames {
                        cleaner.step(input, at, stage == BaselineStage::Measuring, output);
                    }
                },
            );
        }
        self.baseline.check_at_close(io);
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let cleaner = &self.cleaner;
        let of_channel = |nth: usize| {
            let weights = cleaner.fits[nth / LANES].weights.map(|weights| weights.0[nth % LANES]);
            let weights: Value = cleaner.sources.iter().map(|source| &self.labels[*source]).zip(weights).collect();
            (&self.labels[cleaner.groups.as_flattened()[nth]], weights)
        };
        let solved = (0..cleaner.has_weights.len()).filter(|nth| cleaner.has_weights[*nth]);
        Ok(results! {"weights": solved.map(of_channel).collect::<Value>()})
    }
}
