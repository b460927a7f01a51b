//! Turns a document, with its sub-graphs, into one flat list of nodes.

use std::collections::HashSet;

use lazo_sdk::unknown_name;

use super::document::KEYS;
use super::params::Params;
use super::parse::Budget;
use super::{Data, Document, Entry, Graph, Item, Link, NodeSpec, View, Wire};
use crate::Fault;

const MOST_NODES: usize = 10_000;

/// One entry of `set`.
struct Override {
    node: String,
    path: Vec<String>,
    value: Item,
    used: bool,
}

#[derive(Default)]
struct Flattener {
    graph: Graph,
    budget: Budget,
    overrides: Vec<Override>,
    names: HashSet<String>,
}

impl Document {
    pub fn flatten(&self) -> Result<Graph, Fault> {
        let mut flattener = Flattener::default();
        let Params(params) = flattener.add_graph(&self.root, "", &[])?;
        if let Some(Override { node, value, .. }) = flattener.overrides.iter().find(|one| !one.used) {
            let names = flattener.graph.nodes.iter().map(|node| node.name.as_str());
            return Err(value.place.fault(unknown_name("node", node, names)));
        }
        if flattener.graph.nodes.is_empty() {
            return Err(self.root.place.refuse("the graph has no nodes", "list them under `nodes:`"));
        }
        let parameters = params.iter().map(|(name, value)| (name.clone(), value.to_json())).collect();
        Ok(Graph { title: self.title().into(), question: self.question().into(), parameters, ..flattener.graph })
    }
}

impl Flattener {
    fn add_graph(&mut self, root: &Item, prefix: &str, given: &[Entry]) -> Result<Params, Fault> {
        root.allow_keys("a graph", &KEYS)?;
        let params = Params::new(root.get("params"), given, &mut self.budget)?;
        let nothing = Item { data: Data::Null, place: root.place.clone() };
        let mut section = |key| params.substitute(root.get(key).unwrap_or(&nothing), &mut self.budget);
        let (set, record, results, views) =
            (section("set")?, section("record")?, section("results")?, section("views")?);

        // An outer graph's overrides come last, so that they win.
        for (at, Entry { key, key_place, item }) in set.entries("`set`")?.iter().enumerate() {
            let no_setting = || key_place.refuse(format!("`{key}` names no setting"), "write NODE.SETTING");
            let (node, path) = key.split_once('.').ok_or_else(no_setting)?;
            let path = path.split('.').map(String::from).take(16).collect();
            self.overrides
                .insert(at, Override { node: format!("{prefix}{node}"), path, value: item.clone(), used: false });
        }
        for entry in root.get("nodes").unwrap_or(&nothing).entries("`nodes`")? {
            self.add_node(entry, prefix, &params)?;
        }
        self.graph.record.extend(links(&record, prefix)?);
        for Entry { key, item, .. } in results.entries("`results`")? {
            self.graph.results.extend(links(item, prefix)?.into_iter().map(|link| (key.clone(), link)));
        }
        for view in views.items().iter().filter(|view| !view.is_null()) {
            let mut settings = view.clone();
            let no_stream = || view.place.refuse("the view shows nothing", "name a stream with `of:`");
            for of in links(&settings.take("of").ok_or_else(no_stream)?, prefix)? {
                self.graph.views.push(View { of, settings: settings.clone() });
            }
        }
        Ok(params)
    }

    fn add_node(&mut self, Entry { key, key_place, item }: &Entry, prefix: &str, params: &Params) -> Result<(), Fault> {
        if key.is_empty() || !key.chars().all(|c| c.is_alphanumeric() || "-_".contains(c)) {
            return Err(key_place.refuse(format!("`{key}` cannot name a node"), "use letters, digits, `-` and `_`"));
        }
        let name = format!("{prefix}{key}");
        self.names.insert(name.clone());
        if self.names.len() > MOST_NODES {
            return Err(key_place.refuse(format!("the graph is past the limit of {MOST_NODES} nodes"), "split it"));
        }
        let mut written = params.choose(item, &mut self.budget)?.clone();
        self.budget.spend(written.weight(), key_place)?;
        written.entries(&format!("the node `{key}`"))?;
        let is_wanted = written.take("when").map_or(Ok(true), |when| params.holds(&when, &mut self.budget))?;
        if written.is_null() || !is_wanted {
            self.graph.leave_out(&name);
            return Ok(());
        }
        let used = written.take("use");
        let mut settings = params.substitute(&written, &mut self.budget)?;
        settings.place = key_place.clone();
        for one in self.overrides.iter_mut().filter(|one| one.node == name) {
            let inner = one.path.iter().fold(&mut settings, |item, key| item.section(key, &one.value.place));
            (*inner, one.used) = (one.value.clone(), true);
        }
        let inputs = settings.take("in").map_or(Ok(Vec::new()), |inputs| wires(&inputs, prefix))?;
        let thread = settings.take("thread").filter(|thread| !thread.is_null());
        let thread = thread.map(|thread| thread.text("`thread`").map(String::from)).transpose()?;
        let Some(used) = used else {
            let no_type = || key_place.refuse(format!("`{key}` has no `type`"), "`lazo nodes` lists the types");
            let kind = settings.take("type").ok_or_else(no_type)?;
            let node = NodeSpec::new(&name, &kind.text("`type`")?.trim().to_lowercase(), settings);
            self.graph.nodes.push(NodeSpec { inputs, thread, type_place: kind.place, ..node });
            return Ok(());
        };
        let first = self.graph.nodes.len();
        self.add_sub_graph(&name, &used, &settings, inputs)?;
        self.graph.nodes[first..].iter_mut().for_each(|node| node.thread = node.thread.take().or(thread.clone()));
        Ok(())
    }

    fn add_sub_graph(&mut self, name: &str, used: &Item, given: &Item, inputs: Vec<Wire>) -> Result<(), Fault> {
        let prefix = format!("{name}/");
        let params = self.add_graph(used, &prefix, given.entries("")?)?;
        let ports = used.get("inputs").map(Item::items).unwrap_or_default();
        let ports = ports.iter().map(|port| port.text("an input's name")).collect::<Result<Vec<_>, _>>()?;
        let mut connected = vec![Vec::new(); ports.len()];
        for Wire { port, link } in inputs {
            let port = port.as_deref().or(ports.first().copied()).unwrap_or("in");
            let unknown =
                || link.place.fault(unknown_name(&format!("input of `{name}`,"), port, ports.iter().copied()));
            let at = ports.iter().position(|known| *known == port).ok_or_else(unknown)?;
            connected[at].push(link);
        }
        for (port, links) in ports.iter().zip(connected) {
            if self.names.contains(&format!("{prefix}{port}")) {
                return Err(used.place.refuse(format!("`{port}` is both an input and a node"), "rename one"));
            }
            self.graph.alias(&format!("{prefix}{port}"), links);
        }
        if let Some(outputs) = used.get("outputs") {
            let outputs = params.substitute(outputs, &mut self.budget)?;
            for (nth, Entry { key, item, .. }) in outputs.entries("`outputs`")?.iter().enumerate() {
                if nth == 0 {
                    self.graph.alias(name, links(item, &prefix)?);
                }
                self.graph.alias(&format!("{name}.{key}"), links(item, &prefix)?);
            }
        }
        Ok(())
    }
}

fn links(item: &Item, prefix: &str) -> Result<Vec<Link>, Fault> {
    let mut found = Vec::new();
    for item in item.items() {
        match item.data {
            Data::List(_) | Data::Null => found.extend(links(item, prefix)?),
            _ => found.push(Link::new(&format!("{prefix}{}", item.text("a stream's name")?.trim()), &item.place)),
        }
    }
    Ok(found)
}

fn wires(inputs: &Item, prefix: &str) -> Result<Vec<Wire>, Fault> {
    let ports: Vec<_> = match &inputs.data {
        Data::Map(entries) => entries.iter().map(|entry| (Some(&entry.key), &entry.item)).collect(),
        _ => vec![(None, inputs)],
    };
    let mut found = Vec::new();
    for (port, item) in ports {
        found.extend(links(item, prefix)?.into_iter().map(|link| Wire { port: port.cloned(), link }));
    }
    Ok(found)
}
