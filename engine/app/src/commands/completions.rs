//! `lazo completions`

use clap::CommandFactory;

use crate::CommandLine;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    shell: clap_complete::Shell,
}

pub(crate) fn execute(Arguments { shell }: Arguments) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CommandLine::command(), "lazo", &mut script);
    print!("{}", String::from_utf8_lossy(&script));
    Ok(())
}
