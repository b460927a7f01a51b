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
