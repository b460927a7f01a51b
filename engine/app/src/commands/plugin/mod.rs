//! `lazo plugin`

mod check;
mod new;
mod probe;

use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a project with one working node, in a new folder
    New(new::Arguments),
    /// Test a plugin's ABI, and its nodes for empty input, reset, block size and allocation
    Check(check::Arguments),
}

pub(crate) fn execute(arguments: Arguments) -> Result<(), Failure> {
    match arguments.action {
        Action::New(arguments) => new::execute(arguments),
        Action::Check(arguments) => check::execute(arguments),
    }
}

/// Whether a graph file can use it as a node's type.
fn is_node_name(name: &str) -> bool {
    let is_word = |word: &str| !word.is_empty() && word.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit());
    name.starts_with(|first: char| first.is_ascii_lowercase()) && name.split('-').all(is_word)
}
