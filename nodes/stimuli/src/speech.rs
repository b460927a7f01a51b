//! The `speech` node.

use lazo_kit::{FieldUnion, LONGEST_UTTERANCE, Language, Template, Words, entry_for, speak, words_in};
use lazo_sdk::prelude::*;

/// The samples in one matrix.
const PIECE: usize = 12_000;
const MOST_PIECES: usize = LONGEST_UTTERANCE / PIECE;
/// The last two fields of a piece: its first frame's place in the utterance, and the utterance's length.
pub(crate) const PIECE_FIELDS: [&str; 2] = ["speech_from", "speech_length"];

settings! {
    pub(crate) struct SpeechSettings {
        /// For each label, what to say: a text, or one for each language. `{text}` stands for the event's text,
        /// `{NAME}` for its field of that name as a whole number, and `{NAME:1}` for the same with one decimal.
        say: Vec<(String, Words)>,
        /// The language spoken.
        language: Language = default("en"),
        /// One of espeak-ng's variants: `m1` to `m7` or `f1` to `f5`.
        voice: Option<String>,
    }
}

fn spoken_number(value: Option<f64>, decimals: usize, language: Language) -> String {
    let is_spanish = language == Language::Spanish;
    let number = value.map(|value| format!("{value:.decimals$}").replace('.', if is_spanish { "," } else { "." }));
    number.unwrap_or_else(|| if is_spanish { "sin valor" } else { "no value" }.into())
}

pub(crate) struct Speech {
    inputs: Vec<In<Events>>,
    output: Out<Matrices>,
    union: FieldUnion,
    templates: Vec<(String, Template)>,
    settings: SpeechSettings,
}

impl Node for Speech {
    type Settings = SpeechSettings;

    fn describe() -> Description {
        Description::new("speech", "Speaks words and numbers that are known only during the run.")
            .details(
                "It runs espeak-ng away from the real-time thread and hands the samples to a `player`, which plays \
                 them and gives `onsets` and `done` under the event's label. An utterance lasts a minute at the most. \
                 For words that are known ahead, use the player's own `say`.",
            )
            .methods("")
            .thread(Thread::Background)
            .input(Port::events("in", "Events to speak. Those with other labels are ignored.").many())
            .output(Port::matrices("out", "The samples in pieces, for a player's input `speech`."))
    }

    fn prepare(settings: SpeechSettings, setup: &mut Setup) -> Result<Self> {
        let (inputs, formats): (Vec<_>, Vec<_>) = setup.inputs::<Events>("in").into_iter().unzip();
        let union = FieldUnion::new(formats.iter().map(|format| &format.fields[..]));
        let mut format = union.format();
        let parse = |(label, words): &(String, Words)| {
            let parts = words_in(words, settings.language).and_then(|template| Template::parse(template, &formats));
            Ok((label.clone(), parts.map_err(|e| e.at(label).at("say"))?))
        };
        let templates = settings.say.iter().map(parse).collect::<Result<_>>()?;
        setup.expect_labels("in", "say", settings.say.iter().map(|(label, _)| label));
        // A missing synthesizer shows now, not at the first question.
        speak("", settings.language, settings.voice.as_deref())?;

        format.fields.extend(PIECE_FIELDS.map(|name| Channel::new(name, "")));
        let columns = Axis::new("time", "s", 0.0, 1.0 / Rate::SOUND.hz(), PIECE);
        let output = setup.output("out", MatrixFormat::new(vec![Channel::new("speech", "FS")], columns, format))?;
        setup.set_room(output, MOST_PIECES);
        Ok(Self { inputs, output, union, templates, settings })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let width = self.union.fields().len();
        for (stream, event) in io.merged(&self.inputs) {
            let Some(entry) = entry_for(event.label, self.templates.iter().map(|(label, _)| label)) else { continue };
            let mut fields = vec![0.0; width + PIECE_FIELDS.len()];
            self.union.spread(stream, event.fields, &mut fields);
            let words = self.templates[entry].1.fill_with(&event, |name, decimals| {
                let value = self.union.format().field(name).map(|at| fields[at]).filter(|value| value.is_finite());
                Ok(spoken_number(value, decimals, self.settings.language))
            })?;
            let mut samples = speak(&words, self.settings.language, self.settings.voice.as_deref())?;
            if samples.len() > PIECE * MOST_PIECES {
                return Err(Error::new(format!("the words for `{}` take more than a minute to say", event.label)));
            }
            if samples.is_empty() {
                // One silent frame still gives `done`, for which a sequence may be waiting.
                io.warn(format_args!("there is nothing to pronounce in `{words}`"));
                samples.push(0.0);
            }
            let scale = 1.0 / samples.iter().fold(f64::MIN_POSITIVE, |peak, sample| sample.abs().max(peak));
            for (nth, piece) in samples.chunks(PIECE).enumerate() {
                fields[width..].copy_from_slice(&[(nth * PIECE) as f64, samples.len() as f64]);
                let matrix = io.write(self.output).push(event.fields(&fields))?;
                matrix.iter_mut().zip(piece).for_each(|(to, from)| *to = from * scale);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::player::Player;

    #[test]
    fn numbers_are_spelt_for_the_language() {
        assert_eq!(spoken_number(Some(12.76), 0, Language::English), "13");
        assert_eq!(spoken_number(Some(12.76), 1, Language::Spanish), "12,8");
        assert_eq!(spoken_number(None, 1, Language::English), "no value");
    }

    #[test]
    fn a_player_plays_what_was_spoken() {
        let question = Event::new(Time::from_millis(100), "question").text("--help, are you in pain?");
        let spoken = Harness::of::<Speech>(json!({"say": {"question": "{text}"}}))
            .events("in", EventFormat::default(), [question, Event::new(Time::ZERO, "other")])
            .duration(Time::from_millis(200))
            .check()
            .unwrap();
        let pieces = spoken.events("out");
        let played = Harness::of::<Player>(json!({"level": "-20dBFS"}))
            .matrices("speech", spoken.format::<Matrices>("out").clone(), pieces.iter().map(OwnedEvent::as_event))
            .duration(Time::from_millis(3000))
            .check()
            .unwrap();
        let length = pieces[0].fields[1] as usize;
        assert!((48_000..120_000).contains(&length), "five words take 1 to 2.5 s");
        let (left, sent) = (played.signal("out").channel(0), pieces.iter().flat_map(|piece| &piece.data));
        assert!(left[4800..].iter().zip(sent).all(|(heard, sent)| (heard - 0.1 * sent).abs() < 1e-6));
        assert_eq!(played.events("onsets")[0].text, question.text);
        assert_eq!(played.events("done")[0].time, Rate::SOUND.time_of(4800 + length as u64));
    }
}
