//! The `gestures` node.

use std::collections::VecDeque;

use lazo_sdk::marker_matches;
use lazo_sdk::prelude::*;

settings! {
    pub(crate) struct GesturesSettings {
        /// Each command, with the labels that give it when they come in this order.
        commands: Vec<(String, Vec<String>)>,
        /// The longest time from one part of a gesture to the next.
        within: Time = range(0.01, 600.0).default("1s"),
        /// An event whose field `size` is below this is passed over.
        smallest: Option<f64> = unit("µV").range(0.0, 1e9),
    }
}

pub(crate) struct Gestures {
    /// Each command's name, and its gesture as places in `labels`.
    commands: Vec<(String, Vec<usize>)>,
    labels: Vec<String>,
    within: Time,
    smallest: Option<(usize, f64)>,
    /// The unbroken run of events so far, as long as the longest gesture.
    run: VecDeque<usize>,
    longest: usize,
    last: Time,
    input: In<Events>,
    output: Out<Events>,
}

/// A gesture that lies inside another would fire first, or together with it.
fn check(commands: &[(String, Vec<usize>)]) -> Result<()> {
    for (name, gesture) in commands {
        if gesture.is_empty() {
            return Err(Error::new(format!("the command `{name}` has no gesture")).at(name));
        }
        let holds = |(other, outer): &&(String, Vec<usize>)| {
            other != name && outer.windows(gesture.len()).any(|part| part == gesture)
        };
        if let Some((other, _)) = commands.iter().find(holds) {
            let error = Error::new(format!("the gesture of `{name}` is part of that of `{other}`"));
            return Err(error.help("make them differ, so that one cannot be taken for the other").at(name));
        }
    }
    Ok(())
}

impl Node for Gestures {
    type Settings = GesturesSettings;

    fn describe() -> Description {
        Description::new("gestures", "Turns runs of events, such as blinks and glances, into commands.")
            .details(
                "A command is given as soon as its gesture is complete, and its events count for no other. Any other \
                 event in between breaks a gesture. No gesture may be part of another.",
            )
            .methods("Runs of events among {in}, at most {within} apart, were read as commands.")
            .input(Port::events("in", "Events in order of time, such as those of `eye-movements`."))
            .output(Port::events("out", "Each command, under its name, at the time of its gesture's last part."))
    }

    fn prepare(settings: GesturesSettings, setup: &mut Setup) -> Result<Self> {
        let (input, format) = setup.input::<Events>("in")?;
        let labels: Vec<String> = settings.commands.iter().flat_map(|(_, gesture)| gesture.clone()).collect();
        let places = |gesture: Vec<String>| gesture.iter().map(|label| place_of(label, &labels)).collect::<Vec<_>>();
        let commands: Vec<_> = settings.commands.into_iter().map(|(name, gesture)| (name, places(gesture))).collect();
        check(&commands).map_err(|e| e.at("commands"))?;
        if let Some(possible) = crate::movements::labels_of(&format)
            && let Some(label) = labels.iter().find(|label| !possible.iter().any(|known| marker_matches(known, label)))
        {
            let error =
                Error::new(format!("`{label}` is no eye movement")).help(format!("use {}", possible.join(", ")));
            return Err(error.at("commands"));
        }
        let no_size = || Error::new("the events have no field `size`").at("smallest");
        let smallest =
            settings.smallest.map(|size| Ok((format.field("size").ok_or_else(no_size)?, size))).transpose()?;
        let longest = commands.iter().map(|(_, gesture)| gesture.len()).max().unwrap_or(1);
        let (run, output) = (VecDeque::with_capacity(longest), setup.output("out", EventFormat::default())?);
        Ok(Self { commands, labels, within: settings.within, smallest, run, longest, last: Time::ZERO, input, output })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        for event in io.read(self.input).iter() {
            if self.smallest.is_some_and(|(field, size)| event.fields[field] < size) {
                continue;
            }
            if event.time - std::mem::replace(&mut self.last, event.time) > self.within {
                self.run.clear();
            } else if self.run.len() == self.longest {
                self.run.pop_front();
            }
            self.run.push_back(place_of(event.label, &self.labels));
            let ends_with = |gesture: &[usize]| self.run.iter().rev().take(gesture.len()).eq(gesture.iter().rev());
            if let Some((name, _)) = self.commands.iter().find(|(_, gesture)| ends_with(gesture)) {
                io.write(self.output).push(Event::new(event.time, name).known(event.known))?;
                self.run.clear();
            }
        }
        Ok(())
    }
}

fn place_of(label: &str, labels: &[String]) -> usize {
    labels.iter().position(|known| marker_matches(label, known)).unwrap_or(usize::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::at;

    fn harness(commands: Value, events: &[(f64, &str, f64)]) -> Harness {
        let events = events.iter().map(|(time, label, size)| at(*time, label).fields(std::slice::from_ref(size)));
        Harness::of::<Gestures>(json!({"commands": commands, "smallest": "50uV"}))
            .events("in", EventFormat::with_fields(&[("size", "µV")]), events)
            .duration(Time::from_secs(12.0))
    }

    #[test]
    fn only_an_unbroken_timely_gesture_is_a_command() {
        let triple = [(1.0, "blink", 99.0), (1.5, "blink", 99.0), (2.0, "blink", 99.0)];
        let slow = [(4.0, "left", 99.0), (5.1, "right", 99.0)];
        let broken = [(7.0, "left", 99.0), (7.3, "up", 99.0), (7.6, "right", 99.0)];
        let with_tremor = [(9.0, "left", 99.0), (9.3, "up", 9.0), (9.6, "right", 99.0)];
        let commands = json!({"select": ["blink", "blink"], "back": ["left", "right"]});
        let outcome = harness(commands, &[&triple[..], &slow, &broken, &with_tremor].concat()).check().unwrap();
        let given: Vec<_> =
            outcome.events("out").iter().map(|event| (event.label.as_str(), event.time.secs())).collect();
        assert_eq!(given, [("select", 1.5), ("back", 9.6)]);
    }

    #[test]
    fn a_gesture_inside_another_is_refused() {
        let error = harness(json!({"yes": "blink", "no": ["blink", "blink"]}), &[]).run().unwrap_err();
        assert_eq!(error.path(), ["commands", "yes"]);
    }
}
