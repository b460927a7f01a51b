//! Picks channels and re-references them.

use lazo_sdk::prelude::*;

/// Labels of voltages that are not EEG, and so stay out of a common average.
const NOT_EEG: [&str; 4] = ["EOG", "ECG", "EKG", "EMG"];

settings! {
    pub(crate) struct SelectSettings {
        /// The channels to keep, in this order, or `all`. `Fp1-F7` is a bipolar pair, unless a channel has that name.
        channels: Vec<String> = default("all"),
        /// What is taken from each channel that is not a pair: `none`, `average` (of all the input's EEG), or the
        /// mean of the channels named, such as `[A1, A2]` for linked ears.
        reference: Vec<String> = default("none"),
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
    input: In<Signal>,
    output: Out<Signal>,
}

impl Node for Select {
    type Settings = SelectSettings;

    fn describe() -> Description {
        Description::new("select", "Picks channels and re-references them.")
            .details(
                "Names match whatever their case, padding dots or `EEG ` prefix. The common average is over every \
                 voltage of the input, picked or not, except those labelled EOG, ECG or EMG; it suits a cap that \
                 covers the head, not a handful of electrodes. A channel that is not a voltage is never re-referenced.",
            )
            .input(Port::signal("in", "Any signal."))
            .output(Port::signal("out", "The channels picked, with the input's flags."))
    }

    fn prepare(settings: SelectSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Signal>("in")?;
        let all = &format.channels;
        let reference = find_reference(all, &settings.reference).map_err(|error| error.at("reference"))?;
        let mut picks = find_picks(all, &settings.channels).map_err(|error| error.at("channels"))?;
        if let Some(&first) = reference.first() {
            if picks.len() < all.len() && reference.len() == 1 && picks.contains(&(first, Against::Nothing)) {
                return Err(Error::new(format!("`{}` against itself is always zero", all[first].label))
                    .help("pick another channel, or another reference")
                    .at("reference"));
            }
            for (index, against) in &mut picks {
                if *against == Against::Nothing && all[*index].unit == all[first].unit {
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
        Ok(Self { picks, reference, keeps_all, input, output })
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
}

/// A difference no longer clips at the amplifier's limits, so it has none.
fn derived(all: &[Channel], index: usize, against: Against) -> Channel {
    let plain = |index: usize| all[index].label.trim_end_matches('.');
    match against {
        Against::Nothing => all[index].clone(),
        Against::Reference => Channel::new(&all[index].label, &all[index].unit),
        Against::Channel(other) => Channel::new(format!("{}-{}", plain(index), plain(other)), &all[index].unit),
    }
}

fn is_only(names: &[String], word: &str) -> bool {
    matches!(names, [only] if only.eq_ignore_ascii_case(word))
}

fn find_reference(all: &[Channel], names: &[String]) -> Result<Vec<usize>> {
    if names.is_empty() || is_only(names, "none") {
        return Ok(Vec::new());
    }
    if !is_only(names, "average") {
        let found = Channel::find_all(all, names)?;
        found.windows(2).try_for_each(|pair| check_units(&all[pair[0]], &all[pair[1]]))?;
        return Ok(found);
    }
    let is_eeg = |channel: &Channel| {
        channel.unit == "µV" && !NOT_EEG.iter().any(|kind| channel.label.to_uppercase().contains(kind))
    };
    let found: Vec<_> = (0..all.len()).filter(|&index| is_eeg(&all[index])).collect();
    if found.len() < 2 {
        return Err(Error::new(format!("a common average needs two EEG channels, but the input has {}", found.len()))
            .help("use `none`"));
    }
    Ok(found)
}

fn find_picks(all: &[Channel], names: &[String]) -> Result<Vec<(usize, Against)>> {
    if names.is_empty() || is_only(names, "all") {
        return Ok((0..all.len()).map(|index| (index, Against::Nothing)).collect());
    }
    let mut picks = Vec::new();
    for name in names {
        let parts = if Channel::find(all, name).is_ok() { vec![name.as_str()] } else { name.split(',').collect() };
        for part in parts {
            let pick = find_pick(all, part)?;
            if picks.contains(&pick) {
                return Err(Error::new(format!("the channel `{part}` is named twice")));
            }
            picks.push(pick);
        }
    }
    Ok(picks)
}

fn find_pick(all: &[Channel], name: &str) -> Result<(usize, Against)> {
    let mut error = match Channel::find(all, name) {
        Ok(index) => return Ok((index, Against::Nothing)),
        Err(error) => error,
    };
    for (at, _) in name.match_indices('-') {
        match (Channel::find(all, &name[..at]), Channel::find(all, &name[at + 1..])) {
            (Ok(plus), Ok(minus)) if plus == minus => return Err(Error::new(format!("`{name}` is always zero"))),
            (Ok(plus), Ok(minus)) => {
                return check_units(&all[plus], &all[minus]).map(|()| (plus, Against::Channel(minus)));
            }
            (Ok(_), Err(half)) | (Err(half), Ok(_)) => error = half,
            _ => {}
        }
    }
    Err(error)
}

fn check_units(one: &Channel, other: &Channel) -> Result<()> {
    if one.unit == other.unit {
        return Ok(());
    }
    Err(Error::new(format!("`{}` and `{}` have different units", one.label, other.label)).help("combine only voltages"))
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
