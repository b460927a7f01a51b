//! The order in which nodes run.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::wiring::Wired;
use crate::Fault;
use crate::graph::Graph;

/// Each node after its inputs, and otherwise as the file has them.
pub(super) fn running_order(graph: &Graph, wired: &Wired) -> Result<Vec<usize>, Fault> {
    let mut flow = DiGraph::<(), ()>::new();
    let nodes: Vec<_> = wired.nodes.iter().map(|_| flow.add_node(())).collect();
    for (to, node) in wired.nodes.iter().enumerate() {
        flow.extend_with_edges(node.inputs.iter().map(|(_, tap)| (nodes[tap.node], nodes[to])));
    }
    let mut waiting: Vec<_> = wired.nodes.iter().map(|node| node.inputs.len()).collect();
    let mut free: BinaryHeap<_> = nodes.into_iter().filter(|node| waiting[node.index()] == 0).map(Reverse).collect();
    let mut order = Vec::new();
    while let Some(Reverse(node)) = free.pop() {
        order.push(node.index());
        for next in flow.neighbors(node) {
            waiting[next.index()] -= 1;
            if waiting[next.index()] == 0 {
                free.push(Reverse(next));
            }
        }
    }
    let is_loop = |group: &Vec<NodeIndex>| group.len() > 1 || flow.contains_edge(group[0], group[0]);
    let Some(group) = kosaraju_scc(&flow).into_iter().find(is_loop) else { return Ok(order) };

    let mut path = vec![group.iter().copied().min().unwrap_or_default()];
    while let Some(next) = flow.neighbors(path[path.len() - 1]).find(|next| group.contains(next)) {
        let again = path.iter().position(|node| *node == next);
        path.push(next);
        if let Some(start) = again {
            path.drain(..start);
            break;
        }
    }
    let names: Vec<_> = path.iter().map(|node| graph.nodes[node.index()].name.as_str()).collect();
    Err(graph.nodes[path[0].index()].settings.place.refuse(
        format!("the nodes form a loop: {}", names.join(" → ")),
        "put a `feedback` node on one of these connections, to say how long the way round takes",
    ))
}
