//! Markers from the trigger lines among a recording's channels.

use lazo_kit::TriggerLines;
use lazo_sdk::{Result, marker_matches};

use crate::{Column, Marker, Recording};

impl Column {
    /// The level that its sender meant, which a file of scaled whole numbers holds only to within a step.
    fn level(&self, value: f64) -> f64 {
        let step =
            |([low, high], [least, most]): ([f64; 2], [i32; 2])| (high - low) / (f64::from(most) - f64::from(least));
        let (level, step) = (value / self.scale, self.channel.limits.zip(self.codes).map_or(0.0, step) / self.scale);
        if (level - level.round()).abs() <= step.max(1e-9) { level.round() + 0.0 } else { level }
    }
}

/// Adds the codes of a stream's trigger lines, but for those that the file has as markers too. Those are in order.
pub(crate) fn add_markers(recording: &mut Recording, at: usize) -> Result<()> {
    let stream = &recording.streams[at];
    let (mut lines, mut codes, mut frames) = (TriggerLines::new(&stream.channels(), stream.rate.hz()), Vec::new(), 0);
    if lines.is_empty() {
        return Ok(());
    }
    recording.scan(at, u64::MAX, |frame| {
        lines.push(
            frames,
            |channel| stream.columns[channel].level(frame[channel]),
            |at, label| codes.push((at, label)),
        );
        frames += 1;
    })?;
    lines.finish(|at, label| codes.push((at, label)));
    for (label, prefix) in lines.analog() {
        codes.retain(|(_, code)| !code.starts_with(prefix));
        recording.warnings.push(format!("`{label}` does not hold still between codes, so it gives no markers"));
    }
    let (known, near) = (recording.markers.len(), 0.51 / stream.rate.hz());
    for (frame, label) in codes {
        let (time, markers) = (stream.time_of(frame as f64), &recording.markers[..known]);
        let beside = markers[markers.partition_point(|one| one.time < time - near)..].iter();
        let code = label.rsplit('/').next().unwrap_or_default();
        if !beside.take_while(|one| one.time <= time + near).any(|one| marker_matches(&one.label, code)) {
            Marker::new(time, 0.0, label).add_to(&mut recording.markers)?;
        }
    }
    recording.markers.sort_by(|a, b| a.time.total_cmp(&b.time));
    Ok(())
}
