//! One file a command.

mod check;
mod demo;
mod devices;
mod graphs;
mod nodes;
mod replay;
mod run;

use crate::failure::Failure;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Alpha neurofeedback on the simulated subject, with or without a sound card
    Demo(demo::Arguments),
    /// Run a graph
    Run(run::Arguments),
    /// Check a graph and print its plan and delays, running nothing
    Check(check::Arguments),
    /// List the shipped graphs, describe one, or copy it out to edit
    Graphs(graphs::Arguments),
    /// List the node types, or describe one
    Nodes(nodes::Arguments),
    /// List sound cards, LSL streams and serial ports
    Devices(devices::Arguments),
    /// Compute a run again from its raw input, to verify it or to analyse it afresh
    Replay(replay::Arguments),
}

impl Command {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        match self {
            Self::Demo(arguments) => demo::execute(arguments),
            Self::Run(arguments) => run::execute(arguments),
            Self::Check(arguments) => check::execute(arguments),
            Self::Graphs(arguments) => graphs::execute(arguments),
            Self::Nodes(arguments) => nodes::execute(arguments),
            Self::Devices(arguments) => devices::execute(arguments),
            Self::Replay(arguments) => replay::execute(arguments),
        }
    }
}
