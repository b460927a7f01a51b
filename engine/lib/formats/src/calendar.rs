//! Dates and times of day, without time zones: files give the time on the wall.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

pub(crate) const DAY: f64 = 86_400.0;

/// From seconds since 1970.
pub(crate) fn moment(seconds: f64) -> DateTime {
    let micros = (seconds.clamp(-1e10, 1e11) * 1e6).round() as i64;
    Offset::UTC.to_datetime(Timestamp::from_microsecond(micros).unwrap_or_default())
}

/// Seconds since 1970, if there is such a moment.
pub(crate) fn seconds([year, month, day]: [i64; 3], [hour, minute, second]: [i64; 3]) -> Option<f64> {
    let date = Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    let midnight = Offset::UTC.to_timestamp(date.into()).ok()?.as_second();
    let is_time = (0..24).contains(&hour) && (0..60).contains(&minute) && (0..=60).contains(&second);
    (is_time && (1900..3000).contains(&year)).then(|| (midnight + hour * 3600 + minute * 60 + second) as f64)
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
    Some(match triple(date).and_then(|date| seconds(date, [0; 3])) {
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
        for (seconds, text) in [(0.0, "1970-01-01T00:00:00"), (1_709_251_199.25, "2024-02-29T23:59:59.25")] {
            assert_eq!(moment(seconds).to_string(), text);
            assert_eq!(clock(text), Some(Clock::Dated(seconds)));
        }
        assert_eq!(clock("1970-01-01 02:30:00+02:30"), Some(Clock::Dated(0.0)));
        assert_eq!(clock("01/02/2024 1:00:02,5 PM"), Some(Clock::OfDay(46_802.5)));
        assert_eq!(clock("note: 12"), None);
    }
}
