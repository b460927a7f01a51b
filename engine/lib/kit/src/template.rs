//! Text with an event's label, text and fields put in.

use lazo_sdk::prelude::*;

#[derive(Clone, Debug)]
enum Piece {
    Literal(String),
    Label,
    Text,
    Field { name: String, decimals: usize },
}

/// Such as `"{label} {value:2}\n"`. A brace itself is written twice.
#[derive(Clone, Debug)]
pub struct Template(Vec<Piece>);

impl Template {
    /// `formats` are those of the streams whose events it will get.
    pub fn parse(text: &str, formats: &[EventFormat]) -> Result<Self> {
        let (mut pieces, mut rest) = (Vec::new(), text);
        while let Some(at) = rest.find(['{', '}']) {
            pieces.push(Piece::Literal(rest[..at].into()));
            let (brace, after) = rest[at..].split_at(1);
            rest = if let Some(after) = after.strip_prefix(brace) {
                pieces.push(Piece::Literal(brace.into()));
                after
            } else if let Some((name, after)) = after.split_once('}').filter(|_| brace == "{") {
                pieces.push(placeholder(name, formats)?);
                after
            } else {
                let error = Error::new(format!("`{}` has a `{brace}` without its partner", text.escape_debug()));
                return Err(error.help("write a brace twice to send it"));
            };
        }
        pieces.push(Piece::Literal(rest.into()));
        Ok(Self(pieces))
    }

    pub fn is_constant(&self) -> bool {
        self.0.iter().all(|piece| matches!(piece, Piece::Literal(_)))
    }

    pub fn fill(&self, event: &Event, format: &EventFormat) -> Result<String> {
        self.fill_with(event, |name, decimals| {
            let scale = 10_f64.powi(decimals as i32);
            // Adding zero turns -0 into 0.
            Ok(format!("{:.decimals$}", (field_of(event, format, name)? * scale).round() / scale + 0.0))
        })
    }

    /// `field` spells the field of a name with so many decimals.
    pub fn fill_with(&self, event: &Event, field: impl Fn(&str, usize) -> Result<String>) -> Result<String> {
        let spell = |piece: &Piece| match piece {
            Piece::Literal(literal) => Ok(literal.clone()),
            Piece::Label => Ok(event.label.into()),
            Piece::Text => Ok(event.text.into()),
            Piece::Field { name, decimals } => field(name, *decimals),
        };
        self.0.iter().map(spell).collect()
    }
}

fn placeholder(inside: &str, formats: &[EventFormat]) -> Result<Piece> {
    let (name, decimals) = inside.split_once(':').unwrap_or((inside, "0"));
    let decimals = decimals.parse().ok().filter(|decimals| *decimals <= 9);
    match (inside, decimals) {
        ("label", _) => Ok(Piece::Label),
        ("text", _) => Ok(Piece::Text),
        (_, None) => Err(Error::new(format!("`{{{inside}}}` needs 0 to 9 decimals after its colon"))),
        (_, Some(decimals)) => check_field(name, formats).map(|()| Piece::Field { name: name.into(), decimals }),
    }
}

pub fn check_field(name: &str, formats: &[EventFormat]) -> Result<()> {
    let names: Vec<_> = formats.iter().flat_map(|format| &format.fields).map(|field| field.label.as_str()).collect();
    if names.contains(&name) {
        return Ok(());
    }
    let known = if names.is_empty() { "none".into() } else { names.join(", ") };
    Err(Error::new(format!("the input has no field `{name}`")).help(format!("its fields are: {known}")))
}

pub fn field_of(event: &Event, format: &EventFormat, name: &str) -> Result<f64> {
    let value = format.field(name).and_then(|at| event.fields.get(at)).filter(|value| value.is_finite());
    value.copied().ok_or_else(|| {
        Error::new(format!("the event `{}` at {} has no value in `{name}`", event.label, event.time))
            .help("put a `pick` ahead, so that only events with that field arrive")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn puts_in_words_and_rounded_fields() {
        let formats = [EventFormat::with_fields(&[("a", ""), ("b", "")])];
        let template = Template::parse("{{{label}}} {text} {a} {b:2}", &formats).unwrap();
        let event = Event::new(Time::ZERO, "sí").text("¿{b}?").fields(&[-0.2, 1.256]);
        assert_eq!(template.fill(&event, &formats[0]).unwrap(), "{sí} ¿{b}? 0 1.26");
        assert!(template.fill(&event.fields(&[1.0, f64::NAN]), &formats[0]).is_err());
        for faulty in ["{c}", "{a", "a}", "{a:x}", "{}"] {
            assert!(Template::parse(faulty, &formats).is_err(), "{faulty}");
        }
    }
}
