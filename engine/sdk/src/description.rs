//! What a node type says about itself before any node of it exists.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::shape::Setting;
use crate::{Message, template};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Signal,
    Events,
    Matrices,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Signal => "a signal",
            Self::Events => "events",
            Self::Matrices => "matrices",
        })
    }
}

/// An input or output of a node. The first of each is the one that a graph need not name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Port {
    pub name: String,
    pub help: String,
    #[doc(hidden)]
    pub kinds: Vec<Kind>,
    #[serde(default)]
    pub optional: bool,
    #[serde(default)]
    pub many: bool,
}

impl Port {
    fn new(name: &str, help: &str, kinds: &[Kind]) -> Self {
        Self { name: name.into(), help: help.into(), kinds: kinds.into(), optional: false, many: false }
    }

    pub fn signal(name: &str, help: &str) -> Self {
        Self::new(name, help, &[Kind::Signal])
    }

    pub fn events(name: &str, help: &str) -> Self {
        Self::new(name, help, &[Kind::Events])
    }

    pub fn matrices(name: &str, help: &str) -> Self {
        Self::new(name, help, &[Kind::Matrices])
    }

    pub fn signal_or_events(name: &str, help: &str) -> Self {
        Self::new(name, help, &[Kind::Signal, Kind::Events])
    }

    pub fn any(name: &str, help: &str) -> Self {
        Self::new(name, help, &[Kind::Signal, Kind::Events, Kind::Matrices])
    }

    /// An input that may be left unconnected.
    #[must_use]
    pub fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    /// An input that takes a list of streams.
    #[must_use]
    pub fn many(self) -> Self {
        Self { many: true, ..self }
    }
}

/// Where [`Node::process`](crate::Node::process) is called in a live run.
///
/// Off the real-time thread a node may allocate, wait and do I/O. It gets every cycle, in order, on
/// a thread of its own. Its outputs can only be events or matrices; they re-enter the graph when
/// they are ready, at a moment that is recorded for replay. With `--fast` they are ready at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Thread {
    #[default]
    RealTime,
    /// Woken by events, and otherwise about twenty times a second: training, statistics, files.
    Background,
    /// Woken at once by any data, at raised priority: network and serial outputs.
    Prompt,
}

/// How a node stands to the world outside the graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Role {
    /// Its outputs follow from its inputs, settings and seed, so a replay computes them again.
    #[default]
    Compute,
    /// A file or a simulation. It is polled, and its outputs are recorded as raw input.
    Source,
    /// A source that exists only in real time, and is refused with `--fast`.
    LiveSource,
    /// It acts on the world. With `--fast` and in a replay it is never started or processed, so it
    /// opens nothing before [`Node::start`](crate::Node::start) unless the mode is live. Its outputs
    /// are recorded as raw input.
    Device,
}

/// What a node is for, so that the engine, the console and the report need no type's name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Purpose {
    /// It leads the protocol.
    Steps,
    /// It makes sound, at once: its inputs never wait for one that is late.
    Stimulus,
    /// All sound passes it, and its `played` says when each stimulus was heard.
    SoundOut,
    SoundCard,
    /// It finds or chooses the onsets. Those of its `out` are analysed.
    Onsets,
    /// It gives epochs, and flags those that it rejects.
    Epochs,
    Operator,
    #[default]
    #[serde(other)]
    Other,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
#[must_use]
pub struct Description {
    /// The `type` in a graph file, in lower case with hyphens.
    pub name: String,
    /// One sentence.
    pub summary: String,
    /// Markdown for the node reference: the method, the results, and when not to use the node.
    #[serde(default)]
    pub details: String,
    #[serde(default)]
    pub inputs: Vec<Port>,
    #[serde(default)]
    pub outputs: Vec<Port>,
    #[doc(hidden)]
    #[serde(default)]
    pub settings: Vec<Setting>,
    #[serde(default)]
    pub thread: Thread,
    #[serde(default)]
    pub role: Role,
    /// For a source: the scheme in `--input SCHEME:ADDRESS`, and the setting that gets the address.
    #[serde(default)]
    pub scheme: Option<(String, String)>,
    #[serde(default)]
    pub purpose: Purpose,
    /// What the methods paragraph calls the output. Without it, the output goes by the name of the input.
    #[serde(default)]
    pub gives: Option<String>,
    /// None has the paragraph list the node's settings.
    #[serde(default)]
    pub methods: Option<Vec<Message>>,
}

impl Description {
    pub fn new(name: &str, summary: &str) -> Self {
        Self { name: name.into(), summary: summary.into(), ..Self::default() }
    }

    #[doc(hidden)]
    pub fn with_settings<S: crate::SettingValue>(self) -> Self {
        let crate::shape::Shape::Record { fields } = S::shape() else { return self };
        Self { settings: fields, ..self }
    }

    pub fn details(self, details: &str) -> Self {
        Self { details: details.into(), ..self }
    }

    pub fn input(mut self, port: Port) -> Self {
        self.inputs.push(port);
        self
    }

    pub fn output(mut self, port: Port) -> Self {
        self.outputs.push(port);
        self
    }

    pub fn thread(self, thread: Thread) -> Self {
        Self { thread, ..self }
    }

    pub fn role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub fn purpose(self, purpose: Purpose) -> Self {
        Self { purpose, ..self }
    }

    /// Names the output for the methods paragraph, as in "filtered signal".
    pub fn gives(self, name: &str) -> Self {
        Self { gives: Some(name.into()), ..self }
    }

    /// Adds a sentence that holds for every node of the type, as [`Setup::methods`](crate::Setup::methods) does.
    /// An empty one says only that the settings need not be listed.
    pub fn methods(mut self, sentence: &str) -> Self {
        let all = self.methods.get_or_insert_default();
        let id = format!("{}.methods-{}", self.name, all.len() + 1);
        all.extend((!sentence.is_empty()).then_some(template!(id, sentence)));
        self
    }

    /// Lets `--input SCHEME:ADDRESS` choose this source, with the address in `setting`.
    pub fn scheme(self, scheme: &str, setting: &str) -> Self {
        Self { scheme: Some((scheme.into(), setting.into())), ..self }
    }
}
