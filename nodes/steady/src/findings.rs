//! What the `rate-detector` found in each trial, and how that is drawn.

use itertools::Itertools;
use lazo_modulation::{decibels, show_rates};
use lazo_sdk::prelude::*;
use lazo_sdk::{Figure, Series, Style};

use crate::pick_up::Onset;

const MOST_POINTS: usize = 2000;
const MOST_MARKERS_SHOWN: usize = 12;
const MOST_MAPS: usize = 4;

#[derive(Default)]
pub(crate) struct Finding {
    pub(crate) time: Time,
    pub(crate) marker: String,
    pub(crate) rate: f64,
    pub(crate) snr_db: f64,
    pub(crate) p_value: f64,
    pub(crate) usable: bool,
    /// Whether it is above noise. It is `detected` too, unless it is pick-up.
    pub(crate) stands_out: bool,
    pub(crate) detected: bool,
    /// Its place among the trials that held a signal.
    pub(crate) trial: Option<usize>,
    pub(crate) onset: Option<Onset>,
    /// At that rate, by channel. One that was damaged has 0.
    pub(crate) snrs: Vec<f64>,
}

/// The rates that were detected, with their counts of trials, the most frequent first.
fn detections(findings: &[Finding], rates: &[f64]) -> Vec<(f64, usize)> {
    let count = |&rate: &f64| (rate, findings.iter().filter(|found| found.detected && found.rate == rate).count());
    let counts = rates.iter().map(count).filter(|(_, trials)| *trials > 0);
    counts.sorted_by_key(|(_, trials)| std::cmp::Reverse(*trials)).collect()
}

pub(crate) fn detections_in_words(findings: &[Finding], rates: &[f64]) -> Vec<Message> {
    let one = |(rate, trials)| message!("rates.count", "{rate} in {trials}", rate = show_rates(&[rate]), trials);
    detections(findings, rates).into_iter().map(one).collect()
}

pub(crate) fn figures(findings: &[Finding], rates: &[f64]) -> Vec<Figure> {
    let step = findings.len().div_ceil(MOST_POINTS).max(1);
    let markers = findings.iter().map(|found| found.marker.as_str()).sorted().dedup().take(MOST_MARKERS_SHOWN);
    let won_by = |rate: f64| findings.iter().filter(move |finding| finding.usable && finding.rate == rate);
    let points = rates.iter().map(|&rate| {
        let points = won_by(rate).step_by(step).map(|won| (won.time.secs(), won.snr_db));
        Series::new(Style::Points, show_rates(&[rate]), points)
    });
    let bars = rates.iter().map(|&rate| {
        let count = |marker: &str| won_by(rate).filter(|won| won.marker == marker).count() as f64;
        Series::new(Style::Bars, show_rates(&[rate]), markers.clone().map(|marker| (marker, count(marker))))
    });
    vec![
        Figure::new("Strongest rate after each marker", ["Marker", "Trials"], bars).on_first_page(),
        Figure::new("SNR of the strongest rate", ["Time (s)", "SNR (dB)"], points),
    ]
}

/// Each channel's own SNR, for the rates that were detected most often. The spatial filter's weights would mislead,
/// since they are large also where noise is cancelled.
pub(crate) fn scalp_maps(findings: &[Finding], rates: &[f64], channels: &[Channel]) -> Vec<Figure> {
    let detected = |rate: f64| findings.iter().filter(move |found| found.detected && found.rate == rate);
    let map = |(rate, trials): (f64, usize)| {
        let site = |(at, channel): (usize, &Channel)| {
            let snrs = detected(rate).filter_map(|found| found.snrs.get(at).copied()).filter(|snr| *snr > 0.0);
            let snrs = Vec::from_iter(snrs);
            (!snrs.is_empty()).then(|| (channel.name().to_owned(), decibels(lazo_dsp::mean(&snrs))))
        };
        let title = format!("Scalp map of the SNR at {} (n = {trials} detected)", show_rates(&[rate]));
        let series = Series::new(Style::Scalp, "", channels.iter().enumerate().filter_map(site));
        Figure::new(title, ["Electrode", "dB"], [series])
    };
    let mut maps = detections(findings, rates).into_iter().take(MOST_MAPS).map(map);
    maps.next().map(Figure::on_first_page).into_iter().chain(maps).collect()
}
