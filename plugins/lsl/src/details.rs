//! An event's text, flags and fields as JSON, for the second channel of a marker stream.

use lazo_sdk::prelude::*;

pub(crate) fn encode(event: &Event, fields: &[Channel]) -> String {
    let fields =
        Results::from_iter(fields.iter().zip(event.fields).map(|(field, value)| (field.label.clone(), json!(value))));
    json!({"text": event.text, "flags": event.flags.bits(), "fields": fields}).to_string()
}

/// What is missing is empty, clear and NaN.
pub(crate) fn decode(details: &str, fields: &[Channel]) -> (String, Flags, Vec<f64>) {
    let details: Value = serde_json::from_str(details).unwrap_or_default();
    let values = fields.iter().map(|field| details["fields"][&field.label].as_f64().unwrap_or(f64::NAN));
    let flags = Flags::from_bits(details["flags"].as_u64().unwrap_or(0) as u8);
    (details["text"].as_str().unwrap_or_default().into(), flags, values.collect())
}
