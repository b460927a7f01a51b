//! Picks channels and re-references them.

use itertools::Itertools;
use lazo_dsp::Instructions;
use lazo_kit::{Judge, State, left_out_in_words};
use lazo_sdk::prelude::*;
use lazo_sdk::{Derivation, Selection, plain_channel};

use crate::flags::is_clear;
use crate::reference::Reference;

/// A channel is named in a warning when it has been spoilt for this many stretches of half a second.
const STRETCHES_TO_WARN: u32 = 4;
const MOST_NAMED: usize = 8;

choices! {
    pub(crate) enum Quality { Off = "off", Warn = "warn", Flag = "flag" }
}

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
        /// `warn` judges the electrodes in use and names the bad ones. `flag` also flags them while they are bad,
        /// so that analyses leave them out, and takes them out of the average.
        quality: Quality = default("off"),
        /// Reverses the sign, for an amplifier that gives the reference less the electrode. A model takes the result
        /// for the usual polarity.
        invert: bool = default(false),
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
    reference: Reference,
    keeps_all: bool,
    /// Whether it gives every channel in its order, less the reference.
    references_all: bool,
    /// Whether the judge flags any channel now.
    is_judged_bad: bool,
    inverts: bool,
    judge: Judge,
    quality: Quality,
    /// By input channel: whether a warning has named it.
    is_named: Vec<bool>,
    left_out: Vec<(String, String)>,
    instructions: Instructions,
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
                 electrodes are re-referenced.\n\nResults: `left_out`, each `channel` with its `reason`; \
                 and `electrodes`, each with its `label`, its most frequent faulty `state` or `ok`, the `share` of the \
                 run in that state, `rms` and `mains`.",
            )
            .gives("selected signal")
            .methods("")
            .input(Port::signal("in", "Any signal."))
            .output(Port::signal("out", "The channels picked, each with the flags of those that it is made from."))
    }

    fn prepare(settings: SelectSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let all = &format.channels;
        let mut selection = Selection::new(all, &settings.channels, &settings.reference, &settings.exclude)?;
        let against = |pick: &Derivation| (pick.channel, pick.minus.map_or(Against::Nothing, Against::Channel));
        let (mut picks, reference) = (Vec::from_iter(selection.picks.iter().map(against)), selection.reference);
        let kept = Selection::named(all, &settings.keep);
        let excluded = Selection::named(all, &settings.exclude);
        for (at, _) in selection.left_out.extract_if(.., |(at, _)| kept.contains(at) && !excluded.contains(at)) {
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
            let is_alike = |one: &Channel| {
                one.unit == all[first].unit && (one.kind().is_electrode() || !all[first].kind().is_electrode())
            };
            for (_, against) in picks.iter_mut().filter(|pick| pick.1 == Against::Nothing && is_alike(&all[pick.0])) {
                *against = Against::Reference;
            }
            setup.note(match &reference[..] {
                [only] => format!("against {}", all[*only].label),
                [one, other] => format!("against the mean of {} and {}", all[*one].label, all[*other].label),
                many => format!("against the mean of {} channels", many.len()),
            });
        }
        let mut names = Vec::from_iter(reference.iter().map(|at| all[*at].name()));
        let taken = match &names[..] {
            [] => message!("reference.own", "with the source's own reference"),
            _ if selection.is_average => {
                message!("reference.average", "re-referenced to the common average of the input's EEG electrodes")
            }
            [only] => message!("reference.one", "re-referenced to {only}", only),
            _ => message!("reference.mean", "re-referenced to the mean of {names}", names),
        };
        setup.methods(template!("select.methods", "From {in}, the analysis took {out}, {taken}.", taken));
        if settings.invert {
            setup.methods(template!("select.invert", "Their sign was reversed."));
        }
        if settings.quality == Quality::Flag {
            setup.methods(template!(
                "select.flag",
                "Stretches in which an electrode was flat, clipped or very noisy counted as damaged."
            ));
        }
        names.sort_by_key(|name| plain_channel(name));
        let (average, channels) = (selection.is_average, Vec::from_iter(names.iter().map(|name| plain_channel(name))));
        let text = if average { "the average reference of {names}" } else { "the reference {names}" };
        let step = Message {
            values: results! {"channels": channels, "average": average},
            ..message!(Step::REFERENCE, text, names)
        };
        setup.set_steps((!names.is_empty()).then(|| Step::linear(step)));
        let channels = picks.iter().map(|&(index, against)| derived(all, index, against)).collect();
        let output = setup.output("out", SignalFormat::new(format.rate, channels))?;
        let [keeps_all, references_all] = [Against::Nothing, Against::Reference]
            .map(|against| !settings.invert && picks.iter().copied().eq((0..all.len()).map(|index| (index, against))));
        let quality = settings.quality;
        let is_picked = |at| picks.iter().any(|pick| pick.0 == at || pick.1 == Against::Channel(at));
        let judge = Judge::new(&format, |at| quality != Quality::Off && (is_picked(at) || reference.contains(&at)));
        let reference = Reference::new(&reference, selection.is_average && quality == Quality::Flag);
        let (inverts, is_named) = (settings.invert, vec![false; all.len()]);
        Ok(Self {
            picks,
            reference,
            keeps_all,
            references_all,
            is_judged_bad: false,
            inverts,
            judge,
            quality,
            is_named,
            left_out,
            instructions: Instructions::widest(),
            input,
            output,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        if self.keeps_all && self.quality == Quality::Off {
            io.write(self.output).samples_mut().copy_from_slice(input.samples());
            io.write(self.output).follow_flags(input, |channel| channel);
            return Ok(());
        }
        if self.references_all && self.quality == Quality::Off && input.by_channel().is_none() {
            let frames = io.write(self.output).frames_mut().zip(input.frames());
            self.instructions.with(
                #[inline(always)]
                || {
                    for (out, frame) in frames {
                        self.reference.take_from(frame, out);
                    }
                },
            );
            return Ok(());
        }
        for (at, frame) in input.frames().enumerate() {
            let is_judged =
                self.quality != Quality::Off && self.judge.push(frame, |channel| input.flags_of(at, channel));
            if is_judged {
                self.warn(io);
            }
            // Between judgements a channel can only recover.
            if self.quality == Quality::Flag && (is_judged || self.is_judged_bad) {
                self.is_judged_bad = self.judge.watched().iter().any(|one| !self.judge.flags(*one).is_empty());
            }
            self.pass(input, at, io.write(self.output));
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let electrodes = self.judge.electrodes();
        let bad = electrodes.iter().filter(|one| one.state.spoils()).map(|one| {
            message! {
                "select.bad", "{label} was {state} for {share:.0} %", label = one.label, state = one.state.in_words(),
                share = 100.0 * one.share,
            }
        });
        let (bad, mut findings) = (Vec::from_iter(bad), Findings::default());
        if !bad.is_empty() {
            findings.sentences.push(message!("select.all-bad", "{bad} of the run.", bad));
            let flagged = message!("select.flagged", "No result rests on a bad stretch.");
            let is_flagged = self.quality == Quality::Flag && electrodes.iter().all(|one| one.state != State::Loose);
            findings.sentences.extend(is_flagged.then_some(flagged));
        }
        let left_out = self.left_out.iter().map(|(channel, reason)| json!({"channel": channel, "reason": reason}));
        Ok(findings.with(results! {"left_out": Value::from_iter(left_out), "electrodes": electrodes}))
    }
}

impl Select {
    fn pass(&mut self, input: &Signal, at: usize, output: &mut Signal) {
        let (from, own) = (input.frame(at), |channel| input.flags_of(at, channel));
        self.reference.review(from, own, &self.judge, !self.is_judged_bad && is_clear(input, at));
        let adds_flags = self.quality == Quality::Flag;
        if self.keeps_all {
            output.frame_mut(at).copy_from_slice(from);
        } else if self.references_all {
            self.reference.take_from(from, output.frame_mut(at));
        } else {
            let mean = self.reference.mean(from);
            for (to, &(index, against)) in output.frame_mut(at).iter_mut().zip(&self.picks) {
                *to = match against {
                    Against::Nothing => from[index],
                    Against::Reference => from[index] - mean,
                    Against::Channel(other) => from[index] - from[other],
                } * if self.inverts { -1.0 } else { 1.0 };
            }
        }
        if self.is_judged_bad || input.by_channel().is_some() {
            let flags_of = |channel| own(channel) | if adds_flags { self.judge.flags(channel) } else { Flags::NONE };
            let of_reference: Flags = self.reference.channels().map(flags_of).collect();
            output.set_flags(at, |pick| match self.picks[pick] {
                (index, Against::Nothing) => flags_of(index),
                (index, Against::Reference) => flags_of(index) | of_reference,
                (index, Against::Channel(other)) => flags_of(index) | flags_of(other),
            });
        }
    }

    fn warn(&mut self, io: &mut Io) {
        let judge = &self.judge;
        // The source tells of a loss of the whole signal.
        if judge.watched().iter().all(|at| judge.state(*at) == State::Missing) {
            return;
        }
        let is_due = |at: &usize| judge.faulty_stretches(*at) >= STRETCHES_TO_WARN;
        for state in State::ALL {
            let due =
                judge.watched().iter().filter(|&at| is_due(at) && !self.is_named[*at] && judge.state(*at) == state);
            let verb = match due.clone().count() {
                0 => continue,
                1 => "is",
                2..=MOST_NAMED => "are",
                _ => "and others are",
            };
            let advice = match state {
                State::Scale => "if the unit is wrong, `--unit` overrules it",
                _ => "check the electrode, or `exclude` it",
            };
            let names = due.take(MOST_NAMED).map(|at| judge.name(*at)).format(", ");
            io.warn(format_args!("{names} {verb} {}; {advice}", state.in_words()));
        }
        judge.watched().iter().for_each(|at| self.is_named[*at] |= is_due(at));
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
