//! Each recorded signal over the run.

use lazo_record::{RecordedStream, Recording, StreamRole};
use lazo_sdk::internal::Format;
use lazo_sdk::{Estimate, Figure, Result, Series, SignalFormat, Style};

use crate::labels::label;

const COLUMNS: usize = 420;
const MOST_DRAWN: usize = 4;

pub(crate) fn signals(recording: &Recording, role: StreamRole) -> impl Iterator<Item = (&str, &SignalFormat)> {
    recording.streams.iter().filter_map(move |stream| match stream {
        RecordedStream { name, format: Format::Signal(format), .. } if stream.role == role => {
            Some((name.as_str(), format))
        }
        _ => None,
    })
}

/// Each computed signal as its mean in each column, inside the band from its lowest to its highest value.
/// Damaged frames leave a gap.
pub(crate) fn overviews(recording: &Recording) -> Result<Vec<(&str, Figure)>> {
    let mut figures = Vec::new();
    for (name, SignalFormat { rate, channels, .. }) in signals(recording, StreamRole::Result) {
        let frames = rate.index_at(recording.length()) as usize;
        let (mut reader, step) = (recording.signal(name)?, frames.div_ceil(COLUMNS).max(1));
        let drawn = channels.iter().take_while(|channel| channel.unit == channels[0].unit).take(MOST_DRAWN);
        let mut series: Vec<_> = drawn.map(|channel| (channel.name(), Vec::new())).collect();
        let mut frame = vec![0.0; channels.len()];
        for first in (0..frames).step_by(step) {
            let (count, mut columns) = (step.min(frames - first), vec![(0.0, 0.0, f64::MAX, f64::MIN); series.len()]);
            for _ in 0..count {
                reader.read(&mut frame)?;
                let (flags, by_channel) = reader.next_flags();
                for (at, ((sum, used, low, high), value)) in columns.iter_mut().zip(&frame).enumerate() {
                    if by_channel.get(at).unwrap_or(&flags).is_usable() {
                        (*sum, *used, *low, *high) = (*sum + value, *used + 1.0, low.min(*value), high.max(*value));
                    }
                }
            }
            for ((_, points), (sum, used, low, high)) in series.iter_mut().zip(columns) {
                let time = rate.time_of((first + count / 2) as u64).secs();
                points.push((time, if used > 0.0 { Estimate::new(sum / used, [low, high]) } else { f64::NAN.into() }));
            }
        }
        let heading = label(name);
        let title = match channels.len() {
            1 if !name.ends_with(channels[0].name()) => format!("{heading}: {}", channels[0].name()),
            all if all > series.len() => format!("{heading}: the first {} of {all} channels", series.len()),
            _ => heading,
        };
        let y = if channels[0].unit.is_empty() { "Value".into() } else { format!("Value ({})", channels[0].unit) };
        let series = series.into_iter().map(|(name, points)| Series::new(Style::Line, name, points));
        figures.push((name, Figure::new(title, ["Time (s)", &y], series)));
    }
    Ok(figures)
}
