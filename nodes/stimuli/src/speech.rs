//! The `speech` node.

use std::fmt::Write;

use lazo_kit::FieldUnion;
use lazo_sdk::marker_matches;
use lazo_sdk::prelude::*;

use lazo_kit::{Language, Words, speak, words_in};

/// The samples in one matrix.
const PIECE: usize = 12_000;
/// One minute.
const MOST_PIECES: usize = 240;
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

enum Part {
    Fixed(String),
    Text,
    Field { place: usize, decimals: usize },
}

fn parse_template(template: &str, fields: &EventFormat) -> Result<Vec<Part>> {
    let (mut parts, mut rest) = (Vec::new(), template);
    while let Some((before, tail)) = rest.split_once('{') {
        let (inside, after) = tail.split_once('}').ok_or_else(|| Error::new(format!("`{template}` lacks a `}}`")))?;
        let (name, decimals) = inside.split_once(':').unwrap_or((inside, "0"));
        let decimals = decimals.parse().ok().filter(|decimals| *decimals <= 6);
        let decimals = decimals.ok_or_else(|| Error::new(format!("`{{{inside}}}` needs 0 to 6 decimals")))?;
        parts.push(Part::Fixed(before.into()));
        parts.push(match fields.field(name) {
            _ if name == "text" => Part::Text,
            Some(place) => Part::Field { place, decimals },
            None => {
                let names: Vec<_> = fields.fields.iter().map(|field| field.label.as_str()).chain(["text"]).collect();
                let error = Error::new(format!("the events have no field `{name}`"));
                return Err(error.help(format!("they have: {}", names.join(", "))));
            }
        });
        rest = after;
    }
    parts.push(Part::Fixed(rest.into()));
    Ok(parts)
}

fn fill(parts: &[Part], text: &str, fields: &[f64], language: Language) -> String {
    let mut words = String::new();
    for part in parts {
        match *part {
            Part::Fixed(ref fixed) => words.push_str(fixed),
            Part::Text => words.push_str(text),
            Part::Field { place, .. } if !fields[place].is_finite() => {
                words.push_str(if language == Language::Spanish { "sin valor" } else { "no value" });
            }
            Part::Field { place, decimals } => {
                let mark = if language == Language::Spanish { "," } else { "." };
                // Writing to a string cannot fail.
                let _ = write!(words, "{}", format!("{:.decimals$}", fields[place]).replace('.', mark));
            }
        }
    }
    words
}

pub(crate) struct Speech {
    inputs: Vec<In<Events>>,
    output: Out<Matrices>,
    union: FieldUnion,
    templates: Vec<(String, Vec<Part>)>,
    language: Language,
    voice: Option<String>,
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
            .thread(Thread::Background)
            .input(Port::events("in", "Events to speak. Those with other labels are ignored.").many())
            .output(Port::matrices("out", "The samples in pieces, for a player's input `speech`."))
    }

    fn prepare(settings: SpeechSettings, setup: &mut Setup) -> Result<Self> {
        let (inputs, formats): (Vec<_>, Vec<_>) = setup.inputs::<Events>("in").into_iter().unzip();
        let union = FieldUnion::new(formats.iter().map(|format| &format.fields[..]));
        let mut format = union.format();
        let parse = |(label, words): &(String, Words)| {
            let parts = words_in(words, settings.language).and_then(|template| parse_template(template, &format));
            Ok((label.clone(), parts.map_err(|e| e.at(label).at("say"))?))
        };
        let templates = settings.say.iter().map(parse).collect::<Result<_>>()?;
        // A missing synthesizer shows now, not at the first question.
        speak("", settings.language, settings.voice.as_deref())?;

        format.fields.extend(PIECE_FIELDS.map(|name| Channel::new(name, "")));
        let columns = Axis::new("time", "s", 0.0, 1.0 / Rate::SOUND.hz(), PIECE);
        let output = setup.output("out", MatrixFormat::new(vec![Channel::new("speech", "FS")], columns, format))?;
        setup.set_room(output, MOST_PIECES);
        Ok(Self { inputs, output, union, templates, language: settings.language, voice: settings.voice })
    }

    fn process(&mut self, io: &mut Io) -> Result<()> {
        let width = self.union.fields().len();
        for (stream, event) in io.merged(&self.inputs) {
            let template = self.templates.iter().find(|(label, _)| marker_matches(event.label, label));
            let Some((_, parts)) = template else { continue };
            let mut fields = vec![0.0; width + PIECE_FIELDS.len()];
            self.union.spread(stream, event.fields, &mut fields);
            let words = fill(parts, event.text, &fields, self.language);
            let mut samples = speak(&words, self.language, self.voice.as_deref())?;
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
    fn templates_take_text_and_numbers() {
        let format = EventFormat::with_fields(&[("score", "")]);
        let parts = parse_template("{text}: {score:1} ({score})", &format).unwrap();
        assert_eq!(fill(&parts, "O1", &[12.76], Language::English), "O1: 12.8 (13)");
        assert_eq!(fill(&parts, "O1", &[12.76], Language::Spanish), "O1: 12,8 (13)");
        assert!(parse_template("{scor}", &format).is_err());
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
