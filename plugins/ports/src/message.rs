//! The bytes that stand for an event.

use lazo_sdk::prelude::*;

use lazo_kit::{Template, check_field, field_of};

#[derive(Clone, Debug)]
enum Part {
    Byte(u8),
    /// A field, as one byte.
    Field(String),
    Text(Template),
}

#[derive(Clone, Debug)]
pub(crate) struct Message(Vec<Part>);

impl Message {
    /// A number is one byte, text is a template, and a list is its items in turn.
    pub(crate) fn parse(value: &Value, formats: &[EventFormat]) -> Result<Self> {
        let parts = match value {
            Value::Array(items) => {
                items.iter().enumerate().map(|(at, item)| part(item, formats).map_err(|error| error.at(at))).collect()
            }
            single => part(single, formats).map(|part| vec![part]),
        };
        parts.map(Self)
    }

    pub(crate) fn of_field(name: &str, formats: &[EventFormat]) -> Result<Self> {
        check_field(name, formats).map(|()| Self(vec![Part::Field(name.into())]))
    }

    /// The bytes of a message that goes with no event.
    pub(crate) fn constant(value: &Value) -> Result<Vec<u8>> {
        let message = Self::parse(value, &[])?;
        if message.0.iter().any(|part| matches!(part, Part::Text(text) if !text.is_constant())) {
            return Err(Error::new("this message goes with no event, so it has no label or text to put in"));
        }
        message.bytes(&Event::new(Time::ZERO, ""), &EventFormat::default())
    }

    pub(crate) fn bytes(&self, event: &Event, format: &EventFormat) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for part in &self.0 {
            match part {
                Part::Byte(byte) => bytes.push(*byte),
                Part::Text(template) => bytes.extend(template.fill(event, format)?.bytes()),
                Part::Field(name) => {
                    let value = field_of(event, format, name)?;
                    let outside =
                        || Error::new(format!("`{name}` is {value} at {}, and a byte is 0 to 255", event.time));
                    bytes.push(u8::try_from(value.round() as i64).map_err(|_| outside().at("field"))?);
                }
            }
        }
        Ok(bytes)
    }
}

fn part(value: &Value, formats: &[EventFormat]) -> Result<Part> {
    match value {
        Value::String(text) if !text.starts_with("0x") => Template::parse(text, formats).map(Part::Text),
        _ => byte(value).map(Part::Byte),
    }
}

/// Written as `128` or `0x80`.
pub(crate) fn byte(value: &Value) -> Result<u8> {
    let hexadecimal = || u8::from_str_radix(value.as_str()?.strip_prefix("0x")?, 16).ok();
    let byte = value.as_u64().and_then(|number| number.try_into().ok()).or_else(hexadecimal);
    byte.ok_or_else(|| Error::new(format!("{value} is not a byte")).help("write 0 to 255, or 0x00 to 0xFF"))
}
