//! Reads YAML into [`Item`]s, within limits that no honest graph comes near.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use granit_parser::{Event, Parser, ScalarStyle};
use itertools::Itertools;

use super::{Data, Entry, Item};
use crate::{Fault, Place, Source};

/// The largest graph file.
pub const MOST_GRAPH_BYTES: usize = 1 << 20;
pub(super) const MOST_DEPTH: usize = 48;
/// After aliases, parameters and sub-graphs are expanded.
const MOST_VALUES: usize = 500_000;

/// Counts the values made while a graph is read.
#[derive(Default)]
pub(super) struct Budget(usize);

impl Budget {
    pub(super) fn spend(&mut self, values: usize, place: &Place) -> Result<(), Fault> {
        self.0 += values;
        if self.0 > MOST_VALUES {
            let message = format!("the graph expands past the limit of {MOST_VALUES} values");
            return Err(place.refuse(message, "look for aliases, parameters or sub-graphs that repeat one another"));
        }
        Ok(())
    }
}

pub(super) fn too_deep(place: &Place) -> Fault {
    place.refuse(format!("the graph is nested past the limit of {MOST_DEPTH} levels"), "flatten it")
}

/// A list or mapping that has not ended yet. A mapping's keys and values alternate.
struct Open {
    is_map: bool,
    items: Vec<Item>,
    anchor: usize,
    place: Place,
}

pub(super) fn parse(source: Source, budget: &mut Budget) -> Result<Item, Fault> {
    if source.text.len() > MOST_GRAPH_BYTES {
        let message = format!("{} is larger than the limit of {MOST_GRAPH_BYTES} bytes", source.name);
        return Err(lazo_sdk::Error::new(message).into());
    }
    // Text that was copied from a web page or a document has no-break spaces.
    let source = Arc::new(Source { text: source.text.replace(['\u{A0}', '\u{202F}'], " "), ..source });
    let mut parser = Parser::new_from_str(&source.text);
    let (mut open, mut anchors, mut root) = (Vec::<Open>::new(), HashMap::<usize, Item>::new(), None::<Item>);
    let mut aliased = HashSet::new();
    while let Some(next) = parser.next_event() {
        let (event, span) = next.map_err(|error| {
            let place = Place::new(&source, error.marker().line(), error.marker().col());
            if error.info().contains("recursion") {
                return too_deep(&place);
            }
            let line = source.text.lines().nth(error.marker().line().saturating_sub(1)).unwrap_or_default();
            let help = if line.trim_start_matches(' ').starts_with('\t') {
                "this line is indented with a tab; use spaces"
            } else if source.text.trim_start().starts_with("```") {
                "remove the lines of backticks around the graph"
            } else {
                "line up the keys, close every bracket, and quote text that holds `:`, `#` or brackets"
            };
            place.refuse(format!("this is not valid YAML: {}", error.info()), help)
        })?;
        let place = Place::new(&source, span.start.line(), span.start.col());
        budget.spend(1, &place)?;
        if let Event::Scalar { tag: Some(tag), .. }
        | Event::SequenceStart { tag: Some(tag), .. }
        | Event::MappingStart { tag: Some(tag), .. } = &event
            && !tag.is_yaml_core_schema()
        {
            let message = format!("YAML takes `{tag}` for a tag, and would drop it from the text");
            return Err(place.refuse(message, "put text that starts with `!` in quotes"));
        }
        let (item, anchor) = match event {
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                if open.len() == MOST_DEPTH {
                    return Err(too_deep(&place));
                }
                let is_map = matches!(event, Event::MappingStart { .. });
                open.push(Open { is_map, items: Vec::new(), anchor: anchor_id, place });
                continue;
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open { is_map, items, anchor, place }) = open.pop() else { continue };
                (Item { data: if is_map { Data::Map(pair_up(items)?) } else { Data::List(items) }, place }, anchor)
            }
            Event::Scalar { value, style, anchor_id, tag, .. } => {
                let quoted = !matches!(style, ScalarStyle::Plain { .. }) || tag.is_some();
                let is_null = !quoted && matches!(&*value, "" | "~" | "null" | "Null" | "NULL");
                let data = if is_null { Data::Null } else { Data::Scalar { text: value.into(), quoted } };
                (Item { data, place }, anchor_id)
            }
            Event::Alias { anchor_id, .. } => {
                let unfinished = || place.refuse("this alias refers to what contains it", "write the value out");
                let item = anchors.get(&anchor_id).ok_or_else(unfinished)?;
                aliased.insert(anchor_id);
                budget.spend(item.weight(), &place)?;
                if open.len() + item.depth() > MOST_DEPTH {
                    return Err(too_deep(&place));
                }
                (item.clone(), 0)
            }
            _ => continue,
        };
        if anchor != 0 {
            budget.spend(item.weight(), &item.place)?;
            anchors.insert(anchor, item.clone());
        }
        match (open.last_mut(), &root) {
            (Some(parent), _) => parent.items.push(item),
            (None, Some(_)) if item.is_null() => {}
            (None, Some(first)) if !first.is_null() => {
                return Err(item.place.refuse("a file holds one graph", "remove the `---` above, or split the file"));
            }
            (None, _) => root = Some(item),
        }
    }
    let is_sentence = |item: &Item| matches!(&item.data, Data::Scalar { text, quoted: false } if text.contains(' '));
    let unused = anchors.iter().filter(|(id, item)| !aliased.contains(id) && is_sentence(item));
    if let Some((_, item)) = unused.min_by_key(|one| one.0) {
        let message = "YAML takes the word before this text for an anchor, and would drop it";
        return Err(item.place.refuse(message, "put text that starts with `&` in quotes"));
    }
    Ok(root.unwrap_or_else(|| Item { data: Data::Null, place: Place::new(&source, 1, 0) }))
}

fn pair_up(items: Vec<Item>) -> Result<Vec<Entry>, Fault> {
    let (mut entries, mut merged, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for (key, item) in items.into_iter().tuples() {
        let name = if key.is_null() { "null" } else { key.text("a key")? };
        if name == "<<" {
            for base in item.items() {
                merged.extend_from_slice(base.entries("what `<<` merges")?);
            }
        } else if seen.insert(name.to_owned()) {
            entries.push(Entry { key: name.into(), key_place: key.place.clone(), item });
        } else {
            return Err(key.place.refuse(format!("`{name}` is given twice"), "remove one, or rename it"));
        }
    }
    entries.extend(merged.into_iter().filter(|entry| seen.insert(entry.key.clone())));
    Ok(entries)
}
