//! Trials of modulated sound.

use lazo_dsp::raised_cosine;
use lazo_modulation::{CONFIGURATION, Ear, Source, Stimulus, StimulusSetting, configuration_of, show_rates};
use lazo_sdk::prelude::*;

use crate::voice::Voice;

/// 5 ms.
const FADE_FRAMES: u64 = 240;
const LABEL_BYTES: usize = 256;

settings! {
    pub(crate) struct ModulatorSettings {
        /// The streams by name, or a model, whose trained configuration is then played.
        stimulus: StimulusSetting,
        /// The labels that start a trial.
        on: Vec<String> = default("listen"),
        /// The labels that end a trial early.
        until: Option<Vec<String>>,
        /// How long a trial lasts. By default, until it is ended.
        r#for: Option<Time> = range(0.02, 86_400.0),
    }
}

struct Part {
    voice: Voice,
    ears: [f64; 2],
    /// The input, and the channel in it.
    source: Option<(In<Signal>, usize)>,
}

pub(crate) struct Modulator {
    settings: ModulatorSettings,
    stimulus: Stimulus,
    parts: Vec<Part>,
    cues: Vec<In<Events>>,
    /// Where each cue stream has the configuration.
    fields: Vec<Option<usize>>,
    out: Out<Signal>,
    onsets: Out<Events>,
    configuration: usize,
    /// The label of the cue that chose the configuration.
    chosen_by: String,
    /// Its frames, counted from the start of the run.
    trial: Option<std::ops::Range<u64>>,
    starts_unasked: bool,
}

impl Modulator {
    fn start_trial(&mut self, start: u64, cue: &Event, onsets: &mut Events) -> Result<()> {
        let length = self.settings.r#for.map_or(u64::MAX, |length| Rate::SOUND.frames_in(length) as u64);
        self.trial = Some(start..start.saturating_add(length));
        for (part, rates) in self.parts.iter_mut().zip(&self.stimulus.stream_rates) {
            part.voice.start(rates[self.configuration]);
        }
        let label = if self.chosen_by.is_empty() { cue.label } else { &self.chosen_by };
        let fields = [self.configuration as f64 + 1.0];
        onsets.push(Event::new(Rate::SOUND.time_of(start), label).known(cue.known).text(cue.text).fields(&fields))?;
        self.chosen_by.clear();
        Ok(())
    }

    fn obey(&mut self, cue: &Event, field: Option<usize>, io: &mut Io) -> Result<()> {
        let now = Rate::SOUND.index_at(cue.known);
        let is_among = |labels: &[String]| lazo_kit::is_among(cue.label, labels);
        let starts = is_among(&self.settings.on);
        if let Some(configuration) = configuration_of(cue, field, self.stimulus.configurations())? {
            self.configuration = configuration;
            if !starts {
                lazo_kit::copy_cut(&mut self.chosen_by, cue.label);
            }
        }
        match self.trial.as_mut().filter(|trial| now < trial.end) {
            Some(_) if starts => {
                let error = Error::new(format!("`{}` came while a trial was still sounding", cue.label));
                Err(error.help("leave time between trials, or shorten `for`"))
            }
            Some(trial) if self.settings.until.as_deref().is_some_and(is_among) => {
                trial.end = trial.end.min(now + FADE_FRAMES);
                Ok(())
            }
            None if starts => self.start_trial(now, cue, io.write(self.onsets)),
            _ => Ok(()),
        }
    }

    /// Fills this cycle's frames from `done` up to `time`.
    fn play(&mut self, io: &mut Io, done: &mut usize, time: Time) {
        let Some(trial) = self.trial.clone() else { return };
        let out = io.write(self.out);
        let (first, upto) = (out.first(), out.frames_before(time));
        let from = std::mem::replace(done, upto).max(trial.start.saturating_sub(first) as usize);
        let frames = from..upto.min(trial.end.saturating_sub(first).min(upto as u64) as usize);
        for part in &mut self.parts {
            let source = part.source.map(|(input, channel)| (io.read(input), channel));
            let out = io.write(self.out).samples_mut();
            for frame in frames.clone() {
                let index = first + frame as u64;
                let input =
                    source.map_or(0.0, |(signal, channel)| signal.samples()[frame * signal.channels() + channel]);
                let mut sample = part.voice.next(index - trial.start, input);
                let from_edge = (index - trial.start).min(trial.end - 1 - index);
                if from_edge < FADE_FRAMES {
                    sample *= raised_cosine(from_edge as f64 / FADE_FRAMES as f64);
                }
                out[2 * frame] += sample * part.ears[0];
                out[2 * frame + 1] += sample * part.ears[1];
            }
        }
    }
}

impl Node for Modulator {
    type Settings = ModulatorSettings;

    fn describe() -> Description {
        Description::new("modulator", "Plays trials of sound modulated by AM, FM, both, ASK, FSK or PSK.")
            .details(
                "A stimulus is one or more streams, each with its own carrier, ear and phase. Listing several rates \
                 makes several configurations: the last cue with a `configuration` field (from 1) chooses one, and \
                 lends its label to the next onset. The modulation has phase zero at the onset's sample. With no \
                 cues connected, one trial starts with the run.",
            )
            .purpose(Purpose::Stimulus)
            .methods("A trial of it lasted up to {for}.")
            .input(Port::signal("sound", "Sounds for the streams whose carrier is `input`.").optional().many())
            .input(
                Port::events("cues", "Events that choose a configuration, and start and end trials.").optional().many(),
            )
            .output(Port::signal("out", "Stereo sound, silent between trials."))
            .output(Port::events("onsets", "The first sample of each trial, with its `configuration`."))
    }

    fn prepare(settings: ModulatorSettings, setup: &mut Setup) -> Result<Self> {
        let stimulus = Stimulus::of(settings.stimulus.clone()).map_err(|error| error.at("stimulus"))?;
        let sounds = setup.inputs::<Signal>("sound");
        if let Some((_, format)) = sounds.iter().find(|(_, format)| format.rate != Rate::SOUND) {
            return Err(Error::new(format!("sound has {}, not {}", Rate::SOUND, format.rate)).at("sound"));
        }
        let mut channels = sounds.iter().flat_map(|(input, format)| (0..format.channels.len()).map(|at| (*input, at)));
        let mut parts = Vec::new();
        for ((name, stream), rates) in stimulus.streams.iter().zip(&stimulus.stream_rates) {
            let place = |error: Error| error.at(name).at("stimulus");
            let no_sound =
                || Error::new(format!("no channel of `sound` is left for `{name}`")).help("set its `carrier`");
            let takes_input = stream.carrier == Either::First(Source::Input);
            parts.push(Part {
                voice: Voice::new(stream, rates, setup.seed().wrapping_add(parts.len() as u64)).map_err(place)?,
                ears: [Ear::Right, Ear::Left].map(|other| f64::from(stream.ear != other)),
                source: takes_input.then(|| channels.next().ok_or_else(no_sound)).transpose().map_err(place)?,
            });
            let played = stimulus.preset.map_or(&rates[..], |preset| &rates[preset..=preset]);
            setup.methods(template! {
                "modulator.stream", "The stimulus “{name}” was {sound}.", name, sound = stream.in_words(played),
            });
            let modulation = stream.modulation.name().to_uppercase().replace("NONE", "unmodulated");
            setup.note(format!("{name}: {modulation} at {}", show_rates(played).replace(" and ", ", ")));
        }
        setup.expect_labels("cues", "on", &settings.on);
        let (cues, formats): (Vec<_>, Vec<_>) = setup.inputs::<Events>("cues").into_iter().unzip();

        Ok(Self {
            configuration: stimulus.preset.unwrap_or(0),
            settings,
            stimulus,
            parts,
            starts_unasked: cues.is_empty(),
            cues,
            fields: formats.iter().map(|format| format.field(CONFIGURATION)).collect(),
            out: setup.output("out", SignalFormat::stereo())?,
            onsets: setup.output("onsets", EventFormat::with_fields(&[(CONFIGURATION, "")]))?,
            chosen_by: String::with_capacity(LABEL_BYTES),
            trial: None,
        })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        io.write(self.out).samples_mut().fill(0.0);
        if io.cycle().end > Time::ZERO && std::mem::take(&mut self.starts_unasked) {
            self.start_trial(0, &Event::new(Time::ZERO, "listen"), io.write(self.onsets))?;
        }
        let (cues, mut done) = (std::mem::take(&mut self.cues), 0);
        for (input, cue) in io.merged(&cues) {
            self.play(io, &mut done, cue.known);
            self.obey(&cue, self.fields[input], io)?;
        }
        self.cues = cues;
        self.play(io, &mut done, io.cycle().end);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use lazo_dsp::Complex64;

    use super::*;

    /// The amplitude at a whole number of hertz, over the second after the first half second.
    fn line(sound: &[f64], hertz: f64) -> f64 {
        let turned = sound[24_000..72_000].iter().enumerate();
        let sum: Complex64 = turned.map(|(at, x)| Complex64::from_polar(*x, TAU * hertz * at as f64 / 48_000.0)).sum();
        sum.norm() / 24_000.0
    }

    /// A 1 kHz carrier of amplitude 1, made by the node or fed to it.
    fn modulated(modulation: &str, from_input: bool) -> Vec<f64> {
        let tone = (0..72_000).map(|frame| (TAU * f64::from(frame) / 48.0).sin()).collect();
        let carrier = if from_input { "input" } else { "1kHz" };
        let stream = json!({"carrier": carrier, "modulation": modulation, "rates": 100, "level": 0, "edge": 0});
        let mono = SignalFormat::new(Rate::SOUND, vec![Channel::new("mono", "FS")]);
        let harness = Harness::of::<Modulator>(json!({"stimulus": {"one": stream}})).signal("sound", mono, tone);
        harness.check().unwrap().signal("out").channel(0)
    }

    #[test]
    fn each_modulation_has_the_side_bands_of_theory_on_any_carrier() {
        use std::f64::consts::PI;
        // Amplitudes at the carrier and one and two rates above it. FM of index 1 has Bessel's J0, J1 and J2.
        let expected = [
            ("am", [0.5, 0.25, 0.0]),
            ("fm", [0.7652, 0.4401, 0.1149]),
            ("ask", [0.5, 1.0 / PI, 0.0]),
            // Its 21st harmonic folds over from below 0 Hz.
            ("psk", [0.0, 2.0 / PI * (1.0 - 1.0 / 21.0), 0.0]),
            ("fsk", [2.0 / PI, 0.5, 2.0 / (3.0 * PI)]),
            // With the pitch highest when the sound is loudest, line n is Jn (1 + n) / 2.
            ("am-fm", [0.7652 / 2.0, 0.4401, 0.1149 * 1.5]),
            ("none", [1.0, 0.0, 0.0]),
        ];
        for (modulation, lines) in expected {
            for from_input in [false, true] {
                let sound = modulated(modulation, from_input);
                let found = [1000.0, 1100.0, 1200.0].map(|hertz| line(&sound, hertz));
                assert!((0..3).all(|at| (found[at] - lines[at]).abs() < 0.02), "{modulation}: {found:?}");
            }
        }
    }

    fn cued(stimulus: &Value, cues: &[(i64, &str, f64)]) -> Result<lazo_sdk::Outcome> {
        let fields: Vec<[f64; 1]> = cues.iter().map(|cue| [cue.2]).collect();
        let cues =
            cues.iter().zip(&fields).map(|(cue, fields)| Event::new(Time::from_millis(cue.0), cue.1).fields(fields));
        Harness::of::<Modulator>(json!({"stimulus": stimulus, "for": "1s", "until": "stop"}))
            .signal("sound", SignalFormat::stereo(), vec![1.0; 192_000])
            .events("cues", EventFormat::with_fields(&[(CONFIGURATION, "")]), cues)
            .check()
    }

    #[test]
    fn gates_in_antiphase_start_at_the_onset_in_the_chosen_configuration() {
        let gate = |ear, phase| json!({"ear": ear, "modulation": "ask", "periods": ["150ms", "200ms"], "phase": phase});
        let stimulus = json!({"left": gate("left", 0), "right": gate("right", 180)});
        let outcome = cued(&stimulus, &[(10, "attend-left", 2.0), (500, "listen", f64::NAN)]).unwrap();
        let onset = &outcome.events("onsets")[0];
        assert_eq!((onset.time, onset.label.as_str(), onset.fields[0]), (Time::from_millis(500), "attend-left", 2.0));
        let [left, right] = [0, 1].map(|ear| outcome.signal("out").channel(ear));
        assert_eq!([400, 550, 650, 750, 1550].map(|millis| left[48 * millis]), [0.0, 1.0, 0.0, 1.0, 0.0]);
        assert!((left[48 * 600] - 0.5).abs() < 1e-9);
        assert!((25_000..71_000).all(|frame| (left[frame] + right[frame] - 1.0).abs() < 1e-9));
    }

    #[test]
    fn clicks_alternate_and_stop_when_told() {
        let stimulus = json!({"one": {"carrier": "clicks", "modulation": "none", "rates": 40, "level": 0}});
        let sound = cued(&stimulus, &[(0, "listen", 1.0), (310, "stop", 1.0)]).unwrap().signal("out").channel(0);
        assert_eq!(sound[1199..1206], [0.0, -1.0, -1.0, -1.0, -1.0, -1.0, 0.0]);
        assert_eq!((sound[2400], sound.iter().rposition(|sample| *sample != 0.0)), (1.0, Some(14_404)));
    }

    #[test]
    fn what_cannot_be_played_is_refused() {
        let one = json!({"one": {"rates": 40}});
        assert!(cued(&one, &[(0, "listen", 2.0)]).unwrap_err().message().contains("configuration 2"));
        assert!(cued(&one, &[(0, "listen", 1.0), (500, "listen", 1.0)]).unwrap_err().message().contains("still"));
        let uneven = json!({"a": {"rates": 40}, "b": {"rates": [40, 45]}});
        assert_eq!(cued(&uneven, &[]).unwrap_err().path(), ["stimulus", "b"]);
    }
}
