//! Graphs in the DOT language. Nodes are numbered, so the user's names occur in labels alone.

use super::{Graph, NodeKind};
use crate::model::printable;

pub(super) fn write(title: &str, graphs: &[Graph]) -> String {
    let mut lines = vec![format!("digraph {} {{", quote(title))];
    lines.push("  node [shape=box, style=rounded];".into());
    for (index, graph) in graphs.iter().enumerate() {
        lines.push(format!("  subgraph cluster_{index} {{"));
        lines.push(format!("    label={};", quote(&graph.title)));
        for (number, node) in graph.nodes.iter().enumerate() {
            let id = format!("n{index}_{number}");
            let look = match node.kind {
                NodeKind::Plain => "",
                NodeKind::Marked => ", peripheries=2",
                NodeKind::Rule => ", style=filled",
            };
            lines.push(format!("    {id} [label={}{look}];", quote(&node.label)));
            if node.is_start {
                lines.push(format!("    {id}_start [shape=point];\n    {id}_start -> {id};"));
            }
        }
        for ((from, to), labels) in &graph.edges {
            let edge = |label| format!("    n{index}_{from} -> n{index}_{to} [label={label}];");
            lines.extend(labels.iter().map(|label| edge(quote(label))));
        }
        lines.push("  }".into());
    }
    lines.join("\n") + "\n}\n"
}

/// Graphviz reads backslash escapes and HTML entities in a quoted label.
fn quote(text: &str) -> String {
    let escaped = printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", escaped.replace('\n', " "))
}
