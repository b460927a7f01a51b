//! The keys of results, and the names of streams, as a reader sees them.

use crate::words::capitalized;

/// Keys that do not explain themselves.
const LABELS: &[(&str, &str)] = &[
    ("activation_time", "Time of activation (s)"),
    ("at_edge", "Peak at the window's edge"),
    ("bias_deg", "Mean phase error (°)"),
    ("blocks_above", "Blocks above it"),
    ("blocks_until", "Blocks until it was reached"),
    ("chosen", "Channels chosen"),
    ("closing_s", "Closing time (s)"),
    ("counts", "Count"),
    ("end", "End (s)"),
    ("from", "From (s)"),
    ("high", "Upper 95 % limit"),
    ("k", "k, the slope of the variance"),
    ("label", "Name"),
    ("low", "Lower 95 % limit"),
    ("m", "M, from one random split"),
    ("m_2star", "M**, the running accuracy against a threshold"),
    ("m_3star", "M***, the running accuracy"),
    ("m_star", "M*, the mean accuracy of random splits"),
    ("model", "Model file"),
    ("p_value", "p-value"),
    ("rates_hz", "Best rates (Hz)"),
    ("rewarded", "Time rewarded"),
    ("seconds", "Time taken (s)"),
    ("share", "Share of the time"),
    ("spread_deg", "Spread of the phase error (°)"),
    ("start", "Start (s)"),
    ("time", "Time (s)"),
    ("to", "To (s)"),
    ("unscored", "Not scored"),
    ("untestable", "Rates that could not be tested"),
    ("valid", "Usable"),
];
const UNITS: [(&str, &str); 9] = [
    ("uv", "µV"),
    ("ms", "ms"),
    ("s", "s"),
    ("hz", "Hz"),
    ("db", "dB"),
    ("dbfs", "dBFS"),
    ("deg", "°"),
    ("percent", "%"),
    ("kohm", "kΩ"),
];
const ACRONYMS: [&str; 12] = ["ac", "auc", "dc", "dft", "ecg", "eeg", "emg", "eog", "fft", "lsl", "rms", "snr"];
/// Keys whose values from 0 to 1 are shown in percent.
pub(crate) const SHARES: &[&str] =
    &["accuracy", "block_accuracy", "m_star", "m_2star.threshold", "m_3star", "rewarded", "share", "valid"];

/// `snr_db` is "SNR (dB)".
pub(crate) fn label(key: &str) -> String {
    if let Some((_, label)) = LABELS.iter().find(|(known, _)| *known == key) {
        return (*label).into();
    }
    let mut parts: Vec<_> = key.split(['_', '.', '/']).collect();
    let unit = UNITS.iter().find(|(ending, _)| parts.len() > 1 && parts.last() == Some(ending));
    parts.truncate(parts.len() - usize::from(unit.is_some()));
    let word = |part: &&str| if ACRONYMS.contains(part) { part.to_uppercase() } else { (*part).into() };
    let name = capitalized(&parts.iter().map(word).collect::<Vec<_>>().join(" "));
    unit.map_or(name.clone(), |(_, unit)| format!("{name} ({unit})"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_become_words_with_their_unit() {
        let labels = ["snr_db", "horizontal_uv", "eeg/raw.markers", "s", "Fp1", ""].map(label);
        assert_eq!(labels, ["SNR (dB)", "Horizontal (µV)", "EEG raw markers", "S", "Fp1", ""]);
    }
}
