//! Plain output for people.

use std::io::Write;

/// `lazo nodes | head` closes the pipe, at which `println!` panics. That is no fault.
pub(crate) fn end_quietly_on_a_closed_pipe() {
    let otherwise = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| match info.payload_as_str() {
        Some(message) if message.starts_with("failed printing to") && message.contains("Broken pipe") => {
            std::process::exit(0)
        }
        _ => otherwise(info),
    }));
}

/// A line on standard error. A terminal that has gone must not end a run, so failure is ignored.
pub(crate) fn say(line: &str) {
    let harmless: String = line.chars().map(|c| if c.is_control() && c != '\n' { ' ' } else { c }).collect();
    let _ = writeln!(std::io::stderr(), "{harmless}");
}

/// Rows with their columns lined up.
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<_> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<_> = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        cells.join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
