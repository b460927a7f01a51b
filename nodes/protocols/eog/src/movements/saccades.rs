//! Measures a step in the middle of a stretch of signal.

use lazo_dsp::mean;

/// The levels on either side are read from this far out, when the eyes have come to rest.
const REST_SECONDS: f64 = 0.05;
const LEVEL_SECONDS: f64 = 0.1;
const LONGEST_HALF_SECONDS: f64 = 0.1;
/// Beside a step that is larger by more than this, a step is its overshoot or its correction.
const LARGEST_NEIGHBOUR: f64 = 3.0;
/// Beside any larger step, one must pass the threshold by this factor.
const BESIDE_LARGER: f64 = 2.0;
/// Two steps the same way are distinct if the filter's output between them dips by this share, and by the threshold.
const LEAST_DIP: f64 = 0.1;

/// Whether a step is distinct from the filter's outputs on one side of it, which come in order of distance. All are in
/// units of the noise. A larger one hides it unless the output in its own direction dips first, as it does between the
/// two saccades of a glance. Of two that are equal, the earlier counts.
pub(super) fn stands_out(
    own: [f64; 2],
    beside: impl Iterator<Item = [f64; 2]>,
    are_earlier: bool,
    threshold: f64,
) -> bool {
    let size = own[0].hypot(own[1]);
    let mut has_dipped = false;
    for other in beside {
        let other_size = other[0].hypot(other[1]);
        let is_larger = other_size > size || (are_earlier && other_size == size);
        if is_larger && (!has_dipped || size < BESIDE_LARGER * threshold || other_size > LARGEST_NEIGHBOUR * size) {
            return false;
        }
        let along = (own[0] * other[0] + own[1] * other[1]) / size;
        has_dipped |= size - along > threshold.max(LEAST_DIP * size);
    }
    true
}

/// After less before, each weighted by nearness. That suits noise which is part white and part drift.
pub(super) fn step(stretch: &[f64]) -> f64 {
    let reach = stretch.len() / 2;
    let pairs = stretch.iter().zip(stretch.iter().rev()).take(reach);
    let sum: f64 = pairs.enumerate().map(|(at, (before, after))| (at + 1) as f64 * (after - before)).sum();
    sum / (reach * (reach + 1) / 2) as f64
}

/// What [`step`] gives for a rise of 1 a frame.
pub(super) fn step_of_slope(reach: usize) -> f64 {
    2.0 * (reach + 2) as f64 / 3.0
}

/// The change across the middle, and the mean change on its flanks. They are equal on a slope.
pub(super) fn middle_and_flanks(stretch: &[f64]) -> [f64; 2] {
    let quarter = stretch.len() / 4;
    let (start, end) = (&stretch[..2 * quarter], &stretch[stretch.len() - 2 * quarter..]);
    let [a, b, c, d] = [&start[..quarter], &start[quarter..], &end[..quarter], &end[quarter..]].map(mean);
    [c - b, (b - a + d - c) / 2.0]
}

/// The levels before and after the step.
pub(super) fn levels(stretch: &[f64], hertz: f64) -> [f64; 2] {
    let middle = stretch.len() / 2;
    let near = ((REST_SECONDS * hertz).round() as usize).min(middle / 2);
    let far = (near + (LEVEL_SECONDS * hertz).round() as usize).min(middle);
    [mean(&stretch[middle - far..=middle - near]), mean(&stretch[middle + near..=middle + far])]
}

/// Frames from the start of the movement to the middle, and from there to its end: from 10 % to 90 % of the way.
pub(super) fn extent(stretch: &[f64], hertz: f64) -> [usize; 2] {
    let ([from, to], middle) = (levels(stretch, hertz), stretch.len() / 2);
    let (progress, most) = (|sample: &f64| (sample - from) / (to - from), (LONGEST_HALF_SECONDS * hertz) as usize);
    [
        stretch[..=middle].iter().rev().take(most).take_while(|sample| progress(sample) > 0.1).count(),
        stretch[middle..].iter().take(most).take_while(|sample| progress(sample) < 0.9).count(),
    ]
}
