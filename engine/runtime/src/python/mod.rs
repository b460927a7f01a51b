//! Nodes in Python. Each runs in a process of its own, so that it can neither hold nor crash the engine.

mod block;
mod interpreter;
mod node;

use std::path::Path;

use interpreter::{Interpreter, parse};
use lazo_sdk::internal::abi::Manifest;
use lazo_sdk::{NodeType, Result, json};

/// A file's name, version and node types.
pub(crate) fn load(path: &Path) -> Result<(String, String, Vec<NodeType>)> {
    let reply = Interpreter::start(path)?.call(&json!({"do": "describe"}))?;
    let Manifest { name, version, nodes } = parse(&reply)?;
    let node_types = nodes.into_iter().map(|description| {
        let (path, name) = (path.to_owned(), description.name.clone());
        NodeType::new(description, move |setup| node::prepare(&path, &name, setup))
    });
    Ok((name, version, node_types.collect()))
}
