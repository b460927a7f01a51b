//! `lazo completions`

use crate::failure::Failure;

pub(crate) fn execute(shell: clap_complete::Shell, mut command: clap::Command) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "lazo", &mut script);
    print!("{}", String::from_utf8_lossy(&script));
    Ok(())
}
