//! Chooses channels by what they did at baseline.

use lazo_kit::{Baseline, BaselineSetting, BaselineStage};
use lazo_sdk::prelude::*;

use crate::channels::{is_kept, usable_mean};

choices! {
    pub(crate) enum Measure {
        Amplitude = "amplitude", AmplitudeChange = "amplitude-change", FrequencyChange = "frequency-change",
    }
}

choices! {
    pub(crate) enum Pick {
        All = "all", Highest = "highest", TwoHighest = "two-highest", Lowest = "lowest", TwoLowest = "two-lowest",
    }
}

settings! {
    pub(crate) struct RankSettings {
        /// Which channels go on: a word, or ranks, where 1 is the highest and -1 the lowest.
        pick: Either<Pick, Vec<i64>> = default("highest"),
        /// What ranks them: mean `amplitude`; `amplitude-change`, its mean change a second as a share of its mean; or
        /// `frequency-change`, in hertz a second.
        by: Measure = default("amplitude"),
        /// When that is measured: this first part of the run, or these phases.
        baseline: BaselineSetting = default("30s"),
    }
}

pub(crate) struct RankChannels {
    baseline: Baseline,
    ranking: Ranking,
    /// Amplitude, then frequency.
    paths: [(In<Signal>, Out<Signal>); 2],
    chosen: Out<Events>,
}

struct Ranking {
    by: Measure,
    labels: Vec<String>,
    /// Places in `order`. None means every channel, as it comes.
    ranks: Option<Vec<usize>>,
    /// The channels from the highest down, once they are ranked.
    order: Vec<usize>,
    tallies: Vec<Tally>,
}

#[derive(Clone, Default)]
struct Tally {
    /// The sample before, if it was measured.
    previous: Option<f64>,
    frames: u64,
    sum: f64,
    change: f64,
    value: f64,
}

impl Node for RankChannels {
    type Settings = RankSettings;

    fn describe() -> Description {
        Description::new("rank-channels", "Ranks channels at a baseline, and passes on those picked.")
            .details(
                "Until the baseline is over each output is the mean of all channels. Flagged frames are not measured. \
                 A channel with under half the usable frames of the best has no value, and is picked last.\n\nResults: \
                 `chosen`, and `ranking` with each channel's value.",
            )
            .methods("")
            .input(Port::signal("amplitude", "Each channel's amplitude."))
            .input(Port::signal("frequency", "The same channels' frequency."))
            .input(Port::events("phases", "A sequence's phases, for `baseline`.").optional())
            .output(Port::signal("amplitude", "The amplitude of the channels picked, in the order of `pick`."))
            .output(Port::signal("frequency", "Their frequency."))
            .output(Port::events("chosen", "At the end of the baseline, `chosen` with the name of each as its text."))
    }

    fn prepare(settings: RankSettings, setup: &mut Setup) -> Result<Self> {
        if settings.pick != Either::First(Pick::All) {
            setup.methods(template!(
                "rank-channels.methods",
                "Channels were ranked by {by} in the baseline ({baseline}), and these were kept: {chosen}."
            ));
        }
        let (amplitude, frequency) = (setup.input::<Signal>("amplitude")?, setup.input::<Signal>("frequency")?);
        let (labels, count) = (crate::channels::same_channels(&amplitude.1, &frequency.1)?, amplitude.1.channels.len());
        let ranks = ranks(&settings.pick, count).map_err(|error| error.at("pick"))?;
        let mut path = |port, (input, mut format): (In<Signal>, SignalFormat)| {
            if let Some(ranks) = &ranks {
                let unit = &format.channels[0].unit;
                format.channels = ranks.iter().map(|rank| Channel::new(format!("rank {}", rank + 1), unit)).collect();
            }
            setup.output(port, format).map(|output| (input, output))
        };
        let paths = [path("amplitude", amplitude)?, path("frequency", frequency)?];
        paths.into_iter().for_each(|(input, output)| setup.set_delay_as(output, input));
        let tallies = vec![Tally::default(); count];
        let ranking = Ranking { by: settings.by, labels, ranks, order: Vec::with_capacity(count), tallies };
        let chosen = setup.output("chosen", EventFormat::default())?;
        Ok(Self { baseline: Baseline::new(Some(settings.baseline), setup)?, ranking, paths, chosen })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let ranking = &mut self.ranking;
        let measured = usize::from(ranking.by == Measure::FrequencyChange);
        for (start, end, stage) in self.baseline.pieces(io) {
            if stage == BaselineStage::Over && ranking.order.is_empty() {
                ranking.decide(io.read(self.paths[measured].0).rate())?;
                for label in ranking.chosen() {
                    io.write(self.chosen).push(Event::new(start, "chosen").text(label))?;
                }
            }
            for (path, &(input, output)) in self.paths.iter().enumerate() {
                let input = io.read(input);
                for frame in input.frames_before(start)..input.frames_before(end) {
                    if path == measured {
                        ranking.measure(input, frame, stage == BaselineStage::Measuring);
                    }
                    ranking.pass(input, frame, io.write(output));
                }
            }
        }
        if ranking.ranks.is_some() {
            self.baseline.check_at_close(io);
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let Ranking { labels, order, tallies, .. } = &self.ranking;
        let ranking = order.iter().map(|&at| json!({"channel": labels[at], "value": tallies[at].value}));
        Ok(results! {"chosen": Value::from_iter(self.ranking.chosen()), "ranking": Value::from_iter(ranking)})
    }
}

impl Ranking {
    fn measure(&mut self, input: &Signal, at: usize, is_measuring: bool) {
        for (channel, (tally, &value)) in self.tallies.iter_mut().zip(input.frame(at)).enumerate() {
            let counted = (is_measuring && input.flags_of(at, channel).is_usable()).then_some(value);
            if let Some(previous) = counted.and(std::mem::replace(&mut tally.previous, counted)) {
                tally.sum += value;
                tally.change += (value - previous).abs();
                tally.frames += 1;
            }
        }
    }

    fn decide(&mut self, rate: Rate) -> Result<()> {
        let best = self.tallies.iter().map(|tally| tally.frames).max().unwrap_or(0);
        if best == 0 && self.ranks.is_some() {
            return Err(Error::new("the baseline held no usable signal, so no channel can be chosen")
                .help("check the electrodes, or lengthen the baseline"));
        }
        for &mut Tally { frames, sum, change, ref mut value, .. } in &mut self.tallies {
            *value = match self.by {
                _ if !is_kept(frames, best) => f64::NAN,
                Measure::Amplitude => sum / frames as f64,
                Measure::AmplitudeChange => change * rate.hz() / sum.max(f64::MIN_POSITIVE),
                Measure::FrequencyChange => change * rate.hz() / frames as f64,
            };
        }
        let (value, count) = (|at: usize| self.tallies[at].value, self.tallies.len());
        self.order.extend(0..count);
        self.order.sort_unstable_by(|&a, &b| {
            value(a).is_nan().cmp(&value(b).is_nan()).then(value(b).total_cmp(&value(a))).then(a.cmp(&b))
        });
        // Channels without a value go between the ranks that are picked from the top and those from the bottom.
        let valued = (0..count).filter(|at| !value(*at).is_nan()).count();
        let from_top = self.ranks.iter().flatten().filter(|rank| 2 * **rank < count - 1).map(|rank| rank + 1).max();
        self.order[from_top.unwrap_or(0).min(valued)..].rotate_right(count - valued);
        Ok(())
    }

    fn chosen(&self) -> impl Iterator<Item = &str> {
        let picked = self.ranks.iter().flatten().filter_map(|&rank| self.order.get(rank).copied());
        let all = 0..if self.ranks.is_none() { self.labels.len() } else { 0 };
        picked.chain(all).map(|channel| self.labels[channel].as_str())
    }

    fn pass(&self, input: &Signal, at: usize, output: &mut Signal) {
        let from = input.frame(at);
        if self.ranks.is_some() && self.order.is_empty() {
            let usable = usable_mean(input, at);
            output.frame_mut(at).fill(usable.unwrap_or_else(|| lazo_dsp::mean(from)));
            let flags = (0..from.len()).map(|channel| input.flags_of(at, channel));
            let flags: Flags = flags.filter(|flags| flags.is_usable() || usable.is_none()).collect();
            return output.set_flags(at, |_| flags);
        }
        let source = |to: usize| self.ranks.as_ref().map_or(to, |ranks| self.order[ranks[to]]);
        output.frame_mut(at).iter_mut().enumerate().for_each(|(to, value)| *value = from[source(to)]);
        output.set_flags(at, |to| input.flags_of(at, source(to)));
    }
}

fn ranks(pick: &Either<Pick, Vec<i64>>, channels: usize) -> Result<Option<Vec<usize>>> {
    let written = match pick {
        Either::First(Pick::All) => return Ok(None),
        Either::First(Pick::Highest) => &[1][..],
        Either::First(Pick::TwoHighest) => &[1, 2],
        Either::First(Pick::Lowest) => &[-1],
        Either::First(Pick::TwoLowest) => &[-1, -2],
        Either::Second(ranks) => ranks,
    };
    let mut ranks = Vec::new();
    for &rank in written {
        let place = if rank > 0 { rank - 1 } else { channels as i64 + rank };
        let Some(place) = usize::try_from(place).ok().filter(|place| *place < channels) else {
            return Err(Error::new(format!("there is no rank {rank} among {channels} channels"))
                .help("1 is the highest and -1 the lowest; to rank more, name more channels"));
        };
        if ranks.contains(&place) {
            return Err(Error::new(format!("rank {} is picked twice", place + 1)));
        }
        ranks.push(place);
    }
    if ranks.is_empty() { Err(Error::new("no rank is picked")) } else { Ok(Some(ranks)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sine(hz: f64, time: f64) -> f64 {
        (std::f64::consts::TAU * hz * time).sin()
    }

    /// `strong` has the most amplitude, `restless` the quickest changes in it, and `gliding` in frequency.
    fn rank(settings: Value) -> Harness {
        let format = |hertz| SignalFormat::microvolts(Rate::hertz(hertz), &["restless", "strong", "gliding"]);
        let amplitude = (0..300)
            .map(|at| sine(2.0, f64::from(at) / 100.0))
            .flat_map(|wave| [10.0 + 3.0 * wave, 50.0 + 5.0 * wave, 5.0]);
        let frequency = (0..30).flat_map(|at| [9.0, 10.0, 11.0 + 0.01 * f64::from(at)]);
        let harness = Harness::of::<RankChannels>(settings).signal("amplitude", format(100), amplitude.collect());
        harness.signal("frequency", format(10), frequency.collect())
    }

    #[test]
    fn every_rule_picks_its_channels() {
        for (pick, by, expected) in [
            (json!("highest"), "amplitude", json!(["strong"])),
            (json!("two-lowest"), "amplitude", json!(["gliding", "restless"])),
            (json!(2), "amplitude", json!(["restless"])),
            (json!([1, -1]), "amplitude-change", json!(["restless", "gliding"])),
            (json!("highest"), "frequency-change", json!(["gliding"])),
            (json!("all"), "amplitude", json!(["restless", "strong", "gliding"])),
        ] {
            let outcome = rank(json!({"pick": pick, "by": by, "baseline": "2s"})).check().unwrap();
            assert_eq!(outcome.results["chosen"], expected);
        }
    }

    #[test]
    fn the_choice_takes_effect_when_its_phase_ends() {
        let phases = [(500, "rest"), (1500, "end")].map(|(ms, label)| Event::new(Time::from_millis(ms), label));
        let outcome =
            rank(json!({"baseline": "rest"})).events("phases", EventFormat::default(), phases).check().unwrap();
        assert!((outcome.signal("frequency").samples[14] - 30.14 / 3.0).abs() < 1e-9);
        assert_eq!(
            (outcome.signal("frequency").samples[15], outcome.events("chosen")[0].text.as_str()),
            (10.0, "strong")
        );
        assert!(rank(json!({"pick": 4})).run().is_err());
    }
}
