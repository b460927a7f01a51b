//! The node types that a graph may use.

use std::collections::BTreeMap;

use lazo_sdk::closest;
use lazo_sdk::{Error, NodeType, Result};

#[derive(Default)]
pub struct Registry {
    types: BTreeMap<String, (NodeType, String)>,
    /// Why a plugin that should be here is not. It is told wherever a name is unknown.
    pub missing: Option<String>,
}

impl Registry {
    /// `provider` says where the type comes from: "Lazo", or "the plugin X".
    pub fn add(&mut self, node_type: NodeType, provider: &str) -> Result<()> {
        let name = node_type.description().name.clone();
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || "-_".contains(c)) {
            let error = Error::new(format!("{provider} calls a node type `{name}`"));
            return Err(error.help("use lower-case letters, digits, `-` and `_`"));
        }
        if let Some((_, first)) = self.types.get(&name) {
            let error = Error::new(format!("{provider} defines the node type `{name}`, which {first} already has"));
            return Err(error.help("rename the node, or load only one of the two"));
        }
        self.types.insert(name, (node_type, provider.into()));
        Ok(())
    }

    pub fn get(&self, name: &str) -> Result<&NodeType> {
        self.types.get(name).map(|(node_type, _)| node_type).ok_or_else(|| {
            let guess = closest(name, self.types.keys().map(String::as_str));
            let guess = guess.map(|name| format!("did you mean `{name}`? ")).unwrap_or_default();
            let help = format!("{guess}`lazo nodes` lists them all, and `--plugin LIB` adds more");
            self.with_missing(Error::new(format!("unknown node type `{name}`")).help(help))
        })
    }

    /// For an error about a name that a missing plugin may have.
    pub fn with_missing(&self, error: Error) -> Error {
        let Some(reason) = &self.missing else { return error };
        let help = format!("{}. Also, {reason}", error.way_out().unwrap_or_default());
        error.help(help)
    }

    /// Each type with its provider, by name.
    pub fn iter(&self) -> impl Iterator<Item = (&NodeType, &str)> {
        self.types.values().map(|(node_type, provider)| (node_type, provider.as_str()))
    }
}
