//! Writes one stream as multiplexed 32-bit floats.

use std::path::Path;

use lazo_sdk::{Channel, Error, Result};

use super::ini::as_field;
use super::markers;
use crate::conversion::Conversion;
use crate::grid::{Breaks, Grid};

/// Rounding below this, in a channel's unit, is not worth a warning.
const SLIGHT: f64 = 1e-3;

fn entry((number, Channel { label, unit, .. }): (usize, &Channel)) -> String {
    // An empty unit would mean µV.
    let unit = if unit.is_empty() { "n/a" } else { unit };
    format!("Ch{number}={},,1,{}\n", as_field(label), as_field(unit))
}

/// Gives the markers that were written.
pub(crate) fn write(conversion: &mut Conversion, path: &Path, at: usize) -> Result<Vec<crate::Marker>> {
    let (recording, stream) = (conversion.recording, &conversion.recording.streams[at]);
    let (data_path, marker_path) = (path.with_extension("eeg"), path.with_extension("vmrk"));
    let (mut header, mut marks) = (conversion.create(path)?, conversion.create(&marker_path)?);
    let (mut data, grid) = (conversion.create(&data_path)?, Grid::of(stream));
    let (mut reader, mut breaks) = (grid.reader(conversion.recording, at)?, Breaks::new(grid.rate));
    let (mut bytes, mut rounding) = (Vec::new(), 0_u64);
    while let (values @ [_, ..], flags) = reader.read(usize::MAX)? {
        breaks.add(flags);
        bytes.resize(values.len(), [0; 4]);
        for (bytes, value) in bytes.iter_mut().zip(values) {
            *bytes = (*value as f32).to_le_bytes();
            // Floats above zero have the order of their bits, which is much faster to compare.
            rounding = rounding.max((f64::from(*value as f32) - value).abs().to_bits());
        }
        data.write(bytes.as_flattened())?;
    }
    match f64::from_bits(rounding) {
        f64::INFINITY => return Err(conversion.refuse(Error::new("it has values too large for BrainVision"))),
        rounding if rounding > SLIGHT => {
            conversion.warn(format!("32-bit floats round its values by up to {rounding:.3}"))
        }
        _ => {}
    }

    let (rate, mut markers) = (grid.rate.hz(), conversion.markers_on(&grid, breaks));
    let early = markers.extract_if(.., |marker| marker.time * rate < -0.5).count();
    if early > 0 {
        conversion
            .warn(format!("markers before the first sample, which BrainVision cannot hold, are left out: {early}"));
    }
    if markers.iter().any(|marker| (marker.time * rate - (marker.time * rate).round()).abs() > 1e-3) {
        conversion.warn("markers are moved to the nearest sample".into());
    }
    let [data_name, marker_name] =
        [&data_path, &marker_path].map(|path| path.file_name().unwrap_or_default().display());
    let common = format!("[Common Infos]\nCodepage=UTF-8\nDataFile={data_name}\n");
    let entries = markers::entries(&markers, rate, recording.start, recording.format == "BrainVision");
    marks.write(
        format!("Brain Vision Data Exchange Marker File, Version 1.0\n\n{common}\n[Marker Infos]\n{entries}")
            .as_bytes(),
    )?;
    let text = format!(
        "Brain Vision Data Exchange Header File Version 1.0\n\n{common}MarkerFile={marker_name}\nDataFormat=BINARY\n\
         DataOrientation=MULTIPLEXED\nNumberOfChannels={}\nSamplingInterval={}\n\n\
         [Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n\n[Channel Infos]\n{}",
        stream.columns.len(),
        1e6 / rate,
        (1..).zip(&stream.channels()).map(entry).collect::<String>()
    );
    header.write(text.as_bytes())?;
    [data, marks, header].into_iter().try_for_each(|file| conversion.finish(file)).map(|()| markers)
}
