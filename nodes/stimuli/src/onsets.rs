//! The `onsets` node.

use std::collections::VecDeque;

use lazo_kit::{FieldUnion, HeldEvent, LabelSetting, Renaming};
use lazo_sdk::prelude::*;

use crate::markers::{OnsetSource, TAKE_MARKERS};

const CAPACITY: usize = 1024;

/// How long after a pulse the sound card may still report the onset that goes with it.
const PATIENCE: Time = Time::from_millis(200);
/// Played onsets without a pulse before the operator is told.
const MISSES_TO_WARN: u64 = 10;

settings! {
    pub(crate) struct OnsetsSettings {
        /// The stimuli, as given to `markers`. Other played sounds, such as prompts, are dropped.
        labels: LabelSetting,
        /// Where onsets come from, as given to `markers`.
        from: OnsetSource = default("auto"),
        /// How far a pulse may be from the played onset that it belongs to.
        within: Time = range(0.000_1, 1.0).default("50ms"),
    }
}

struct Played {
    onset: HeldEvent,
    has_pulse: bool,
}

/// Gives each pulse the label and fields of the nearest played onset.
#[derive(Default)]
struct Pairing {
    within: Time,
    /// A ring; slot `count % CAPACITY` is written next.
    played: Vec<Played>,
    count: u64,
    /// Each pulse's time, and when it is decided.
    pulses: VecDeque<(Time, Time)>,
    paired: u64,
    stray: u64,
    total_lag: Time,
    has_warned: bool,
    /// The first name that a pulse's code had, and whether another has come since.
    first_name: String,
    has_codes: bool,
}

impl Pairing {
    fn new(within: Time, fields: usize) -> Self {
        let slot = |_| Played { onset: HeldEvent::new(fields, 0), has_pulse: true };
        let (played, pulses) = ((0..CAPACITY).map(slot).collect(), VecDeque::with_capacity(CAPACITY));
        Self { within, played, pulses, first_name: String::with_capacity(CAPACITY), ..Self::default() }
    }

    fn remember(&mut self, onset: &Event) {
        let slot = &mut self.played[self.count as usize % CAPACITY];
        slot.onset.hold(onset);
        slot.has_pulse = false;
        self.count += 1;
    }

    /// Whether the pulses are another program's codes: they tell stimuli apart, and mostly miss what was played.
    fn are_foreign(&self) -> bool {
        self.has_codes && self.stray > self.paired + 1
    }

    fn add_pulse(&mut self, pulse: &Event) {
        if self.first_name.is_empty() {
            lazo_kit::copy_cut(&mut self.first_name, pulse.text);
        }
        self.has_codes |= !pulse.text.is_empty() && pulse.text != self.first_name;
        if self.pulses.len() < CAPACITY {
            self.pulses.push_back((pulse.time, pulse.known + self.within + PATIENCE));
        } else {
            self.stray += 1;
        }
    }

    /// Decides the pulses that are due before `end`, as known at `latest` at the latest.
    fn decide(&mut self, end: Time, latest: Time, output: &mut Events) -> Result<()> {
        while let Some((time, due)) = self.pulses.pop_front_if(|(_, due)| *due < end) {
            let distance = |played: &Played| (played.onset.time - time).nanos().abs();
            let nearest = self.played.iter_mut().take(self.count as usize).min_by_key(|played| distance(played));
            match nearest.filter(|played| !played.has_pulse && distance(played) <= self.within.nanos()) {
                Some(played) => {
                    played.has_pulse = true;
                    self.paired += 1;
                    self.total_lag += time - played.onset.time;
                    played.onset.known = due.min(latest);
                    let mut onset = played.onset.event();
                    onset.time = time;
                    output.push(onset)?;
                }
                None => self.stray += 1,
            }
        }
        Ok(())
    }
}

pub(crate) struct Onsets {
    /// The onsets, then the pulses if they are paired.
    inputs: Vec<In<Events>>,
    output: Out<Events>,
    source: OnsetSource,
    /// Only for played onsets; those from outside have their names already.
    renaming: Option<Renaming>,
    union: FieldUnion,
    fields: Vec<f64>,
    pairing: Option<Pairing>,
    given: u64,
}

impl Node for Onsets {
    type Settings = OnsetsSettings;

    fn describe() -> Description {
        Description::new("onsets", "Gives the onsets to analyse, whether they were played, measured or marked.")
            .details(
                "Graphs use it through the part `onsets`, behind a `markers` node. Stimuli from outside pass as they \
                 are. Otherwise the played onsets pass, or, if there are pulses, each pulse passes with the label and \
                 fields of the played onset nearest to it; a played onset with no pulse is dropped.\n\n\
                 Results: `source` and `onsets`; with pulses also `missed`, `stray_pulses` and `mean_lag_s`, by which \
                 pulses followed the played onsets.",
            )
            .purpose(Purpose::Onsets)
            .methods("")
            .input(Port::events("played", "The onsets of what Lazo presented.").optional())
            .input(Port::events("outside", "That output of a `markers` node.").optional())
            .input(Port::events("pulses", "That output of a `markers` node.").optional())
            .output(Port::events("out", "One event for each stimulus."))
    }

    fn prepare(settings: OnsetsSettings, setup: &mut Setup) -> Result<Self> {
        let in_use = |port| {
            let input = setup.optional_input::<Events>(port);
            input.filter(|(_, format)| format.census.as_ref().is_none_or(|census| !census.is_empty()))
        };
        let (outside, pulses, played) = (in_use("outside"), in_use("pulses"), setup.optional_input::<Events>("played"));
        let source = match settings.from {
            OnsetSource::Auto if outside.is_some() => OnsetSource::Markers,
            OnsetSource::Auto => OnsetSource::Played,
            chosen => chosen,
        };
        let renaming = Renaming::new(settings.labels).map_err(|e| e.at("labels"))?;
        let renaming = outside.is_none().then_some(renaming);
        let nothing = || Error::new("the input has no markers, and the graph presents no stimuli").at("played");
        let (input, own) = outside.or(played.clone()).ok_or_else(nothing)?;
        let union = FieldUnion::new([&own].into_iter().chain(played.as_ref().map(|(_, f)| f)).map(|f| &f.fields[..]));

        let mut format = union.format();
        format.uncertainty = pulses.as_ref().map_or(own.uncertainty, |(_, pulses)| pulses.uncertainty);
        let possible = EventFormat::possible_labels([&own]);
        format.labels = renaming.as_ref().map_or(possible.clone(), |names| names.labels(possible));
        if let Some(names) = &renaming {
            setup.expect_labels("played", "labels", names.wanted());
        }
        format.census = own.census.filter(|_| renaming.is_none());
        let is_unheard = setup.origin() == Origin::File && renaming.is_some();
        let laid_over = "the stimuli were presented over a recording, whose subject never heard them";
        // A pulse shows that its stimulus came, whatever played it.
        format.caveat = is_unheard.then(|| laid_over.into()).or(own.caveat.filter(|_| pulses.is_none()));
        let fields = vec![0.0; format.fields.len()];
        let pairing = pulses.is_some().then(|| Pairing::new(settings.within, fields.len()));
        let output = setup.output("out", format)?;
        setup.set_room(output, CAPACITY);
        let inputs = [input].into_iter().chain(pulses.map(|(pulses, _)| pulses)).collect();
        Ok(Self { inputs, output, source, renaming, union, fields, pairing, given: 0 })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let cycle = io.cycle();
        for (stream, mut event) in io.merged(&self.inputs) {
            if let Some(pairing) = &mut self.pairing {
                pairing.decide(event.known, cycle.end, io.write(self.output))?;
                if stream == 1 && pairing.are_foreign() && !event.text.is_empty() {
                    if !std::mem::replace(&mut pairing.has_warned, true) {
                        let news = "the trigger's codes do not follow what Lazo plays, so they name the stimuli";
                        io.warn(format_args!("{news}; {TAKE_MARKERS}"));
                    }
                    pairing.stray += 1;
                    io.write(self.output).push(Event::new(event.time, event.text).known(event.known))?;
                    continue;
                }
                if stream == 1 {
                    pairing.add_pulse(&event);
                    continue;
                }
            }
            let label = self.renaming.as_ref().map_or(Some(event.label), |names| names.name_of(event.label));
            let Some(label) = label else { continue };
            self.union.spread(0, event.fields, &mut self.fields);
            (event.label, event.fields) = (label, &self.fields);
            match &mut self.pairing {
                Some(pairing) => pairing.remember(&event),
                None => drop(io.write(self.output).push(event)?),
            }
        }
        if let Some(pairing) = &mut self.pairing {
            pairing.decide(if cycle.is_last { Time::MAX } else { cycle.end }, cycle.end, io.write(self.output))?;
            let is_deaf = pairing.count > pairing.paired + pairing.pulses.len() as u64 + MISSES_TO_WARN;
            if is_deaf && !std::mem::replace(&mut pairing.has_warned, true) {
                let within = pairing.within;
                io.warn(format_args!("stimuli have no pulse within {within}; check the cable and the threshold"));
            }
        }
        self.given += io.write(self.output).len() as u64;
        Ok(())
    }

    fn finish(&mut self) -> Result<Results> {
        let mut results = results! {"source": self.source.name(), "onsets": self.given};
        if let Some(Pairing { count, paired, stray, total_lag, .. }) = &self.pairing {
            let mean_lag = total_lag.secs() / *paired as f64;
            results.extend(results! {"missed": count - paired, "stray_pulses": stray, "mean_lag_s": mean_lag});
        }
        let methods = match self.source {
            OnsetSource::Markers => vec![message!(
                "onsets.markers",
                "The stimuli came from outside, and their onsets from the input's markers."
            )],
            OnsetSource::Trigger => vec![message!("onsets.trigger", "Onsets were taken from trigger pulses.")],
            OnsetSource::Sound => {
                vec![message!("onsets.sound", "Onsets were taken from a recorded copy of the sound.")]
            }
            _ => Vec::new(),
        };
        Ok(Findings { methods, ..Findings::default() }.with(results))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn harness() -> Harness {
        let at = |millis, label, fields| Event::new(Time::from_millis(millis), label).fields(fields);
        let played = [at(0, "prompt", &[0.0]), at(100, "a", &[1.0]), at(200, "b", &[2.0]), at(300, "a", &[3.0])];
        Harness::of::<Onsets>(json!({"labels": ["a", "b"]}))
            .events("played", EventFormat::with_fields(&[("trial", "")]), played)
            .duration(Time::from_millis(400))
    }

    fn story(harness: Harness) -> (Vec<String>, Results) {
        let outcome = harness.check().unwrap();
        let tell = |event: &OwnedEvent| format!("{} {} {:?}", event.label, event.time, event.fields);
        (outcome.events("out").iter().map(tell).collect(), outcome.results.clone())
    }

    #[test]
    fn stimuli_from_outside_replace_the_played_ones() {
        assert_eq!(story(harness()).0, ["a 100 ms [1.0]", "b 200 ms [2.0]", "a 300 ms [3.0]"]);
        let outside = harness().events("outside", EventFormat::default(), [Event::new(Time::from_millis(7), "b")]);
        let (events, results) = story(outside);
        assert_eq!((&events[..], &results["source"]), (&["b 7 ms [NaN]".to_owned()][..], &json!("markers")));
    }

    #[test]
    fn pulses_time_the_played_onsets() {
        let pulses = [10, 112, 130, 296].map(|millis| Event::new(Time::from_millis(millis), "pulse"));
        let (events, results) = story(harness().events("pulses", EventFormat::default(), pulses));
        assert_eq!(events, ["a 112 ms [1.0]", "a 296 ms [3.0]"]);
        assert_eq!(
            [&results["missed"], &results["stray_pulses"], &results["mean_lag_s"]],
            [&json!(1), &json!(2), &json!(0.004)]
        );
    }
}
