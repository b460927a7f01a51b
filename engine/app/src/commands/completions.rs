//! `lazo completions`

use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    shell: clap_complete::Shell,
}

pub(crate) fn execute(Arguments { shell }: Arguments, mut command: clap::Command) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "lazo", &mut script);
    print!("{}", String::from_utf8_lossy(&script));
    Ok(())
}
