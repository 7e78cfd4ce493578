//! Rankings: steps that lower a number which none raises are taken only finitely often.

use rustc_hash::FxHashMap;

use crate::budget::Meter;
use crate::evidence::{Doubt, require};
use crate::model::certificate::Ranking;

pub(super) struct Edge<Label> {
    pub from: u32,
    pub to: u32,
    pub marks: u64,
    pub label: Label,
}

/// The steps that a run may still take infinitely often. It then takes only those of one part.
pub(super) struct Parts<Label> {
    pub edges: Vec<Vec<Edge<Label>>>,
    nodes: Vec<Vec<u32>>,
    /// The part of each node that is not in the first.
    part_of: FxHashMap<u32, usize>,
}

/// The change from one key to another, of numbers that are 0 unless listed.
pub(super) fn changes(numbers: &[(u32, i64)]) -> impl Fn(u32, u32) -> i128 + use<> {
    let numbers: FxHashMap<u32, i64> = numbers.iter().copied().collect();
    move |from, to| {
        let [from, to] = [from, to].map(|key| i128::from(numbers.get(&key).copied().unwrap_or(0)));
        to - from
    }
}

impl<Label> Parts<Label> {
    pub(super) fn new(nodes: Vec<u32>, edges: Vec<Edge<Label>>) -> Self {
        Parts { edges: vec![edges], nodes: vec![nodes], part_of: FxHashMap::default() }
    }

    pub(super) fn part_of(&self, node: u32) -> usize {
        self.part_of.get(&node).copied().unwrap_or(0)
    }

    /// Deletes the steps that lower `ranking`. `leg` gives the places between which a step moves a
    /// member. If only nodes are ranked, no step is left between two ranks, so the part splits.
    pub(super) fn apply(
        &mut self,
        ranking: &Ranking,
        leg: impl Fn(&Label) -> Option<(u32, u32)>,
        meter: &Meter,
    ) -> Result<(), Doubt> {
        let part = self.part_of(ranking.at);
        meter.tick(self.edges[part].len() + self.nodes[part].len())?;
        let (nodes, places) = (changes(&ranking.nodes), changes(&ranking.places));
        let mut kept = Vec::new();
        for edge in std::mem::take(&mut self.edges[part]) {
            let change = nodes(edge.from, edge.to)
                + leg(&edge.label).map_or(0, |(from, to)| places(from, to));
            require!(
                change <= 0,
                "the step from {} to {} raises the ranking at {}",
                edge.from,
                edge.to,
                ranking.at
            );
            kept.extend((change == 0).then_some(edge));
        }
        if ranking.places.is_empty() {
            let mut by_rank = FxHashMap::default();
            for node in std::mem::take(&mut self.nodes[part]) {
                let new = *by_rank.entry(nodes(ranking.at, node)).or_insert_with(|| {
                    self.nodes.push(Vec::new());
                    self.edges.push(Vec::new());
                    self.nodes.len() - 1
                });
                self.nodes[new].push(node);
                self.part_of.insert(node, new);
            }
        }
        for edge in kept {
            let part = self.part_of(edge.from);
            self.edges[part].push(edge);
        }
        Ok(())
    }
}
