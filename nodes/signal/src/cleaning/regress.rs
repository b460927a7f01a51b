//! Takes from each channel what the eyes, or other channels of noise, explain.

use lazo_kit::{Baseline, BaselineSetting, BaselineStage, without_limits};
use lazo_sdk::prelude::*;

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

/// The least-squares fit of one channel, over the frames in which it and the sources are undamaged.
#[derive(Default)]
struct Fit {
    channel: usize,
    frames: f64,
    /// Of the sources, and then of the channel.
    means: [f64; MOST_SOURCES + 1],
    /// Sums of products of deviations, a row for each source.
    products: [[f64; MOST_SOURCES + 1]; MOST_SOURCES],
    weights: Option<[f64; MOST_SOURCES]>,
}

pub(crate) struct Regress {
    sources: Vec<usize>,
    fits: Vec<Fit>,
    labels: Vec<String>,
    baseline: Baseline,
    is_solved: bool,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Fit {
    /// Welford's update, which an electrode's offset costs no precision.
    fn add(&mut self, frame: &[f64], sources: &[usize]) {
        self.frames += 1.0;
        let mut deviations = [0.0; MOST_SOURCES + 1];
        for (nth, channel) in sources.iter().chain([&self.channel]).enumerate() {
            deviations[nth] = frame[*channel] - self.means[nth];
            self.means[nth] += deviations[nth] / self.frames;
        }
        for (row, own) in self.products.iter_mut().zip(deviations).take(sources.len()) {
            row.iter_mut().zip(deviations).for_each(|(sum, other)| *sum += own * other * (1.0 - 1.0 / self.frames));
        }
    }

    /// Gauss-Jordan elimination, since a library's solver would allocate.
    fn solve(&mut self, sources: usize) {
        let mut rows = self.products;
        for pivot in 0..sources {
            let own = rows[pivot][pivot];
            let is_new = own > LEAST_OWN_VARIANCE * self.products[pivot][pivot];
            let scaled = rows[pivot].map(|value| if is_new { value / own } else { 0.0 });
            for row in &mut rows {
                let factor = row[pivot];
                row.iter_mut().zip(scaled).for_each(|(value, scaled)| *value -= factor * scaled);
            }
            rows[pivot] = scaled;
        }
        self.weights = (self.frames >= FEWEST_FRAMES).then(|| rows.map(|row| row[sources]));
    }

    fn cleaned(&self, frame: &[f64], sources: &[usize]) -> f64 {
        let terms = sources.iter().zip(self.means).zip(self.weights.unwrap_or_default());
        frame[self.channel] - terms.map(|((source, mean), weight)| weight * (frame[*source] - mean)).sum::<f64>()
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
        let others = (0..all.len()).filter(|channel| !sources.contains(channel));
        let fits: Vec<_> = others.map(|channel| Fit { channel, ..Fit::default() }).collect();
        format.channels = fits.iter().map(|fit| all[fit.channel].clone()).collect();
        Ok(Self {
            sources,
            fits,
            labels: all.iter().map(|channel| channel.name().into()).collect(),
            baseline: Baseline::new(Some(settings.baseline), setup)?,
            is_solved: false,
            input,
            output: setup.output("out", without_limits(format))?,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, sources) = (io.read(self.input), &self.sources);
        for (start, end, stage) in self.baseline.pieces(io) {
            if stage == BaselineStage::Over && !std::mem::replace(&mut self.is_solved, true) {
                self.fits.iter_mut().for_each(|fit| fit.solve(sources.len()));
                if let Some(fit) = self.fits.iter().find(|fit| fit.weights.is_none()) {
                    let label = &self.labels[fit.channel];
                    io.warn(format_args!("the baseline holds too little undamaged signal, so {label} stays flagged"));
                }
            }
            let output = io.write(self.output);
            for at in input.frames_before(start)..input.frames_before(end) {
                let shared: Flags = sources.iter().map(|source| input.flags_of(at, *source)).collect();
                let flags_of = |fit: &Fit| shared | input.flags_of(at, fit.channel);
                for (to, fit) in output.frame_mut(at).iter_mut().zip(&mut self.fits) {
                    if stage == BaselineStage::Measuring && flags_of(fit).is_usable() {
                        fit.add(input.frame(at), sources);
                    }
                    *to = fit.cleaned(input.frame(at), sources);
                }
                let unsolved = |fit: &Fit| if fit.weights.is_some() { Flags::NONE } else { Flags::REJECTED };
                output.set_flags(at, |nth| flags_of(&self.fits[nth]) | unsolved(&self.fits[nth]));
            }
        }
        self.baseline.check_at_close(io);
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let of_fit = |fit: &Fit| {
            let weights: Value = self.sources.iter().map(|source| &self.labels[*source]).zip(fit.weights?).collect();
            Some((&self.labels[fit.channel], weights))
        };
        Ok(results! {"weights": self.fits.iter().filter_map(of_fit).collect::<Value>()})
    }
}
