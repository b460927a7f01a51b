//! `NAME.markers.csv`, which holds the markers of `NAME.csv` that a column of codes cannot.

use std::path::{Path, PathBuf};

use lazo_sdk::{Error, Result};

use super::numbers::{Mark, number};
use super::spelling::{text_cell, with_mark_if_needed, without_guard};
use crate::cells::side_table;
use crate::failure::within;
use crate::{Marker, Row};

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
pub(super) fn read(path: &Path, encoding: Option<&str>, zero: f64, warnings: &mut Vec<String>) -> Result<Vec<Marker>> {
    let marker = |Row { line, cells, .. }: Row| {
        let seconds = |cell: &str| {
            let seconds = number(&cell.replace(',', "."), Mark::Point).filter(|seconds| seconds.abs() < 1e13);
            seconds.ok_or_else(|| Error::new(format!("line {line} has `{cell}`, which is no time")))
        };
        let duration = if cells[1].is_empty() { 0.0 } else { seconds(&cells[1])? };
        let [label, text, stream] = [2, 3, 4].map(|at| without_guard(&cells[at]).to_owned());
        Ok(Marker { text, stream, ..Marker::new(seconds(&cells[0])? - zero, duration, label) })
    };
    let rows = side_table(path, encoding, &COLUMNS, warnings);
    let is_unlabelled =
        rows.as_ref().is_ok_and(|rows| !rows.is_empty() && rows.iter().all(|row| row.cells[2].is_empty()));
    warnings.extend(is_unlabelled.then(|| "its list of markers has nothing in a column `label`".into()));
    rows.and_then(|rows| rows.into_iter().map(marker).collect()).map_err(|error| within(path.display(), error))
}
