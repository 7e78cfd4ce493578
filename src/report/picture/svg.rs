//! Graphs as SVG, laid out by `layout-rs`.

use layout::core::base::Orientation;
use layout::core::geometry::{Point, Position, get_size_for_str};
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, LineEndKind, ShapeKind};
use layout::topo::layout::VisualGraph;
use unicode_width::UnicodeWidthStr;

use super::canvas::{CHARACTER_WIDTH, Canvas};
use super::{Graph, Node, NodeKind};
use crate::report::markup::escape;
use crate::report::words::abridge;

/// The looks of a drawing, for a page that holds one.
pub(in crate::report) const STYLE: &str = include_str!("drawing.css");

pub(super) const LONGEST_LABEL: usize = 56;
/// Undoing crossings takes seconds in a dense graph of more states and steps than this.
const LARGEST_UNTANGLED: usize = 100;
const NODE_HEIGHT: f64 = 28.0;
/// The room around a node. The layout shifts the bends of an edge by whole pixels and panics if two
/// then coincide, so rows must not be a whole number of pixels apart.
const HALO: Point = Point { x: 36.0, y: 22.37 };
const TITLE_HEIGHT: f64 = 36.0;

/// An `<svg>` element. Each of its states has the attribute `data-state`, with that state's name.
pub(in crate::report) fn element(graph: &Graph) -> String {
    draw(graph).finish(&format!("role=\"img\" aria-label=\"{}\"", escape(&graph.title)))
}

/// A file with the graphs side by side, each under its title.
pub(super) fn document(title: &str, graphs: &[Graph]) -> String {
    let (mut body, mut width, mut height) = (String::new(), 0.0, TITLE_HEIGHT);
    for graph in graphs {
        let canvas = draw(graph);
        let column = canvas.size().x.max((graph.title.width() + 2) as f64 * CHARACTER_WIDTH as f64);
        let (middle, name) = (width + column / 2.0, escape(&graph.title));
        body += &format!("<text class=\"title\" x=\"{middle:.0}\" y=\"20\">{name}</text>\n");
        height = height.max(TITLE_HEIGHT + canvas.size().y);
        let left = middle - canvas.size().x / 2.0;
        body += &canvas.finish(&format!("x=\"{left:.0}\" y=\"{TITLE_HEIGHT}\""));
        width += column + HALO.x;
    }
    let (title, width) = (escape(title), width.max(HALO.x));
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"drawing\" width=\"{width:.0}\" \
         height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" color=\"#1c2128\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n"
    )
}

fn draw(graph: &Graph) -> Canvas {
    let mut canvas = Canvas::default();
    if graph.nodes.is_empty() {
        return canvas;
    }
    let mut layout = VisualGraph::new(Orientation::TopToBottom);
    let handles: Vec<_> = graph.nodes.iter().map(|node| layout.add_node(shape(node))).collect();
    for (_, &handle) in graph.nodes.iter().zip(&handles).filter(|(node, _)| node.is_start) {
        let dot = layout.add_node(sized(ShapeKind::new_circle(""), Point::splat(8.0)));
        layout.add_edge(Arrow::default(), dot, handle);
    }
    let ranks = ranks(graph);
    for (&(from, to), labels) in &graph.edges {
        // The layout takes a line to be as high as a character is wide, so each gets two.
        let mark = if from == to { "↻ " } else { "" };
        let lines: Vec<_> = labels.iter().map(|text| fit(&format!("{mark}{text}"))).collect();
        // A label is a node on its edge; placed by the layout, it could drift to another edge.
        let label = Some(lines.join("\n\n")).filter(|text| !text.is_empty());
        let label = label.map(|text| layout.add_node(label_shape(text)));
        // The label of a step back to the same node hangs on that node.
        let source = (from != to).then_some(handles[from]);
        let stops: Vec<_> = source.into_iter().chain(label).chain([handles[to]]).collect();
        for leg in stops.windows(2) {
            let end = if leg[1] == handles[to] { LineEndKind::Arrow } else { LineEndKind::None };
            let arrow = Arrow { end, ..Arrow::default() };
            if ranks[from] < ranks[to] {
                layout.add_edge(arrow, leg[0], leg[1]);
            } else {
                layout.add_edge(arrow.reverse(), leg[1], leg[0]);
            }
        }
    }
    let stays_tangled = graph.size() > LARGEST_UNTANGLED;
    layout.do_it(false, stays_tangled, false, &mut canvas);
    canvas
}

/// An order of the nodes from top to bottom in which only edges that close a cycle lead upwards:
/// the reverse of the order in which a depth-first search from the start leaves them.
fn ranks(graph: &Graph) -> Vec<usize> {
    let count = graph.nodes.len();
    let (mut ranks, mut seen, mut next_rank) = (vec![0; count], vec![false; count], count);
    let starts = (0..count).filter(|&node| graph.nodes[node].is_start);
    for root in starts.chain(0..count) {
        let mut path = Vec::from_iter((!std::mem::replace(&mut seen[root], true)).then_some(root));
        while let Some(&node) = path.last() {
            if let Some(&(_, to)) =
                graph.edges.keys().find(|&&(from, to)| from == node && !seen[to])
            {
                seen[to] = true;
                path.push(to);
            } else {
                next_rank -= 1;
                ranks[node] = next_rank;
                path.pop();
            }
        }
    }
    ranks
}

fn shape(node: &Node) -> Element {
    let label = fit(&node.label);
    let width = (label.chars().count() + 3) * CHARACTER_WIDTH;
    let mut shape = sized(ShapeKind::Box(label), Point::new(width as f64, NODE_HEIGHT));
    let name = escape(&node.name);
    shape.properties = Some(match node.kind {
        NodeKind::Plain => format!("class=\"state\" rx=\"14\" data-state=\"{name}\""),
        NodeKind::Marked => format!("class=\"state marked\" rx=\"14\" data-state=\"{name}\""),
        NodeKind::Rule => "class=\"rule\"".into(),
    });
    shape
}

fn label_shape(text: String) -> Element {
    let size = get_size_for_str(&text, CHARACTER_WIDTH).add(Point::new(4.0, 10.0));
    Element { properties: Some("fill=\"none\"".into()), ..sized(ShapeKind::Box(text), size) }
}

fn sized(kind: ShapeKind, size: Point) -> Element {
    // An element's own orientation is at right angles to its graph's.
    let mut element = Element::create(kind, StyleAttr::simple(), Orientation::LeftToRight, size);
    element.pos = Position::new(Point::zero(), size, Point::zero(), HALO);
    element
}

/// The layout counts characters, so each wide one needs a space to make up for it.
fn fit(label: &str) -> String {
    let label = abridge(label, LONGEST_LABEL);
    let missing = label.width().saturating_sub(label.chars().count());
    label + &" ".repeat(missing)
}
