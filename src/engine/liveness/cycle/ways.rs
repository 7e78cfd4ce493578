//! Ways there and back in a graph whose every edge lies on a cycle.

use crate::math::graph::{Lists, Numbering};

/// Shortest ways from and to a root in each component. The root is the first node asked about.
pub(crate) struct Ways {
    edges: Vec<(usize, usize)>,
    nodes: Numbering,
    /// Outward from the root, and inward to it.
    trees: [Tree; 2],
}

struct Tree {
    adjacent: Lists<usize>,
    /// For each node the edge on its root's side, which a root lacks.
    link: Vec<Option<usize>>,
    /// The nodes so far, each after the one that it is linked to.
    order: Vec<usize>,
    reached: Vec<bool>,
    /// Nodes whose way has been handed out by [`Ways::close`].
    handed_out: Vec<bool>,
}

const OUTWARD: usize = 0;
const INWARD: usize = 1;

impl Ways {
    pub(crate) fn new(edges: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut nodes = Numbering::default();
        nodes.renumber(edges.clone());
        let edges: Vec<_> = edges.map(|(from, to)| (nodes.of(from), nodes.of(to))).collect();
        let count = nodes.nodes().len();
        let trees = [OUTWARD, INWARD].map(|way| Tree {
            adjacent: Lists::new(count, edges.iter().enumerate().map(|(i, &e)| (near(e, way), i))),
            link: vec![None; count],
            order: Vec::new(),
            reached: vec![false; count],
            handed_out: vec![false; count],
        });
        Ways { edges, nodes, trees }
    }

    /// A closed walk from the root through `edge`.
    pub(crate) fn tour(&mut self, edge: usize) -> Vec<usize> {
        let (from, to) = self.edges[edge];
        self.root_at(from);
        let mut walk: Vec<_> = self.way(from, OUTWARD).collect();
        walk.reverse();
        walk.push(edge);
        walk.extend(self.way(to, INWARD));
        walk
    }

    /// The edges that put `edge` on a cycle, less most of those that earlier calls returned.
    pub(crate) fn close(&mut self, edge: usize) -> Vec<usize> {
        let (from, to) = self.edges[edge];
        self.root_at(from);
        let mut added = Vec::new();
        for (way, mut node) in [(OUTWARD, from), (INWARD, to)] {
            let tree = &mut self.trees[way];
            while !std::mem::replace(&mut tree.handed_out[node], true)
                && let Some(link) = tree.link[node]
            {
                added.push(link);
                node = near(self.edges[link], way);
            }
        }
        added
    }

    fn way(&self, node: usize, way: usize) -> impl Iterator<Item = usize> {
        let link = &self.trees[way].link;
        std::iter::successors(link[node], move |&edge| link[near(self.edges[edge], way)])
    }

    fn root_at(&mut self, root: usize) {
        for (way, tree) in self.trees.iter_mut().enumerate() {
            let mut next = tree.order.len();
            if !std::mem::replace(&mut tree.reached[root], true) {
                tree.order.push(root);
            }
            while let Some(&node) = tree.order.get(next) {
                next += 1;
                for &edge in &tree.adjacent[node] {
                    let far = near(self.edges[edge], 1 - way);
                    if !std::mem::replace(&mut tree.reached[far], true) {
                        tree.link[far] = Some(edge);
                        tree.order.push(far);
                    }
                }
            }
        }
    }
}

/// The end of an edge that is nearer to the root.
fn near((from, to): (usize, usize), way: usize) -> usize {
    if way == OUTWARD { from } else { to }
}

/// A count of at least 1 for each of `steps`, such that as many enter each place as leave it.
/// Every step must lie on a cycle of the steps.
pub(crate) fn balance(steps: &[(u32, u32)]) -> Vec<u64> {
    let mut ways = Ways::new(steps.iter().copied());
    let mut surplus = vec![0i64; ways.nodes.nodes().len()];
    for index in 0..steps.len() {
        let (from, to) = ways.edges[index];
        ways.root_at(from);
        surplus[from] -= 1;
        surplus[to] += 1;
    }
    let mut counts = vec![1; steps.len()];
    // Surplus flows to the root, and from there to where members are missing.
    for (way, sign) in [(INWARD, 1), (OUTWARD, -1)] {
        for &node in ways.trees[way].order.iter().rev() {
            if let Some(link) = ways.trees[way].link[node]
                && surplus[node] * sign > 0
            {
                let moved = std::mem::take(&mut surplus[node]);
                counts[link] += moved.unsigned_abs();
                surplus[near(ways.edges[link], way)] += moved;
            }
        }
    }
    counts
}
