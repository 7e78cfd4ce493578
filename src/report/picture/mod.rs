//! Models as graphs, for Graphviz or drawn as SVG.

mod canvas;
mod dot;
mod graphs;
pub(super) mod svg;

use indexmap::{IndexMap, IndexSet};

use crate::model::{Diagnostic, Document};
pub(super) use graphs::graphs;

/// The automaton of one process, or a net.
#[derive(Debug, Default)]
pub(super) struct Graph {
    pub title: String,
    nodes: Vec<Node>,
    /// The labels of the steps from one node to another.
    edges: IndexMap<(usize, usize), Vec<String>>,
}

#[derive(Debug)]
struct Node {
    /// The state, point or place as runs name it; empty for a rule.
    name: String,
    label: String,
    kind: NodeKind,
    is_start: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum NodeKind {
    Plain,
    /// A state that a check names, a resting point, or a place of the target.
    Marked,
    /// A rule of a net that does more than move one token.
    Rule,
}

impl Graph {
    fn add_edge(&mut self, from: usize, to: usize, label: String) {
        let labels = self.edges.entry((from, to)).or_default();
        if labels.last() != Some(&label) {
            labels.push(label);
        }
    }

    /// Such as the end of a process that never ends.
    fn drop_unconnected(&mut self) {
        let mut is_kept: Vec<_> = self.nodes.iter().map(|node| node.is_start).collect();
        for &(from, to) in self.edges.keys() {
            (is_kept[from], is_kept[to]) = (true, true);
        }
        let kept: IndexSet<_> = (0..is_kept.len()).filter(|&node| is_kept[node]).collect();
        let renumber =
            |node: usize| kept.get_index_of(&node).expect("the ends of an edge are kept");
        let edges = std::mem::take(&mut self.edges).into_iter();
        self.edges =
            edges.map(|((from, to), labels)| ((renumber(from), renumber(to)), labels)).collect();
        let mut is_kept = is_kept.into_iter();
        self.nodes.retain(|_| is_kept.next() == Some(true));
    }

    /// The number of nodes and steps.
    pub(super) fn size(&self) -> usize {
        self.nodes.len() + self.edges.values().map(Vec::len).sum::<usize>()
    }
}

pub(crate) fn to_dot(document: &Document) -> String {
    dot::write(&document.source.name, &graphs(document))
}

/// Fails where the layout would take long and the picture would be of no use.
pub(crate) fn to_svg(document: &Document) -> Result<String, Diagnostic> {
    const LARGEST_GRAPH: usize = 250;
    const LARGEST_MODEL: usize = 10 * LARGEST_GRAPH;
    let graphs = graphs(document);
    let sizes =
        graphs.iter().map(|graph| (format!("`{}`", graph.title), graph.size(), LARGEST_GRAPH));
    let whole = ("the model".into(), graphs.iter().map(Graph::size).sum(), LARGEST_MODEL);
    match sizes.chain([whole]).find(|(_, size, limit)| size > limit) {
        None => Ok(svg::document(&document.source.name, &graphs)),
        Some((what, size, limit)) => Err(Diagnostic::new(format!(
            "{what} is too big to draw: it has {size} states and steps, and the limit is {limit}"
        ))
        .help("`--to dot` has no limit")),
    }
}
