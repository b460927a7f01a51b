//! One run, from its graph file to its closed folder.

mod assemble;
mod conduct;
mod console;
mod corrections;
mod flags;
mod folder;
pub(crate) mod labels;
mod progress;
mod replay;
mod script;
mod summary;

pub(crate) use assemble::{Assembly, assemble};
use conduct::{ConsoleRequest, conduct};
pub(crate) use flags::{GraphFlags, OutputFlags, RunFlags, SubjectFlags, duration, label};
use lazo_runtime::{RunOptions, Source};
use lazo_sdk::{Error, Mode};
pub(crate) use replay::{reanalyse, report, verify};
use script::Script;

use crate::edges::OperatorSender;
use crate::failure::Failure;

pub(crate) fn run(source: Source, flags: &RunFlags) -> Result<(), Failure> {
    flags.output.out.as_deref().map_or(Ok(()), folder::check_unused).map_err(Failure::bad_input)?;
    let catalog = flags.graph.plugins.load()?;
    let script = Script::parse(&flags.at).map_err(Failure::bad_input)?;
    let (sender, operator) = OperatorSender::new(&script.for_operator).map_err(Failure::bad_input)?;
    let mode = if flags.fast { Mode::Fast } else { Mode::Live };
    let assembly = assemble(source, flags, mode, operator, &catalog).map_err(Failure::bad_input)?;
    if flags.fast && assembly.manifest.length.is_none() && !assembly.plan.ends_itself() && !script.stops() {
        let error = Error::new("nothing in this graph ends the run, so `--fast` would fill the disk");
        return Err(Failure::bad_input(error.help("give `--duration 60s`, or a recording with `--input FILE`")));
    }
    let options = RunOptions {
        length: flags.duration,
        script: script.actions(&assembly.plan).map_err(Failure::bad_input)?,
        block: flags.block,
        profile: flags.profile,
        ..RunOptions::default()
    };
    let console = ConsoleRequest { port: flags.console_port.unwrap_or(0), waits: flags.wait, sender };
    conduct(assembly, options, &flags.output, (!flags.fast && !flags.no_console).then_some(console))
}
