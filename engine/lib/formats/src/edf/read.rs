//! Reads EDF and BDF. Signals of one rate make a stream.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use lazo_kit::is_status;
use lazo_sdk::{Error, Result};

use super::annotations::Annotations;
use super::header::{Depth, Header, Signal};
use crate::binary::from_24_bits;
use crate::failure::unreadable;
use crate::limits::{BATCH_VALUES, rate_of};
use crate::recording::Batches;
use crate::text::encoding_named;
use crate::{Column, Hints, Marker, Recording, Segment, Stream};

/// What only a pass over the data records tells.
struct Contents {
    /// Records that follow one another, as if each were a frame.
    runs: Vec<Segment>,
    /// The first record's time.
    zero: f64,
    markers: Vec<Marker>,
    warnings: Vec<String>,
}

fn scan(file: &mut BufReader<File>, header: &Header, records: u64, mut annotations: Annotations) -> Result<Contents> {
    let texts = (0..header.signals.len()).filter(|at| header.signals[*at].is_annotations());
    let span = |at: usize| (header.offset_of(at), header.signals[at].samples * header.depth as usize);
    let texts: Vec<_> = texts.map(span).collect();
    let (seconds, size) = (header.record_seconds, header.record_bytes() as u64);
    let fastest = header.signals.iter().filter(|signal| !signal.is_annotations()).map(|signal| signal.samples).max();
    let slack = fastest.map_or(f64::MAX, |samples| 0.5 * seconds / samples as f64);
    let (mut runs, mut zero, mut bytes, mut position) = (Vec::<Segment>::new(), 0.0, Vec::new(), header.bytes());
    let mut load = |record: u64, (offset, length): (usize, usize), bytes: &mut Vec<u8>| {
        let from = header.bytes() + record * size + offset as u64;
        bytes.resize(length, 0);
        let by = from as i64 - std::mem::replace(&mut position, from + length as u64) as i64;
        file.seek_relative(by).and_then(|()| file.read_exact(bytes)).map_err(unreadable)
    };
    let mut is_belied = false;
    for record in 0..records {
        let mut stated = None;
        for text in &texts {
            load(record, *text, &mut bytes)?;
            stated = stated.or(annotations.take(&bytes)?);
        }
        zero = if record == 0 { stated.unwrap_or(0.0) } else { zero };
        let due = runs.last().map_or(0.0, Segment::end);
        let jumps = stated.map(|time| time - zero).filter(|time| (time - due).abs() > slack);
        is_belied |= jumps.is_some() && header.continuity != Some('D');
        let jumps = jumps.filter(|_| header.continuity == Some('D'));
        match (runs.last_mut(), jumps) {
            (Some(_), None) if stated.is_none() && header.continuity == Some('D') => {
                return Err(Error::new(format!("it is discontinuous, but data record {} has no time", record + 1)));
            }
            (Some(_), Some(time)) if time < due => {
                return Err(Error::new(format!("data record {} starts before the one before it ends", record + 1)));
            }
            (Some(run), None) => run.frames += 1,
            (_, time) => runs.push(Segment::new(1, time.unwrap_or(0.0), seconds)),
        }
    }
    let mut warnings: Vec<_> = annotations.warnings().collect();
    warnings
        .extend(is_belied.then(|| "it is read as continuous, as its header says, but its records' times jump".into()));
    let mut markers = annotations.markers;
    markers.iter_mut().for_each(|marker| marker.time -= zero);

    Ok(Contents { runs, zero, markers, warnings })
}

/// The column of a signal, whose scaling is put right where the header's cannot be used.
fn column(signal: &mut Signal, depth: Depth, warnings: &mut Vec<String>) -> Column {
    let is_status = is_status(&signal.label);
    let is_unscaled = !signal.gain().is_normal();
    if is_unscaled && !is_status {
        warnings.push(format!("`{}` has an empty range in the header, so its values are left as stored", signal.label));
    }
    if is_unscaled || (is_status && depth == Depth::Bdf) {
        (signal.digital, signal.unit) = (depth.codes(), String::new());
        signal.physical = signal.digital.map(f64::from);
    }
    let mut column =
        if is_status || is_unscaled { Column::auxiliary } else { Column::new }(&signal.label, &signal.unit);
    let ([low, high], [least, most]) = (signal.physical, signal.digital);
    column.channel.limits = Some([low.min(high), low.max(high)]);
    column.codes = Some([least.min(most), least.max(most)]);
    column
}

fn batches(path: &Path, header: &Header, group: &[usize], mut records: u64) -> Result<Batches> {
    let mut file = File::open(path).map(BufReader::new).map_err(unreadable)?;
    file.seek(SeekFrom::Start(header.bytes())).map_err(unreadable)?;
    let (depth, size, samples) = (header.depth, header.record_bytes(), header.signals[group[0]].samples);
    let place = |at: &usize| (header.offset_of(*at), header.signals[*at].gain(), header.signals[*at].offset());
    let signals: Vec<_> = group.iter().map(place).collect();
    let (mut record, mut used) = (Vec::new(), samples);
    Ok(Box::new(move |values| {
        if used == samples {
            let Some(left) = records.checked_sub(1) else { return Ok(()) };
            (records, used) = (left, 0);
            record.resize(size, 0);
            file.read_exact(&mut record).map_err(unreadable)?;
        }
        let count = (samples - used).min(BATCH_VALUES / signals.len());
        values.resize(count * signals.len(), 0.0);
        for (column, &(start, gain, offset)) in signals.iter().enumerate() {
            let bytes = &record[start + used * depth as usize..][..count * depth as usize];
            let frames = values.chunks_exact_mut(signals.len());
            let put = |(frame, code): (&mut [f64], i32)| frame[column] = f64::from(code) * gain + offset;
            match depth {
                Depth::Bdf => frames.zip(bytes.as_chunks().0.iter().map(|code| from_24_bits(*code))).for_each(put),
                Depth::Edf => {
                    frames.zip(bytes.as_chunks().0.iter().map(|code| i16::from_le_bytes(*code).into())).for_each(put);
                }
            }
        }
        used += count;
        Ok(())
    }))
}

/// How many whole records there are to read.
fn count_records(header: &Header, length: u64, warnings: &mut Vec<String>) -> Result<u64> {
    let (bytes, size) = (length - header.bytes(), header.record_bytes() as u64);
    let (whole, rest) = (bytes / size, bytes % size);
    if whole == 0 && header.records != 0 {
        return Err(Error::new(format!(
            "its header claims data records of {size} bytes, but only {bytes} bytes follow"
        )));
    }
    let counted = match header.records {
        ..0 => Some(format!("it was never closed: its header counts no data records, and {whole} whole ones are read")),
        claimed if claimed as u64 == whole => None,
        claimed => Some(format!("its header counts {claimed} data records, but it holds {whole}, which are read")),
    };
    let cut = (rest > 0).then(|| format!("its last {rest} bytes are an incomplete record, and are left out"));
    warnings.extend([counted, cut].into_iter().flatten().reduce(|counted, cut| format!("{counted}; {cut}")));
    Ok(whole)
}

/// A transfer as text puts a CR before every LF, which shifts all the samples after it.
fn check_line_ends(file: &mut BufReader<File>, header: &Header, length: u64) -> Result<()> {
    let mut start = Vec::new();
    file.take(1 << 20)
        .read_to_end(&mut start)
        .and_then(|_| file.seek(SeekFrom::Start(header.bytes())))
        .map_err(unreadable)?;
    let mut ends = start.windows(2).filter(|pair| pair[1] == b'\n');
    let is_longer =
        length - header.bytes() > (header.record_bytes() as u64).saturating_mul(header.records.max(0) as u64);
    if is_longer && ends.clone().count() >= 4 && ends.all(|pair| pair[0] == b'\r') {
        return Err(Error::new("its samples are damaged: every LF byte among them has become CR LF")
            .help("it was copied as text, as FTP or git can do; copy the original again as binary"));
    }
    Ok(())
}

pub(crate) fn open(path: &Path, hints: &Hints) -> Result<Recording> {
    let encoding = hints.encoding.as_deref().map(encoding_named).transpose()?;
    let mut file = File::open(path).map(BufReader::new).map_err(unreadable)?;
    let (mut header, mut warnings) = (Header::read(&mut file, encoding)?, Vec::new());
    let length = file.get_ref().metadata().map_err(unreadable)?.len();
    check_line_ends(&mut file, &header, length)?;
    let records = count_records(&header, length, &mut warnings)?;
    let (mut groups, mut streams) = (Vec::<Vec<usize>>::new(), Vec::<Stream>::new());
    for (at, signal) in header.signals.iter_mut().enumerate().filter(|(_, signal)| !signal.is_annotations()) {
        if signal.samples == 0 {
            warnings.push(format!("`{}` has no samples, and is left out", signal.label));
            continue;
        }
        let rate = rate_of(signal.samples as f64 / header.record_seconds)?;
        let group = streams.iter().position(|stream| stream.rate == rate).unwrap_or_else(|| {
            groups.push(Vec::new());
            streams.push(Stream::unbroken(&rate.to_string().replace(' ', ""), rate, Vec::new(), 0));
            streams.len() - 1
        });
        groups[group].push(at);
        streams[group].columns.push(column(signal, header.depth, &mut warnings));
    }
    let annotations = Annotations::new(encoding);
    let contents = scan(&mut file, &header, records, annotations)?;
    for (stream, group) in streams.iter_mut().zip(&groups) {
        let (samples, step) = (header.signals[group[0]].samples as u64, 1.0 / stream.rate.hz());
        stream.segments = contents.runs.iter().map(|run| Segment::new(run.frames * samples, run.time, step)).collect();
    }
    if let [only] = &mut streams[..] {
        only.name = "eeg".into();
    }
    let format = match (header.depth, header.continuity) {
        (Depth::Edf, Some('D')) => "EDF+D",
        (Depth::Edf, Some(_)) => "EDF+C",
        (Depth::Bdf, Some('D')) => "BDF+D",
        (Depth::Bdf, Some(_)) => "BDF+C",
        (depth, None) => depth.name(),
    };
    let (path, start, has_notes) = (path.to_owned(), header.start, header.has_notes);
    let mut recording =
        Recording::new(format, streams, move |stream| batches(&path, &header, &groups[stream], records));
    warnings.extend(contents.warnings);
    (recording.markers, recording.warnings) = (contents.markers, warnings);
    recording.start = start.map(|start| start + contents.zero);
    recording.unread = has_notes.then_some("the header's notes on the patient, equipment and filters");
    Ok(recording)
}
