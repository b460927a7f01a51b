//! `NAME.markers.csv`, which holds the markers of `NAME.csv` that a column of codes cannot.

use std::path::{Path, PathBuf};

use lazo_sdk::{Error, Result};

use super::numbers::{Mark, number};
use super::spelling::{text_cell, with_mark_if_needed, without_guard};
use crate::failure::within;
use crate::limits::PIECE_BYTES;
use crate::{Marker, Row, small_table, text};

const COLUMNS: [&str; 5] = ["time (s)", "duration (s)", "label", "text", "stream"];

pub(super) fn path_beside(table: &Path) -> PathBuf {
    table.with_extension("markers.csv")
}

pub(super) fn to_text<'a>(markers: impl Iterator<Item = (f64, &'a Marker)>) -> String {
    let row = |(time, Marker { duration, label, text, stream, .. }): (f64, &Marker)| {
        let [label, text, stream] = [label, text, stream].map(|words| text_cell(words));
        format!("{},{},{label},{text},{stream}\n", super::spelling::seconds(time), super::spelling::seconds(*duration))
    };
    with_mark_if_needed(COLUMNS.join(",") + "\n" + &markers.map(row).collect::<String>())
}

/// `zero` is the time of the table's first row.
pub(super) fn read(path: &Path, encoding: Option<&str>, zero: f64) -> Result<Vec<Marker>> {
    let marker = |Row { line, cells, .. }: Row| {
        let seconds = |cell: &str| {
            let seconds = number(&cell.replace(',', "."), Mark::Point).filter(|seconds| seconds.abs() < 1e13);
            seconds.ok_or_else(|| Error::new(format!("line {line} has `{cell}`, which is no time")))
        };
        let duration = if cells[1].is_empty() { 0.0 } else { seconds(&cells[1])? };
        let [label, text, stream] = [2, 3, 4].map(|at| without_guard(&cells[at]).to_owned());
        Ok(Marker { text, stream, ..Marker::new(seconds(&cells[0])? - zero, duration, label) })
    };
    let rows = text::read_up_to(path, encoding, PIECE_BYTES).and_then(|file| small_table(&file.text, &COLUMNS));
    let rows = rows.and_then(|rows| rows.ok_or_else(|| Error::new(format!("it has no column `{}`", COLUMNS[0]))));
    rows.and_then(|rows| rows.into_iter().map(marker).collect()).map_err(|error| within(path.display(), error))
}
