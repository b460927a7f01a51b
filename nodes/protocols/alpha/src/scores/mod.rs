//! Amplitude and frequency, phase by phase.

mod phase;
mod report;

use itertools::Itertools;
use lazo_kit::{Pause, begins_phase, is_among};
use lazo_sdk::prelude::*;
use phase::Phase;

use crate::cues::Cues;

/// The name of the only phase of a run that has no sequence.
const WHOLE_RUN: &str = "run";

settings! {
    pub(crate) struct ScoresSettings {
        /// The phases that end with a score. Without it, all do.
        during: Option<Vec<String>>,
        /// The phase with which the conclusion compares them.
        against: Option<String>,
    }
}

pub(crate) struct Scores {
    settings: ScoresSettings,
    labels: Vec<String>,
    unit: String,
    field_names: Vec<String>,
    finished: Vec<Phase>,
    current: Option<Phase>,
    pause: Pause,
    amplitude: In<Signal>,
    frequency: In<Signal>,
    cues: Cues,
    output: Out<Events>,
}

impl Node for Scores {
    type Settings = ScoresSettings;

    fn describe() -> Description {
        Description::new("scores", "Keeps each channel's amplitude and frequency for every phase, and gives scores.")
            .details(
                "A score is the amplitude integrated over the phase, in µV·s. Time that the operator paused is left \
                 out. A channel's flagged frames count as the mean of its others, and its `valid` says what share was \
                 usable. A channel has no result if that is under a tenth or under half the best one's, or if more \
                 was rejected. Blinks are not removed. Without `phases` the whole run is one phase.\n\nResults: \
                 `phases`, each with `name`, `start`, `end`, the lowest `valid` of the channels that count, the \
                 sequence's counts, and for each of its `channels` `valid`, the mean `amplitude`, the median \
                 `frequency_hz` and the `score`; also a \
                 conclusion, measures and figures. Intervals come from the spread of 4 s means, so they describe this \
                 run and not the next.",
            )
            .methods(
                "Mean amplitude was taken from {amplitude} and median frequency from {frequency}, with 95 % \
                 intervals from the spread of 4 s means.",
            )
            .methods("“{during}” was compared with “{against}”.")
            .input(Port::signal("amplitude", "Each channel's amplitude."))
            .input(Port::signal("frequency", "The same channels' frequency."))
            .input(Port::events("phases", "A sequence's phases.").optional())
            .input(Port::events("operator", "Without `phases`: the operator's `pause` and `resume`.").optional())
            .output(Port::events(
                "out",
                "`score` when a phase ends, with a field for each channel and all of them as text.",
            ))
            .thread(Thread::Background)
    }

    fn prepare(settings: ScoresSettings, setup: &mut Setup) -> Result<Self> {
        let (amplitude, format) = setup.input::<Signal>("amplitude")?;
        let (frequency, frequency_format) = setup.input::<Signal>("frequency")?;
        let (labels, unit) =
            (crate::channels::same_channels(&format, &frequency_format)?, format.channels[0].unit.clone());
        let (cues, phase_format) =
            (Cues::new(setup), setup.optional_input::<Events>("phases").map(|(_, format)| format));
        setup.expect_labels("phases", "during", settings.during.iter().flatten());
        setup.expect_labels("phases", "against", &settings.against);
        let score_unit = format!("{unit}·s");
        let fields: Vec<_> = labels.iter().map(|label| (label.as_str(), score_unit.as_str())).collect();
        Ok(Self {
            settings,
            output: setup.output("out", EventFormat::with_fields(&fields))?,
            field_names: phase_format.into_iter().flat_map(|format| format.fields).map(|field| field.label).collect(),
            finished: Vec::new(),
            current: (!cues.has_phases).then(|| Phase::new(WHOLE_RUN, Time::ZERO, &[], labels.len())),
            pause: Pause::default(),
            labels,
            unit,
            amplitude,
            frequency,
            cues,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let (cycle, mut start) = (io.cycle(), io.cycle().start);
        for event in self.cues.read(io) {
            self.measure(io, start, event.known);
            start = event.known;
            if self.pause.takes(event.label) {
                continue;
            }
            self.close(io, start)?;
            if begins_phase(event.label) {
                self.current = Some(Phase::new(event.label, start, event.fields, self.labels.len()));
            }
        }
        self.measure(io, start, cycle.end);
        if cycle.is_last { self.close(io, cycle.end) } else { Ok(()) }
    }

    fn finish(&mut self) -> Result<Results> {
        // A run that failed has had no closing cycle.
        self.finished.extend(self.current.take());
        Ok(self.report())
    }
}

impl Scores {
    fn measure(&mut self, io: &Io, start: Time, end: Time) {
        if let Some(phase) = &mut self.current {
            phase.end = end;
            if self.pause.is_on {
                phase.paused += end - start;
            } else {
                phase.add(io.read(self.amplitude), io.read(self.frequency), start);
            }
        }
    }

    fn is_scored(&self, phase: &Phase) -> bool {
        self.settings.during.as_ref().is_none_or(|names| is_among(&phase.name, names))
    }

    fn close(&mut self, io: &mut Io, time: Time) -> Result<()> {
        let Some(phase) = self.current.take() else { return Ok(()) };
        if self.is_scored(&phase) && !phase.kept().is_empty() {
            let scores: Vec<_> = (0..self.labels.len()).map(|channel| phase.score(channel)).collect();
            let text = phase.kept().iter().map(|&at| format!("{}: {:.0}", self.labels[at], scores[at])).join(", ");
            io.write(self.output).push(Event::new(time, "score").text(&text).fields(&scores))?;
        }
        self.finished.push(phase);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// O1 has 10 µV at 9 Hz for 20 s and then 30 µV at 11 Hz. O2 has half of that amplitude.
    fn scores(settings: Value) -> Harness {
        let format = |hertz| SignalFormat::microvolts(Rate::hertz(hertz), &["O1..", "O2.."]);
        let amplitude = (0..4100).flat_map(|at| if at < 2000 { [10.0, 5.0] } else { [30.0, 15.0] });
        let frequency = (0..410).flat_map(|at| [if at < 200 { 9.0 } else { 11.0 }; 2]);
        let harness = Harness::of::<Scores>(settings).signal("frequency", format(10), frequency.collect());
        harness.signal("amplitude", format(100), amplitude.collect())
    }

    #[test]
    fn scores_leave_out_pauses_and_bridge_gaps() {
        let steps =
            [(0, "rest"), (20, "end"), (20, "task"), (25, "paused"), (29, "resumed"), (40, "end"), (40, "finished")];
        let steps = steps.map(|(seconds, label)| Event::new(Time::from_millis(1000 * seconds), label).fields(&[2.0]));
        let harness = scores(json!({"during": "task", "against": "rest"})).flag(3000..3400, Flags::GAP);
        let outcome = harness.events("phases", EventFormat::with_fields(&[("segment", "")]), steps).check().unwrap();
        let [score] = outcome.events("out") else { panic!("one score") };
        assert_eq!(score.text, "O1: 480, O2: 240");
        let task = &outcome.results["phases"][1];
        assert_eq!([&task["start"], &task["end"], &task["valid"]], [20.0, 40.0, 0.75]);
        assert_eq!(task["segment"], 2);
        assert_eq!(
            task["channels"][0],
            json!({"channel": "O1", "amplitude": 30.0, "frequency_hz": 11.0, "score": 480.0, "valid": 0.75})
        );
        assert!(outcome.results["conclusion"].as_str().unwrap().contains("15.0 µV more"));
    }

    #[test]
    fn a_run_with_no_usable_signal_says_so() {
        let outcome = scores(json!({})).flag(0..4100, Flags::LEAD_OFF).check().unwrap();
        assert!(outcome.events("out").is_empty() && outcome.results["phases"][0]["channels"][0]["amplitude"].is_null());
        assert!(outcome.results["conclusion"].as_str().unwrap().contains("no usable signal"));
    }
}
