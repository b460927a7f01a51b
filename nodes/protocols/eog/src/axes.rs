//! The `eye-axes` node.

use itertools::Itertools;
use lazo_kit::{Judge, State};
use lazo_sdk::prelude::*;

pub(crate) const AXES: [&str; 2] = ["horizontal", "vertical"];

/// The signal at the input `in`: horizontal, then vertical if there is one.
pub(crate) fn axes_input(setup: &Setup) -> Result<(In<Signal>, SignalFormat)> {
    let (input, format) = setup.input::<Signal>("in")?;
    if format.channels.len() > AXES.len() {
        let message = format!("`{}` has {} channels, not one or two", setup.name_of(input), format.channels.len());
        return Err(Error::new(message).help("pick them with `eye-axes`").at("in"));
    }
    Ok((input, format))
}

/// One or two channels as both axes, the vertical being zero if absent.
pub(crate) fn both_axes(frame: &[f64]) -> [f64; 2] {
    [frame[0], frame.get(1).copied().unwrap_or_default()]
}

settings! {
    pub(crate) struct EyeAxesSettings {
        /// The channel that rises when the eyes turn right, or `auto`.
        horizontal: String = default("auto"),
        /// The channel that rises when the eyes turn up and in a blink, `auto`, or `none`.
        vertical: String = default("auto"),
    }
}

pub(crate) struct EyeAxes {
    picks: Vec<usize>,
    judge: Judge,
    input: In<Signal>,
    output: Out<Signal>,
}

/// The voltages whose label says that they are this axis, as `HEOG`, `EOG_h` and `Horizontal` do.
fn labelled_as(axis: &str, channels: &[Channel]) -> Vec<usize> {
    let says_so = |label: &str| {
        let label = label.to_lowercase().replace("eog", " ").replace("eeg", " ");
        let mut words = label.split(|letter: char| !letter.is_alphanumeric());
        words.any(|word| !word.is_empty() && axis.starts_with(word))
    };
    (0..channels.len()).filter(|at| channels[*at].unit == "µV" && says_so(&channels[*at].label)).collect()
}

fn named(name: &str, axis: &str, channels: &[Channel]) -> Result<Option<usize>> {
    if name.eq_ignore_ascii_case("auto") {
        return match labelled_as(axis, channels)[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            [first, second, ..] => {
                let [first, second] = [first, second].map(|at| &channels[at].label);
                Err(Error::new(format!("both `{first}` and `{second}` could be {axis}")).help("name one"))
            }
        };
    }
    let is_pair = name.split_once('-').is_some_and(|(first, _)| lazo_kit::site_of(first).is_some());
    let unmade = |error: Error| error.help("in `eog-offset` a pair needs both axes named, so set the other one too");
    let at = Channel::find(channels, name).map_err(|error| if is_pair { unmade(error) } else { error })?;
    if channels[at].unit != "µV" {
        return Err(Error::new(format!("`{name}` is not known to be a voltage")).help("give its unit with `--unit`"));
    }
    Ok(Some(at))
}

/// Chooses when no label says which channel is horizontal.
fn guess(channels: &[Channel], vertical: Option<usize>, wants_vertical: bool) -> Result<Vec<usize>> {
    let mut free: Vec<_> =
        (0..channels.len()).filter(|at| channels[*at].unit == "µV" && Some(*at) != vertical).collect();
    let is_eog = |at: &usize| channels[*at].label.to_lowercase().contains("eog");
    if free.iter().any(is_eog) {
        free.retain(is_eog);
    }
    match free[..] {
        [only] => Ok([only].into_iter().chain(vertical).collect()),
        [_, _] if wants_vertical && vertical.is_none() => Ok(free),
        _ => {
            let labels = channels.iter().take(20).map(|one| format!("{} ({})", one.label, one.unit)).join(", ");
            let help = format!(
                "name `horizontal` and `vertical`, each a voltage or a pair such as F8-F7; the input has {labels}"
            );
            Err(Error::new("no channel is plainly the horizontal EOG").help(help))
        }
    }
}

impl Node for EyeAxes {
    type Settings = EyeAxesSettings;

    fn describe() -> Description {
        Description::new("eye-axes", "Picks the horizontal and the vertical EOG.")
            .details(
                "`auto` goes by labels such as `HEOG`, `EOG_v` or `Horizontal`. Failing that, a lone channel is taken \
                 as horizontal, and a pair as horizontal then vertical; that is a warning unless the input has only \
                 one channel. An axis is flagged while its electrode is loose, since its jumps would pass for \
                 movements.",
            )
            .methods("The EOG was taken with {notes}.")
            .input(Port::signal("in", "Any signal."))
            .output(Port::signal("out", "The channel `horizontal`, and `vertical` if there is one."))
    }

    fn prepare(settings: EyeAxesSettings, setup: &mut Setup) -> Result<Self> {
        let (input, SignalFormat { rate, channels, .. }) = setup.input::<Signal>("in")?;
        let wants_vertical = !settings.vertical.eq_ignore_ascii_case("none");
        let horizontal = named(&settings.horizontal, AXES[0], &channels).map_err(|e| e.at(AXES[0]))?;
        let vertical = if wants_vertical { named(&settings.vertical, AXES[1], &channels) } else { Ok(None) };
        let vertical = vertical.map_err(|e| e.at(AXES[1]))?;
        let picks = match horizontal {
            Some(at) if Some(at) == vertical => {
                let error = Error::new(format!("`{}` cannot be both axes", channels[at].label));
                return Err(error.help("name another channel, or `none`").at(AXES[1]));
            }
            Some(at) => [at].into_iter().chain(vertical).collect(),
            None => guess(&channels, vertical, wants_vertical).map_err(|e| e.at(AXES[0]))?,
        };
        let told =
            picks.iter().zip(AXES).map(|(at, axis)| format!("`{}` as {axis}", channels[*at].label)).join(" and ");
        if horizontal.is_none() && channels.len() > 1 {
            setup.warn(format!("took {told}, which the labels do not confirm; name the axes"));
        } else {
            setup.note(told);
        }
        let format = SignalFormat::microvolts(rate, &AXES[..picks.len()]);
        let judge = Judge::new(&SignalFormat::new(rate, channels), |at| picks.contains(&at));
        Ok(Self { picks, judge, input, output: setup.output("out", format)? })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let input = io.read(self.input);
        for (to, from) in io.write(self.output).frames_mut().zip(input.frames()) {
            to.iter_mut().zip(&self.picks).for_each(|(to, at)| *to = from[*at]);
        }
        io.write(self.output).follow_flags(input, |axis| self.picks[axis]);
        for (at, frame) in input.frames().enumerate() {
            self.judge.push(frame, |channel| input.flags_of(at, channel));
            let is_loose = |axis: usize| self.judge.state(self.picks[axis]) == State::Loose;
            if (0..self.picks.len()).any(is_loose) {
                let added = |axis| if is_loose(axis) { Flags::LEAD_OFF } else { Flags::NONE };
                io.write(self.output).set_flags(at, |axis| input.flags_of(at, self.picks[axis]) | added(axis));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Which channels were picked, and whether that came with a warning.
    fn pick(settings: Value, labels: &[&str]) -> Result<(Vec<f64>, bool)> {
        let (format, frame) = (SignalFormat::microvolts(Rate::hertz(100), labels), 0..labels.len());
        let outcome =
            Harness::of::<EyeAxes>(settings).signal("in", format, frame.map(|at| at as f64).collect()).check()?;
        Ok((outcome.signal("out").samples.clone(), !outcome.warnings.is_empty()))
    }

    #[test]
    fn labels_decide_and_a_guess_is_a_warning() {
        assert_eq!(pick(json!({}), &["Cz", "vEOG", "EOG_H"]), Ok((vec![2.0, 1.0], false)));
        assert_eq!(pick(json!({"vertical": "none"}), &["VEOG", "Horiz"]), Ok((vec![1.0], false)));
        assert_eq!(pick(json!({}), &["left ear"]), Ok((vec![0.0], false)));
        assert_eq!(pick(json!({}), &["Cz", "EOG1", "EOG2"]), Ok((vec![1.0, 2.0], true)));
    }

    #[test]
    fn what_is_unclear_is_refused() {
        assert!(pick(json!({}), &["Fp1", "Fp2", "Cz"]).is_err());
        assert!(pick(json!({}), &["VEOG"]).is_err());
        assert!(pick(json!({"horizontal": "VEOG"}), &["HEOG", "VEOG"]).is_err());
    }
}
