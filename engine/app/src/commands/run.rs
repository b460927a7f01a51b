//! `lazo run`

use crate::failure::Failure;
use crate::session::{self, RunFlags};
use crate::shelf;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A graph file, or the name of a shipped graph
    graph: String,
    #[command(flatten)]
    flags: RunFlags,
}

pub(crate) fn execute(Arguments { graph, flags }: Arguments) -> Result<(), Failure> {
    session::run(shelf::find(&graph, &shelf::working_folder()), &flags)
}
