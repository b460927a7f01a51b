//! Tells a blink from the rest of the vertical signal: a round pulse that returns to where it began.

use super::recent::Recent;

/// How far a blink may reach on either side of its peak.
pub(super) const REACH_SECONDS: f64 = 0.4;
const LEAST_WIDTH_SECONDS: f64 = 0.04;
const LEAST_IN_NOISES: f64 = 12.0;
/// A look up in an AC-coupled channel also falls back, but by less.
const LEAST_RETURN: f64 = 0.5;
const LEAST_OF_USUAL: f64 = 0.15;
/// A pulse's top and foot, as shares of its height below the peak. The top is below an upward saccade's overshoot.
const TOP: f64 = 0.3;
const FOOT: f64 = 0.8;
/// The width at the top over that at the foot: about 0.5 for a blink, and 0.7 or more for a glance up and back.
const FLAT_TOP: f64 = 0.62;
/// A flat top is a long blink only if it is about as high as this person's blinks, and cannot be a glance.
const LONG_BLINK_OF_USUAL: f64 = 0.7;
/// From top to foot, a lid takes longer to open than a saccade of 30° takes, and longer than it took to close.
const QUICKEST_OPENING_SECONDS: f64 = 0.038;
const OPENING_OVER_CLOSING: f64 = 1.25;
/// The eyes cannot turn upward far enough to give this much.
const BEYOND_ANY_GLANCE_UV: f64 = 800.0;

#[derive(Clone, Copy)]
pub(super) struct Pulse {
    pub(super) height: f64,
    /// Frames from the start to the peak, and from the peak to the end.
    pub(super) closing: usize,
    pub(super) opening: usize,
}

pub(super) struct BlinkFinder {
    smallest: f64,
    hertz: f64,
    least_width: usize,
    heights: Recent,
    /// The summed heights of upward and of downward pulses, which show how the electrodes are wired.
    evidence: [f64; 2],
}

/// How many frames from the peak one side of a pulse passes its top and its foot. `depths` are below the peak.
fn edge(depths: impl Iterator<Item = f64> + Clone, height: f64) -> [f64; 2] {
    [TOP, FOOT].map(|share| {
        let steps = std::iter::once(0.0).chain(depths.clone()).zip(depths.clone());
        let crossing = steps.enumerate().find(|(_, (_, depth))| *depth >= share * height);
        crossing.map_or(0.0, |(at, (last, depth))| at as f64 + (share * height - last) / (depth - last))
    })
}

impl BlinkFinder {
    pub(super) fn new(smallest: f64, hertz: f64) -> Self {
        let least_width = (LEAST_WIDTH_SECONDS * hertz).round() as usize;
        Self { smallest, hertz, least_width, heights: Recent::new(15), evidence: [0.0; 2] }
    }

    pub(super) fn is_inverted(&self) -> bool {
        self.evidence[1] > 2.0 * self.evidence[0]
    }

    /// The blink that peaks in the middle of `stretch`, if there is one.
    pub(super) fn find(&mut self, stretch: &[f64], noise: f64) -> Option<Pulse> {
        let middle = stretch.len() / 2;
        let sign = (stretch[middle] - stretch[middle - 1]).signum();
        let depth = |sample: &f64| sign * (stretch[middle] - sample);
        if depth(&stretch[middle - 1]) <= 0.0 || depth(&stretch[middle + 1]) < 0.0 {
            return None;
        }
        // Each side runs outwards from the peak, until something higher.
        let before = stretch[..middle].iter().rev().map(depth).take_while(|depth| *depth > 0.0);
        let after = stretch[middle + 1..].iter().map(depth).take_while(|depth| *depth >= 0.0);
        let (rise, fall) = (before.clone().fold(0.0, f64::max), after.clone().fold(0.0, f64::max));
        let height = rise.min(fall);
        if height < self.smallest.max(LEAST_IN_NOISES * noise) || height < LEAST_RETURN * rise.max(fall) {
            return None;
        }
        let sides = |share: f64| {
            let is_near = move |depth: &f64| *depth < share * height;
            [before.clone().take_while(is_near).count() + 1, after.clone().take_while(is_near).count() + 1]
        };
        let width = |share| sides(share).iter().sum::<usize>() - 1;
        let usual = self.heights.median();
        let [rising, falling] = [edge(before.clone(), height), edge(after.clone(), height)];
        let is_flat = rising[0] + falling[0] > FLAT_TOP * (rising[1] + falling[1]);
        let [closing, opening] = [rising, falling].map(|[top, foot]| (foot - top) / self.hertz);
        let falls_as_lid = opening > QUICKEST_OPENING_SECONDS.max(OPENING_OVER_CLOSING * closing);
        let is_too_high = usual > 0.0 && height > BEYOND_ANY_GLANCE_UV;
        let is_long_blink = height > LONG_BLINK_OF_USUAL * usual && (falls_as_lid || is_too_high);
        if width(0.5) < self.least_width || height < LEAST_OF_USUAL * usual || (is_flat && !is_long_blink) {
            return None;
        }
        self.evidence[usize::from(sign < 0.0)] += height;
        if (sign < 0.0) != self.is_inverted() {
            return None;
        }
        self.heights.push(height);
        let [closing, opening] = sides(0.9);
        Some(Pulse { height: sign * height, closing, opening })
    }
}
