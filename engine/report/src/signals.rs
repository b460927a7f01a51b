//! What the recording itself shows: the quality of the input, and each recorded signal over the run.

use lazo_dsp::{Contact, ContactMeter};
use lazo_record::{RecordedStream, Recording, StreamRole};
use lazo_sdk::internal::Format;
use lazo_sdk::{Estimate, Figure, Flags, Result, Series, SignalFormat, Style, Time};

use crate::html::{note, number, table};
use crate::svg::draw;

const STRETCH: Time = Time::from_millis(2000);
/// A longer run is judged on this many stretches, evenly spaced.
const MOST_STRETCHES: usize = 300;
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

pub(crate) fn quality(recording: &Recording) -> Result<String> {
    let Some((name, format)) = signals(recording, StreamRole::Input).next() else {
        return Ok(note("", "The run had no input signal."));
    };
    let (width, frames) = (format.channels.len(), (format.rate.index_at(STRETCH) as usize).max(8));
    let stretches = format.rate.index_at(recording.length()) as usize / frames;
    let (meter, mut reader) = (ContactMeter::new(format.rate, frames), recording.signal(name)?);
    let (mut samples, mut contacts) = (vec![0.0; frames * width], vec![Vec::new(); width]);
    for stretch in 0..stretches {
        reader.read(&mut samples)?;
        for (at, channel) in
            format.channels.iter().enumerate().filter(|_| stretch % stretches.div_ceil(MOST_STRETCHES) == 0)
        {
            let own: Vec<_> = samples[at..].iter().step_by(width).copied().collect();
            contacts[at].push(meter.judge(&own, channel.limits));
        }
    }
    let rows = format.channels.iter().zip(&contacts).filter(|_| stretches > 0).map(|(channel, contacts)| {
        let median = |value: fn(&Contact) -> Option<f64>| {
            let mut values: Vec<_> = contacts.iter().filter_map(value).collect();
            values.sort_by(f64::total_cmp);
            values.get(values.len() / 2).map_or("–".into(), |median| format!("{} {}", number(*median), channel.unit))
        };
        let share = |is: fn(&Contact) -> bool| match contacts.iter().filter(|contact| is(contact)).count() {
            0 => "never".into(),
            count => format!("{} %", number(100.0 * count as f64 / contacts.len() as f64)),
        };
        let (deviation, mains) = (median(|contact| Some(contact.deviation)), median(|contact| contact.mains));
        vec![
            channel.label.clone(),
            deviation,
            mains,
            share(Contact::has_strong_mains),
            share(|c| c.is_clipped),
            share(|c| c.is_flat),
        ]
    });
    let flagged = [("Gaps", Flags::GAP), ("Clipping", Flags::CLIPPED), ("Electrode off", Flags::LEAD_OFF)];
    let flagged = flagged.map(|(what, flag)| match flagged_time(recording, name, flag) {
        (0, _) => format!("{what}: none flagged."),
        (count, time) => format!("{what}: {count}, for {time} in all."),
    });
    let method = "Each electrode is judged in stretches of 2 s. Sizes are medians, and shares are of the stretches.";
    Ok(note("", &format!("The input had {}. {}", Format::Signal(format.clone()), flagged.join(" ")))
        + &table(&["Electrode", "RMS", "Mains", "Strong mains", "Clipped", "Flat"], rows)
        + &note("small", if stretches > 0 { method } else { "The run is too short to judge the electrodes." }))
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
