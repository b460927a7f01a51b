//! Which channels a user means by `all`, `eeg`, `none`, `average`, names and pairs such as `Fz-M1`.

use crate::{Channel, ChannelKind, Error, Result};

/// One channel, or its difference from another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Derivation {
    pub channel: usize,
    pub minus: Option<usize>,
}

/// What the settings `channels`, `reference` and `exclude` come to, as indexes of channels.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    pub picks: Vec<Derivation>,
    /// The channels whose mean is the reference.
    pub reference: Vec<usize>,
    pub is_average: bool,
    /// Each channel that was excluded, or that `all` or `average` passed over, and why.
    pub left_out: Vec<(usize, String)>,
}

fn is_only(names: &[String], word: &str) -> bool {
    matches!(names, [only] if only.eq_ignore_ascii_case(word))
}

/// What a word for many channels stands for: the first of the wider and wider choices that is not empty.
fn group(all: &[Channel], word: &str) -> Option<Vec<usize>> {
    let (is_voltage, is_eeg) = (|one: &Channel| one.unit == "µV", |one: &Channel| one.kind() == ChannelKind::Eeg);
    let choices: &[&dyn Fn(&Channel) -> bool] = match word.trim().to_lowercase().as_str() {
        "all" => &[
            &|one| one.kind().is_electrode() && is_voltage(one),
            &|one| one.kind().is_electrode(),
            &|one| !one.kind().is_bookkeeping(),
            &|_| true,
        ],
        "eeg" if Channel::find(all, word).is_ok() => return None,
        "eeg" | "average" => &[&|one| is_eeg(one) && is_voltage(one), &is_eeg],
        _ => return None,
    };
    let mut found = choices.iter().map(|fits| Vec::from_iter((0..all.len()).filter(|at| fits(&all[*at]))));
    Some(found.find(|found| !found.is_empty()).unwrap_or_default())
}

fn same_unit(one: &Channel, other: &Channel) -> Result<()> {
    if one.unit == other.unit {
        return Ok(());
    }
    Err(Error::new(format!("`{}` and `{}` have different units", one.label, other.label)).help("combine only voltages"))
}

impl Derivation {
    fn find(all: &[Channel], name: &str) -> Result<Self> {
        let mut error = match Channel::find(all, name) {
            Ok(channel) => return Ok(Self { channel, minus: None }),
            Err(error) => error,
        };
        for (at, _) in name.match_indices('-') {
            match (Channel::find(all, &name[..at]), Channel::find(all, &name[at + 1..])) {
                (Ok(plus), Ok(minus)) if plus == minus => return Err(Error::new(format!("`{name}` is always zero"))),
                (Ok(channel), Ok(minus)) => {
                    return same_unit(&all[channel], &all[minus]).map(|()| Self { channel, minus: Some(minus) });
                }
                (Ok(_), Err(half)) | (Err(half), Ok(_)) => error = half,
                _ => {}
            }
        }
        Err(error)
    }

    fn channels(self) -> impl Iterator<Item = usize> {
        [self.channel].into_iter().chain(self.minus)
    }
}

impl Selection {
    /// An error is placed at the setting of its argument's name.
    pub fn new(all: &[Channel], channels: &[String], reference: &[String], exclude: &[String]) -> Result<Self> {
        let (mut names, mut excluded) = (Channel::split(all, channels), Vec::new());
        for name in Channel::split(all, if is_only(exclude, "none") { &[] } else { exclude }) {
            // It may take a name out of a graph's usual list that this input does not have.
            let is_listed = names.extract_if(.., |listed| listed.trim().eq_ignore_ascii_case(name.trim())).count() > 0;
            match Channel::find(all, name) {
                Ok(at) => excluded.push(at),
                Err(_) if is_listed => {}
                Err(error) => return Err(error.at("exclude")),
            }
        }
        let is_average = is_only(reference, "average");
        let (mut picks, mut has_group) = (Vec::new(), is_average);
        for name in if channels.is_empty() { vec!["all"] } else { names } {
            let found = match group(all, name).filter(|_| !name.eq_ignore_ascii_case("average")) {
                Some(found) => {
                    has_group = true;
                    found.into_iter().map(|channel| Derivation { channel, minus: None }).collect()
                }
                None => vec![Derivation::find(all, name).map_err(|error| error.at("channels"))?],
            };
            if found.iter().any(|pick| picks.contains(pick)) {
                return Err(Error::new(format!("the channel `{name}` is named twice")).at("channels"));
            }
            picks.extend(found.into_iter().filter(|pick| pick.channels().all(|at| !excluded.contains(&at))));
        }
        if picks.is_empty() {
            return Err(Error::new("no channel is left").help("name others, or exclude fewer").at("channels"));
        }
        let reference = find_reference(all, reference, &excluded).map_err(|error| error.at("reference"))?;
        let is_used =
            |at: &usize| reference.contains(at) || picks.iter().any(|pick| pick.channels().any(|own| own == *at));
        let why = |at: usize| match &all[at] {
            _ if excluded.contains(&at) => Some((at, "excluded".into())),
            one if has_group && one.kind() != ChannelKind::Eeg => Some((at, one.kind_in_words())),
            one => (has_group && one.unit != "µV").then(|| (at, "not known to be a voltage".into())),
        };
        let left_out = (0..all.len()).filter(|at| !is_used(at)).filter_map(why).collect();
        Ok(Self { picks, reference, is_average, left_out })
    }

    /// The channels that any of `names` mentions, alone or in a pair. Words for many and unknown names are passed over.
    pub fn named(all: &[Channel], names: &[String]) -> Vec<usize> {
        let found = Channel::split(all, names).into_iter().filter_map(|name| Derivation::find(all, name).ok());
        found.flat_map(Derivation::channels).collect()
    }

    /// By channel: whether the words of `channels` and `reference`, given together, use it.
    pub(crate) fn used(all: &[Channel], words: &[String], exclude: &[String]) -> Vec<bool> {
        let mut used = Self::named(all, words);
        used.extend(words.iter().filter_map(|word| group(all, word)).flatten());
        // Names that are all unknown are for `select` to refuse.
        let used = if used.is_empty() { group(all, "all").unwrap_or_default() } else { used };
        let excluded = Self::named(all, exclude);
        (0..all.len()).map(|at| used.contains(&at) && !excluded.contains(&at)).collect()
    }
}

fn find_reference(all: &[Channel], names: &[String], excluded: &[usize]) -> Result<Vec<usize>> {
    if names.is_empty() || is_only(names, "none") {
        return Ok(Vec::new());
    }
    let Some(mut found) = group(all, &names[0]).filter(|_| names.len() == 1) else {
        let found = Channel::find_all(all, names)?;
        if let Some(at) = found.iter().find(|at| excluded.contains(at)) {
            let error = Error::new(format!("`{}` is both a reference and excluded", all[*at].label));
            return Err(error.help("take it out of one"));
        }
        return found.windows(2).try_for_each(|pair| same_unit(&all[pair[0]], &all[pair[1]])).map(|()| found.clone());
    };
    found.retain(|at| !excluded.contains(at));
    if found.len() < 2 {
        return Err(Error::new(format!("a common average needs two EEG channels, but the input has {}", found.len()))
            .help("use `none`"));
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &str) -> Vec<String> {
        text.split_whitespace().map(String::from).collect()
    }

    fn cap() -> Vec<Channel> {
        let voltages = ["Fz", "RAW_M1", "EOG-left", "Ch4", "TRG", "Counter"].map(|label| Channel::new(label, "µV"));
        [&voltages[..], &[Channel::new("Ch7", "µV").with_type("stim"), Channel::new("Ch8", "g")]].concat()
    }

    #[test]
    fn all_is_the_electrodes_and_the_average_is_the_eeg() {
        let selection = Selection::new(&cap(), &words("all"), &words("average"), &words("Fz")).unwrap();
        assert_eq!(Vec::from_iter(selection.picks.iter().map(|pick| pick.channel)), [1, 2, 3]);
        assert_eq!(selection.reference, [1, 3]);
        let reasons = Vec::from_iter(selection.left_out.iter().map(|(_, reason)| reason.as_str()));
        let expected = [
            "excluded",
            "a trigger line, by its name",
            "a counter, by its name",
            "a trigger line, as its source says",
            "no electrode, by its unit",
        ];
        assert_eq!(reasons, expected);
    }

    #[test]
    fn a_source_is_told_of_pairs_and_references() {
        let used = |text| Selection::used(&cap()[..5], &words(text), &[]).into_iter().map(u8::from).collect::<Vec<_>>();
        assert_eq!(used("fz-m1 none"), [1, 1, 0, 0, 0]);
        assert_eq!(used("EOG-left"), [0, 0, 1, 0, 0]);
        assert_eq!(used("TRG average"), [1, 1, 0, 1, 1]);
    }

    #[test]
    fn exclude_takes_a_name_out_of_a_list_and_refuses_a_slip() {
        let picks =
            |exclude| Selection::new(&cap(), &words("Fz Oz Ch4-M1"), &[], &words(exclude)).map(|one| one.picks.len());
        assert_eq!((picks("Oz"), picks("Oz M1")), (Ok(2), Ok(1)));
        assert_eq!(picks("Oz Pz").unwrap_err().path(), ["exclude"]);
    }
}
