//! Adjacency lists and strongly connected components, without recursion.

/// A list of items for each of a range of keys, stored in one block.
#[derive(Clone, Debug)]
pub(crate) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Lists<T> {
    /// Items keep their order within each key.
    pub(crate) fn new(keys: usize, entries: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0u32; keys + 2];
        let mut filler = None;
        for (key, item) in entries.clone() {
            starts[key + 2] += 1;
            filler = Some(item);
        }
        for key in 2..keys + 2 {
            starts[key] += starts[key - 1];
        }
        let mut items = filler.map_or(Vec::new(), |item| vec![item; starts[keys + 1] as usize]);
        for (key, item) in entries {
            items[starts[key + 1] as usize] = item;
            starts[key + 1] += 1;
        }
        starts.pop();
        Lists { starts, items }
    }

    pub(crate) fn keys(&self) -> usize {
        self.starts.len() - 1
    }
}

impl<T> std::ops::Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, key: usize) -> &[T] {
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

/// The strongly connected components of a graph, numbered so that no edge leads to a higher one.
#[derive(Clone, Debug)]
pub(crate) struct Components {
    pub of: Vec<u32>,
    pub count: usize,
}

impl Components {
    /// Tarjan's algorithm, on the nodes `0..nodes` and edges given as (source, target).
    pub(crate) fn new(nodes: usize, edges: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        const UNSET: u32 = u32::MAX;
        let successors = Lists::new(nodes, edges.map(|(from, to)| (from, to as u32)));
        let mut components = Components { of: vec![UNSET; nodes], count: 0 };
        // A node's position in `open` serves as its index, and `low` is the least one it reaches.
        let mut low = vec![UNSET; nodes];
        let mut open: Vec<u32> = Vec::new();
        let mut path: Vec<(u32, u32, u32)> = Vec::new();
        for root in 0..nodes as u32 {
            let mut entering = (low[root as usize] == UNSET).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    low[node as usize] = open.len() as u32;
                    path.push((node, open.len() as u32, 0));
                    open.push(node);
                }
                let Some((node, position, next)) = path.last_mut() else { break };
                let node = *node as usize;
                match successors[node].get(*next as usize) {
                    Some(&target) if low[target as usize] == UNSET => entering = Some(target),
                    Some(&target) => {
                        *next += 1;
                        if components.of[target as usize] == UNSET {
                            low[node] = low[node].min(low[target as usize]);
                        }
                    }
                    None => {
                        if low[node] == *position {
                            for member in open.drain(*position as usize..) {
                                components.of[member as usize] = components.count as u32;
                            }
                            components.count += 1;
                        }
                        path.pop();
                    }
                }
            }
        }
        components
    }

    /// The nodes of the components whose inner edges, (source, target, marks), meet all of `marks`.
    pub(crate) fn meeting(nodes: usize, edges: &[(usize, usize, u64)], marks: u64) -> Vec<usize> {
        let components = Components::new(nodes, edges.iter().map(|edge| (edge.0, edge.1)));
        let mut met = vec![None; components.count];
        for edge in edges.iter().filter(|edge| components.together(edge.0, edge.1)) {
            *met[components.of[edge.0] as usize].get_or_insert(0) |= edge.2;
        }
        let meets = |met: u64| met & marks == marks;
        (0..nodes).filter(|&node| met[components.of[node] as usize].is_some_and(meets)).collect()
    }

    pub(crate) fn together(&self, a: usize, b: usize) -> bool {
        self.of[a] == self.of[b]
    }

    /// The nodes of each component.
    pub(crate) fn members(&self) -> Lists<u32> {
        let nodes = self.of.iter().enumerate();
        Lists::new(self.count, nodes.map(|(node, &component)| (component as usize, node as u32)))
    }
}

/// Dense numbers for the few nodes of a large graph that a part of it touches.
#[derive(Debug, Default)]
pub(crate) struct Numbering {
    local: Vec<u32>,
    nodes: Vec<u32>,
}

impl Numbering {
    const UNSET: u32 = u32::MAX;

    /// Starts afresh with the ends of `edges`, at a cost that does not grow with the whole graph.
    pub(crate) fn renumber(&mut self, edges: impl Iterator<Item = (u32, u32)>) {
        for node in self.nodes.drain(..) {
            self.local[node as usize] = Self::UNSET;
        }
        for node in edges.flat_map(<[u32; 2]>::from) {
            if self.local.len() <= node as usize {
                self.local.resize(node as usize + 1, Self::UNSET);
            }
            if self.local[node as usize] == Self::UNSET {
                self.local[node as usize] = self.nodes.len() as u32;
                self.nodes.push(node);
            }
        }
    }

    /// The components of `edges`, in the new numbers.
    pub(crate) fn components(
        &mut self,
        edges: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> Components {
        self.renumber(edges.clone());
        Components::new(self.nodes.len(), edges.map(|(from, to)| (self.of(from), self.of(to))))
    }

    pub(crate) fn of(&self, node: u32) -> usize {
        self.local[node as usize] as usize
    }

    /// The nodes, by their new numbers.
    pub(crate) fn nodes(&self) -> &[u32] {
        &self.nodes
    }

    /// For each node a rank that falls along every edge between two of `components`.
    pub(crate) fn ranks(&self, components: &Components) -> Vec<(u32, i64)> {
        let ranked = self.nodes.iter().zip(&components.of).filter(|&(_, &rank)| rank > 0);
        ranked.map(|(&node, &rank)| (node, rank.into())).collect()
    }
}

/// Disjoint sets of the numbers from 0, which can be joined.
pub(crate) struct Partition(Vec<u32>);

impl Partition {
    pub(crate) fn new(count: usize) -> Self {
        Partition((0..count as u32).collect())
    }

    /// The least number in the set of `item`.
    pub(crate) fn root(&mut self, mut item: usize) -> usize {
        while self.0[item] as usize != item {
            self.0[item] = self.0[self.0[item] as usize];
            item = self.0[item] as usize;
        }
        item
    }

    pub(crate) fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b) as u32;
    }
}
