//! The sidecars beside a recording in a BIDS data set: its rate, its channels and its events.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use lazo_sdk::internal::Basis;
use lazo_sdk::{Channel, ChannelKind, Error, Result, Value, list};

use crate::cells::side_table;
use crate::failure::within;
use crate::{Hints, Marker, Recording, Row, text};

/// `sub-1_task-rest_events.tsv` for `sub-1_task-rest_eeg.edf`, if it is there.
fn sidecar(recording: &Path, ending: &str) -> Option<PathBuf> {
    let stem = recording.file_stem()?.to_str()?;
    let stem =
        stem.rsplit_once('_').filter(|(_, kind)| ["eeg", "ieeg", "emg"].contains(kind)).map_or(stem, |parts| parts.0);
    Some(recording.with_file_name(format!("{stem}_{ending}"))).filter(|path| path.is_file())
}

pub(crate) fn stated_rate(recording: &Path) -> Option<f64> {
    let about: Value = text::read(&sidecar(recording, "eeg.json")?, None).ok()?.text.parse().ok()?;
    about["SamplingFrequency"].as_f64()
}

fn read_channels(rows: Vec<Row>, recording: &mut Recording) -> Result<()> {
    let (mut bad, mut absent) = (Vec::new(), Vec::new());
    for Row { cells, .. } in rows {
        let [name, kind, unit, status] = &cells[..] else { continue };
        let found = recording.streams.iter_mut().find_map(|stream| {
            let at = Channel::find(&stream.channels(), name).ok()?;
            Some(&mut stream.columns[at])
        });
        let Some(column) = found else {
            absent.push(name.clone());
            continue;
        };
        if !kind.is_empty() {
            column.channel = column.channel.clone().with_type(kind);
        }
        if column.doubt.is_some() && crate::units::microvolts_in(unit).is_some() {
            (column.channel.unit, column.doubt) = (unit.clone(), None);
        }
        if status.eq_ignore_ascii_case("bad") {
            column.channel.set_kind(ChannelKind::Other, Basis::Status);
            bad.push(name.clone());
        }
    }
    for (names, news) in [(bad, "marks as bad, so that `all` leaves out"), (absent, "lists what the recording lacks")] {
        let listed = list(names.iter().map(String::as_str));
        recording.warnings.extend((!names.is_empty()).then(|| format!("its list of channels {news}: {listed}")));
    }
    Ok(())
}

/// An event is labelled with its `trial_type`, and its value is added where the type alone does not tell that.
fn read_events(rows: Vec<Row>, recording: &mut Recording) -> Result<()> {
    let mut values = BTreeMap::<&str, BTreeSet<&str>>::new();
    rows.iter().for_each(|row| _ = values.entry(&row.cells[2]).or_default().insert(&row.cells[3]));
    let (mut events, mut aliases) = (Vec::new(), BTreeSet::new());
    for Row { line, cells, .. } in &rows {
        let seconds = |cell: &str| {
            let seconds = cell.replace(',', ".").parse().ok().filter(|seconds: &f64| seconds.abs() < 1e13);
            seconds.ok_or_else(|| Error::new(format!("line {line} has `{cell}`, which is no time")))
        };
        let [onset, duration, kind, value] = &cells[..] else { continue };
        if onset.is_empty() {
            recording.warnings.push(format!("line {line} of its list of events has no onset, and is left out"));
            continue;
        }
        let label = match (kind.as_str(), value.as_str()) {
            ("", "") => "event".into(),
            ("", one) | (one, "") => one.into(),
            _ if values[kind.as_str()].len() > 1 => format!("{kind}/{value}"),
            _ => kind.clone(),
        };
        aliases.extend([kind, value].map(|alias| (label.clone(), alias.clone())));
        let duration = if duration.is_empty() { 0.0 } else { seconds(duration)?.max(0.0) };
        Marker::new(seconds(onset)?, duration, label).add_to(&mut events)?;
    }
    // The recording often holds the same events, under their codes.
    events.sort_by(|a, b| a.time.total_cmp(&b.time));
    let near = recording.streams.iter().map(|stream| 1.01 / stream.rate.hz()).fold(0.0, f64::max);
    recording.markers.retain(|own| {
        let beside = events[events.partition_point(|one| one.time < own.time - near)..].iter();
        let same = beside.take_while(|one| one.time <= own.time + near).filter(|_| own.flags().is_empty());
        let same = same.min_by(|a, b| (a.time - own.time).abs().total_cmp(&(b.time - own.time).abs()));
        aliases.extend(same.map(|event| (event.label.clone(), own.label.clone())));
        same.is_none()
    });
    // A name that stands for two of the recording's codes must not pass for either.
    let is_code = |alias: &str| alias.ends_with(|c: char| c.is_ascii_digit());
    let code = |alias: &str| alias.rsplit(|c: char| !c.is_ascii_digit()).next().unwrap_or_default().to_owned();
    let is_sure = |(label, alias): &&(String, String)| {
        let mut others = aliases.iter().filter(|(other, name)| other == label && name != label && is_code(name));
        !alias.is_empty() && alias != label && (!is_code(alias) || others.all(|(_, name)| code(name) == code(alias)))
    };
    recording.aliases = aliases.iter().filter(is_sure).cloned().collect();
    recording.markers.append(&mut events);
    recording.markers.sort_by(|a, b| a.time.total_cmp(&b.time));
    Ok(())
}

type Take = fn(Vec<Row>, &mut Recording) -> Result<()>;

fn read(recording: &mut Recording, hints: &Hints, ending: &str, columns: [&str; 4], take: Take) -> Result<()> {
    let Some(path) = sidecar(&recording.files[0], ending) else { return Ok(()) };
    let taken = side_table(&path, hints.encoding.as_deref(), &columns, &mut recording.warnings).and_then(|mut rows| {
        rows.iter_mut().flat_map(|row| &mut row.cells).filter(|cell| *cell == "n/a").for_each(String::clear);
        take(rows, recording)
    });
    taken.map_err(|error| within(path.display(), error))?;
    recording.files.push(path);
    Ok(())
}

pub(crate) fn add_channels(recording: &mut Recording, hints: &Hints) -> Result<()> {
    read(recording, hints, "channels.tsv", ["name", "type", "units", "status"], read_channels)
}

pub(crate) fn add_events(recording: &mut Recording, hints: &Hints) -> Result<()> {
    read(recording, hints, "events.tsv", ["onset", "duration", "trial_type", "value"], read_events)
}
