//! Looks up every type, port and stream that a graph names.

use std::collections::HashMap;

use itertools::Itertools;
use lazo_sdk::internal::Kind;
use lazo_sdk::{NodeType, Port, Role, unknown_name};

use crate::graph::{Graph, Item, Link, NodeSpec, Wire};
use crate::{Fault, Registry};

/// One output of one of the graph's nodes, and where it was asked for.
#[derive(Clone)]
pub(super) struct Tap {
    pub(super) node: usize,
    pub(super) output: usize,
    pub(super) link: Link,
}

pub(super) struct WiredNode {
    pub(super) node_type: NodeType,
    /// By port, in the order of the type's description.
    pub(super) inputs: Vec<(String, Tap)>,
    pub(super) is_read: Vec<bool>,
}

pub(super) struct Wired {
    pub(super) nodes: Vec<WiredNode>,
    pub(super) leader: Option<usize>,
    pub(super) recorded: Vec<(String, Tap)>,
    pub(super) views: Vec<(String, Tap, Item)>,
    pub(super) results: Vec<(String, String, Option<String>)>,
}

struct Directory<'g> {
    graph: &'g Graph,
    types: Vec<NodeType>,
    by_name: HashMap<&'g str, usize>,
}

pub(super) fn wire(graph: &Graph, registry: &Registry) -> Result<Wired, Fault> {
    let type_of = |spec: &NodeSpec| match &spec.own_type {
        Some(own) => Ok(own.clone()),
        None => registry.get(&spec.type_name).cloned().map_err(|error| spec.type_place.fault(error)),
    };
    let directory = Directory {
        graph,
        types: graph.nodes.iter().map(type_of).collect::<Result<_, _>>()?,
        by_name: graph.nodes.iter().enumerate().map(|(index, spec)| (spec.name.as_str(), index)).collect(),
    };
    let mut nodes = Vec::new();
    for (spec, node_type) in graph.nodes.iter().zip(&directory.types) {
        // What comes from outside the graph is always recorded.
        let is_read = vec![node_type.description().role != Role::Compute; node_type.description().outputs.len()];
        nodes.push(WiredNode { node_type: node_type.clone(), inputs: directory.inputs(spec, node_type)?, is_read });
    }
    let (mut recorded, mut views, mut results) = (Vec::new(), Vec::new(), Vec::new());
    for link in &graph.record {
        recorded.extend(directory.named_taps(link)?);
    }
    for view in &graph.views {
        views.extend(directory.named_taps(&view.of)?.into_iter().map(|(name, tap)| (name, tap, view.settings.clone())));
    }
    for (key, link) in &graph.results {
        for link in graph.resolve(link)? {
            let node = &graph.nodes[directory.node(&link)?];
            results.push((key.clone(), node.name.clone(), link.port().map(String::from)));
        }
    }
    let read = nodes.iter().flat_map(|node| &node.inputs).chain(&recorded).map(|(_, tap)| tap);
    let read: Vec<_> = read.chain(views.iter().map(|view| &view.1)).map(|tap| (tap.node, tap.output)).collect();
    for (node, output) in read {
        nodes[node].is_read[output] = true;
    }
    Ok(Wired { nodes, leader: directory.leader(), recorded, views, results })
}

impl Directory<'_> {
    fn leader(&self) -> Option<usize> {
        let first = |role| {
            let gives_signal = |port: &Port| port.kinds.contains(&Kind::Signal);
            let mut descriptions = self.types.iter().map(NodeType::description);
            descriptions.position(|node| node.role == role && node.outputs.iter().any(gives_signal))
        };
        self.graph.nodes.iter().position(|spec| spec.leads).or(first(Role::LiveSource)).or(first(Role::Source))
    }

    fn node(&self, link: &Link) -> Result<usize, Fault> {
        self.by_name.get(link.node()).copied().ok_or_else(|| {
            let (scope, name) = link.node().split_at(link.node().rfind('/').map_or(0, |at| at + 1));
            let known = self.graph.nodes.iter().map(|spec| spec.name.as_str()).chain(self.graph.alias_names());
            let known = known.filter_map(|known| known.strip_prefix(scope)).filter(|known| !known.contains(['/', '.']));
            let known: Vec<_> = known.sorted().dedup().collect();
            link.place.fault(if known.contains(&name) {
                let prefix = format!("{}.", link.node());
                let ports = self.graph.alias_names().filter_map(|alias| alias.strip_prefix(&prefix));
                unknown_name("output", &link.name, ports)
            } else {
                unknown_name("node", name, known)
            })
        })
    }

    fn taps(&self, written: &Link) -> Result<Vec<Tap>, Fault> {
        let tap = |link: Link| {
            let node = self.node(&link)?;
            let outputs = &self.types[node].description().outputs;
            let output = outputs.iter().position(|output| link.port().is_none_or(|port| port == output.name));
            let output = output.ok_or_else(|| match link.port() {
                None => link.place.refuse(format!("`{}` has no output", link.name), "use the stream that goes into it"),
                Some(_) => {
                    let prefix = format!("{}.", written.node());
                    let aliases = self.graph.alias_names().filter(|alias| alias.starts_with(&prefix));
                    let own = outputs.iter().map(|output| format!("{prefix}{}", output.name));
                    let known: Vec<_> = own.chain(aliases.map(String::from)).sorted().dedup().collect();
                    link.place.fault(unknown_name("output", &written.name, known.iter().map(String::as_str)))
                }
            })?;
            Ok(Tap { node, output, link: written.clone() })
        };
        self.graph.resolve(written)?.into_iter().map(tap).collect()
    }

    fn named_taps(&self, link: &Link) -> Result<Vec<(String, Tap)>, Fault> {
        let name = |nth| if nth == 0 { link.name.clone() } else { format!("{}.{}", link.name, nth + 1) };
        Ok(self.taps(link)?.into_iter().enumerate().map(|(nth, tap)| (name(nth), tap)).collect())
    }

    fn inputs(&self, spec: &NodeSpec, node_type: &NodeType) -> Result<Vec<(String, Tap)>, Fault> {
        let (ports, name) = (&node_type.description().inputs, &spec.name);
        let mut connected = vec![Vec::new(); ports.len()];
        for Wire { port, link } in &spec.inputs {
            let at = ports.iter().position(|known| port.as_ref().is_none_or(|port| *port == known.name));
            let at = at.ok_or_else(|| match port.as_ref().filter(|_| !ports.is_empty()) {
                Some(port) => link.place.fault(unknown_name("input", port, ports.iter().map(|p| p.name.as_str()))),
                None => link.place.refuse(format!("`{name}` takes no input"), "remove `in`"),
            })?;
            connected[at].extend(self.taps(link)?);
        }
        let mut inputs = Vec::new();
        for (Port { name: port, help, optional, many, .. }, taps) in ports.iter().zip(connected) {
            if taps.is_empty() && !optional {
                let help = format!("connect it with `in: {{{port}: STREAM}}`. {help}");
                return Err(spec.settings.place.refuse(format!("`{name}` has nothing at its input `{port}`"), help));
            }
            if let (Some(second), false) = (taps.get(1), many) {
                let message = format!("the input `{port}` of `{name}` takes one stream, and is given {}", taps.len());
                return Err(second.link.place.refuse(message, "name each one's input, as in `in: {a: x, b: y}`"));
            }
            inputs.extend(taps.into_iter().map(|tap| (port.clone(), tap)));
        }
        Ok(inputs)
    }
}
