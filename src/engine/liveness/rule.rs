//! Which parts of a graph are fair, and which of their steps a finite crowd can keep taking.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::cycle::{CycleLog, Loops, Rule};
use super::flow::{self, Flow, leg};
use super::{Counts, MarkedSystem, Nodes};
use crate::budget::{Meter, Stop};
use crate::engine::system::{ActionId, Edge};
use crate::model::{Marking, OMEGA, Place};

pub(super) struct CrowdRule<'a, S> {
    pub system: &'a mut S,
    nodes: Nodes<'a>,
    counts: Counts,
    loops: Loops,
}

/// How a cycle is fair to the members that stand in one place at its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FairnessWitness {
    /// One of them steps, so they can all take turns.
    Leave(Place),
    /// They are unable to step in this node.
    Visit(u32),
}

impl<'a, S: MarkedSystem> CrowdRule<'a, S> {
    pub(super) fn new(system: &'a mut S, nodes: Nodes<'a>, counts: Counts) -> Self {
        CrowdRule { system, nodes, counts, loops: Loops::default() }
    }

    /// Whether any number of members can take each step of `part` together.
    pub(super) fn is_batchable(&self, part: &[Edge]) -> bool {
        part.iter().all(|edge| {
            let action = self.system.action(ActionId(edge.label));
            let marking = self.nodes.state(edge.from).1;
            action.leg().is_none_or(|(from, _)| action.repeatable && marking.is_endless(from))
        })
    }

    /// What a cycle from the first node of `part` owes to the fair members; `None` if it cannot be
    /// fair. A place that no step leaves holds the same members throughout.
    pub(super) fn witnesses(
        &mut self,
        part: &[Edge],
        meter: &Meter,
    ) -> Result<Option<Vec<FairnessWitness>>, Stop> {
        let occupied = self.nodes.state(part[0].from).1.places();
        let fair: Vec<_> = occupied.filter_map(|p| Some((p, self.system.fair_pool(p)?))).collect();
        if fair.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let left = self.left(part);
        let mut witnesses = Vec::new();
        let mut served = FxHashSet::default();
        for &(place, pool) in &fair {
            let witness = match left.contains(&place) {
                true => Some(FairnessWitness::Leave(place)),
                false => self.blocking(part, place, meter)?.map(FairnessWitness::Visit),
            };
            match witness {
                Some(witness) if self.counts != Counts::Covering => witnesses.push(witness),
                Some(_) => drop(served.insert(pool)),
                None if self.counts != Counts::Covering => return Ok(None),
                None => {}
            }
        }
        // Under upper bounds, all that is known is that a pool with a member has it somewhere.
        served.extend(left.iter().filter_map(|&place| self.system.fair_pool(place)));
        let is_served = |&(_, pool): &(Place, usize)| {
            served.contains(&pool) || self.system.start().pools[pool].least == 0
        };
        Ok((self.counts != Counts::Covering || fair.iter().all(is_served)).then_some(witnesses))
    }

    /// The places in which a member can stand while a fair run stays in `part`, as ω.
    pub(super) fn fair_places(&mut self, part: &[Edge], meter: &Meter) -> Result<Marking, Stop> {
        let left = self.left(part);
        let mut occupied = FxHashSet::default();
        for edges in part.chunk_by(|a, b| a.from == b.from) {
            meter.tick(edges.len())?;
            occupied.extend(self.nodes.state(edges[0].from).1.places());
        }
        let mut places = Marking::default();
        for place in occupied {
            if self.system.fair_pool(place).is_none()
                || left.contains(&place)
                || self.blocking(part, place, meter)?.is_some()
            {
                places.set(place, OMEGA);
            }
        }
        Ok(places)
    }

    /// Deletes the steps with a request whose response `part` lacks, and says if there were any.
    fn drop_unanswered(&self, part: &mut Vec<Edge>, meter: &Meter) -> Result<bool, Stop> {
        let (requests, before) = (self.system.requests(), part.len());
        if requests != 0 {
            meter.tick(part.len() / 4)?;
            let met = part.iter().fold(0, |met, edge| met | edge.marks);
            part.retain(|edge| edge.marks & requests & !(met << 1) == 0);
        }
        Ok(part.len() < before)
    }

    /// The places that a step of `part` leaves.
    fn left(&self, part: &[Edge]) -> FxHashSet<Place> {
        part.iter().filter_map(|edge| leg(self.system, edge)).map(|(from, _)| Place(from)).collect()
    }

    /// A node of `part` in which the members in `place` cannot step.
    fn blocking(
        &mut self,
        part: &[Edge],
        place: Place,
        meter: &Meter,
    ) -> Result<Option<u32>, Stop> {
        let mut moves = Vec::new();
        for edges in part.chunk_by(|a, b| a.from == b.from) {
            meter.tick(1)?;
            moves.clear();
            self.system.crowd_moves(self.nodes.state(edges[0].from).0, place, &mut moves, meter)?;
            if moves.is_empty() {
                return Ok(Some(edges[0].from));
            }
        }
        Ok(None)
    }
}

impl<S: MarkedSystem> Rule for CrowdRule<'_, S> {
    fn accepts(&mut self, part: &[Edge], meter: &Meter) -> Result<bool, Stop> {
        meter.tick(1 + part.len() / 8)?;
        let met = part.iter().fold(0, |met, edge| met | edge.marks);
        Ok(self.system.required() & !met == 0 && self.witnesses(part, meter)?.is_some())
    }

    fn prune(
        &mut self,
        part: &mut Vec<Edge>,
        log: &mut CycleLog,
        meter: &Meter,
    ) -> Result<(), Stop> {
        if self.drop_unanswered(part, meter)? {
            return Ok(());
        }
        let start = self.nodes.state(part[0].from).1;
        // With finite counts alone, a cycle of the graph restores them all.
        if self.counts == Counts::Exact
            || self.counts == Counts::Covering && !start.places().any(|p| start.is_endless(p))
        {
            return Ok(());
        }
        meter.tick(part.len())?;
        let legs: IndexSet<_, FxBuildHasher> =
            part.iter().filter_map(|edge| leg(self.system, edge)).collect();
        self.loops.reset(legs.iter().copied());
        if !self.loops.settle(log, meter)?.is_empty() {
            let stays = |leg| legs.get_index_of(&leg).is_some_and(|index| self.loops.has(index));
            part.retain(|edge| leg(self.system, edge).is_none_or(stays));
        } else if !self.is_batchable(part)
            && let Flow::Ranked(ranking) = flow::whole(self.system, part, meter)?
        {
            part.retain(|edge| !ranking.lowers(edge, leg(self.system, edge)));
            log.record(|| ranking.lists());
        }
        Ok(())
    }
}
