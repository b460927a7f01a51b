//! `lazo devices`

use crate::catalog::PluginFlags;
use crate::failure::Failure;
use crate::terminal::{say, show, show_line, table};

pub(crate) fn execute(plugins: PluginFlags) -> Result<(), Failure> {
    let catalog = plugins.load()?;
    catalog.unavailable.iter().for_each(|reason| say(&format!("warning: {reason}")));
    let mut rows = Vec::new();
    for (node_type, _) in catalog.registry.iter() {
        let name = &node_type.description().name;
        match node_type.devices() {
            Ok(devices) => rows.extend(devices.into_iter().map(|(address, about)| vec![name.clone(), address, about])),
            Err(error) => say(&format!("warning: `{name}`: {error}")),
        }
    }
    if rows.is_empty() {
        show_line!("No sound card, LSL stream or serial port was found. `lazo doctor` may say why.");
    }
    show!("{}", table(&rows));
    Ok(())
}
