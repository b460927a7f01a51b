//! An event as the two texts of an XDF sample: its label, and all else as JSON.

use lazo_sdk::{Channel, Event, Flags, OwnedEvent, Results, Time, Value, json};

use crate::{ACTIONS_STREAM, StreamRole};

const FLAG_NAMES: [(Flags, &str); 7] = [
    (Flags::GAP, "gap"),
    (Flags::CLIPPED, "clipped"),
    (Flags::RESTART, "restart"),
    (Flags::LEAD_OFF, "lead-off"),
    (Flags::ESTIMATED, "estimated"),
    (Flags::REJECTED, "rejected"),
    (Flags::HIGH_IMPEDANCE, "high-impedance"),
];

/// Such as `gap+estimated`, or `ok`.
pub fn flag_names(flags: Flags) -> String {
    let names: Vec<_> = FLAG_NAMES.iter().filter(|(flag, _)| flags.has(*flag)).map(|(_, name)| *name).collect();
    if names.is_empty() { "ok".into() } else { names.join("+") }
}

/// JSON has no NaN and no infinity, so they become null and text.
fn number(value: f64) -> Value {
    if value.is_infinite() { json!(value.to_string()) } else { json!(value) }
}

fn number_from(value: &Value) -> f64 {
    value.as_f64().or_else(|| value.as_str()?.parse().ok()).unwrap_or(f64::NAN)
}

pub(crate) fn details(event: &Event, names: &[Channel]) -> String {
    let mut fields = Results::new();
    for (nth, (name, value)) in names.iter().zip(event.fields).enumerate() {
        let key = if fields.contains_key(&name.label) { format!("{}#{nth}", name.label) } else { name.label.clone() };
        fields.insert(key, number(*value));
    }
    let mut details =
        json!({"known": event.known.secs(), "text": event.text, "flags": event.flags.bits(), "fields": fields});
    if !event.data.is_empty() {
        details["data"] = event.data.into();
    }
    details.to_string()
}

pub(crate) fn event_from(stamp: f64, label: &str, details: &str) -> Option<OwnedEvent> {
    let details: Value = serde_json::from_str(details).ok()?;
    let fields: Vec<_> = details["fields"].as_object()?.values().map(number_from).collect();
    let data: Vec<_> = details["data"].as_array().into_iter().flatten().map(number_from).collect();
    let event = Event::new(Time::from_secs(stamp), label).known(Time::from_secs(details["known"].as_f64()?));
    let flags = Flags::from_bits(details["flags"].as_u64()?.try_into().ok()?);
    Some(event.text(details["text"].as_str()?).flags(flags).fields(&fields).data(&data).into())
}

/// The summary's entry for an event, if it is something that the operator did.
pub(crate) fn action(stream: &str, role: StreamRole, event: &Event) -> Option<(Time, Value)> {
    let entry =
        || json!({"time": event.time.secs(), "action": event.label, "text": event.text, "value": event.fields.first()});
    (role == StreamRole::Operator || (stream == ACTIONS_STREAM && event.label != "end")).then(|| (event.time, entry()))
}

pub(crate) fn in_order(mut actions: Vec<(Time, Value)>) -> Value {
    actions.sort_by_key(|(time, _)| *time);
    actions.into_iter().map(|(_, entry)| entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_event_comes_back_to_the_nanosecond_and_the_bit() {
        let (time, fields) = (Time::from_nanos(86_400_123_456_789), [0.1 + 0.2, f64::NEG_INFINITY, -0.0]);
        let event =
            Event::new(time, "é").known(time + Time::from_nanos(1)).text("\"<b>\n").fields(&fields).data(&[1e-300]);
        let names = ["a", "a", "b"].map(|name| Channel::new(name, ""));
        let read = event_from(time.secs(), "é", &details(&event.flags(Flags::GAP), &names)).unwrap();
        assert_eq!(read.as_event(), event.flags(Flags::GAP));
        assert!(read.fields[2].is_sign_negative());
    }
}
