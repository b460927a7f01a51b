//! A study's table: one run a row.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use lazo_formats::Table;
use lazo_record::{Seal, StudyRow};
use lazo_runtime::graph::Document;
use lazo_runtime::{Fault, Source};
use lazo_sdk::{Error, Result, Value, unknown_name};

use super::columns::{Column, FLAGS, plain};
use crate::{session, shelf};

pub(crate) struct Row {
    pub(crate) line: usize,
    /// As a run keeps it.
    pub(crate) kept: StudyRow,
    pub(super) key: u64,
    /// The keys of its graph's results.
    pub(super) results: Vec<String>,
}

impl Row {
    pub(crate) fn cell(&self, column: &str) -> Option<&str> {
        self.kept.cells.get(column).and_then(Value::as_str)
    }

    pub(crate) fn graph(&self) -> &str {
        self.cell("graph").unwrap_or_default()
    }

    /// The cells that are parameters or settings.
    pub(super) fn settings(&self) -> impl Iterator<Item = (&String, &str)> {
        let cells = self.kept.cells.iter().filter(|(name, _)| !FLAGS.contains(&name.as_str()));
        cells.filter_map(|(name, value)| Some((name, value.as_str()?)))
    }

    /// The name of its run's folder.
    pub(crate) fn name(&self) -> String {
        let code = |prefix: &str, column| self.cell(column).map(|code| format!("{prefix}-{code}_")).unwrap_or_default();
        let graph = Path::new(self.graph()).file_stem().unwrap_or_default().to_string_lossy();
        code("sub", "participant") + &code("ses", "session") + &graph
    }
}

pub(crate) struct Study {
    pub(crate) path: PathBuf,
    pub(crate) rows: Vec<Row>,
}

impl Study {
    pub(crate) fn read(path: &Path) -> std::result::Result<Self, Fault> {
        Self::read_for(path, None)
    }

    /// With `only`, as much as that line of a table needs, which was checked as a whole before.
    pub(crate) fn read_for(path: &Path, only: Option<usize>) -> std::result::Result<Self, Fault> {
        let (mut study, mut table) = (Self { path: path.into(), rows: Vec::new() }, Table::read(path, None, &FLAGS)?);
        let in_heading = |error: Error| study.placed(table.heading.line, None, error.into());
        let mut columns = Vec::new();
        for (at, heading) in table.heading.cells.iter().enumerate() {
            // pandas saves its index under no heading.
            if heading.is_empty() && table.rows.iter().all(|row| row.cells[at].parse::<u64>().is_ok()) {
                continue;
            }
            columns.push((at, Column::of(heading).map_err(in_heading)?));
        }
        if let Some(twice) = columns.iter().map(|(_, column)| column.name.to_lowercase()).duplicates().next() {
            return Err(in_heading(Error::new(format!("two columns are headed `{twice}`"))));
        }
        if table.column("graph").is_none() || table.rows.is_empty() {
            return Err(in_heading(Error::new("a study has a column `graph`, and a row for each run")));
        }

        if table.rows.iter().any(|row| Some(row.line) == only && !row.cells.iter().any(|cell| cell.contains("${"))) {
            table.rows.retain(|row| Some(row.line) == only);
        }
        let (mut graphs, mut rows) = (HashMap::new(), Vec::new());
        for written in &table.rows {
            let at = |column: &str, fault: Fault| study.placed(written.line, Some(column), fault);
            let name = table.cell(written, "graph");
            let name = Some(name.to_lowercase()).filter(|lower| shelf::is_shipped(lower)).unwrap_or(name.into());
            if !graphs.contains_key(&name) {
                let load = || shelf::load(study.graph(&name)?, &[]);
                graphs.insert(name.clone(), load().map_err(|fault| at("graph", fault))?);
            }
            let (graph, mut kept, mut seal) = (&graphs[&name], StudyRow::default(), Seal::default());
            for (place, column) in &columns {
                let own = column.name_in(graph).filter(|_| column.is_setting()).unwrap_or(column.name.clone());
                seal.names.extend(column.is_sealed.then(|| own.clone()));
                let text = if own == "graph" { Ok(Some(name.clone())) } else { cell(&table, written, *place, column) };
                let text =
                    text.map_err(|error| at(&own, if column.is_sealed { Seal::error() } else { error }.into()))?;
                if column.is_note { &mut kept.notes } else { &mut kept.cells }
                    .extend(text.map(|text| (own, text.into())));
            }
            seal.nodes = graph.dependents(&mut seal.names);
            kept.seal = (!seal.names.is_empty()).then_some(seal);
            let results = graph.wording("results").as_object().map(|all| all.keys().cloned().collect());
            rows.push(Row { line: written.line, key: key_of(&kept), kept, results: results.unwrap_or_default() });
        }
        let is_taken = |column: &Column| only.is_some() || graphs.values().any(|graph| column.name_in(graph).is_some());
        if let Some((_, column)) = columns.iter().find(|(_, column)| column.is_setting() && !is_taken(column)) {
            let known =
                graphs.values().flat_map(Document::parameters).map(|one| one.name).sorted().dedup().collect_vec();
            let error = unknown_name("column", &column.name, known.iter().map(String::as_str).chain(FLAGS));
            let help = format!(
                "{}. One that only describes the runs is headed `{} (note)`",
                error.way_out().unwrap_or_default(),
                column.name
            );
            return Err(in_heading(error.help(help)));
        }
        study.rows = rows;
        study.check_spellings().map(|()| study)
    }

    /// `p01` beside `P01` is a slip, and some systems would give them one folder.
    fn check_spellings(&self) -> std::result::Result<(), Fault> {
        let mut seen = HashMap::new();
        for (row, code) in self.rows.iter().filter_map(|row| Some((row, row.cell("participant")?))) {
            let first = *seen.entry(code.to_lowercase()).or_insert(code);
            if first != code {
                let error =
                    Error::new(format!("`{code}` differs from `{first}` only in case")).help("spell each code one way");
                return Err(self.placed(row.line, Some("participant"), error.into()));
            }
        }
        Ok(())
    }

    /// Where a cell's path starts: beside the table, unless it is found only from the working folder.
    pub(super) fn folder_for(&self, cell: &str) -> PathBuf {
        let (working, path) = (shelf::working_folder(), self.path.parent().unwrap_or(Path::new("")));
        let beside = working.join(path);
        if !beside.join(cell).exists() && working.join(cell).exists() { working } else { beside }
    }

    pub(super) fn graph(&self, name: &str) -> Result<Source> {
        if name.is_empty() {
            return Err(
                Error::new("the row names no graph").help("fill in every row, also where it repeats the one above")
            );
        }
        shelf::find(name, &self.folder_for(name))
    }

    /// Puts the table, the row and the column before a fault.
    pub(crate) fn placed(&self, line: usize, column: Option<&str>, Fault { error, place }: Fault) -> Fault {
        let origin = place.as_ref().map(|place| place.origin());
        let own = origin.and_then(|origin| origin.strip_prefix("--set ").or(origin.strip_prefix("--")));
        let row = self.rows.iter().find(|row| row.line == line);
        let own = own.filter(|name| row.is_some_and(|row| row.cell(name).is_some()));
        let cell = column.or(own).map(|name| format!(", column `{name}`")).unwrap_or_default();
        let error = lazo_formats::within(format!("{}, row {line}{cell}", self.path.display()), error);
        Fault { place: place.clone().filter(|_| own.is_none()), error }
    }
}

/// None for an empty cell, which leaves the default.
fn cell(table: &Table, row: &lazo_formats::Row, at: usize, column: &Column) -> Result<Option<String>> {
    let text = &row.cells[at];
    let code = |prefix| {
        session::label(&plain(text.clone()), prefix)
            .map_err(|reason| Error::new(format!("`{text}` is no code: {reason}")))
    };
    Ok(Some(match column.name.as_str() {
        "participant" if text.is_empty() => {
            return Err(Error::new("the row names no participant")
                .help("fill in every row, also where it repeats the one above"));
        }
        _ if text.is_empty() => return Ok(None),
        "participant" => code("sub-")?,
        "session" => code("ses-")?,
        "input" if text.eq_ignore_ascii_case("sim") => "sim".into(),
        name if name == "input" || column.is_note => text.clone(),
        _ => plain(table.value(row, at)?),
    }))
}

/// A hash of the cells in any order, which tells most rows apart at once.
pub(super) fn key_of(row: &StudyRow) -> u64 {
    row.cells.iter().fold(0, |all, (name, cell)| all ^ lazo_kit::stable_hash(format!("{name}={cell}").bytes()))
}
