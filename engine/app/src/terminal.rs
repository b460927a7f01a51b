//! Plain output for people.

use std::io::Write;

use itertools::Itertools;

/// How the system's error reads. Windows translates its words, so only the numbers can be told.
const CLOSED_PIPE: &[&str] = if cfg!(windows) { &["(os error 109)", "(os error 232)"] } else { &["Broken pipe"] };

/// `lazo nodes | head` closes the pipe, at which `println!` panics. That is no fault.
pub(crate) fn end_quietly_on_a_closed_pipe() {
    let otherwise = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        let message = info.payload_as_str().unwrap_or_default();
        let is_closed =
            message.starts_with("failed printing to") && CLOSED_PIPE.iter().any(|end| message.contains(end));
        if is_closed { std::process::exit(0) } else { otherwise(info) }
    }));
}

/// Users' text stays text: what would steer the terminal is spelt as JSON spells it, so JSON stays valid too.
pub(crate) fn harmless(text: &str) -> String {
    let steers = |c: char| {
        (c.is_control() && !"\n\t".contains(c)) || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    };
    text.chars().map(|c| if steers(c) { format!("\\u{:04x}", c as u32) } else { c.into() }).collect()
}

/// `print!` and `println!` for text that may come from a user's file.
macro_rules! show {
    ($($words:tt)*) => { print!("{}", $crate::terminal::harmless(&format!($($words)*))) };
}
macro_rules! show_line {
    ($($words:tt)*) => { println!("{}", $crate::terminal::harmless(&format!($($words)*))) };
}
pub(crate) use {show, show_line};

/// A line on standard error. A terminal that has gone must not end a run, so failure is ignored.
pub(crate) fn say(line: &str) {
    let _ = writeln!(std::io::stderr(), "{}", harmless(line));
}

/// Rows with their columns lined up.
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<_> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
