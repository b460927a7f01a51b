//! The markers in a table's columns of codes or words.

use lazo_kit::{Code, Levels};
use lazo_sdk::Result;

use crate::Marker;

/// Stands for the rate, which is known only at the end. It decides what is too short to be a code of its own.
const USUAL_HERTZ: f64 = 250.0;

struct Column {
    levels: Levels<u64>,
    /// The marker that the row before began or went on with, and the one in the first row.
    open: Option<usize>,
    first: Option<usize>,
    last_word: String,
}

/// Times and durations are in rows. Numbers are decoded as a trigger line is; a word starts a marker where it changes.
#[derive(Default)]
pub(super) struct MarkerColumns {
    markers: Vec<Marker>,
    columns: Vec<Column>,
}

fn marker(Code { at, value, frames, .. }: Code<u64>) -> Marker {
    Marker::new(at as f64, if frames > 1 { frames as f64 } else { 0.0 }, value.to_string())
}

impl MarkerColumns {
    pub(super) fn take(&mut self, labels: &[String], row: u64) -> Result<()> {
        let new = || Column { levels: Levels::new(USUAL_HERTZ), open: None, first: None, last_word: String::new() };
        self.columns.resize_with(labels.len(), new);
        for (column, label) in self.columns.iter_mut().zip(labels) {
            let (level, mut found) = (label.parse().ok().filter(|level: &f64| level.is_finite()), Vec::new());
            column.levels.push(row, level.unwrap_or(0.0), &mut |code| found.push(marker(code)));
            // The first row is the start of the recording, so a code in it is no pulse that began earlier.
            let is_word = !label.is_empty() && (level.is_none() || row == 0 || *label == column.last_word);
            let goes_on = is_word && *label == column.last_word;
            found.extend((is_word && !goes_on).then(|| Marker::new(row as f64, 0.0, label)));
            column.last_word.clear();
            column.last_word.push_str(if is_word { label } else { "" });
            for marker in found {
                column.open = Some(self.markers.len());
                marker.add_to(&mut self.markers)?;
            }
            column.first = if row == 0 && level.is_some() { column.open } else { column.first };
            if let Some(open) = column.open.filter(|_| goes_on || column.levels.held().is_some_and(|rows| rows > 1)) {
                self.markers[open].duration = (row + 1) as f64 - self.markers[open].time;
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Vec<Marker> {
        for column in &mut self.columns {
            column.levels.finish(&mut |code| self.markers.push(marker(code)));
            if let Some(first) = column.first.filter(|_| column.levels.has_rested()) {
                self.markers[first].label.clear();
            }
        }
        self.markers.retain(|marker| !marker.label.is_empty());
        self.markers
    }
}
