//! Writes a recording in another format. Files appear only once all of them are whole.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use lazo_sdk::{Error, Flags, Result};

use crate::atomic::Draft;
use crate::edf::Depth;
use crate::grid::{Breaks, Grid, GridReader};
use crate::{Marker, Recording, brainvision, edf, table, unwritable, xdf};

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Xdf,
    Edf(Depth),
    BrainVision,
    Csv,
}

/// What a conversion did.
#[derive(Default)]
pub struct Converted {
    pub files: Vec<PathBuf>,
    /// What the target could not hold as it was.
    pub warnings: Vec<String>,
}

pub enum ConvertError {
    /// What was asked cannot be done.
    Refused(Error),
    /// The disk failed.
    Failed(Error),
}

pub(crate) struct Output {
    draft: Draft,
    file: BufWriter<std::fs::File>,
    path: PathBuf,
}

impl Output {
    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|error| unwritable(&self.path, error))
    }
}

pub(crate) struct Conversion<'a> {
    pub(crate) recording: &'a Recording,
    may_replace: bool,
    drafts: Vec<Draft>,
    is_refused: bool,
    done: Converted,
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

impl Conversion<'_> {
    pub(crate) fn refuse(&mut self, error: Error) -> Error {
        self.is_refused = true;
        error
    }

    pub(crate) fn warn(&mut self, warning: String) {
        if !self.done.warnings.contains(&warning) {
            self.done.warnings.push(warning);
        }
    }

    pub(crate) fn create(&mut self, path: &Path) -> Result<Output> {
        let shown = path.display();
        if self.recording.files.iter().any(|input| is_same_file(input, path)) {
            return Err(self.refuse(Error::new(format!("{shown} is part of the input")).help("choose another name")));
        }
        if path.symlink_metadata().is_ok() && !(self.may_replace && path.is_file()) {
            return Err(
                self.refuse(Error::new(format!("{shown} exists")).help("choose another name, or add `--force`"))
            );
        }
        let draft = Draft::new(path).map_err(|error| self.refuse(error))?;
        let file = draft.file().try_clone().map_err(|error| unwritable(path, error))?;
        self.done.files.push(path.into());
        Ok(Output { draft, file: BufWriter::with_capacity(1 << 18, file), path: path.into() })
    }

    pub(crate) fn finish(&mut self, Output { draft, mut file, path }: Output) -> Result<()> {
        file.flush().and_then(|()| draft.file().sync_all()).map_err(|error| unwritable(&path, error))?;
        self.drafts.push(draft);
        Ok(())
    }

    pub(crate) fn write_text(&mut self, path: &Path, text: &str) -> Result<()> {
        let mut output = self.create(path)?;
        output.write(text.as_bytes())?;
        self.finish(output)
    }

    pub(crate) fn replace_text(&mut self, path: &Path, text: &str) -> Result<()> {
        let before = std::mem::replace(&mut self.may_replace, true);
        let written = self.write_text(path, text);
        self.may_replace = before;
        written
    }

    /// Keeps the files of `work` only if all of it succeeds.
    pub(crate) fn perform(
        recording: &Recording,
        may_replace: bool,
        work: impl FnOnce(&mut Conversion) -> Result<()>,
    ) -> std::result::Result<Converted, ConvertError> {
        let mut conversion =
            Conversion { recording, may_replace, drafts: Vec::new(), is_refused: false, done: Converted::default() };
        let written = work(&mut conversion).and_then(|()| conversion.drafts.drain(..).try_for_each(Draft::keep));
        written.map_err(if conversion.is_refused { ConvertError::Refused } else { ConvertError::Failed })?;
        conversion.done.warnings.extend(recording.unread.map(|unread| format!("{unread} are not copied")));
        Ok(conversion.done)
    }

    pub(crate) fn grid_reader(&self, grid: &Grid, stream: usize) -> Result<GridReader> {
        grid.reader(self.recording, stream)
    }

    /// The markers at their places on a grid, with its gaps and restarts among them.
    pub(crate) fn markers_on(&mut self, grid: &Grid, breaks: Breaks) -> Vec<Marker> {
        grid.warnings.iter().for_each(|warning| self.warn(warning.clone()));
        let filled = || breaks.markers.iter().filter(|marker| marker.flags() == Flags::GAP);
        if filled().next().is_some() {
            let (seconds, label) = (filled().map(|marker| marker.duration).sum::<f64>(), Marker::FILLED);
            self.warn(format!("{seconds:.3} s of gaps are filled with the last good value, and marked `{label}`"));
        }
        let own = self.recording.markers.iter().filter(|marker| marker.flags().is_empty());
        let placed =
            |marker: &Marker| Marker { time: grid.position_of(marker.time) / grid.rate.hz(), ..marker.clone() };
        let mut markers: Vec<_> = own.map(placed).chain(breaks.markers).collect();
        markers.sort_by(|a, b| a.time.total_cmp(&b.time));
        if markers.iter().any(|marker| !marker.text.is_empty()) {
            self.warn("markers keep their label, but not their further text; XDF and CSV keep both".into());
        }
        markers
    }

    /// The markers, and one for each stretch that a run filled in and each restart.
    pub(crate) fn markers_with_flags(&self, stream: usize) -> Vec<Marker> {
        let (stream, mut markers) = (&self.recording.streams[stream], self.recording.markers.clone());
        let restarts = stream.segments.iter().filter(|segment| segment.flags.has(Flags::RESTART));
        let mut flagged: Vec<_> = restarts.map(|segment| Marker::new(segment.time, 0.0, Marker::RESTART)).collect();
        if let ([segment], true) = (&stream.segments[..], markers.iter().all(|marker| marker.flags().is_empty())) {
            for (frames, flags, _) in &stream.flagged {
                let time = segment.time + frames.start as f64 * segment.step;
                let duration = frames.end.min(segment.frames).saturating_sub(frames.start) as f64 * segment.step;
                flagged.extend(flags.has(Flags::RESTART).then(|| Marker::new(time, 0.0, Marker::RESTART)));
                flagged.extend(flags.has(Flags::GAP).then(|| Marker::new(time, duration, Marker::FILLED)));
            }
        }
        markers.append(&mut flagged);
        markers.sort_by(|a, b| a.time.total_cmp(&b.time));
        markers
    }

    /// The streams of each file, the main one first.
    fn groups(&self, target: Target, streams: Vec<usize>) -> Vec<Vec<usize>> {
        let all = &self.recording.streams;
        let main = self.recording.stream_with(&[]).ok().filter(|main| streams.contains(main)).unwrap_or(streams[0]);
        let keeps_time = |at: usize| Grid::of(&all[at]).keeps_time_from(all[main].segments[0].time);
        let joins = |at: &usize| match target {
            Target::Xdf => true,
            Target::Edf(_) => *at == main || (!all[*at].is_result && keeps_time(main) && keeps_time(*at)),
            _ => *at == main,
        };
        let (together, apart): (Vec<_>, Vec<_>) = streams.into_iter().partition(joins);
        [together].into_iter().chain(apart.into_iter().map(|at| vec![at])).collect()
    }

    fn run(&mut self, path: &Path, only: Option<&str>) -> Result<()> {
        let (recording, target) = (self.recording, target_of(path).map_err(|error| self.refuse(error))?);
        let only = only.map(|name| recording.stream_named(name)).transpose().map_err(|error| self.refuse(error))?;
        let mut streams: Vec<_> =
            (0..recording.streams.len()).filter(|at| only.is_none_or(|only| only == *at)).collect();
        if target == Target::Xdf {
            return xdf::write(self, path, &streams);
        }
        for empty in streams.extract_if(.., |at| recording.streams[*at].frames() == 0) {
            self.warn(format!("`{}` has no samples, and is left out", recording.streams[empty].name));
        }
        if streams.is_empty() {
            return Err(self.refuse(Error::new("there are no samples to write").help("XDF can hold markers alone")));
        }
        for (nth, group) in self.groups(target, streams).iter().enumerate() {
            let name = recording.streams[group[0]].name.replace(|c: char| !c.is_alphanumeric(), "-");
            let extension = path.extension().unwrap_or_default().to_string_lossy();
            let mut own = if nth == 0 { path.into() } else { path.with_extension(format!("{name}.{extension}")) };
            if self.done.files.contains(&own) {
                own = path.with_extension(format!("{name}-{}.{extension}", group[0] + 1));
            }
            if nth > 0 {
                let name = &recording.streams[group[0]].name;
                self.warn(format!(
                    "`{name}` cannot share a file with the main stream, so it goes to {}",
                    own.display()
                ));
            }
            match target {
                Target::Edf(depth) => edf::write(self, &own, group, depth)?,
                Target::BrainVision => drop(brainvision::write(self, &own, group[0])?),
                _ => table::write(self, &own, group[0])?,
            }
        }
        Ok(())
    }
}

fn target_of(path: &Path) -> Result<Target> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("xdf") => Ok(Target::Xdf),
        Some("edf") => Ok(Target::Edf(Depth::Edf)),
        Some("bdf") => Ok(Target::Edf(Depth::Bdf)),
        Some("vhdr") => Ok(Target::BrainVision),
        Some("csv") => Ok(Target::Csv),
        _ => Err(Error::new(format!("the name {} does not say what to write", path.display()))
            .help("end it in .xdf, .edf, .bdf, .vhdr (BrainVision) or .csv")),
    }
}

/// The format follows from the extension of `path`. With `only`, that is the one stream written.
pub fn convert(
    recording: &Recording,
    path: &Path,
    only: Option<&str>,
    may_replace: bool,
) -> std::result::Result<Converted, ConvertError> {
    Conversion::perform(recording, may_replace, |conversion| conversion.run(path, only))
}
