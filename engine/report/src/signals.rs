//! What the recording itself shows: the quality of the input, and each recorded signal over the run.

use lazo_kit::{Judge, State};
use lazo_record::{RecordedStream, Recording, StreamRole};
use lazo_sdk::internal::Format;
use lazo_sdk::{Estimate, Figure, Flags, Result, Series, SignalFormat, Style, Time, Value};

use crate::html::{note, number, table, words};
use crate::svg::draw;

const COLUMNS: usize = 420;
const MOST_DRAWN: usize = 4;

fn signals(recording: &Recording, role: StreamRole) -> impl Iterator<Item = (&str, &SignalFormat)> {
    recording.streams.iter().filter_map(move |stream| match stream {
        RecordedStream { name, format: Format::Signal(format), .. } if stream.role == role => {
            Some((name.as_str(), format))
        }
        _ => None,
    })
}

pub(crate) fn quality(recording: &Recording, summary: &Value) -> Result<String> {
    let Some((name, format)) = signals(recording, StreamRole::Input).next() else {
        return Ok(note("", "The run had no input signal."));
    };
    let (mut judge, mut reader) = (Judge::new(format, |_| true), recording.signal(name)?);
    let mut frame = vec![0.0; format.channels.len()];
    for _ in 0..format.rate.index_at(recording.length()) {
        reader.read(&mut frame)?;
        let (flags, by_channel) = reader.next_flags();
        judge.push(&frame, |channel| by_channel.get(channel).copied().unwrap_or(flags));
    }
    let electrodes = judge.electrodes();
    let rows = electrodes.iter().zip(judge.watched()).map(|(one, at)| {
        let size = |size: Option<f64>| {
            size.map_or("–".into(), |size| format!("{} {}", number(size), format.channels[*at].unit))
        };
        let share =
            if one.state == State::Ok { String::new() } else { format!(" for {:.0} % of the run", 100.0 * one.share) };
        vec![one.label.clone(), one.state.in_words().to_owned() + &share, size(Some(one.rms)), size(one.mains)]
    });
    let nodes = summary["nodes"].as_object().into_iter().flatten();
    let left_out = nodes.flat_map(|(node, results)| {
        let row = move |one: &Value| vec![words(&one["channel"]), node.clone(), words(&one["reason"])];
        results["left_out"].as_array().into_iter().flatten().map(row)
    });
    let flagged = [("Gaps", Flags::GAP), ("Clipping", Flags::CLIPPED), ("Electrode off", Flags::LEAD_OFF)];
    let flagged = flagged.map(|(what, flag)| match flagged_time(recording, name, flag) {
        (0, _) => format!("{what}: none flagged."),
        (count, time) => format!("{what}: {count}, for {time} in all."),
    });
    let method = match electrodes.is_empty() {
        true => "The run is too short to judge the electrodes.",
        false => "Each electrode is judged in stretches of half a second. Sizes are means, without the drift.",
    };
    Ok(note("", &format!("The input had {}. {}", Format::Signal(format.clone()), flagged.join(" ")))
        + &table(&["Left out", "By the node", "Why"], left_out)
        + &table(&["Electrode", "State", "RMS", "Mains"], rows)
        + &note("small", method))
}

/// How often a flag came on, and for how long in all.
fn flagged_time(recording: &Recording, name: &str, flag: Flags) -> (usize, Time) {
    let changes = recording.flag_changes(name).map(|change| (change.time, change.flags.has(flag)));
    let (mut count, mut total, mut since) = (0, Time::ZERO, None);
    for (time, is_on) in changes.chain([(recording.length(), false)]) {
        match (since, is_on) {
            (None, true) => (since, count) = (Some(time), count + 1),
            (Some(start), false) => (since, total) = (None, total + (time - start)),
            _ => {}
        }
    }
    (count, total)
}

/// Each computed signal as its mean in each column, inside the band from its lowest to its highest value.
pub(crate) fn overviews(recording: &Recording) -> Result<String> {
    let mut html = String::new();
    for (name, SignalFormat { rate, channels, .. }) in signals(recording, StreamRole::Result) {
        let frames = rate.index_at(recording.length()) as usize;
        let (mut reader, step) = (recording.signal(name)?, frames.div_ceil(COLUMNS).max(1));
        let drawn = channels.iter().take_while(|channel| channel.unit == channels[0].unit).take(MOST_DRAWN);
        let mut series: Vec<_> = drawn.map(|channel| (&channel.label, Vec::new())).collect();
        let mut frame = vec![0.0; channels.len()];
        for first in (0..frames).step_by(step) {
            let (count, mut columns) = (step.min(frames - first), vec![(0.0, f64::MAX, f64::MIN); series.len()]);
            for _ in 0..count {
                reader.read(&mut frame)?;
                for ((sum, low, high), value) in columns.iter_mut().zip(&frame) {
                    (*sum, *low, *high) = (*sum + value, low.min(*value), high.max(*value));
                }
            }
            for ((_, points), (sum, low, high)) in series.iter_mut().zip(columns) {
                let time = rate.time_of((first + count / 2) as u64).secs();
                points.push((time, Estimate::new(sum / count as f64, [low, high])));
            }
        }
        let title = match channels.len() {
            1 => format!("{name} ({})", channels[0].label),
            all if all > series.len() => format!("{name} (the first {} of {all} channels)", series.len()),
            _ => name.into(),
        };
        let y = if channels[0].unit.is_empty() { "Value".into() } else { format!("Value ({})", channels[0].unit) };
        let series = series.into_iter().map(|(name, points)| Series::new(Style::Line, name, points));
        html += &draw(&Figure::new(title, ["Time (s)", &y], series));
    }
    Ok(html)
}
