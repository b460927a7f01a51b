//! The `markers` node.

use std::fmt::Write;
use std::path::PathBuf;

use lazo_kit::{LabelSetting, Renaming};
use lazo_sdk::prelude::*;

use crate::pulses::PulseFinder;

/// A marker that comes this often is a stimulus and not a remark, so it is not passed over in silence.
const MANY: u64 = 20;
const MOST_LISTED: usize = 20;
const CAPACITY: usize = 1024;
pub(crate) const TAKE_MARKERS: &str = "to analyse another program's, take the onsets from `markers`";

choices! {
    pub(crate) enum OnsetSource { Auto = "auto", Played = "played", Markers = "markers", Trigger = "trigger", Sound = "sound" }
}

settings! {
    pub(crate) struct MarkersSettings {
        /// The stimuli: names, each with the markers that stand for it. A marker that has the name itself counts too.
        labels: LabelSetting,
        /// A `classifier` node's model, or its run folder. A name without markers takes those that the model keeps.
        model: Option<PathBuf>,
        /// Whether to refuse a file that has some of the stimuli but not all.
        require_all: bool = default(false),
        /// Where onsets come from. `auto` takes a file's markers if it has them, and otherwise what Lazo plays.
        from: OnsetSource = default("auto"),
        /// The channel that holds the trigger or the copy of the sound. With `markers`, the one whose codes are taken.
        channel: Option<String>,
        /// What a pulse must pass: a voltage, or a plain number in the channel's unit. A line of codes needs none.
        threshold: Option<Either<f64, String>>,
        /// How long the channel must have been quiet before a pulse.
        hold_off: Time = range(0.0, 60.0).default("5ms"),
        /// Added to the time of each marker or pulse, such as the time that sound takes through a tube.
        delay: Time = range(-1.0, 10.0).default(0),
    }
}

struct Pulses {
    input: In<Signal>,
    channel: usize,
    finder: PulseFinder,
    /// Whether they stand for stimuli from outside, and so must be named here.
    stand_alone: bool,
}

/// Follows the input from file to file, to tell of one that gives no stimuli.
struct Files {
    signal: In<Signal>,
    number: usize,
    has_stimuli: bool,
}

impl Files {
    fn close(&mut self, io: &mut Io) {
        if !std::mem::take(&mut self.has_stimuli) {
            let number = self.number;
            io.warn(format_args!("file {number} of the input gave no stimuli; `lazo info FILE` lists its markers"));
        }
        self.number += 1;
    }

    fn follow(&mut self, stimuli: impl Iterator<Item = Time>, io: &mut Io) {
        let (signal, mut stimuli) = (io.read(self.signal), stimuli.peekable());
        for (at, flags) in signal.flags().iter().enumerate() {
            if flags.has(Flags::RESTART) && signal.first() + at as u64 > 0 {
                while stimuli.next_if(|known| *known < signal.time_of(at)).is_some() {
                    self.has_stimuli = true;
                }
                self.close(io);
            }
        }
        self.has_stimuli |= stimuli.next().is_some();
        if io.cycle().is_last && self.number > 1 {
            self.close(io);
        }
    }
}

pub(crate) struct Markers {
    files: Option<Files>,
    markers: Option<In<Events>>,
    /// A device's markers that are not taken, until one has been told of.
    unused: Option<In<Events>>,
    pulses: Option<Pulses>,
    outside: Out<Events>,
    timing: Out<Events>,
    renaming: Renaming,
    delay: Time,
    code: String,
    unnamed: u64,
}

fn listed(label_counts: &[(String, u64)]) -> String {
    let entries: Vec<_> =
        label_counts.iter().take(MOST_LISTED).map(|(label, count)| format!("`{label}` ({count})")).collect();
    entries.join(", ") + if label_counts.len() > MOST_LISTED { " and more" } else { "" }
}

/// The labels, with the model's markers for the names that have none.
fn inherit_labels(settings: &MarkersSettings, setup: &Setup) -> Result<LabelSetting> {
    let mut labels = settings.labels.clone();
    let (Some(path), Either::Second(entries)) = (&settings.model, &mut labels) else { return Ok(labels) };
    let model: Value = lazo_learn::load_model(path, "epoch-classifier", 1).map_err(|e| e.at("model"))?;
    let is_needed = setup.origin() == Origin::File || settings.from == OnsetSource::Markers;
    for (name, markers) in entries.iter_mut().filter(|(_, markers)| markers.is_null()) {
        *markers = model["markers"][name.as_str()].clone();
        if markers.is_null() && is_needed {
            let error = Error::new(format!("the model does not say which marker stands for `{name}`"));
            return Err(error.help("name the stimuli's markers").at("model"));
        }
    }
    Ok(labels)
}

/// Whether the input's markers are the stimuli.
fn uses_markers(
    settings: &MarkersSettings,
    renaming: &Renaming,
    format: &EventFormat,
    setup: &mut Setup,
) -> Result<bool> {
    let (from, is_file) = (settings.from, setup.origin() == Origin::File);
    let label_counts = match (from, &format.census) {
        _ if settings.channel.is_some() => return Ok(false),
        (OnsetSource::Markers, None) => return Ok(true),
        (OnsetSource::Auto, None) => return Ok(is_file),
        (OnsetSource::Auto, Some(_)) if !is_file => return Ok(false),
        (OnsetSource::Auto | OnsetSource::Markers, Some(label_counts)) => label_counts,
        _ => return Ok(false),
    };
    let found = renaming.label_counts(label_counts);
    if !found.is_empty() {
        let lacking = renaming.entries().iter().find(|(name, _)| found.iter().all(|(label, _)| label != name));
        if let Some((name, markers)) = lacking.filter(|_| settings.require_all) {
            let wanted = if markers.is_empty() { name.clone() } else { markers.join("` or `") };
            let error = Error::new(format!("the input has no marker `{wanted}`, which stands for `{name}`"));
            return Err(error.help(format!("it has {}", listed(label_counts))).at("labels"));
        }
        for (name, wanted) in renaming.entries() {
            let fitting =
                label_counts.iter().filter(|(label, _)| wanted.iter().any(|one| lazo_sdk::marker_matches(label, one)));
            let of_lines: Vec<_> = fitting.filter(|(label, _)| label.contains('/')).cloned().collect();
            if of_lines.len() > wanted.len() {
                setup.warn(format!(
                    "`{name}` stands for all of {}; write one in full to take it alone",
                    listed(&of_lines)
                ));
            }
        }
        setup.note(format!("the input's own markers: {}", listed(&found)));
        return Ok(true);
    }
    if from == OnsetSource::Markers || label_counts.iter().any(|(_, count)| *count >= MANY) {
        let wanted = renaming.entries().iter().flat_map(|(name, old)| old.first().into_iter().chain([name]).take(1));
        let wanted: Vec<_> = wanted.map(|label| format!("`{label}`")).collect();
        let has = if label_counts.is_empty() {
            "it has no markers".into()
        } else {
            format!("it has {}", listed(label_counts))
        };
        let help =
            format!("{has}; name the stimuli's markers, or take the onsets from `played` to present stimuli over it");
        return Err(Error::new(format!("the input has no marker {}", wanted.join(" or "))).help(help).at("labels"));
    }
    Ok(false)
}

fn pulses(settings: &MarkersSettings, setup: &Setup) -> Result<(Pulses, Rate)> {
    let (input, format) = setup.input::<Signal>("signal")?;
    let missing = |what: &str| Error::new(format!("onsets from a {} need a {what}", settings.from.name())).at(what);
    let help = "name it in the graph's parameter for the trigger, or in the `channel` of its part `onsets`";
    let name = settings.channel.as_ref().ok_or_else(|| missing("channel").help(help))?;
    let channel = Channel::find(&format.channels, name).map_err(|e| e.at("channel"))?;
    let (is_sound, own) = (settings.from == OnsetSource::Sound, &format.channels[channel]);
    let threshold = match &settings.threshold {
        Some(Either::First(number)) => Some(*number),
        Some(Either::Second(text)) => {
            let unit = Some(own.unit.as_str()).filter(|unit| !unit.is_empty()).unwrap_or("µV");
            Some(lazo_sdk::parse_quantity(text, unit).map_err(|e| e.at("threshold"))?)
        }
        None if is_sound || (own.unit == "µV" && own.kind() != lazo_sdk::ChannelKind::Trigger) => {
            return Err(missing("threshold").help(format!("give about half the size of the pulses on `{name}`")));
        }
        None => None,
    };
    let stand_alone = setup.origin() == Origin::File || settings.from == OnsetSource::Markers;
    let finder = PulseFinder::new(threshold, is_sound, settings.hold_off, format.rate);
    Ok((Pulses { input, channel, finder, stand_alone }, format.rate))
}

impl Markers {
    fn find_pulses(&mut self, io: &mut Io) -> Result<()> {
        let Some(pulses) = &mut self.pulses else { return Ok(()) };
        let signal = io.read(pulses.input);
        for (at, frame) in signal.frames().enumerate() {
            let (index, flags) = (signal.first() + at as u64, signal.flags_of(at, pulses.channel));
            let Some((first, level)) = pulses.finder.push(index, frame[pulses.channel], flags) else { continue };
            let known = signal.time_of(at);
            let pulse = |label| Event::new(signal.rate().time_of(first) + self.delay, label).known(known);
            self.code.clear();
            // Writing to a string cannot fail.
            let _ = write!(self.code, "{}", level.round() as i64);
            if !pulses.stand_alone {
                let name = self.renaming.name_of(&self.code).filter(|_| level.fract() == 0.0);
                io.write(self.timing).push(pulse("pulse").text(name.unwrap_or_default()))?;
                continue;
            }
            let only_kind = match self.renaming.entries() {
                [(name, _), others @ ..] if others.iter().all(|(_, old)| old.is_empty()) => Some(name.as_str()),
                _ => None,
            };
            match self.renaming.name_of(&self.code).or(only_kind) {
                Some(name) => drop(io.write(self.outside).push(pulse(name))?),
                None if self.unnamed == 0 => {
                    self.unnamed = 1;
                    io.warn(format_args!("a pulse at {known} has the level {}, which names no stimulus", self.code));
                }
                None => self.unnamed += 1,
            }
        }
        Ok(())
    }
}

impl Node for Markers {
    type Settings = MarkersSettings;

    fn describe() -> Description {
        Description::new(
            "markers",
            "Finds stimuli that come from outside: markers, trigger pulses or a recorded sound.",
        )
        .details(
            "Graphs use it through the part `onsets`. It decides before the run whether Lazo presents the \
                 stimuli: if so, `outside` is declared empty, and a sequence that has it as `unless` runs.\n\n\
                 With `auto`, a file that has the named markers is analysed by them. A file with 20 or more of some \
                 other marker is refused, and any other file has the stimuli presented over it, with a warning.\n\n\
                 A trigger is a code on its line, or with a threshold a rise through that; a sound is a swing either way \
             from the resting level. In a file, or with `markers`, a pulse is named by its settled level as if that \
             were a marker, or by the only name there is.",
        )
        .input(Port::events("in", "The input's markers.").optional())
        .input(Port::signal("signal", "All channels of the input, unfiltered.").optional())
        .output(Port::events("outside", "Stimuli that Lazo did not present, under their names."))
        .output(Port::events("pulses", "Pulses that time what Lazo presents, each with its code's name as text."))
    }

    fn prepare(settings: MarkersSettings, setup: &mut Setup) -> Result<Self> {
        let renaming = Renaming::new(inherit_labels(&settings, setup)?).map_err(|e| e.at("labels"))?;
        let mut empty = EventFormat::default();
        empty.census = Some(Vec::new());
        let (input, mut outside) =
            setup.optional_input::<Events>("in").map_or((None, empty.clone()), |(i, f)| (Some(i), f));
        let has_markers = uses_markers(&settings, &renaming, &outside, setup)?;
        if has_markers {
            outside.census = outside.census.map(|label_counts| renaming.label_counts(&label_counts));
            outside.labels = renaming.labels(outside.labels.take());
            if outside.census.is_none() {
                setup.expect_labels("in", "labels", renaming.wanted());
            }
        } else {
            outside = empty.clone();
        }
        let (mut timing, mut found) = (empty, None);
        let names_line = settings.from == OnsetSource::Markers && settings.channel.is_some();
        if names_line || matches!(settings.from, OnsetSource::Trigger | OnsetSource::Sound) {
            let (pulses, rate) = pulses(&settings, setup)?;
            let format = if pulses.stand_alone { &mut outside } else { &mut timing };
            (format.census, format.uncertainty) = (None, Some(Time::from_secs(0.5 / rate.hz())));
            found = Some(pulses);
        } else if let Some(channel) = &settings.channel {
            let error = Error::new(format!("the channel `{channel}` is given, but onsets do not come from a channel"));
            return Err(error.help("take them from `trigger` or `sound`").at("channel"));
        } else if setup.origin() == Origin::File && !has_markers {
            setup.warn(
                "no stimulus markers are taken from the file, so the stimuli are presented over it as if it were \
                 live; the person recorded never heard them",
            );
        }
        let (outside, timing) = (setup.output("outside", outside)?, setup.output("pulses", timing)?);
        setup.set_room(outside, CAPACITY);
        setup.set_room(timing, CAPACITY);
        let (markers, code) = (input.filter(|_| has_markers), String::with_capacity(32));
        let signal = setup.optional_input::<Signal>("signal").filter(|_| has_markers && setup.origin() == Origin::File);
        let files = signal.map(|(signal, _)| Files { signal, number: 1, has_stimuli: false });
        let unused = input.filter(|_| settings.from == OnsetSource::Auto && setup.origin() == Origin::Device);
        Ok(Self {
            files,
            markers,
            unused,
            pulses: found,
            outside,
            timing,
            renaming,
            delay: settings.delay,
            code,
            unnamed: 0,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for mut marker in self.markers.map(|markers| io.read(markers)).into_iter().flat_map(Events::iter) {
            if let Some(name) = self.renaming.name_of(marker.label) {
                (marker.label, marker.time) = (name, marker.time + self.delay);
                io.write(self.outside).push(marker)?;
            }
        }
        let mut unused = self.unused.map(|markers| io.read(markers)).into_iter().flat_map(Events::iter);
        if let Some(Event { label, .. }) = unused.find(|marker| self.renaming.name_of(marker.label).is_some()) {
            io.warn(format_args!(
                "the input sends markers such as `{label}`, but Lazo presents its own stimuli; {TAKE_MARKERS}"
            ));
            self.unused = None;
        }
        if let (Some(files), Some(markers)) = (&mut self.files, self.markers) {
            let stimuli = io.read(markers).iter().filter(|marker| self.renaming.name_of(marker.label).is_some());
            files.follow(stimuli.map(|marker| marker.known), io);
        }
        self.find_pulses(io)
    }

    fn finish(&mut self) -> Result<Results> {
        Ok((self.unnamed > 0).then(|| ("unnamed_pulses".into(), json!(self.unnamed))).into_iter().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file_with(label_counts: &[(&str, u64)]) -> Harness {
        let mut format = EventFormat::default();
        format.census = Some(label_counts.iter().map(|(label, count)| ((*label).into(), *count)).collect());
        let markers = label_counts.iter().map(|(label, _)| Event::new(Time::from_millis(5), label));
        Harness::of::<Markers>(json!({"labels": {"target": 2, "standard": 1}}))
            .events("in", format, markers)
            .origin(Origin::File)
            .duration(Time::from_millis(10))
    }

    #[test]
    fn a_file_gives_its_markers_or_is_played_over_or_refused() {
        let own = file_with(&[("S  2", 30), ("rest", 1)]).check().unwrap();
        assert_eq!(own.format::<Events>("outside").census, Some(vec![("target".into(), 30)]));
        assert_eq!(own.events("outside").iter().map(|event| &event.label).collect::<Vec<_>>(), ["target"]);

        let bare = file_with(&[("T0", 1)]).check().unwrap();
        assert_eq!(bare.format::<Events>("outside").census, Some(Vec::new()));
        assert!(bare.warnings[0].contains("presented over it"));

        assert!(file_with(&[("7", 300)]).run().unwrap_err().way_out().unwrap().contains("`7` (300)"));
    }

    fn pulses_in(settings: Value, samples: Vec<f64>) -> Harness {
        Harness::of::<Markers>(settings).signal("signal", SignalFormat::microvolts(Rate::hertz(1000), &["x"]), samples)
    }

    fn story(events: &[OwnedEvent]) -> Vec<(&str, i64)> {
        events.iter().map(|event| (event.label.as_str(), event.time.nanos() / 1_000_000)).collect()
    }

    #[test]
    fn triggers_in_a_file_are_named_by_their_level() {
        let mut samples = vec![0.0; 100];
        for (frames, level) in [(0..3, 1.0), (20..25, 2.0), (26..28, 2.0), (50..55, 1.0), (70..75, 1.0), (90..92, 9.0)]
        {
            samples[frames].fill(level);
        }
        let settings = json!({"labels": {"a": 1, "b": 2}, "from": "trigger", "channel": "x", "threshold": 0.5});
        let outcome = pulses_in(settings, samples).flag(68..72, Flags::GAP).origin(Origin::File).check().unwrap();
        assert_eq!(story(outcome.events("outside")), [("b", 20), ("a", 50)]);
        assert_eq!(outcome.results["unnamed_pulses"], 1);
    }

    #[test]
    fn a_recorded_sound_of_either_sign_is_found_over_an_offset() {
        let mut samples = vec![40_000.0; 100];
        (samples[30], samples[31], samples[60]) = (43_000.0, 38_000.0, 37_000.0);
        let settings =
            json!({"labels": ["click"], "from": "sound", "channel": "x", "threshold": "1mV", "delay": "1ms"});
        assert_eq!(
            story(pulses_in(settings, samples).check().unwrap().events("pulses")),
            [("pulse", 31), ("pulse", 61)]
        );
    }
}
