//! The nodes at the edge of a graph, whose meaning the command line settles: `input`, `audio-out`
//! and `operator`. Each is replaced here by ordinary nodes.

mod audio_out;
mod input;
mod operator;

pub(crate) use audio_out::{AUDIO_OUT, Ears, card_name};
pub(crate) use input::{ChosenSource, INPUT, InputFlags};
use lazo_runtime::graph::{Graph, Link, NodeSpec};
use lazo_runtime::{Fault, Registry};
use lazo_sdk::NodeType;
pub(crate) use operator::{OPERATOR, OPERATOR_LABELS, OperatorSender, TONE_LABELS};

pub(crate) struct Edges<'a> {
    /// The source that `--input` names.
    pub(crate) source: &'a ChosenSource,
    pub(crate) ears: Ears,
    pub(crate) operator: NodeType,
}

/// These serve `lazo nodes` and the schema, and never run.
pub(crate) fn node_types() -> Vec<NodeType> {
    let operator = NodeType::described(operator::description());
    vec![input::node_type(), audio_out::node_type(), operator, lazo_runtime::feedback_type()]
}

/// Whether the type is one of those, which are part of the graph language, so that no plugin can take its name.
pub(crate) fn is_edge(name: &str) -> bool {
    node_types().iter().any(|node_type| node_type.description().name == name)
}

/// The first node of a type.
pub(crate) fn first<'g>(graph: &'g Graph, type_name: &str) -> Option<&'g NodeSpec> {
    graph.nodes.iter().find(|node| node.type_name == type_name)
}

impl Edges<'_> {
    pub(crate) fn expand(&self, graph: &mut Graph, registry: &Registry) -> Result<(), Fault> {
        let (mut first_input, mut first_operator, mut outputs) = (None::<String>, None::<String>, 0);
        let written = std::mem::take(&mut graph.nodes);
        let place = written[0].settings.place.clone();
        for node in written.iter().cloned() {
            match (node.type_name.as_str(), &first_input, &first_operator) {
                (INPUT, Some(first), _) => {
                    let message = format!("a graph has one `input`, and that is `{first}`");
                    let help = format!(
                        "pick other channels with `{{type: select, in: {first}.raw}}`, or add a source such as `lsl-in`"
                    );
                    return Err(node.type_place.refuse(message, help));
                }
                (INPUT, None, _) => {
                    first_input = Some(node.name.clone());
                    input::expand(node, &written, self.source, graph, registry)?;
                }
                (AUDIO_OUT, ..) => {
                    audio_out::expand(node, &self.ears, outputs == 0, graph, registry)?;
                    outputs += 1;
                }
                (OPERATOR, _, Some(first)) => graph.alias(&node.name, vec![Link::new(first, &node.type_place)]),
                (OPERATOR, _, None) => {
                    first_operator = Some(node.name.clone());
                    graph.nodes.push(NodeSpec { own_type: Some(self.operator.clone()), ..node });
                }
                _ => graph.nodes.push(node),
            }
        }
        first_input.into_iter().for_each(|input| input::watch_eyes(&input, graph, registry));
        if first_operator.is_none() {
            // Marks are recorded even where no node listens.
            let node = NodeSpec::new("lazo/operator", OPERATOR, lazo_runtime::graph::Item::map_at(&place));
            graph.nodes.push(NodeSpec { own_type: Some(self.operator.clone()), ..node });
        }
        Ok(())
    }
}
