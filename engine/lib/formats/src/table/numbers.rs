//! Numbers as spreadsheets spell them.

const MISSING: [&str; 10] = ["", "nan", "na", "n/a", "#n/a", "null", "none", "-", "<na>", "#num!"];
const SPACERS: [char; 5] = [' ', '\u{A0}', '\u{202F}', '\'', '’'];

/// What stands between the whole part of a number and its decimals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Point,
    Comma,
}

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(cell))
}

/// Whether the digits come in threes, as thousands do.
fn is_grouped(whole: &str, is_spacer: impl Fn(char) -> bool) -> bool {
    let mut groups = whole.trim_start_matches(['-', '+']).split(is_spacer);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len()) && !first.starts_with('0') && groups.all(|group| group.len() == 3)
}

pub(super) fn number(cell: &str, mark: Mark) -> Option<f64> {
    if (mark == Mark::Point || !cell.contains('.'))
        && let Ok(number) = cell.parse()
    {
        return Some(number);
    }
    let (decimal, other) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let is_spacer = |c: char| c == other || SPACERS.contains(&c);
    let cell = cell.replace(['−', '–'], "-");
    let (whole, decimals) = cell.split_once(decimal).unwrap_or((&cell, ""));
    if cell.ends_with(',') || (whole.contains(is_spacer) && !is_grouped(whole, is_spacer)) {
        return None;
    }
    let whole = whole.replace(is_spacer, "");
    if decimals.is_empty() { whole.parse().ok() } else { format!("{whole}.{decimals}").parse().ok() }
}

/// For telling what a cell is, where the decimal mark is not known yet.
pub(super) fn in_any_spelling(cell: &str) -> Option<f64> {
    number(cell, Mark::Point).or_else(|| number(cell, Mark::Comma))
}

pub(super) fn is_number(cell: &str) -> bool {
    !is_missing(cell) && in_any_spelling(cell).is_some()
}

/// The mark that these cells prove. `1,234` proves neither, and `1,23` or `0,234` does.
pub(super) fn proven_mark<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Mark> {
    let (mut points, mut commas) = (0, 0);
    for cell in cells {
        match (number(cell, Mark::Point), number(cell, Mark::Comma)) {
            (Some(_), None) => points += 1,
            (None, Some(_)) => commas += 1,
            _ => {}
        }
    }
    (points + commas > 0).then_some(if points >= commas { Mark::Point } else { Mark::Comma })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_separator_of_thousands_is_never_taken_for_a_decimal_mark() {
        for cell in ["-1234.5", "-1,234.5", "−1 234.5", "-1'234.5", "-1.2345E3"] {
            assert_eq!(number(cell, Mark::Point), Some(-1234.5), "{cell}");
        }
        for cell in ["-1234,5", "-1.234,5", "-1\u{A0}234,5", "-1,2345E3"] {
            assert_eq!(number(cell, Mark::Comma), Some(-1234.5), "{cell}");
        }
        assert_eq!([number("1,5", Mark::Point), number("1.5", Mark::Comma), number("1 2", Mark::Point)], [None; 3]);
        assert_eq!(proven_mark(["1,234", "12"].into_iter()), None);
        assert_eq!(proven_mark(["1,234", "0,234"].into_iter()), Some(Mark::Comma));
    }
}
