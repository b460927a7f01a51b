//! Rows of delimited text, and small tables of words such as a list of questions.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use lazo_sdk::{Error, Result};

use crate::limits::PIECE_BYTES;
use crate::text::{Lines, read_up_to};

/// A quoted cell may hold line breaks, but no more than this.
const LINES_A_ROW: usize = 200;
/// In order of preference: a comma may also be a decimal mark or part of a sentence.
pub(crate) const DELIMITERS: [char; 4] = ['\t', ';', '|', ','];

/// Spaces of all kinds, and the invisible marks that come with pasted text.
pub(crate) fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{FEFF}'))
}

/// The cells of a row, trimmed and unquoted. A space as the delimiter stands for any run of blanks.
pub(crate) struct Cells<'a> {
    rest: Option<&'a str>,
    delimiter: char,
    /// Whether the row ended inside quotes.
    is_open: bool,
}

pub(crate) fn cells(row: &str, delimiter: char) -> Cells<'_> {
    Cells { rest: Some(if delimiter == ' ' { trim(row) } else { row }), delimiter, is_open: false }
}

impl<'a> Cells<'a> {
    fn up_to_delimiter(&mut self, text: &'a str) -> &'a str {
        let (delimiter, is_blank) = (self.delimiter as u8, self.delimiter == ' ');
        let end = text.bytes().position(|byte| byte == delimiter || (is_blank && byte == b'\t'));
        self.rest = end.map(|end| if is_blank { text[end..].trim_start() } else { &text[end + 1..] });
        &text[..end.unwrap_or(text.len())]
    }
}

impl<'a> Iterator for Cells<'a> {
    type Item = Cow<'a, str>;

    fn next(&mut self) -> Option<Cow<'a, str>> {
        let text = self.rest?.trim_start_matches(' ');
        let Some(mut inside) = text.strip_prefix('"') else { return Some(trim(self.up_to_delimiter(text)).into()) };
        let mut cell = String::new();
        loop {
            let Some((part, after)) = inside.split_once('"') else {
                (self.rest, self.is_open) = (None, true);
                return Some(text.into());
            };
            cell.push_str(part);
            match after.strip_prefix('"') {
                Some(after) => inside = after,
                None if trim(self.up_to_delimiter(after)).is_empty() => return Some(trim(&cell).to_owned().into()),
                // The quotes are part of the words: "Yes" or "no"?
                None => return Some(trim(self.up_to_delimiter(text)).into()),
            }
            cell.push('"');
        }
    }
}

/// Puts the next row into `row`, and gives the line at which it starts.
pub(crate) fn next_row(lines: &mut Lines<impl Read>, delimiter: char, row: &mut String) -> Result<Option<usize>> {
    row.clear();
    if !lines.append_next(row)? {
        return Ok(None);
    }
    let first = lines.number();
    let is_open = |row: &str| {
        let mut cells = cells(row, delimiter);
        cells.by_ref().for_each(drop);
        cells.is_open
    };
    while row.contains('"') && is_open(row) {
        row.push('\n');
        if lines.number() - first >= LINES_A_ROW || !lines.append_next(row)? {
            return Err(Error::new(format!("the quotation mark that opens a cell in line {first} is never closed")));
        }
    }
    Ok(Some(first))
}

#[derive(Debug, PartialEq)]
pub struct Row {
    pub line: usize,
    /// One for each column that was asked for; empty where the table has none.
    pub cells: Vec<String>,
    /// Filled cells that stand under no heading, as an unquoted comma in a sentence leaves them.
    pub strays: Vec<String>,
}

/// The rows of a table that goes with a recording, and must have the first of `columns`.
pub(crate) fn side_table(
    path: &Path,
    encoding: Option<&str>,
    columns: &[&str],
    warnings: &mut Vec<String>,
) -> Result<Vec<Row>> {
    let (file, name) = (read_up_to(path, encoding, PIECE_BYTES)?, path.file_name().unwrap_or_default().display());
    warnings.extend(file.warning.map(|warning| format!("{name}: {warning}; `--encoding` names another")));
    small_table(&file.text, columns)?.ok_or_else(|| Error::new(format!("it has no column `{}`", columns[0])))
}

/// The rows of a small table, under the first row that names `columns[0]` in any case. Title rows
/// above it and empty rows are passed over. It is `None` if there is no such row: a plain list.
pub fn small_table(text: &str, columns: &[&str]) -> Result<Option<Vec<Row>>> {
    let plain = |name: &str| name.trim_end_matches(':').to_lowercase().replace(['_', '-'], " ");
    let is_named = |cell: &str, name: &str| plain(cell) == plain(name);
    let heading = text.lines().enumerate().find_map(|(above, line)| {
        let names_first = |delimiter: &char| cells(line, *delimiter).any(|cell| is_named(&cell, columns[0]));
        Some((above, line, DELIMITERS.into_iter().find(names_first)?))
    });
    let Some((above, heading, delimiter)) = heading else { return Ok(None) };
    let names: Vec<_> = cells(heading, delimiter).collect();
    let places: Vec<_> = columns.iter().map(|column| names.iter().position(|name| is_named(name, column))).collect();
    let (mut lines, mut row, mut rows) = (Lines::new(text.as_bytes(), None)?, String::new(), Vec::new());
    for _ in 0..=above {
        lines.append_next(&mut row)?;
    }
    while let Some(line) = next_row(&mut lines, delimiter, &mut row)? {
        let found: Vec<_> = cells(&row, delimiter).map(String::from).collect();
        if found.iter().any(|cell| !cell.is_empty()) {
            let cells = places.iter().map(|place| place.and_then(|at| found.get(at).cloned()).unwrap_or_default());
            let strays = found.iter().skip(names.len()).filter(|cell| !cell.is_empty()).cloned().collect();
            rows.push(Row { line, cells: cells.collect(), strays });
        }
    }
    Ok(Some(rows))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_protect_delimiters_and_stay_where_they_are_words() {
        let row = r#" a ,"b, ""c""", "Yes" or "no"?,,"""#;
        assert_eq!(cells(row, ',').collect::<Vec<_>>(), ["a", "b, \"c\"", "\"Yes\" or \"no\"?", "", ""]);
        assert_eq!(cells("  1 \t2   3 ", ' ').collect::<Vec<_>>(), ["1", "2", "3"]);
    }

    #[test]
    fn a_table_is_found_under_its_title() {
        let text = "Ward 4, Monday\n\nCritical;QUESTION\nyes;Warm, or cold?\n;\n;\"Two\nlines\";x\n";
        let rows = small_table(text, &["question", "critical", "action"]).unwrap().unwrap();
        assert_eq!((rows[0].line, rows[1].line), (4, 6));
        assert_eq!(rows[0].cells, ["Warm, or cold?", "yes", ""]);
        assert_eq!((rows[1].cells[0].as_str(), rows[1].strays.len()), ("Two\nlines", 1));
        assert_eq!(small_table("Are you warm?\n", &["question"]), Ok(None));
        assert!(small_table("question\n\"open\nmore", &["question"]).unwrap_err().message().contains("line 2"));
    }
}
