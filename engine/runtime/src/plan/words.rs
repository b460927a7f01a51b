//! A checked setting in words, with its unit.

use lazo_sdk::internal::{Setting, Shape};
use lazo_sdk::{Value, json, message};

/// What a sentence takes for a setting. None for one that is not set, false or empty.
pub fn setting_in_words(shape: &Shape, value: &Value) -> Option<Value> {
    let numbers = |all: &[Value], unit: &str, is_range: bool| {
        let is_short = unit == "s" && all.iter().filter_map(Value::as_f64).all(|value| value.abs() < 1.0);
        let (factor, unit) = if is_short { (1e3, "ms") } else { (1.0, unit) };
        let all = Vec::from_iter(all.iter().filter_map(Value::as_f64).map(|value| factor * value));
        let amount = match all[..] {
            [from, to] if is_range => json!(message!("range", "{from} to {to}", from, to)),
            _ => json!(all),
        };
        match unit {
            "" => amount,
            "deg" => json!(message!("degrees", "{amount}°", amount)),
            unit => json!(message!("quantity", "{amount} {unit}", amount, unit)),
        }
    };
    let words = match (shape, value) {
        (_, Value::Null | Value::Bool(false)) => return None,
        (_, Value::Array(all)) if all.is_empty() => return None,
        (Shape::Either { first, second }, _) => {
            return setting_in_words(first, &value["first"]).or_else(|| setting_in_words(second, &value["second"]));
        }
        (Shape::Number { unit, .. }, _) => numbers(std::slice::from_ref(value), unit, false),
        (Shape::Path, Value::String(path)) => json!(path.rsplit(['/', '\\']).find(|part| !part.is_empty())),
        (Shape::List { item, length }, Value::Array(all)) => match &**item {
            Shape::Number { unit, .. } => numbers(all, unit, *length == Some(2)),
            _ => all.iter().filter_map(|one| setting_in_words(item, one)).collect(),
        },
        (Shape::Record { fields }, _) => json!(record_in_words(fields, value)),
        (_, Value::Object(all)) => {
            let item = if let Shape::Map { item } = shape { item } else { &Shape::Any };
            let named = |(name, one)| {
                Some(json!(message!("named", "{name} ({one})", name, one = setting_in_words(item, one)?)))
            };
            all.iter().filter_map(named).collect()
        }
        (_, Value::Array(all)) => all.iter().filter_map(|one| setting_in_words(shape, one)).collect(),
        (_, Value::Bool(true)) => json!("yes"),
        _ => value.clone(),
    };
    Some(words).filter(|words| *words != "" && *words != json!([]))
}

pub fn record_in_words(fields: &[Setting], values: &Value) -> String {
    let named = |field: &Setting| {
        let (name, value) =
            (field.name.replace(['-', '_'], " "), setting_in_words(&field.shape, &values[&field.name])?);
        Some(if field.shape == Shape::Bool { name } else { message!("", "{name} {value}", name, value).text })
    };
    fields.iter().filter_map(named).collect::<Vec<_>>().join(", ")
}
