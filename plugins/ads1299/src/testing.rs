//! What the tests of both boards share.

use std::f64::consts::TAU;
use std::ops::Range;

use lazo_sdk::Outcome;
use lazo_sdk::prelude::*;

/// The largest distance of a channel from the emulators' sine, which the decimator delays by 1.5 frames.
pub(crate) fn error_from_sine(outcome: &Outcome, channel: usize, hertz: f64, sign: f64, offset: f64) -> f64 {
    let signal = outcome.signal("out");
    let expected =
        |frame: usize| sign * (offset + 100.0 * (TAU * hertz * (frame as f64 - 1.5) / signal.format.rate.hz()).sin());
    let values =
        signal.channel(channel).into_iter().enumerate().filter(|(frame, _)| !signal.flags[*frame].has(Flags::GAP));
    values.map(|(frame, value)| (value - expected(frame)).abs()).fold(0.0, f64::max)
}

/// Each stretch of lost frames, and whether its length is an estimate.
pub(crate) fn gaps(outcome: &Outcome) -> Vec<(Range<usize>, bool)> {
    let (mut found, mut start) = (Vec::new(), 0);
    for stretch in outcome.signal("out").flags.chunk_by(|a, b| a == b) {
        if stretch[0].has(Flags::GAP) {
            found.push((start..start + stretch.len(), stretch[0].has(Flags::ESTIMATED)));
        }
        start += stretch.len();
    }
    found
}

pub(crate) fn marker_frames(outcome: &Outcome) -> Vec<(u64, &str)> {
    let rate = outcome.signal("out").format.rate;
    outcome.events("markers").iter().map(|event| (rate.index_at(event.time), event.label.as_str())).collect()
}
