//! Picks channels and re-references them.

use lazo_kit::left_out_in_words;
use lazo_sdk::prelude::*;
use lazo_sdk::{Derivation, Selection};

settings! {
    pub(crate) struct SelectSettings {
        /// The channels to keep, in this order. `all` is every electrode, and `eeg` those of EEG. `Fp1-F7` is a
        /// bipolar pair, unless a channel has that name.
        channels: Vec<String> = default("all"),
        /// What is taken from each channel that is not a pair: `none`, `average` (of all the input's EEG), or the
        /// mean of the channels named, such as `[A1, A2]` for linked ears.
        reference: Vec<String> = default("none"),
        /// Channels to leave out of `channels` and of the average.
        exclude: Vec<String> = default(json!([])),
        /// Channels that `all` is to keep though they are no electrodes, if the input has them.
        keep: Vec<String> = default(json!([])),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Against {
    Nothing,
    Reference,
    Channel(usize),
}

pub(crate) struct Select {
    picks: Vec<(usize, Against)>,
    reference: Vec<usize>,
    keeps_all: bool,
    left_out: Vec<(String, String)>,
    input: In<Signal>,
    output: Out<Signal>,
}

impl Node for Select {
    type Settings = SelectSettings;

    fn describe() -> Description {
        Description::new("select", "Picks channels and re-references them.")
            .details(
                "Names match whatever their case, padding dots, or a prefix such as `EEG ` or `RAW_`. Where the input \
                 has no electrode, `all` is its other channels. The common average is over every EEG electrode of \
                 the input, picked or not; it suits a cap that covers the head, not a handful of electrodes. Only \
                 electrodes are re-referenced.\n\nResults: `left_out`, each `channel` with its `reason`.",
            )
            .input(Port::signal("in", "Any signal."))
            .output(Port::signal("out", "The channels picked, with the input's flags."))
    }

    fn prepare(settings: SelectSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let all = &format.channels;
        let mut selection = Selection::new(all, &settings.channels, &settings.reference, &settings.exclude)?;
        let against = |pick: &Derivation| (pick.channel, pick.minus.map_or(Against::Nothing, Against::Channel));
        let (mut picks, reference) = (Vec::from_iter(selection.picks.iter().map(against)), selection.reference);
        let kept = Selection::named(all, &settings.keep);
        for (at, _) in selection
            .left_out
            .extract_if(.., |(at, _)| kept.contains(at) && !Selection::named(all, &settings.exclude).contains(at))
        {
            picks.insert(picks.partition_point(|(other, _)| *other < at), (at, Against::Nothing));
        }
        let left_out: Vec<_> =
            selection.left_out.into_iter().map(|(at, reason)| (all[at].name().into(), reason)).collect();
        left_out_in_words(&left_out).into_iter().for_each(|line| setup.note(line));
        if let Some(&first) = reference.first() {
            if picks.len() < all.len() && reference.len() == 1 && picks.contains(&(first, Against::Nothing)) {
                return Err(Error::new(format!("`{}` against itself is always zero", all[first].label))
                    .help("pick another channel, or another reference")
                    .at("reference"));
            }
            for (index, against) in &mut picks {
                if *against == Against::Nothing
                    && all[*index].unit == all[first].unit
                    && (all[*index].kind().is_electrode() || !all[first].kind().is_electrode())
                {
                    *against = Against::Reference;
                }
            }
            setup.note(match &reference[..] {
                [only] => format!("against {}", all[*only].label),
                [one, other] => format!("against the mean of {} and {}", all[*one].label, all[*other].label),
                many => format!("against the mean of {} channels", many.len()),
            });
        }
        let channels = picks.iter().map(|&(index, against)| derived(all, index, against)).collect();
        let output = setup.output("out", SignalFormat::new(format.rate, channels))?;
        let keeps_all = picks.iter().copied().eq((0..all.len()).map(|index| (index, Against::Nothing)));
        Ok(Self { picks, reference, keeps_all, left_out, input, output })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (input, output) = (io.read(self.input), io.write(self.output));
        if self.keeps_all {
            output.samples_mut().copy_from_slice(input.samples());
            return Ok(());
        }
        for (to, from) in output.frames_mut().zip(input.frames()) {
            let mean = self.reference.iter().map(|&index| from[index]).sum::<f64>() / self.reference.len() as f64;
            for (to, &(index, against)) in to.iter_mut().zip(&self.picks) {
                *to = match against {
                    Against::Nothing => from[index],
                    Against::Reference => from[index] - mean,
                    Against::Channel(other) => from[index] - from[other],
                };
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let left_out = self.left_out.iter().map(|(channel, reason)| json!({"channel": channel, "reason": reason}));
        Ok(Results::from_iter([("left_out".into(), left_out.collect())]))
    }
}

/// A difference no longer clips at the amplifier's limits, so it has none.
fn derived(all: &[Channel], index: usize, against: Against) -> Channel {
    let mut channel = all[index].clone();
    channel.limits = channel.limits.filter(|_| against == Against::Nothing);
    if let Against::Channel(other) = against {
        channel.label = format!("{}-{}", channel.name(), all[other].name());
    }
    channel
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::fed;

    fn select(settings: Value) -> Harness {
        fed::<Select>(settings, (10, 1), &["O1..", "A1", "A2", "VEOG"], |_, channel| [10.0, 2.0, 6.0, 99.0][channel])
    }

    #[test]
    fn references_and_pairs() {
        for (settings, expected) in [
            (json!({}), &[10.0, 2.0, 6.0, 99.0][..]),
            (json!({"channels": "a2,o1"}), &[6.0, 10.0]),
            (json!({"channels": ["O1", "O1-A1"], "reference": ["A1", "A2"]}), &[6.0, 8.0]),
            (json!({"channels": "O1", "reference": "average"}), &[4.0]),
        ] {
            let outcome = select(settings).flag(3..4, Flags::GAP).check().unwrap();
            assert_eq!(&outcome.signal("out").samples[..expected.len()], expected);
            assert_eq!(outcome.signal("out").flags[3], Flags::GAP);
        }
    }

    #[test]
    fn mistakes_are_named() {
        for (settings, message) in [
            (json!({"channels": "O1-T7"}), "unknown channel `T7`"),
            (json!({"channels": ["O1", "o1"]}), "the channel `o1` is named twice"),
            (json!({"channels": "A1", "reference": "A1"}), "`A1` against itself is always zero"),
        ] {
            assert_eq!(select(settings).run().unwrap_err().message(), message);
        }
    }
}
