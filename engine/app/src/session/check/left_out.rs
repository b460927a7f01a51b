//! The electrodes that the operator leaves out of the run.

use lazo_runtime::Fault;
use lazo_sdk::{Channel, Result, Selection, json};

use crate::edges;
use crate::session::assemble::Draft;

#[derive(Clone, Default)]
pub(super) struct LeftOut {
    channels: Vec<Channel>,
    /// As `exclude` takes them. One may name a channel of the graph's usual list that this input lacks.
    names: Vec<String>,
}

impl LeftOut {
    pub(super) fn new(channels: &[Channel], written: &[String]) -> Self {
        let is_absent = |name: &&String| Selection::named(channels, std::slice::from_ref(name)).is_empty();
        let absent = written.iter().filter(is_absent).filter(|name| !name.eq_ignore_ascii_case("none")).cloned();
        let present = Selection::named(channels, written).into_iter().map(|at| channels[at].label.clone());
        Self { channels: channels.into(), names: absent.chain(present).collect() }
    }

    pub(super) fn indices(&self) -> Vec<usize> {
        Selection::named(&self.channels, &self.names)
    }

    pub(super) fn with(&self, name: &str, is_left_out: bool) -> Result<Self> {
        let label = &self.channels[Channel::find(&self.channels, name)?].label;
        let others = self.names.iter().filter(|other| *other != label);
        let names = others.chain(is_left_out.then_some(label)).cloned().collect();
        Ok(Self { channels: self.channels.clone(), names })
    }

    /// Sets the protocol's `exclude` parameter if that is what its input takes, so that the summary lists them.
    pub(super) fn applied_to(&self, protocol: &Draft) -> std::result::Result<Draft, Fault> {
        let Some(input) = edges::first(&protocol.graph, edges::INPUT) else { return Ok(protocol.clone()) };
        let written = input.settings.get("exclude").map(|item| &item.place);
        let parameters = protocol.document.parameters();
        let parameter = parameters.iter().find(|one| written.is_some() && one.place.as_ref() == written);
        let name = parameter.map_or_else(|| format!("{}.exclude", input.name), |parameter| parameter.name.clone());
        protocol.with(&format!("{name}={}", json!(self.names)).replace('$', "$$"))
    }
}
