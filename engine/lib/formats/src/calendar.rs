//! Dates and times of day, without time zones: files give the time on the wall.

use std::fmt;

pub(crate) const DAY: f64 = 86_400.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Moment {
    pub(crate) date: [i64; 3],
    pub(crate) time: [i64; 3],
    pub(crate) micros: i64,
}

/// Years are counted from March, which puts the leap day last.
fn days_since_1970([year, month, day]: [i64; 3]) -> i64 {
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469
}

impl Moment {
    pub(crate) fn at(seconds: f64) -> Self {
        let micros = (seconds.clamp(-1e10, 1e11) * 1e6).round() as i64;
        let (days, second) = (micros.div_euclid(86_400_000_000), micros.rem_euclid(86_400_000_000) / 1_000_000);
        let has_begun = |year, month| days_since_1970([year, month, 1]) <= days;
        let year = (0..1972 + days / 365).rev().find(|year| has_begun(*year, 1)).unwrap_or(0);
        let month = (1..=12).rev().find(|month| has_begun(year, *month)).unwrap_or(1);
        let date = [year, month, days - days_since_1970([year, month, 1]) + 1];
        Self { date, time: [second / 3600, second / 60 % 60, second % 60], micros: micros.rem_euclid(1_000_000) }
    }

    /// Seconds since 1970, if there is such a moment.
    pub(crate) fn seconds(self) -> Option<f64> {
        let ([year, month, day], [hour, minute, second]) = (self.date, self.time);
        let is_date = (1900..3000).contains(&year) && (1..=12).contains(&month) && (1..=31).contains(&day);
        let is_time = (0..24).contains(&hour) && (0..60).contains(&minute) && (0..=60).contains(&second);
        let whole = || days_since_1970(self.date) * 86_400 + hour * 3600 + minute * 60 + second;
        (is_date && is_time).then(|| whole() as f64 + self.micros as f64 / 1e6)
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([year, month, day], [hour, minute, second]) = (self.date, self.time);
        write!(f, "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")?;
        if self.micros > 0 { write!(f, ".{:06}", self.micros) } else { Ok(()) }
    }
}

/// Three whole numbers with anything between them, such as `13.07.00`.
pub(crate) fn triple(text: &str) -> Option<[i64; 3]> {
    let mut parts = text.trim().split(['.', ':', '-', '/']).map(|part| part.trim().parse::<u16>().ok().map(i64::from));
    let triple = [parts.next()??, parts.next()??, parts.next()??];
    parts.next().is_none().then_some(triple)
}

/// A time of day in seconds: `13:05:02.5`, `1:05:02,5 PM`, or a spreadsheet's `05:02.5`.
fn time_of_day(text: &str) -> Option<f64> {
    let text = text.trim().to_ascii_lowercase().replace(',', ".");
    let is_afternoon = text.ends_with("pm");
    let bare = text.trim_end_matches("am").trim_end_matches("pm").trim_end();
    let (larger, second) = bare.rsplit_once(':')?;
    let second = second.parse::<f64>().ok().filter(|second| (0.0..61.0).contains(second))?;
    let (hour, minute) = larger.split_once(':').unwrap_or(("0", larger));
    let (hour, minute) = (hour.parse::<u8>().ok()?, minute.parse::<u8>().ok()?);
    let hour = if bare.len() < text.len() { hour % 12 + 12 * u8::from(is_afternoon) } else { hour };
    Some(f64::from(hour) * 3600.0 + f64::from(minute) * 60.0 + second)
}

/// A cell of a table that tells the time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Clock {
    /// Seconds since 1970.
    Dated(f64),
    /// Seconds since midnight. A date such as 01/02/2024 is ambiguous, and is not needed.
    OfDay(f64),
}

pub(crate) fn clock(cell: &str) -> Option<Clock> {
    let colon = cell.find(':')?;
    let Some(split) = cell[..colon].rfind([' ', 'T']) else { return time_of_day(cell).map(Clock::OfDay) };
    let time = cell[split + 1..].trim_end_matches('Z').trim_end_matches(" UTC");
    let (time, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
    let zone = if zone.is_empty() { 0 } else { zone.replace(':', "").parse::<i16>().ok()? };
    let time = time_of_day(time)? - f64::from(zone / 100) * 3600.0 - f64::from(zone % 100) * 60.0;
    let date = cell[..split].trim_end_matches(',');
    Some(match triple(date).and_then(|date| Moment { date, time: [0; 3], micros: 0 }.seconds()) {
        Some(midnight) => Clock::Dated(midnight + time),
        None if date.contains(|c: char| c.is_ascii_digit()) => Clock::OfDay(time),
        None => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_agree_with_unix_time() {
        for (seconds, text) in [(0.0, "1970-01-01T00:00:00"), (1_709_251_199.25, "2024-02-29T23:59:59.250000")] {
            assert_eq!(Moment::at(seconds).to_string(), text);
            assert_eq!(clock(text), Some(Clock::Dated(seconds)));
        }
        assert_eq!(clock("1970-01-01 02:30:00+02:30"), Some(Clock::Dated(0.0)));
        assert_eq!(clock("01/02/2024 1:00:02,5 PM"), Some(Clock::OfDay(46_802.5)));
        assert_eq!(clock("note: 12"), None);
    }
}
