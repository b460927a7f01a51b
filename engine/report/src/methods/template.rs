//! Reads `sentences.txt`, and fills its sentences in. The head of that file explains its marks.

use lazo_sdk::Value;
use lazo_sdk::internal::Setting;

use super::settings::{chosen, in_words};
use crate::words::{entries, exact, items, words};

const SENTENCES: &str = include_str!("sentences.txt");

pub(super) struct Template {
    /// What later steps call the output. Without it, they use the name of the input.
    pub(super) product: Option<&'static str>,
    lines: Vec<&'static str>,
}

/// What the marks stand for.
pub(super) struct Facts<'a> {
    pub(super) fields: &'a [Setting],
    pub(super) settings: &'a Value,
    pub(super) results: &'a Value,
    /// The marks that start with `$`.
    pub(super) others: Vec<(String, String)>,
}

/// A mark that serves only as a condition.
pub(super) fn flag(is_so: bool) -> String {
    if is_so { "yes".into() } else { String::new() }
}

impl Template {
    pub(super) fn of(node_type: &str) -> Option<Self> {
        let mut lines = SENTENCES.lines().filter(|line| !line.starts_with('#'));
        let product = lines.by_ref().filter(|line| !line.starts_with(' ')).find_map(|head| {
            let (types, product) = head.split_once(':')?;
            types.split(", ").any(|one| one == node_type).then(|| product.trim())
        })?;
        let lines = lines.map_while(|line| line.strip_prefix("  ")).collect();
        Some(Self { product: Some(product).filter(|product| !product.is_empty()), lines })
    }

    pub(super) fn fill(&self, facts: &Facts) -> Vec<String> {
        let line = |line: &&str| {
            let parts = line.split(['[', ']']).enumerate();
            parts.map(|(nth, part)| facts.fill(part).or((nth % 2 == 1).then(String::new))).collect::<Option<String>>()
        };
        self.lines.iter().filter_map(line).collect()
    }
}

impl Facts<'_> {
    /// None if a mark in it has no value, or a condition fails.
    fn fill(&self, text: &str) -> Option<String> {
        let piece = |(nth, piece): (usize, &str)| if nth % 2 == 0 { Some(piece.to_owned()) } else { self.mark(piece) };
        text.split(['{', '}']).enumerate().map(piece).collect()
    }

    fn mark(&self, mark: &str) -> Option<String> {
        if let Some(condition) = mark.strip_prefix('!') {
            return self.mark(condition).is_none().then(String::new);
        }
        if let Some(name) = mark.strip_prefix('?') {
            return self.mark(name).map(|_| String::new());
        }
        if let Some(name) = mark.strip_prefix('$') {
            return self
                .others
                .iter()
                .find(|(known, text)| known == name && !text.is_empty())
                .map(|(_, text)| text.clone());
        }
        let (name, wanted) = mark.split_once('=').map_or((mark, None), |(name, wanted)| (name, Some(wanted)));
        let (value, text) = match name.strip_prefix('@') {
            Some(key) => {
                let value = &self.results[key];
                (
                    value,
                    Some(words(value).replace('-', if value.is_number() { "−" } else { "-" }))
                        .filter(|_| !value.is_null()),
                )
            }
            None => {
                let key = name.trim_end_matches(['+', '%']);
                let shape = &self.fields.iter().find(|field| field.name == key)?.shape;
                let value = &self.settings[key];
                (chosen(shape, value).1, in_words(shape, value))
            }
        };
        let is = |value: &Value, wanted: &str| {
            value == wanted
                || (value == true && wanted == "true")
                || value.as_f64().is_some_and(|number| wanted.parse() == Ok(number))
        };
        match wanted {
            _ if name.ends_with('+') => (items(value).len() + entries(value).count() > 1).then(String::new),
            _ if name.ends_with('%') => value.as_f64().map(|share| format!("{} %", exact(100.0 * share))),
            Some(wanted) => (is(value, wanted) || matches!(items(value), [only] if is(only, wanted))).then(String::new),
            None => text,
        }
    }
}
