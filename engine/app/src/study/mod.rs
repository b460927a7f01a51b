//! A study: from a row of its table to a run.

mod columns;
mod reference;
mod runs;
mod table;

use std::path::{Path, PathBuf};

use itertools::Itertools;
use lazo_record::Seal;
use lazo_runtime::{Fault, Source};
use lazo_sdk::{Error, Result, json};
use reference::{FOLDER, Reference};
pub(crate) use runs::StoredRun;
pub(crate) use table::{Row, Study};

use crate::session::{self, RunFlags};

/// Where runs go unless they are told otherwise.
pub(crate) const USUAL_FOLDER: &str = "runs";

/// Where a cell takes a result from.
enum Earlier<'a> {
    Row(&'a Row),
    Run(&'a StoredRun),
}

/// Sessions that are numbers go by those, and others by their place in the table.
fn order(row: &Row) -> (Option<u64>, usize) {
    (row.cell("session").and_then(|session| session.parse().ok()), row.line)
}

/// A name for a row's run that is neither in the folder nor `taken`.
pub(crate) fn free_folder(folder: &Path, row: &Row, taken: impl Fn(&PathBuf) -> bool) -> PathBuf {
    let mut names = (1..).map(|nth| folder.join(if nth == 1 { row.name() } else { format!("{}_{nth}", row.name()) }));
    names.find(|path| !path.exists() && !taken(path)).unwrap_or_default()
}

impl Study {
    /// The row's finished run. Of rows that are alike, each has its own.
    pub(crate) fn run_of<'a>(&self, row: &Row, runs: &'a [StoredRun]) -> Option<&'a StoredRun> {
        let alike = self.rows.iter().filter(|other| other.key == row.key && other.line < row.line);
        let alike = alike.filter(|other| other.kept.cells == row.kept.cells);
        runs.iter().filter(|run| run.is_finished && run.is_of(row)).nth(alike.count())
    }

    fn references(&self, cell: &str) -> Result<Vec<Reference>> {
        Reference::all(cell, |code| self.rows.iter().any(|row| row.cell("participant") == Some(code)))
    }

    fn earlier<'a>(&'a self, row: &Row, wanted: &Reference, runs: &'a [StoredRun]) -> Result<Earlier<'a>> {
        let (participant, key) = (wanted.participant.as_deref().or(row.cell("participant")), wanted.result());
        let gives = |results: &[String]| key == FOLDER || results.iter().any(|result| result == key);
        let is_before = |other: &Row| {
            if participant == row.cell("participant") { order(other) < order(row) } else { other.line < row.line }
        };
        let theirs = self.rows.iter().filter(|other| other.cell("participant") == participant && is_before(other));
        if let Some(found) = theirs.filter(|other| gives(&other.results)).max_by_key(|other| order(other)) {
            let below =
                || Error::new(format!("it takes `{key}` from row {}", found.line)).help("move that row above this one");
            return if found.line < row.line { Ok(Earlier::Row(found)) } else { Err(below()) };
        }
        let is_earlier = |run: &&StoredRun| {
            let session = run.manifest.session.as_ref().and_then(|session| session.parse::<u64>().ok());
            let is_later = session.zip(order(row).0).is_some_and(|(theirs, own)| theirs > own);
            run.manifest.participant.as_deref() == participant
                && !is_later
                && !self.rows.iter().any(|row| run.is_of(row))
        };
        let found = runs.iter().filter(is_earlier).rfind(|run| run.is_finished && gives(&run.results));
        found.map(Earlier::Run).ok_or_else(|| {
            Error::new(format!("no earlier run of {} has the result `{key}`", participant.unwrap_or("this study")))
                .help("a graph lists its keys under `results`")
        })
    }

    /// The rows that must have run before this one.
    pub(crate) fn needs(&self, row: &Row) -> Vec<&Row> {
        let references = row.settings().flat_map(|(_, cell)| self.references(cell).unwrap_or_default());
        let found = references.filter_map(|wanted| self.earlier(row, &wanted, &[]).ok());
        found.filter_map(|earlier| if let Earlier::Row(row) = earlier { Some(row) } else { None }).collect()
    }

    /// The cell with the results that it takes, or the row that it still waits for.
    fn filled(
        &self,
        row: &Row,
        cell: &str,
        is_sealed: bool,
        runs: &[StoredRun],
    ) -> Result<std::result::Result<String, usize>> {
        let (mut text, references) = (cell.to_owned(), self.references(cell)?);
        for wanted in references.iter().rev() {
            let run = match self.earlier(row, wanted, runs)? {
                Earlier::Run(run) => run,
                Earlier::Row(earlier) => match self.run_of(earlier, runs) {
                    Some(run) => run,
                    None => return Ok(Err(earlier.line)),
                },
            };
            // An open cell would show a sealed result.
            let summary =
                if is_sealed { lazo_record::load_whole_summary } else { lazo_record::load_summary }(&run.folder)?;
            text.replace_range(wanted.span.clone(), &wanted.text(&run.folder, &summary)?);
        }
        // A path is text, whatever signs it has in it.
        Ok(Ok(if !references.is_empty() && Path::new(&text).is_absolute() { json!(text).to_string() } else { text }))
    }

    /// The files of an `input` cell, or its other source.
    fn inputs(&self, cell: &str) -> Vec<String> {
        let found = |path: &str| Some(self.folder_for(path).join(path)).filter(|path| path.exists());
        let parts =
            cell.trim_matches(['[', ']']).split([';', ',', '\n']).map(|part| part.trim().trim_matches(['"', '\'']));
        let parts = if found(cell).is_some() || cell.starts_with("lsl:") { vec![cell] } else { parts.collect() };
        let shown = |path: PathBuf| {
            path.strip_prefix(crate::shelf::working_folder()).unwrap_or(&path).to_string_lossy().into_owned()
        };
        parts.into_iter().map(|part| found(part).filter(|_| part != "sim").map_or(part.into(), shown)).collect()
    }

    /// The row's graph, and its flags under those that were `given`. A cell that waits for a row is left out, and the
    /// third value is then the error that says so.
    pub(crate) fn prepare(
        &self,
        row: &Row,
        given: &RunFlags,
        runs: &[StoredRun],
    ) -> std::result::Result<(Source, RunFlags, Option<Fault>), Fault> {
        let is_sealed =
            |column: &str| row.kept.seal.as_ref().is_some_and(|seal| seal.names.iter().any(|name| name == column));
        let at = |column: &str, error: Error| match is_sealed(column) {
            true => self.placed(row.line, None, Seal::error().into()),
            false => self.placed(row.line, Some(column), error.into()),
        };
        let (mut flags, mut waits) = (RunFlags { row: Some(row.kept.clone()), ..given.clone() }, None);
        flags.subject.participant = row.cell("participant").map(String::from).or(flags.subject.participant);
        flags.subject.session = row.cell("session").map(String::from).or(flags.subject.session);
        if flags.graph.input.input.is_empty() {
            flags.graph.input.input = row.cell("input").map(|cell| self.inputs(cell)).unwrap_or_default();
        }
        let seed =
            |cell: &str| cell.parse().map_err(|_| at("seed", Error::new(format!("`{cell}` is no whole number"))));
        flags.seed = flags.seed.or(row.cell("seed").map(seed).transpose()?);
        let duration = |cell: &str| session::duration(cell).map_err(|reason| at("duration", Error::new(reason)));
        flags.duration = row.cell("duration").map(duration).transpose()?.or(flags.duration);
        for (name, cell) in row.settings() {
            match self.filled(row, cell, is_sealed(name), runs).map_err(|error| at(name, error))? {
                Ok(text) => flags.graph.cells.push((format!("{name}={text}"), self.folder_for(&text))),
                Err(line) => {
                    waits = Some(at(
                        name,
                        Error::new(format!("it takes a result of row {line}, which has no finished run")),
                    ))
                }
            }
        }
        Ok((self.graph(row.graph()).map_err(|error| at("graph", error))?, flags, waits))
    }

    /// The first row of this participant and session that has not been run, or the only one.
    pub(crate) fn choose(&self, graph: Option<&str>, given: &RunFlags, runs: &[StoredRun]) -> Result<&Row> {
        let wanted = [
            ("participant", given.subject.participant.as_deref()),
            ("session", given.subject.session.as_deref()),
            ("graph", graph),
        ];
        let mut rows = self.rows.iter().collect_vec();
        for (column, wanted) in
            wanted.into_iter().filter(|(column, _)| self.rows.iter().any(|row| row.cell(column).is_some()))
        {
            let known = rows.iter().filter_map(|row| row.cell(column)).unique().collect_vec();
            match wanted {
                Some(wanted) if !known.contains(&wanted) => {
                    return Err(lazo_formats::within(
                        self.path.display(),
                        lazo_sdk::unknown_name(column, wanted, known),
                    ));
                }
                Some(wanted) => rows.retain(|row| row.cell(column) == Some(wanted)),
                None if column == "participant" => return Err(Error::new("a study's run needs `--participant`")),
                None => {}
            }
        }
        rows.sort_by_key(|row| order(row));
        let is_named = given.subject.session.is_some() && rows.len() == 1;
        rows.iter().copied().find(|row| is_named || self.run_of(row, runs).is_none()).ok_or_else(|| {
            Error::new("each of these rows has been run").help("to repeat one, give its session and its graph")
        })
    }

    /// Whether the runs of `other` can matter to those of `participant`.
    pub(crate) fn concerns(&self, participant: Option<&str>, other: Option<&str>) -> bool {
        let mut cells = self.rows.iter().filter(|row| row.cell("participant") == participant).flat_map(Row::settings);
        other == participant || other.is_some_and(|other| cells.any(|(_, cell)| cell.contains(other)))
    }
}
