//! A stretch of sweeps read against the baseline, and how it differs from another.

use lazo_sdk::prelude::*;

use super::baseline::{Baseline, Layout};
use super::group::{Group, Row};
use super::meter::{AMPLITUDE, LATENCY};
use crate::detection::ALPHA;
use crate::series::Estimate;
use crate::sweeps::{Sweep, Sweeps};

/// The fewest sweeps or sub-averages whose variance is reported.
pub(super) const LEAST_ROWS: usize = 20;
/// Each change: its key, its name in a sentence, and its unit.
pub(super) const CHANGES: [[&str; 3]; 4] = [
    ["amplitude_uv", "amplitude", "µV"],
    ["latency_ms", "latency", "ms"],
    ["amplitude_variance_uv2", "variance in amplitude", "µV²"],
    ["latency_variance_ms2", "variance in latency", "ms²"],
];

pub(super) struct Part {
    pub(super) name: String,
    pub(super) shift_ms: f64,
    /// Both have an entry for each window that can be measured.
    pub(super) rows: Vec<Vec<Row>>,
    pub(super) groups: Vec<Group>,
}

pub(super) struct Reader<'a> {
    pub(super) all: &'a Sweeps,
    pub(super) baseline: &'a Baseline,
    pub(super) layout: &'a Layout,
}

impl Reader<'_> {
    /// Gives none if there are too few sweeps, or no window to measure.
    pub(super) fn part(&self, name: &str, label: &str, sweeps: &[Sweep]) -> Option<Part> {
        let Self { all, baseline, layout } = self;
        if sweeps.len() / layout.sub_average < LEAST_ROWS {
            return None;
        }
        baseline.clearest()?;
        let shift = baseline.template.shift_of(&all.waves(sweeps, baseline.channel), &layout.span);
        let (rows, shift_ms) = (baseline.read(all, label, sweeps, layout, shift), shift as f64 * all.step_ms());
        let groups =
            rows.iter().zip(baseline.meters()).map(|(rows, (_, meter))| Group::new(rows, meter, shift_ms)).collect();
        Some(Part { name: name.into(), shift_ms, rows, groups })
    }
}

impl Part {
    /// This part less the reference, for each window, in the order of [`CHANGES`].
    pub(super) fn changes(&self, reference: &Self) -> Vec<[Estimate; 4]> {
        let change = |(own, reference): (&Group, &Group)| {
            let pair = |measure: usize| (&own.spreads[measure], &reference.spreads[measure]);
            let [size, delay] = [AMPLITUDE, LATENCY].map(pair).map(|(own, reference)| own.mean.less(reference.mean));
            let [sizes, delays] =
                [AMPLITUDE, LATENCY].map(pair).map(|(own, reference)| own.excess.less(reference.excess));
            [size, delay, sizes, delays]
        };
        self.groups.iter().zip(&reference.groups).map(change).collect()
    }

    /// The changes, with a p-value for any of them that is corrected for all the `parts` that are compared.
    pub(super) fn comparison(&self, reference: &Self, baseline: &Baseline, parts: usize) -> (Value, String) {
        let changes = self.changes(reference);
        let names = || baseline.meters().map(|(window, _)| window.name.as_str());
        let each = changes
            .iter()
            .zip(names())
            .flat_map(|(changes, name)| changes.iter().zip(CHANGES).map(move |change| (name, change)));
        let strength = |estimate: &Estimate| (estimate.value / estimate.error).abs();
        let known = each.filter(|(_, (change, _))| strength(change).is_finite());
        let clearest = known.max_by(|a, b| strength(a.1.0).total_cmp(&strength(b.1.0)));
        let tests = (parts * changes.len() * CHANGES.len()) as f64;
        let p_value = clearest.map_or(1.0, |(_, (change, _))| (tests * change.p_value()).min(1.0));
        let sentence = match clearest.filter(|_| p_value <= ALPHA) {
            Some((window, (change, [_, what, unit]))) => {
                format!(
                    "In `{}`, the clearest change is in the {what} of {window}: {}.",
                    self.name,
                    change.interval().words(unit)
                )
            }
            None => format!("In `{}`, no change stands clear of the noise.", self.name),
        };
        let window = |(changes, name): (&[Estimate; 4], &str)| {
            let mut window = json!({"name": name});
            changes.iter().zip(CHANGES).for_each(|(change, [key, ..])| window[key] = change.interval().to_json());
            window
        };
        let windows: Vec<_> = changes.iter().zip(names()).map(window).collect();
        (json!({"name": self.name, "against": reference.name, "p_value": p_value, "windows": windows}), sentence)
    }
}
