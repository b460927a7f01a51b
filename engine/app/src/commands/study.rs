//! `lazo study`. Each row runs in a process of its own, so that none can take another down.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use indicatif::{ProgressBar, ProgressStyle};
use itertools::Itertools;
use lazo_report::{REPORT_FILE, counted};
use lazo_runtime::Fault;
use lazo_sdk::{Error, Mode, Origin, Time};

use crate::catalog::Catalog;
use crate::failure::Failure;
use crate::session::{self, Draft, GraphFlags, OutputFlags, RunFlags, seal};
use crate::study::{self, Row, StoredRun, Study};
use crate::terminal::{say, show_line};
use crate::{parallel, shelf};

const LOCK_FILE: &str = ".lazo-study";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// One run a row. Its columns are participant, session, graph, input, seed, duration, parameters and NODE.SETTINGs
    table: PathBuf,
    /// The study's folder. Rows that it holds are not run again
    #[arg(long, value_name = "DIR", default_value = study::USUAL_FOLDER)]
    out: PathBuf,
    /// Run on a virtual clock, on all cores
    #[arg(long)]
    fast: bool,
    /// How many rows run at once [default: one for each core]
    #[arg(long, value_name = "N", requires = "fast", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Check every row, and run none
    #[arg(long)]
    check: bool,
    /// Tell what is wrong with a sealed cell too
    #[arg(long, requires = "check")]
    show_sealed: bool,
    /// End a row that has no duration of its own after this long
    #[arg(long, value_name = "TIME", value_parser = session::duration)]
    duration: Option<Time>,
    /// Keep each run's sound as audio.wav
    #[arg(long)]
    save_audio: bool,
    /// Write no reports
    #[arg(long)]
    no_report: bool,
    #[command(flatten)]
    graph: GraphFlags,
    /// For the process of one row: its line and its folder.
    #[arg(long, hide = true, num_args = 2)]
    row: Vec<String>,
}

impl Arguments {
    fn flags(&self) -> RunFlags {
        let output = OutputFlags { save_audio: self.save_audio, no_report: self.no_report, ..OutputFlags::default() };
        let (graph, fast, duration) = (self.graph.clone(), self.fast, self.duration);
        RunFlags { graph, output, fast, duration, no_console: true, ..RunFlags::default() }
    }

    /// As `lazo check` would, as far as the row does not wait for another.
    fn check(&self, study: &Study, row: &Row, runs: &[StoredRun], catalog: &Catalog) -> Result<(), Fault> {
        let (source, flags, waits) = study.prepare(row, &self.flags(), runs)?;
        let rehearse = || Draft::of(source, &flags.graph, &shelf::find)?.rehearse(&flags, catalog, &|_| Ok(()));
        let is_in_a_cell = |fault: &Fault| fault.place.as_ref().is_none_or(|place| place.origin().starts_with("--"));
        let fault = match rehearse() {
            Err(fault) if waits.is_some() && !is_in_a_cell(&fault) => return Ok(()),
            Err(fault) => seal::conceal(fault, flags.row.as_ref()),
            Ok(_) if self.check && !self.fast => return Ok(()),
            Ok(run) if run.manifest.origin == Origin::Device => {
                Error::new("a live input needs its participant at hand")
                    .help("run it with `lazo run --study TABLE --participant ID`, or from `lazo console --study TABLE`")
                    .into()
            }
            Ok(run) if !run.ends() => Error::new("nothing in this graph ends the run")
                .help("give it a `duration`, such as 60s, or a recording as its `input`")
                .into(),
            Ok(_) => return Ok(()),
        };
        Err(study.placed(row.line, None, fault))
    }

    /// Each process holds the lock too, so a run that outlives a killed study is not begun a second time.
    fn lock(&self) -> lazo_sdk::Result<File> {
        let path = self.out.join(LOCK_FILE);
        let lock = || {
            std::fs::create_dir_all(&self.out)?;
            let file = File::options().read(true).append(true).create(true).open(&path)?;
            if file.try_lock().is_err() {
                say(&format!("waiting for another `lazo study` in {}", self.out.display()));
                file.lock()?;
            }
            Ok(file)
        };
        lock().map_err(|error| lazo_formats::unwritable(&path, error))
    }
}

/// A finished run whose row has been changed would stand in `lazo table` beside the new one, as if it were a repeat.
fn changed(study: &Study, row: &Row, runs: &[StoredRun]) -> Option<Fault> {
    let cells = |run: &'_ StoredRun| run.manifest.study.as_ref().map(|own| own.cells.clone()).unwrap_or_default();
    let is_same_visit = |run: &&StoredRun| {
        let own = run.manifest.study.as_ref();
        own.is_some_and(|own| {
            ["participant", "session", "graph"].iter().all(|name| own.cells.get(*name) == row.kept.cells.get(*name))
        })
    };
    let old = runs
        .iter()
        .filter(is_same_visit)
        .find(|run| run.is_finished && !study.rows.iter().any(|row| run.is_of(row)))?;
    let own = cells(old);
    let name = own.keys().chain(row.kept.cells.keys()).find(|name| own.get(*name) != row.kept.cells.get(*name))?;
    let error = Error::new(format!("the run in {} was made with another `{name}`", old.folder.display()))
        .help("move that folder away to run the row anew, or give another `--out`");
    Some(study.placed(row.line, None, error.into()))
}

/// Gives what the row's process said, and whether it succeeded.
fn run_row(row: &Row, folder: &PathBuf, lock: &File) -> std::io::Result<(String, bool)> {
    let mut command = Command::new(std::env::current_exe()?);
    command
        .args(["study", "--row", &row.line.to_string()])
        .arg(std::path::absolute(folder)?)
        .args(std::env::args_os().skip(2));
    let output = command.stdin(lock.try_clone()?).stdout(Stdio::null()).output()?;
    let mut said = String::from_utf8_lossy(&output.stderr).into_owned();
    said.extend(output.status.code().is_none().then(|| format!("error: the run ended with {}", output.status)));
    Ok((said, output.status.success()))
}

fn run_all(arguments: &Arguments, study: &Study, mut rows: Vec<&Row>, lock: &File) -> usize {
    // Rows that wait for others come last, so that no core waits while there is work. In a blinded study
    // that would show which they are.
    let mut depths = HashMap::new();
    for row in &rows {
        let deepest = study.needs(row).iter().filter_map(|needed| depths.get(&needed.line)).max().copied();
        depths.insert(row.line, deepest.map_or(0, |depth: usize| depth + 1));
    }
    rows.sort_by_key(|row| if row.kept.seal.is_some() { 0 } else { depths[&row.line] });
    let mut taken = HashSet::new();
    let place = |row| {
        let folder = study::free_folder(&arguments.out, row, |path| taken.contains(path));
        taken.insert(folder.clone());
        (row, folder)
    };
    let rows = rows.into_iter().map(place).collect_vec();
    let ended: HashMap<_, _> = rows.iter().map(|(row, _)| (row.line, OnceLock::new())).collect();
    let style =
        ProgressStyle::with_template("{wide_bar} {pos} of {len} rows, {eta} left").expect("the template is valid");
    let bar = ProgressBar::new(rows.len() as u64).with_style(style);
    let jobs = if arguments.fast { arguments.jobs.map_or(parallel::cores(), usize::from) } else { 1 };
    let outcomes = parallel::map(&rows, jobs, |(row, folder)| {
        study.needs(row).iter().filter_map(|needed| ended.get(&needed.line)).for_each(|end| *end.wait());
        let (said, is_done) =
            run_row(row, folder, lock).unwrap_or_else(|error| (format!("error: it cannot be started: {error}"), false));
        let _ = ended[&row.line].set(());
        bar.inc(1);
        let (how, nth) = (if is_done { "done" } else { "FAILED" }, bar.position());
        let said: String = said.lines().map(|line| format!("\n    {line}")).collect();
        bar.suspend(|| say(&format!("[{nth}/{}] row {} {how}: {}{said}", rows.len(), row.line, folder.display())));
        is_done
    });
    bar.finish_and_clear();
    outcomes.into_iter().filter(|is_done| !is_done).count()
}

pub(crate) fn execute(arguments: Arguments) -> Result<(), Failure> {
    let only = arguments.row.first().and_then(|line| line.parse().ok());
    let mut study = Study::read_for(&arguments.table, only)?;
    if let [_, folder] = &arguments.row[..] {
        let row = study.rows.iter().find(|row| Some(row.line) == only);
        let row = row.ok_or_else(|| Error::new("the table was changed while the study ran"))?;
        let takes_results = row.kept.cells.values().any(|cell| cell.as_str().is_some_and(|cell| cell.contains("${")));
        let is_wanted = |other: Option<&str>| study.concerns(row.cell("participant"), other);
        let runs = if takes_results { StoredRun::all(&arguments.out, is_wanted)? } else { Vec::new() };
        let (source, mut flags, waits) = study.prepare(row, &arguments.flags(), &runs)?;
        flags.output.out = Some(folder.into());
        return session::run(waits.map_or(Ok(source), Err), &flags);
    }
    study.rows.iter_mut().filter(|_| arguments.show_sealed).for_each(|row| row.kept.seal = None);
    // A table that is refused leaves no folder behind.
    let lock = (!arguments.check && arguments.out.exists()).then(|| arguments.lock()).transpose()?;
    let (catalog, mut runs) = (arguments.graph.plugins.load()?, StoredRun::all(&arguments.out, |_| true)?);
    let pending =
        |runs: &[StoredRun]| Vec::from_iter(study.rows.iter().filter(|row| study.run_of(row, runs).is_none()));
    let check =
        |row: &&Row| changed(&study, row, &runs).or_else(|| arguments.check(&study, row, &runs, &catalog).err());
    let mut faults = parallel::map(&pending(&runs), parallel::cores(), check).into_iter().flatten().collect_vec();
    if let Some(last) = faults.pop() {
        faults.iter().for_each(|fault| say(&format!("error: {fault}")));
        return Err(last.into());
    }
    if arguments.check {
        show_line!(
            "The table is sound: {} of {} still to be run.",
            pending(&runs).len(),
            counted(study.rows.len(), "row")
        );
        return Ok(());
    }
    let lock = match lock {
        Some(lock) => lock,
        None => arguments
            .lock()
            .and_then(|lock| StoredRun::all(&arguments.out, |_| true).map(|now| runs = now).map(|()| lock))?,
    };
    for run in runs.iter().filter(|run| study.rows.iter().any(|row| run.is_of(row))) {
        if !run.is_finished && lazo_record::is_running(&run.folder) {
            let error = Error::new(format!("the run in {} is still going", run.folder.display()));
            return Err(error.help("run the study again when it has ended").into());
        } else if !run.is_finished && run.manifest.mode == Mode::Fast {
            // It holds nothing that running the row again will not give.
            std::fs::remove_dir_all(&run.folder).map_err(|error| lazo_formats::unwritable(&run.folder, error))?;
        } else if run.is_finished && !arguments.no_report && !run.folder.join(REPORT_FILE).exists() {
            session::report(&run.folder, &catalog)?;
        }
    }
    let (rows, all, folder) = (pending(&runs), study.rows.len(), arguments.out.display());
    let (before, failed) = (all - rows.len(), run_all(&arguments, &study, rows, &lock));
    let before = if before > 0 { format!(", {before} of them from before") } else { String::new() };
    show_line!(
        "{folder} holds {} of {}{before}. `lazo table {folder}` gives their results.",
        all - failed,
        counted(all, "row")
    );
    let error =
        || Error::new(format!("{} failed", counted(failed, "row"))).help("the same command tries only those again");
    if failed == 0 { Ok(()) } else { Err(Failure::failed(error())) }
}
