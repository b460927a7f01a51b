//! Adds a run to a data set. It changes no file but the lists of participants and scans, which gain a row.

use std::path::{Path, PathBuf};

use lazo_sdk::{Error, Result, Value, json};

use super::sidecars;
use crate::conversion::Conversion;
use crate::failure::{unreadable, within};
use crate::run::Facts;
use crate::{ConvertError, Converted, Recording, brainvision, unwritable};

const DESCRIPTION_FILE: &str = "dataset_description.json";

/// Labels of letters and digits.
pub struct Subject<'a> {
    pub participant: &'a str,
    pub session: Option<&'a str>,
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// The sidecar of this run's earlier export, under any participant.
fn earlier_export(folder: &Path, identity: &str) -> Option<PathBuf> {
    entries(folder).find_map(|path| {
        let name = name_of(&path);
        if name.ends_with("_eeg.json") {
            let about: Value = std::fs::read_to_string(&path).ok()?.parse().ok()?;
            return (about["LazoRun"] == identity).then_some(path);
        }
        let leads_on = name == "eeg" || name.starts_with("sub-") || name.starts_with("ses-");
        (leads_on && !path.is_symlink()).then(|| earlier_export(&path, identity))?
    })
}

fn check_place(root: &Path, subject: &Subject, identity: &str) -> Result<()> {
    let is_used = root.is_file() || entries(root).any(|path| !name_of(&path).starts_with('.'));
    if is_used && !root.join(DESCRIPTION_FILE).exists() {
        let error = Error::new(format!("{} is no BIDS data set: it has no {DESCRIPTION_FILE}", root.display()));
        return Err(error.help("give a data set, or a new folder"));
    }
    if let Some(earlier) = earlier_export(root, identity) {
        return Err(Error::new(format!("the data set has this run already, as {}", earlier.display())));
    }
    let own: Vec<_> = entries(&root.join(format!("sub-{}", subject.participant))).map(|path| name_of(&path)).collect();
    match (subject.session, own.iter().any(|name| name.starts_with("ses-")), own.iter().any(|name| name == "eeg")) {
        (None, true, _) => Err(Error::new("this participant's other runs have sessions").help("add `--session ID`")),
        (Some(_), _, true) => Err(Error::new("this participant's other runs have no session, and BIDS mixes none in")),
        _ => Ok(()),
    }
}

/// Adds a row to a table unless its first cell is there. Columns that the user added get `n/a`.
fn add_row(conversion: &mut Conversion, path: &Path, row: &[(&str, &str)]) -> Result<()> {
    let mut text = match std::fs::read_to_string(path) {
        Ok(text) if !text.trim().is_empty() => text,
        Err(error) if path.exists() => return Err(conversion.refuse(within(path.display(), unreadable(error)))),
        _ => row.iter().map(|cell| cell.0).collect::<Vec<_>>().join("\t"),
    };
    let heading = text.lines().next().unwrap_or_default().trim_start_matches('\u{feff}');
    let Some(key) = heading.split('\t').position(|column| column == row[0].0) else {
        return Err(conversion.refuse(Error::new(format!("{} has no column `{}`", path.display(), row[0].0))));
    };
    if text.lines().any(|line| line.split('\t').nth(key) == Some(row[0].1)) {
        return Ok(());
    }
    let cells = heading.split('\t').map(|column| row.iter().find(|cell| cell.0 == column).map_or("n/a", |cell| cell.1));
    let (line, end) = (cells.collect::<Vec<_>>().join("\t"), if text.contains("\r\n") { "\r\n" } else { "\n" });
    text = format!("{}{end}{line}{end}", text.trim_end_matches(['\r', '\n']));
    conversion.replace_text(path, &text)
}

fn write(conversion: &mut Conversion, root: &Path, subject: &Subject) -> Result<()> {
    let (recording, facts) = (conversion.recording, &Facts::beside(&conversion.recording.files[0]));
    let at = recording.stream_with(&[]).map_err(|error| conversion.refuse(error))?;
    let stream = &recording.streams[at];
    if stream.frames() == 0 {
        return Err(conversion.refuse(Error::new("the run has no samples")));
    }
    check_place(root, subject, &facts.identity()).map_err(|error| conversion.refuse(error))?;

    let participant = format!("sub-{}", subject.participant);
    let levels: Vec<_> =
        [participant.clone()].into_iter().chain(subject.session.map(|id| format!("ses-{id}"))).collect();
    let (home, prefix) = (root.join(levels.join("/")), levels.join("_"));
    let folder = home.join("eeg");
    std::fs::create_dir_all(&folder).map_err(|error| conversion.refuse(unwritable(&folder, error)))?;
    let task = facts.manifest["graph"].as_str().unwrap_or_default().replace(|c: char| !c.is_ascii_alphanumeric(), "");
    let task = if task.is_empty() { "lazo" } else { &task };
    let runs = format!("{prefix}_task-{task}_run-");
    let number = |path: PathBuf| name_of(&path).strip_prefix(&runs)?.split('_').next()?.parse::<u32>().ok();
    let stem = format!("{runs}{}", u64::from(entries(&folder).filter_map(number).max().unwrap_or(0)) + 1);
    let file = |ending: &str| folder.join(format!("{stem}_{ending}"));

    let markers = brainvision::write(conversion, &file("eeg.vhdr"), at)?;
    conversion.write_text(&file("eeg.json"), &format!("{:#}\n", sidecars::about_recording(stream, facts, task)))?;
    conversion.write_text(&file("channels.tsv"), &sidecars::channels(stream, facts))?;
    if !markers.is_empty() {
        conversion.write_text(&file("events.tsv"), &sidecars::events(&markers, stream.rate.hz()))?;
        conversion.write_text(&file("events.json"), &format!("{:#}\n", sidecars::about_events()))?;
    }
    if !root.join(DESCRIPTION_FILE).exists() {
        let name = name_of(&root.canonicalize().unwrap_or_default());
        let about =
            json!({"Name": name, "BIDSVersion": "1.9.0", "DatasetType": "raw", "GeneratedBy": [{"Name": "Lazo"}]});
        conversion.write_text(&root.join(DESCRIPTION_FILE), &format!("{about:#}\n"))?;
        let about = "Runs from Lazo, each with its raw input, its channels' states and its events. \
            `Simulated` in a run's sidecar says whether its subject was. Add who recorded them, and with what equipment.\n";
        conversion.write_text(&root.join("README"), about)?;
    }
    add_row(conversion, &root.join("participants.tsv"), &[("participant_id", &participant)])?;
    let zone = if facts.dates_by_host() { "Z" } else { "" };
    let (name, date) = (format!("eeg/{stem}_eeg.vhdr"), recording.started().map_or("n/a".into(), |date| date + zone));
    add_row(conversion, &home.join(format!("{prefix}_scans.tsv")), &[("filename", &name), ("acq_time", &date)])
}

/// `recording` is a run's, after [`Recording::choose_events`].
pub fn export(recording: &Recording, root: &Path, subject: &Subject) -> std::result::Result<Converted, ConvertError> {
    let mut done = Conversion::perform(recording, false, |conversion| write(conversion, root, subject))?;
    // The list of events keeps their exact times.
    done.warnings.retain(|warning| !warning.starts_with("markers"));
    Ok(done)
}
