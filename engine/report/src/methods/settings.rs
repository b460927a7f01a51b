//! A checked setting in words, with its unit.

use lazo_sdk::Value;
use lazo_sdk::internal::{Setting, Shape};

use crate::words::{entries, exact, file_name, items, joined, some_of, value_in_words, with_unit};

const MOST_LISTED: usize = 12;
/// Choices whose names say too little.
const CHOICES: &[(&str, &str)] = &[
    ("matched", "a whitened matched filter"),
    ("lda", "linear discriminant analysis with shrinkage"),
    ("svm", "a linear support vector machine"),
    ("network", "a small neural network"),
    ("xdawn", "an xDAWN classifier"),
    ("correlation", "correlation with the class means"),
    ("clustering", "a clustering classifier"),
    ("fuzzy", "a fuzzy classifier"),
    ("csp", "common spatial patterns with shrinkage linear discriminant analysis"),
    ("am", "modulated in amplitude"),
    ("fm", "modulated in frequency"),
    ("am-fm", "modulated in amplitude and frequency"),
    ("ask", "switched on and off"),
    ("fsk", "switched in pitch"),
    ("psk", "switched in polarity"),
    ("en", "English"),
    ("es", "Spanish"),
    ("hann", "Hann"),
    ("hamming", "Hamming"),
    ("blackman", "Blackman"),
    ("sd", "standard deviation"),
    ("rms", "RMS"),
];

/// The side of a setting that may take two shapes.
pub(super) fn chosen<'a>(shape: &'a Shape, value: &'a Value) -> (&'a Shape, &'a Value) {
    match (shape, value.get("first"), value.get("second")) {
        (Shape::Either { first, .. }, Some(value), _) => chosen(first, value),
        (Shape::Either { second, .. }, _, Some(value)) => chosen(second, value),
        _ => (shape, value),
    }
}

/// Numbers in one unit, with times under a second in milliseconds.
fn quantities(values: &[f64], unit: &str) -> (Vec<String>, String) {
    let is_short = unit == "s" && values.iter().all(|value| value.abs() < 1.0);
    let (factor, unit) = if is_short { (1e3, "ms") } else { (1.0, unit) };
    (values.iter().map(|value| exact(factor * value)).collect(), unit.into())
}

/// None for what is not set, false or empty.
pub(super) fn in_words(shape: &Shape, value: &Value) -> Option<String> {
    let text = match chosen(shape, value) {
        (_, Value::Null | Value::Bool(false)) => return None,
        (Shape::Number { unit, .. }, value) => {
            let (amount, unit) = quantities(&[value.as_f64()?], unit);
            with_unit(&amount[0], &unit)
        }
        (Shape::Choice { .. }, Value::String(name)) => {
            CHOICES.iter().find(|(known, _)| known == name).map_or(name.clone(), |(_, words)| (*words).into())
        }
        (Shape::Path, Value::String(path)) => file_name(path).into(),
        (Shape::Text, Value::String(text)) => text.clone(),
        (Shape::List { item, length }, Value::Array(all)) if !all.is_empty() => match &**item {
            Shape::Number { unit, .. } => {
                let (amounts, unit) = quantities(&Vec::from_iter(all.iter().filter_map(Value::as_f64)), unit);
                with_unit(&if *length == Some(2) { amounts.join(" to ") } else { joined(amounts) }, &unit)
            }
            _ => some_of(all.iter().filter_map(|one| in_words(item, one)).collect(), MOST_LISTED),
        },
        (Shape::Map { item }, value) => {
            let named = entries(value).filter_map(|(name, one)| Some(format!("{name} ({})", in_words(item, one)?)));
            some_of(named.collect(), MOST_LISTED)
        }
        (Shape::Record { fields }, value) => record_in_words(fields, value),
        (_, value) if value.is_array() && items(value).is_empty() => return None,
        (_, value) => value_in_words(value),
    };
    Some(text).filter(|text| !text.is_empty())
}

pub(super) fn record_in_words(fields: &[Setting], values: &Value) -> String {
    let named = |field: &Setting| {
        let name = field.name.replace(['-', '_'], " ");
        in_words(&field.shape, &values[&field.name])
            .map(|text| if field.shape == Shape::Bool { name } else { format!("{name} {text}") })
    };
    fields.iter().filter_map(named).collect::<Vec<_>>().join(", ")
}
