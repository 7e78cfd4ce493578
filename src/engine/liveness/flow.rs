//! Cycles with steps that are not repeatable: is there a flow that leaves every count as it was?
//!
//! One linear program over all edges would be large. Here it has a row for each place and a column
//! for each cycle found so far. If it has no solution, its dual gives weights for the places, and
//! Bellman and Ford either find a cycle that raises the weight, which becomes a new column, or
//! potentials that show that none does.

use std::collections::VecDeque;

use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::cycle::balance;
use crate::budget::{Meter, Stop};
use crate::engine::system::{ActionId, Edge, System};
use crate::math::graph::{Lists, Numbering};
use crate::math::lp::{Column, Constraint, Feasibility, Relation, Simplex};
use crate::model::marking::overflow;

/// The source and the target of the member that `edge` moves.
pub(super) fn leg(system: &impl System, edge: &Edge) -> Option<(u32, u32)> {
    system.action(ActionId(edge.label)).leg().map(|(from, to)| (from.0, to.0))
}

pub(super) enum Flow {
    /// The given edges, this many times, and each cycle so many times, cancel out.
    Cancels {
        times: u64,
        cycles: Vec<(Vec<usize>, u64)>,
    },
    Ranked(Potential),
}

/// Numbers for nodes and places whose sum no step raises, and some step lowers.
pub(super) struct Potential {
    nodes: FxHashMap<u32, i64>,
    places: FxHashMap<u32, i64>,
}

impl Potential {
    pub(super) fn lowers(&self, edge: &Edge, leg: Option<(u32, u32)>) -> bool {
        let change = |numbers: &FxHashMap<u32, i64>, (from, to)| {
            let of = |key| i128::from(numbers.get(&key).copied().unwrap_or(0));
            of(to) - of(from)
        };
        change(&self.nodes, edge.ends()) + leg.map_or(0, |leg| change(&self.places, leg)) < 0
    }

    pub(super) fn lists(&self) -> [Vec<(u32, i64)>; 2] {
        [&self.nodes, &self.places].map(|numbers| {
            let mut list: Vec<_> =
                numbers.iter().map(|(&key, &n)| (key, n)).filter(|entry| entry.1 != 0).collect();
            list.sort_unstable();
            list
        })
    }
}

/// Whether one flow can use every edge of the strongly connected `part`.
pub(super) fn whole(system: &impl System, part: &[Edge], meter: &Meter) -> Result<Flow, Stop> {
    meter.tick(6 * part.len())?;
    let counts = balance(&part.iter().map(Edge::ends).collect::<Vec<_>>());
    cancel(system, part, counts.into_iter().enumerate(), meter)
}

/// Looks for cycles in `part` that undo what `edges` do to the crowd, each taken so many times.
pub(super) fn cancel(
    system: &impl System,
    part: &[Edge],
    edges: impl Iterator<Item = (usize, u64)>,
    meter: &Meter,
) -> Result<Flow, Stop> {
    let (mut nodes, mut places) = (Numbering::default(), Numbering::default());
    nodes.renumber(part.iter().map(Edge::ends));
    places.renumber(part.iter().filter_map(|edge| leg(system, edge)));
    let ends: Vec<_> = part.iter().map(|edge| (nodes.of(edge.from), nodes.of(edge.to))).collect();
    let legs = part
        .iter()
        .map(|edge| leg(system, edge).map(|(from, to)| (places.of(from), places.of(to))));
    let legs: Vec<_> = legs.collect();
    let rows = places.nodes().len();
    let effect = |edges: &mut dyn Iterator<Item = (usize, i64)>| -> Column {
        let mut sums = vec![0; rows];
        for ((from, to), count) in edges.filter_map(|(edge, count)| Some((legs[edge]?, count))) {
            sums[from] -= count;
            sums[to] += count;
        }
        Constraint::range(rows).zip(sums).filter(|entry| entry.1 != 0).collect()
    };
    let wanted = effect(&mut edges.map(|(edge, count)| (edge, -(count as i64))));
    let graph =
        Lists::new(nodes.nodes().len(), ends.iter().enumerate().map(|(edge, ends)| (ends.0, edge)));
    let (mut cycles, mut columns) = (Vec::new(), Vec::new());
    loop {
        let mut simplex = Simplex::new(vec![Relation::Exactly; rows], &columns, meter)?;
        let Feasibility::Infeasible(dual) = simplex.solve(&wanted, meter)? else {
            let (counts, times) = simplex.solution(meter)?;
            let counts: Option<Vec<_>> = counts.iter().map(ToPrimitive::to_u64).collect();
            let cycles =
                cycles.into_iter().zip(counts.ok_or_else(overflow)?).filter(|cycle| cycle.1 > 0);
            return Ok(Flow::Cancels {
                times: times.to_u64().ok_or_else(overflow)?,
                cycles: cycles.collect(),
            });
        };
        let mut weights = vec![0; rows];
        for (row, weight) in dual {
            // Small enough that no sum along a path overflows.
            weights[row.index()] = i64::from(weight.to_i32().ok_or_else(overflow)?);
        }
        let gain = |edge: usize| legs[edge].map_or(0, |(from, to)| weights[to] - weights[from]);
        match longest_ways(&graph, &ends, gain, meter)? {
            Ok(lengths) => {
                let nodes =
                    nodes.nodes().iter().copied().zip(lengths.into_iter().map(|length| -length));
                let places = places.nodes().iter().copied().zip(weights);
                return Ok(Flow::Ranked(Potential {
                    nodes: nodes.collect(),
                    places: places.collect(),
                }));
            }
            Err(cycle) => {
                columns.push(effect(&mut cycle.iter().map(|&edge| (edge, 1))));
                cycles.push(cycle);
            }
        }
    }
}

/// The largest gain of a way to each node, or else a cycle with a gain.
fn longest_ways(
    graph: &Lists<usize>,
    ends: &[(usize, usize)],
    gain: impl Fn(usize) -> i64,
    meter: &Meter,
) -> Result<Result<Vec<i64>, Vec<usize>>, Stop> {
    let nodes = graph.keys();
    let mut lengths = vec![0i64; nodes];
    let mut last_edge = vec![None; nodes];
    let mut queue: VecDeque<_> = (0..nodes).collect();
    let mut queued = vec![true; nodes];
    let mut improvements = 0;
    while let Some(node) = queue.pop_front() {
        meter.tick(1 + graph[node].len() / 4)?;
        queued[node] = false;
        for &edge in &graph[node] {
            let (to, length) =
                (ends[edge].1, lengths[node].checked_add(gain(edge)).ok_or_else(overflow)?);
            if length <= lengths[to] {
                continue;
            }
            (lengths[to], last_edge[to]) = (length, Some(edge));
            if !std::mem::replace(&mut queued[to], true) {
                queue.push_back(to);
            }
            improvements += 1;
            if improvements % nodes == 0
                && let Some(cycle) = cycle_among(&last_edge, ends)
            {
                return Ok(Err(cycle));
            }
        }
    }
    Ok(Ok(lengths))
}

/// A cycle of the edges that last improved their targets. Every such cycle has a gain.
fn cycle_among(last_edge: &[Option<usize>], ends: &[(usize, usize)]) -> Option<Vec<usize>> {
    let mut seen_from = vec![None; last_edge.len()];
    for start in 0..last_edge.len() {
        let mut node = start;
        while seen_from[node].is_none()
            && let Some(edge) = last_edge[node]
        {
            seen_from[node] = Some(start);
            node = ends[edge].0;
        }
        if seen_from[node] == Some(start) {
            let before = |&edge: &usize| last_edge[ends[edge].0].filter(|_| ends[edge].0 != node);
            let mut cycle: Vec<_> = std::iter::successors(last_edge[node], before).collect();
            cycle.reverse();
            return Some(cycle);
        }
    }
    None
}
