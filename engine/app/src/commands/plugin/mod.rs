//! `lazo plugin`

mod check;
mod new;
mod probe;

use crate::failure::Failure;

#[derive(clap::Subcommand)]
pub(crate) enum Action {
    /// Make a project with one working node, in a new folder
    New(new::Arguments),
    /// Test a plugin's ABI, and its nodes for empty input, reset, block size and allocation
    Check(check::Arguments),
}

pub(crate) fn execute(action: Action) -> Result<(), Failure> {
    match action {
        Action::New(arguments) => new::execute(arguments),
        Action::Check(arguments) => check::execute(arguments),
    }
}
