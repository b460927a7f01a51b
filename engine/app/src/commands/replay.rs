//! `lazo replay`

use std::path::PathBuf;

use crate::catalog::PluginFlags;
use crate::failure::Failure;
use crate::session::{self, OutputFlags};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A run folder. It is never changed
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Compare every recorded stream, and write nothing: bit for bit, or to within rounding if another system made the run
    #[arg(long, conflicts_with_all = ["set", "out", "save_audio"])]
    verify: bool,
    /// Change a parameter of the graph, or NODE.SETTING. VALUE is YAML
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    plugins: PluginFlags,
}

pub(crate) fn execute(Arguments { folder, verify, set, output, plugins }: Arguments) -> Result<(), Failure> {
    let catalog = plugins.load()?;
    if verify { session::verify(&folder, &catalog) } else { session::reanalyse(&folder, &set, &output, &catalog) }
}
