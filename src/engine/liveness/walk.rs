//! A concrete loop within a [`Cycle`].

use std::collections::VecDeque;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::cycle::{Ways, balance};
use super::flow::{self, Flow, leg};
use super::rule::{CrowdRule, FairnessWitness};
use super::{Counts, Cycle, MarkedSystem};
use crate::budget::{Meter, Stop};
use crate::engine::system::demand::{self, shortfall};
use crate::engine::system::{ActionId, Edge, Move, Trace};
use crate::math::graph::{Lists, Numbering};
use crate::model::{Count, Marking};

/// Steps from the node `start` that leave the hub and every count as they were.
pub(crate) struct Loop {
    /// A position among the nodes in which the cycle was found.
    pub start: usize,
    pub steps: Vec<(Move, Count)>,
    /// What must be there at the start.
    pub demand: Marking,
}

impl Loop {
    pub(crate) fn after(self, mut stem: Trace) -> Trace {
        stem.loop_start = Some(stem.steps.len());
        stem.steps.extend(self.steps);
        stem
    }
}

impl Cycle<'_> {
    pub(crate) fn concrete(
        &self,
        system: &mut impl MarkedSystem,
        meter: &Meter,
    ) -> Result<Loop, Stop> {
        let part = &self.part[..];
        let mut rule = CrowdRule::new(system, self.nodes, self.counts);
        let witnesses = rule.witnesses(part, meter)?.expect("the part was accepted");
        let batchable = rule.is_batchable(part);
        let walk = dutiful_walk(system, part, witnesses, meter)?;
        let walk = match self.counts {
            Counts::Exact => walk.into_iter().map(|edge| (edge, 1)).collect(),
            _ if batchable => in_batches(system, part, walk, meter)?,
            _ => with_cycles(system, part, walk, meter)?,
        };
        let moved = |&(edge, count): &(usize, u64)| {
            leg(system, &part[edge]).map(|(from, to)| (from, to, count))
        };
        let step = |&(edge, count): &(usize, u64)| {
            let Edge { to, label, marks, .. } = part[edge];
            Ok((
                Move { to: self.nodes.state(to).0, action: ActionId(label), marks },
                demand::count(count)?,
            ))
        };
        Ok(Loop {
            start: part[0].from as usize,
            steps: walk.iter().map(step).collect::<Result<_, Stop>>()?,
            demand: demand::marking(&shortfall(walk.iter().filter_map(moved)))?,
        })
    }
}

/// A closed walk from the first node through the marks and the witnesses, always to the nearest next.
fn dutiful_walk(
    system: &impl MarkedSystem,
    part: &[Edge],
    mut witnesses: Vec<FairnessWitness>,
    meter: &Meter,
) -> Result<Vec<usize>, Stop> {
    let mut nodes = Numbering::default();
    nodes.renumber(part.iter().map(Edge::ends));
    let graph = Lists::new(
        nodes.nodes().len(),
        part.iter().enumerate().map(|(i, edge)| (nodes.of(edge.from), i)),
    );
    let fulfils = |edge: &Edge, witness: &FairnessWitness| match *witness {
        FairnessWitness::Leave(place) => leg(system, edge).is_some_and(|(from, _)| from == place.0),
        FairnessWitness::Visit(node) => edge.from == node || edge.to == node,
    };
    // The loop may yet grow by any step of the part, so it answers each request that is made there.
    let responses = part.iter().fold(0, |all, edge| all | (edge.marks & system.requests()) >> 1);
    let (start, mut missing) = (part[0].from, system.required() | responses);
    let (mut at, mut walk) = (start, Vec::new());
    while missing != 0 || !witnesses.is_empty() || at != start || walk.is_empty() {
        let worth = |edge: &Edge| match missing == 0 && witnesses.is_empty() {
            true => usize::from(edge.to == start),
            false => {
                let witnesses = witnesses.iter().filter(|witness| fulfils(edge, witness));
                (edge.marks & missing).count_ones() as usize + witnesses.count()
            }
        };
        let mut came_by = FxHashMap::from_iter([(at, None)]);
        let mut queue = VecDeque::from([at]);
        let last = loop {
            let edges =
                &graph[nodes.of(queue.pop_front().expect("the part holds all that is owed"))];
            meter.tick(edges.len() * (1 + witnesses.len() / 4))?;
            let best = edges.iter().rev().max_by_key(|&&edge| worth(&part[edge]));
            if let Some(&edge) = best.filter(|&&edge| worth(&part[edge]) > 0) {
                break edge;
            }
            for &edge in edges {
                came_by.entry(part[edge].to).or_insert_with(|| {
                    queue.push_back(part[edge].to);
                    Some(edge)
                });
            }
        };
        let from = walk.len();
        walk.extend(std::iter::successors(Some(last), |&edge| came_by[&part[edge].from]));
        walk[from..].reverse();
        missing &= !part[last].marks;
        witnesses.retain(|witness| !fulfils(&part[last], witness));
        at = part[last].to;
    }
    Ok(walk)
}

/// Extends `walk` until each member has a way back, and takes the steps in batches that balance.
fn in_batches(
    system: &impl MarkedSystem,
    part: &[Edge],
    mut walk: Vec<usize>,
    meter: &Meter,
) -> Result<Vec<(usize, u64)>, Stop> {
    meter.tick(8 * part.len())?;
    // For each move of a member, an edge that makes it.
    let mut legs: IndexMap<_, _, FxBuildHasher> = IndexMap::default();
    for (index, leg) in
        part.iter().enumerate().filter_map(|(i, edge)| Some((i, leg(system, edge)?)))
    {
        legs.entry(leg).or_insert(index);
    }
    let position = |edge: &usize| legs.get_index_of(&leg(system, &part[*edge])?);
    let (mut hub_ways, mut crowd_ways) =
        (Ways::new(part.iter().map(Edge::ends)), Ways::new(legs.keys().copied()));
    hub_ways.tour(walk[0]);
    let mut taken: FxHashSet<_> = walk.iter().filter_map(position).collect();
    let mut next = 0;
    while let Some(edge) = walk.get(next) {
        next += 1;
        meter.tick(2)?;
        for way_back in position(edge).map(|leg| crowd_ways.close(leg)).unwrap_or_default() {
            if !taken.contains(&way_back) {
                let tour = hub_ways.tour(legs[way_back]);
                taken.extend(tour.iter().filter_map(position));
                walk.extend(tour);
            }
        }
    }
    let moved: Vec<_> = walk.iter().filter_map(|&edge| leg(system, &part[edge])).collect();
    let mut counts = balance(&moved).into_iter();
    let mut count = |edge: usize| leg(system, &part[edge]).and_then(|_| counts.next()).unwrap_or(1);
    Ok(walk.into_iter().map(|edge| (edge, count(edge))).collect())
}

/// Repeats `walk`, and weaves in cycles that undo what it does to the crowd.
fn with_cycles(
    system: &impl MarkedSystem,
    part: &[Edge],
    mut walk: Vec<usize>,
    meter: &Meter,
) -> Result<Vec<(usize, u64)>, Stop> {
    let mut ways = Ways::new(part.iter().map(Edge::ends));
    ways.tour(walk[0]);
    loop {
        let Flow::Cancels { times, mut cycles } =
            flow::cancel(system, part, walk.iter().map(|&edge| (edge, 1)), meter)?
        else {
            unreachable!("a flow uses every edge of the part");
        };
        let visited: FxHashSet<_> = walk.iter().map(|&edge| part[edge].from).collect();
        let touches =
            |cycle: &[usize]| cycle.iter().any(|&edge| visited.contains(&part[edge].from));
        if let Some((apart, _)) = cycles.iter().find(|(cycle, _)| !touches(cycle)) {
            walk.extend(ways.tour(apart[0]));
            continue;
        }
        let mut steps = Vec::new();
        for edge in (0..times).flat_map(|_| &walk) {
            for (cycle, times) in &mut cycles {
                if let Some(entry) =
                    cycle.iter().position(|&step| part[step].from == part[*edge].from)
                {
                    cycle.rotate_left(entry);
                    for _ in 0..std::mem::take(times) {
                        meter.tick(cycle.len())?;
                        steps.extend(cycle.iter().map(|&step| (step, 1)));
                    }
                }
            }
            cycles.retain(|cycle| cycle.1 > 0);
            meter.tick(1)?;
            steps.push((*edge, 1));
        }
        return Ok(steps);
    }
}
