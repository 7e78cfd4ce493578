//! Forward coverability: the tree of Karp and Miller, pruned.
//!
//! A node is a hub state and a marking. Where a node covers one of its ancestors, the steps between
//! them can be taken again and again, so the places that grew become ω. Pruning follows Valmari and
//! Hansen: a successor that some node covers is dropped, and a node that is covered before its turn
//! is not expanded, but nothing is ever removed from the tree. The descendants of a covered node
//! live on, so no acceleration loses the work that it relied on.
//!
//! This version adds two shortcuts to ω that need no ancestor: a repeatable step from an ω place,
//! and the steps that leave the hub alone and cost nothing finite, which are closed under in one
//! go. Nodes with more ω places are expanded first, and the rest breadth first.

mod index;
#[cfg(test)]
mod tests;
mod trace;
mod tree;

use std::collections::VecDeque;

pub(crate) use self::index::Index;
use self::tree::{Cycle, Pump, Tree};
use crate::budget::{Meter, Stop};
use crate::engine::system::{Action, Explorer, Hub, Move, NodeId, System, Trace};
use crate::model::{Marking, OMEGA, Place};

pub(crate) struct Forward {
    tree: Tree,
    /// The nodes that await expansion, by their number of ω places. The last queue is not empty.
    waiting: Vec<VecDeque<NodeId>>,
    /// How many of the start's hub states have a node.
    rooted: usize,
    /// How many nodes `next` has returned.
    reported: usize,
    /// How many nodes have been compared with all later ones, once the search is complete.
    settled: usize,
    most: Marking,
    moves: Vec<Move>,
}

impl Forward {
    pub(crate) fn new(system: &impl System) -> Self {
        Forward {
            tree: Tree::default(),
            waiting: Vec::new(),
            rooted: 0,
            reported: 0,
            settled: 0,
            most: system.start().most(),
            moves: Vec::new(),
        }
    }

    /// The number of nodes so far.
    pub(crate) fn nodes(&self) -> usize {
        self.tree.len()
    }

    /// The number of nodes that await expansion.
    pub(crate) fn backlog(&self) -> usize {
        self.waiting.iter().map(VecDeque::len).sum()
    }

    fn add(
        &mut self,
        origin: Option<(NodeId, Option<Move>)>,
        hub: Hub,
        marking: Marking,
        pumps: &[Pump],
        meter: &Meter,
    ) -> Result<(), Stop> {
        let rank = marking.entries().iter().filter(|entry| entry.1 == OMEGA).count();
        let node = self.tree.add(origin, hub, marking, pumps, meter)?;
        if self.waiting.len() <= rank {
            self.waiting.resize_with(rank + 1, VecDeque::new);
        }
        self.waiting[rank].push_back(node);
        Ok(())
    }

    /// Expands the next node; `false` if none waits. After a stop that node still waits.
    fn advance(&mut self, system: &mut impl System, meter: &Meter) -> Result<bool, Stop> {
        let Some(&node) = self.waiting.last().and_then(VecDeque::front) else { return Ok(false) };
        let rank = self.waiting.len() - 1;
        if !self.tree.check_covered(node, meter)? {
            let mut moves = std::mem::take(&mut self.moves);
            self.expand(system, node, &mut moves, meter)?;
            self.moves = moves;
        }
        self.waiting[rank].pop_front();
        while self.waiting.pop_if(|queue| queue.is_empty()).is_some() {}
        Ok(true)
    }

    fn expand(
        &mut self,
        system: &mut impl System,
        node: NodeId,
        moves: &mut Vec<Move>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let (hub, marking) = (self.tree[node].hub, self.tree[node].marking.clone());
        system.moves(hub, &marking, moves, meter)?;
        moves.retain(|step| {
            step.to != hub || gains(system.action(step.action), &marking).next().is_some()
        });
        if moves.iter().any(|step| step.to == hub && is_free(system.action(step.action), &marking))
        {
            let (saturated, pumps) = saturate(system, hub, marking, moves, meter)?;
            if self.covering(hub, &saturated, meter)?.is_none() {
                self.add(Some((node, None)), hub, saturated, &pumps, meter)?;
            }
            self.tree.mark_covered(node);
            return Ok(());
        }
        for &step in moves.iter() {
            self.step(system, node, step, meter)?;
            if self.tree[node].covered {
                break;
            }
        }
        Ok(())
    }

    /// Takes a step that is possible from `node`, and returns a node that covers where it leads.
    pub(crate) fn step(
        &mut self,
        system: &impl System,
        node: NodeId,
        step: Move,
        meter: &Meter,
    ) -> Result<NodeId, Stop> {
        let (action, marking) = (system.action(step.action), &self.tree[node].marking);
        meter.tick(3 + marking.entries().len() / 16)?;
        let mut next = marking.clone();
        next.exchange(&action.take, &action.give)?;
        let mut pumps = Vec::new();
        if action.repeatable && action.take.places().all(|place| marking.get(place) == OMEGA) {
            for place in action.give.places() {
                pumps.extend(Pump::raise(&mut next, place, Cycle::Step(step)));
            }
        }
        if let Some(known) = self.covering(step.to, &next, meter)? {
            return Ok(known);
        }
        let smaller = self.tree.accelerate(node, step.to, &mut next, &mut pumps, meter)?;
        self.add(Some((node, Some(step))), step.to, next, &pumps, meter)?;
        smaller.into_iter().for_each(|ancestor| self.tree.mark_covered(ancestor));
        Ok(NodeId::new(self.tree.len() - 1))
    }

    /// The newest node that covers `marking`.
    pub(crate) fn covering(
        &self,
        hub: Hub,
        marking: &Marking,
        meter: &Meter,
    ) -> Result<Option<NodeId>, Stop> {
        self.tree.newest_covering(hub, marking, meter)
    }
}

/// The finite places of `marking` that `action` adds to.
fn gains<'a>(action: &'a Action, marking: &'a Marking) -> impl Iterator<Item = Place> + 'a {
    let grows = |&place: &Place| action.give.get(place) > action.take.get(place);
    action.give.places().filter(grows).filter(|&place| marking.get(place) != OMEGA)
}

/// Whether `action` is possible and lowers no finite place.
fn is_free(action: &Action, marking: &Marking) -> bool {
    action.take.entries().iter().all(|&(place, count)| match marking.get(place) {
        OMEGA => true,
        present => present >= count && action.give.get(place) >= count,
    })
}

/// Sets to ω what the free steps from `hub` to itself add to, starting with those in `moves`. A
/// step that only becomes free on the way may be missed, and is left to the next node.
fn saturate(
    system: &mut impl System,
    hub: Hub,
    mut marking: Marking,
    moves: &mut Vec<Move>,
    meter: &Meter,
) -> Result<(Marking, Vec<Pump>), Stop> {
    let mut pumps: Vec<Pump> = Vec::new();
    let mut followed = 0;
    loop {
        meter.tick(1 + moves.len())?;
        for step in moves.drain(..).filter(|step| step.to == hub) {
            let action = system.action(step.action);
            if is_free(action, &marking) {
                for place in gains(action, &marking).collect::<Vec<_>>() {
                    meter.tick(1 + marking.entries().len() / 64)?;
                    pumps.extend(Pump::raise(&mut marking, place, Cycle::Step(step)));
                }
            }
        }
        let Some(pump) = pumps.get(followed) else { return Ok((marking, pumps)) };
        system.crowd_moves(hub, pump.place, moves, meter)?;
        followed += 1;
    }
}

impl<S: System> Explorer<S> for Forward {
    fn next(&mut self, system: &mut S, meter: &Meter) -> Result<Option<NodeId>, Stop> {
        while self.reported == self.tree.len() {
            meter.tick(1)?;
            if let Some(&hub) = system.start().hubs.get(self.rooted) {
                if self.covering(hub, &self.most, meter)?.is_none() {
                    self.add(None, hub, self.most.clone(), &[], meter)?;
                }
                self.rooted += 1;
            } else if !self.advance(system, meter)? {
                while self.settled < self.tree.len() {
                    self.tree.check_covered(NodeId::new(self.settled), meter)?;
                    self.settled += 1;
                }
                return Ok(None);
            }
        }
        self.reported += 1;
        Ok(Some(NodeId::new(self.reported - 1)))
    }

    fn node(&self, node: NodeId) -> (Hub, &Marking) {
        (self.tree[node].hub, &self.tree[node].marking)
    }

    fn trace(
        &self,
        system: &mut S,
        node: NodeId,
        demand: &Marking,
        meter: &Meter,
    ) -> Result<Trace, Stop> {
        trace::trace(&self.tree, system, node, demand, meter)
    }

    /// Until the search is complete, this may hold nodes that later ones cover.
    fn maximal(&self) -> Vec<NodeId> {
        NodeId::range(self.tree.len()).filter(|&node| !self.tree[node].covered).collect()
    }
}
