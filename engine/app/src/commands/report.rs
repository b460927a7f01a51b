//! `lazo report`

use std::path::PathBuf;

use crate::catalog::PluginFlags;
use crate::failure::Failure;
use crate::session;
use crate::terminal::show_line;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A run folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    plugins: PluginFlags,
}

pub(crate) fn execute(Arguments { folder, plugins }: Arguments) -> Result<(), Failure> {
    session::report(&folder, &plugins.load()?)?;
    show_line!("{}", folder.join(lazo_report::REPORT_FILE).display());
    Ok(())
}
