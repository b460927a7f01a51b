//! Writes CSV: a heading, time in seconds first, voltages in µV.

use super::spelling::{seconds, text_cell, with_mark_if_needed};
use std::fmt::Write;
use std::path::Path;

use lazo_sdk::{Channel, Result};

use super::marker_list;
use crate::conversion::Conversion;
use crate::{Marker, Stream, units};

/// The first line: `time (s)`, these channels with their units, and further names.
pub fn heading(channels: &[Channel], further: &[&str]) -> String {
    let name = |Channel { label, unit, .. }: &Channel| match units::in_ascii(unit) {
        unit if unit.is_empty() => text_cell(label),
        unit if units::is_known(&unit) => text_cell(&format!("{label} ({unit})")),
        unit => text_cell(&format!("{label} [{unit}]")),
    };
    let names: Vec<_> = channels.iter().map(name).chain(further.iter().map(|name| text_cell(name))).collect();
    with_mark_if_needed(format!("time (s),{}\n", names.join(",")))
}

/// Each marker's frame and code, if a column of codes would hold all that there is to them.
fn as_codes(markers: &[Marker], stream: &Stream) -> Option<Vec<(u64, u32)>> {
    let (mut codes, mut frames) = (Vec::<(u64, u32)>::new(), (0_u64..).zip(stream.times()));
    for marker in markers {
        let code = marker.label.parse().ok().filter(|code: &u32| *code > 0 && code.to_string() == marker.label)?;
        let (frame, time) = frames.find(|(_, time)| *time > marker.time - 1e-7)?;
        // A reader takes codes in neighbouring rows for one that settles, and one in the first row for the resting level.
        let merges = codes.last().map_or(frame == 0 && code >= 128, |(last, _)| last + 1 == frame);
        if time > marker.time + 1e-7 || marker.duration > 0.0 || !marker.text.is_empty() || merges {
            return None;
        }
        codes.push((frame, code));
    }
    Some(codes)
}

pub(crate) fn write(conversion: &mut Conversion, path: &Path, at: usize) -> Result<()> {
    let (recording, stream) = (conversion.recording, &conversion.recording.streams[at]);
    let markers = conversion.markers_with_flags(at);
    let (codes, list) = (as_codes(&markers, stream), marker_list::path_beside(path));
    let mut file = conversion.create(path)?;
    // A list that an earlier conversion left would be read as this table's.
    if codes.is_none() || list.exists() {
        let listed = markers.iter().filter(|_| codes.is_none()).map(|marker| (marker.time, marker));
        conversion.write_text(&list, &marker_list::to_text(listed))?;
    }
    let mut codes = codes.unwrap_or_default().into_iter().peekable();
    let has_codes = codes.len() > 0;
    file.write(heading(&stream.channels(), if has_codes { &["marker"] } else { &[] }).as_bytes())?;
    let (mut frames, mut times, mut text) = (recording.frames(at)?, (0..).zip(stream.times()), String::new());
    while let values @ [_, ..] = frames.take(u64::MAX)? {
        text.clear();
        for (frame, (index, time)) in values.chunks_exact(stream.columns.len()).zip(&mut times) {
            let _ = write!(text, "{}", seconds(time));
            for value in frame {
                // Scaling leaves noise in the last digits, such as 0.30000000000000004.
                let plain = (value * 1e9).round() / 1e9;
                let is_noise = (plain - value).abs() <= value.abs() * 1e-14;
                let _ = write!(text, ",{}", if is_noise { plain } else { *value });
            }
            if has_codes {
                let _ = write!(text, ",{}", codes.next_if(|(at, _)| *at == index).map_or(0, |(_, code)| code));
            }
            text.push('\n');
        }
        file.write(text.as_bytes())?;
    }
    conversion.finish(file)
}

#[cfg(test)]
mod tests {
    use super::super::spelling::without_guard;
    use super::*;

    #[test]
    fn text_never_becomes_a_formula_and_comes_back_whole() {
        for text in ["=1+1", "+SUM(A1)", "-2", "@cmd", "'=quoted", "=a,\"b\""] {
            let cell = text_cell(text);
            assert!(cell.trim_start_matches('"').starts_with('\''), "{cell}");
            assert_eq!(without_guard(&crate::cells::cells(&cell, ',').next().unwrap()), text);
        }
        assert_eq!(text_cell("it's"), "it's");
    }
}
