//! A YAML value that knows where it was written.

use std::sync::Arc;

use lazo_sdk::unknown_name;
use serde_json::Value;

use crate::{Fault, Place};

#[derive(Clone, Debug)]
pub struct Item {
    pub data: Data,
    pub place: Place,
}

/// Only a scalar written without quotes can be a number or a switch.
#[derive(Clone, Debug)]
pub enum Data {
    Null,
    Scalar { text: Arc<str>, quoted: bool },
    List(Vec<Item>),
    Map(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: String,
    pub key_place: Place,
    pub item: Item,
}

impl Item {
    pub fn text_at(place: &Place, text: &str) -> Self {
        Self { data: Data::Scalar { text: text.into(), quoted: true }, place: place.clone() }
    }

    pub fn map_at(place: &Place) -> Self {
        Self { data: Data::Map(Vec::new()), place: place.clone() }
    }

    pub fn is_null(&self) -> bool {
        matches!(self.data, Data::Null)
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Data::Scalar { text, .. } = &self.data { Some(text) } else { None }
    }

    /// A text, or the English one of `{en: …, es: …}`, or else the first of them.
    pub fn english(&self) -> Option<&str> {
        let Data::Map(entries) = &self.data else { return self.as_text() };
        self.get("en").or(entries.first().map(|entry| &entry.item))?.as_text()
    }

    /// Refuses a `key` that holds anything but one text, or one for each language.
    pub(crate) fn check_wording(&self, key: &str) -> Result<(), Fault> {
        let Some(wording) = self.get(key) else { return Ok(()) };
        let is_sound = match &wording.data {
            Data::Map(entries) => entries.iter().all(|entry| entry.item.as_text().is_some()),
            data => !matches!(data, Data::List(_)),
        };
        let help = "write one text, or `{en: …, es: …}` with quotes around a text that holds a comma";
        if is_sound { Ok(()) } else { Err(wording.place.refuse(format!("`{key}` must be text"), help)) }
    }

    /// The text of a scalar. `what` names it in the error.
    pub fn text(&self, what: &str) -> Result<&str, Fault> {
        let help = "write a single word or line here, in quotes if it holds `:`, `[` or `{`";
        self.as_text().ok_or_else(|| self.place.refuse(format!("{what} must be text"), help))
    }

    /// The entries of a mapping. Nothing at all is an empty one.
    pub fn entries(&self, what: &str) -> Result<&[Entry], Fault> {
        match &self.data {
            Data::Map(entries) => Ok(entries),
            Data::Null => Ok(&[]),
            _ => Err(self.place.refuse(format!("{what} must be a mapping"), "write it as `{name: value, …}`")),
        }
    }

    /// The items of a list. A single value is a list of one.
    pub fn items(&self) -> &[Self] {
        match &self.data {
            Data::List(items) => items,
            Data::Null => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub(crate) fn entry(&self, key: &str) -> Option<&Entry> {
        let Data::Map(entries) = &self.data else { return None };
        entries.iter().find(|entry| entry.key == key)
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entry(key).map(|entry| &entry.item)
    }

    pub fn get_mut(&mut self, key: &str) -> Option<&mut Self> {
        match &mut self.data {
            Data::Map(entries) => entries.iter_mut().find(|entry| entry.key == key).map(|entry| &mut entry.item),
            Data::List(items) => items.get_mut(key.parse::<usize>().ok()?),
            _ => None,
        }
    }

    /// Removes a key, and gives its value.
    pub fn take(&mut self, key: &str) -> Option<Self> {
        let Data::Map(entries) = &mut self.data else { return None };
        let at = entries.iter().position(|entry| entry.key == key)?;
        Some(entries.remove(at).item)
    }

    /// Sets a key. Whatever is no mapping becomes one.
    pub fn set(&mut self, key: &str, item: Self) {
        if let Some(old) = self.get_mut(key) {
            *old = item;
            return;
        }
        let entry = Entry { key: key.into(), key_place: item.place.clone(), item };
        match &mut self.data {
            Data::Map(entries) => entries.push(entry),
            other => *other = Data::Map(vec![entry]),
        }
    }

    /// The value at a key, which is made an empty mapping if it is missing.
    pub(crate) fn section(&mut self, key: &str, place: &Place) -> &mut Self {
        if self.get_mut(key).is_none() {
            self.set(key, Self::map_at(place));
        }
        self.get_mut(key).expect("the key was just set")
    }

    pub(crate) fn allow_keys(&self, what: &str, known: &[&str]) -> Result<(), Fault> {
        let Some(entry) = self.entries(what)?.iter().find(|entry| !known.contains(&entry.key.as_str())) else {
            return Ok(());
        };
        Err(entry.key_place.fault(unknown_name(&format!("key of {what},"), &entry.key, known.iter().copied())))
    }

    /// The place of the deepest part of `path` that was written.
    pub fn place_of(&self, path: &[String]) -> &Place {
        let Some((key, rest)) = path.split_first() else { return &self.place };
        let inner = match &self.data {
            Data::List(items) => key.parse().ok().and_then(|index: usize| items.get(index)),
            _ => self.get(key),
        };
        inner.map_or(&self.place, |inner| inner.place_of(rest))
    }

    /// Its size against the limits: one for each value, and more for long texts.
    pub(crate) fn weight(&self) -> usize {
        1 + match &self.data {
            Data::Null => 0,
            Data::Scalar { text, .. } => text.len() / 64,
            Data::List(items) => items.iter().map(Self::weight).sum(),
            Data::Map(entries) => entries.iter().map(|entry| entry.key.len() / 64 + entry.item.weight()).sum(),
        }
    }

    pub(crate) fn children_mut(&mut self) -> Box<dyn Iterator<Item = &mut Self> + '_> {
        match &mut self.data {
            Data::List(items) => Box::new(items.iter_mut()),
            Data::Map(entries) => Box::new(entries.iter_mut().map(|entry| &mut entry.item)),
            _ => Box::new(std::iter::empty()),
        }
    }

    pub(crate) fn depth(&self) -> usize {
        match &self.data {
            Data::List(items) => 1 + items.iter().map(Self::depth).max().unwrap_or(0),
            Data::Map(entries) => 1 + entries.iter().map(|entry| entry.item.depth()).max().unwrap_or(0),
            _ => 0,
        }
    }

    /// A number stays text unless it prints back as it was written, so the marker `007` is not `7`.
    pub fn to_json(&self) -> Value {
        match &self.data {
            Data::Null => Value::Null,
            Data::Scalar { text, quoted: false } if text.eq_ignore_ascii_case("true") => Value::Bool(true),
            Data::Scalar { text, quoted: false } if text.eq_ignore_ascii_case("false") => Value::Bool(false),
            Data::Scalar { text, quoted } => match text.parse::<serde_json::Number>() {
                Ok(number) if !quoted && number.to_string() == **text => Value::Number(number),
                _ => Value::String(text.to_string()),
            },
            Data::List(items) => items.iter().map(Self::to_json).collect(),
            Data::Map(entries) => entries.iter().map(|entry| (entry.key.clone(), entry.item.to_json())).collect(),
        }
    }
}
