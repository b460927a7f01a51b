//! Numbers in a table's titles and comments, such as `Sample Rate = 250 Hz`.

use super::layout::TableLayout;
use super::numbers::{Mark, number};

const RATES: [&str; 9] = [
    "sample rate",
    "sampling rate",
    "samplerate",
    "samplingrate",
    "sampling frequency",
    "sample frequency",
    "rate",
    "fs",
    "srate",
];
/// Where `1,000` or `250.000` can be read in two ways, the one in this range is meant.
const USUAL_HERTZ: std::ops::RangeInclusive<f64> = 50.0..=50_000.0;

impl TableLayout {
    /// The text of the number that has one of these names, and what follows it.
    pub(super) fn stated(&self, names: &[&str]) -> Option<(String, String)> {
        self.preamble.iter().find_map(|line| {
            let line = line.to_lowercase().replace('_', " ");
            let (name, rest) = line.split_at(line.find(|c: char| c.is_ascii_digit())?);
            let bare = name.replace("khz", "").replace("hz", "");
            names.iter().find(|known| bare.trim_matches(|c: char| !c.is_alphabetic()) == **known)?;
            // The longest start that is a number in any spelling. After a delimiter another cell may follow.
            let ends = (1..=rest.len().min(24)).rev().filter(|end| rest.is_char_boundary(*end));
            let is_whole = |end: &usize| {
                let (text, after) = rest.split_at(*end);
                let is_number =
                    number(text, Mark::Point).is_some() || self.delimiter != ',' && number(text, Mark::Comma).is_some();
                is_number
                    && text.ends_with(|c: char| c.is_ascii_digit())
                    && !after.starts_with(|c: char| c.is_ascii_digit())
            };
            let (text, unit) = rest.split_at(ends.into_iter().find(is_whole)?);
            Some((text.into(), if name.contains("khz") { "khz" } else { unit.trim() }.into()))
        })
    }

    /// The rate that a title declares. One that stays in doubt is not used.
    pub(super) fn stated_rate(&self, warnings: &mut Vec<String>) -> Option<f64> {
        let (text, unit) = self.stated(&RATES)?;
        let factor = if unit.starts_with("khz") { 1e3 } else { 1.0 };
        let mut readings = Vec::from_iter([Mark::Point, Mark::Comma].iter().filter_map(|mark| number(&text, *mark)));
        readings.dedup();
        let is_in_doubt = readings.len() > 1;
        readings.retain(|hertz| !is_in_doubt || USUAL_HERTZ.contains(&(hertz * factor)));
        let rate = readings.first().map(|hertz| hertz * factor);
        // `250.000` is how programs print a rate, and needs no remark.
        if is_in_doubt && (text.contains(',') || readings.first().copied() != number(&text, Mark::Point)) {
            let read = rate.map_or("is not used".into(), |rate| format!("is read as {rate} Hz"));
            warnings.push(format!("its rate `{text}` may have decimals or thousands, and {read}; `--rate` settles it"));
        }
        rate
    }
}
