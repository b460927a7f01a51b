//! Writes a whole recording as XDF, which holds every value, time and gap as it is.

use std::path::Path;

use lazo_sdk::Result;

use super::{ChunkWriter, StreamHeader};
use crate::conversion::Conversion;
use crate::{Marker, unwritable};

const MARKERS_A_CHUNK: usize = 1000;

/// Most programs expect one channel of labels, so there are more only where they say something.
fn add_markers(writer: &mut ChunkWriter<Vec<u8>>, markers: &[Marker]) -> std::io::Result<()> {
    let (lasts, has_text) =
        (markers.iter().any(|one| one.duration > 0.0), markers.iter().any(|one| !one.text.is_empty()));
    let present =
        |all: [String; 3]| all.into_iter().zip([true, has_text, lasts]).filter(|(_, is)| *is).map(|(one, _)| one);
    let labels: Vec<_> = present(["label", "text", "duration"].map(String::from)).collect();
    let name = if markers[0].stream.is_empty() { "markers" } else { &markers[0].stream };
    let header = StreamHeader::texts(name, "Markers", &Vec::from_iter(labels.iter().map(String::as_str)));
    let id = writer.add_stream(&if markers[0].is_result { header.with("role", "result") } else { header })?;
    markers.chunks(MARKERS_A_CHUNK).try_for_each(|markers| {
        let texts =
            markers.iter().flat_map(|one| present([one.label.clone(), one.text.clone(), one.duration.to_string()]));
        writer.add_texts(id, markers.iter().map(|one| one.time), &texts.collect::<Vec<_>>())
    })
}

pub(crate) fn write(conversion: &mut Conversion, path: &Path, streams: &[usize]) -> Result<()> {
    let (recording, mut file) = (conversion.recording, conversion.create(path)?);
    let failed = |error| unwritable(path, error);
    let mut writer = ChunkWriter::new(Vec::new()).map_err(failed)?;
    for &at in streams {
        let stream = &recording.streams[at];
        let mut header = StreamHeader::numbers(&stream.name, &stream.kind, stream.rate.hz(), stream.channels());
        header.desc.extend(stream.is_result.then(|| ("role".into(), "result".into())));
        header.desc.extend(recording.started().map(|start| ("started".into(), start)));
        header.can_drop_samples = stream.segments.len() > 1;
        let id = writer.add_stream(&header).map_err(failed)?;
        let (mut frames, mut times) = (recording.frames(at)?, stream.times());
        while let values @ [_, ..] = frames.take(u64::MAX)? {
            writer.add_numbers(id, &mut times, values).map_err(failed)?;
            file.write(&std::mem::take(writer.sink()))?;
        }
    }
    let main = streams.iter().find(|at| !recording.streams[**at].is_result);
    let mut markers = main.map_or_else(|| recording.markers.clone(), |main| conversion.markers_with_flags(*main));
    markers.sort_by(|a, b| a.stream.cmp(&b.stream));
    let mut groups = markers.chunk_by(|a, b| a.stream == b.stream);
    groups.try_for_each(|group| add_markers(&mut writer, group)).and_then(|()| writer.add_footers()).map_err(failed)?;
    file.write(writer.sink())?;
    conversion.finish(file)
}
