//! One pass that keeps a single set of places for each hub state: the union over all ways to it.
//!
//! It takes polynomial time and over-approximates, for steps of any kind. So it can prove a
//! property, but what it reaches has no run.

use std::collections::VecDeque;

use crate::budget::{Meter, Stop};
use crate::engine::system::{Explorer, Hub, Move, NodeId, System, Trace};
use crate::model::{Marking, OMEGA};

#[derive(Default)]
pub(crate) struct Merged {
    /// By hub state, which is also the number of its node.
    sets: Vec<Option<Marking>>,
    queue: VecDeque<Hub>,
    queued: Vec<bool>,
    moves: Vec<Move>,
}

impl Merged {
    pub(crate) fn new(system: &impl System, meter: &Meter) -> Result<Self, Stop> {
        let (mut merged, crowd) = (Merged::default(), system.start().most());
        system.start().hubs.iter().try_for_each(|&hub| merged.join(hub, &crowd, meter))?;
        Ok(merged)
    }

    pub(crate) fn inconclusive() -> Stop {
        Stop::limit("merging all ways to a hub state does not prove the property")
    }

    fn join(&mut self, hub: Hub, crowd: &Marking, meter: &Meter) -> Result<(), Stop> {
        meter.tick(1 + crowd.entries().len() / 8)?;
        if self.sets.len() <= hub.index() {
            self.sets.resize(hub.index() + 1, None);
            self.queued.resize(hub.index() + 1, false);
        }
        match &mut self.sets[hub.index()] {
            Some(known) if known.covers(crowd) => return Ok(()),
            Some(known) => {
                *known = known.entries().iter().chain(crowd.entries()).copied().collect()
            }
            unknown => *unknown = Some(crowd.clone()),
        }
        if !std::mem::replace(&mut self.queued[hub.index()], true) {
            self.queue.push_back(hub);
        }
        Ok(())
    }
}

impl<S: System> Explorer<S> for Merged {
    fn next(&mut self, system: &mut S, meter: &Meter) -> Result<Option<NodeId>, Stop> {
        let Some(hub) = self.queue.pop_front() else { return Ok(None) };
        self.queued[hub.index()] = false;
        let mut crowd = self.sets[hub.index()].clone().unwrap_or_default();
        let mut moves = std::mem::take(&mut self.moves);
        system.moves(hub, &crowd, &mut moves, meter)?;
        for step in &moves {
            let new =
                system.action(step.action).give.places().find(|&place| !crowd.is_endless(place));
            new.into_iter().for_each(|place| crowd.set(place, OMEGA));
            self.join(step.to, &crowd, meter)?;
            new.into_iter().for_each(|place| crowd.set(place, 0));
        }
        self.moves = moves;
        Ok(Some(NodeId(hub.0)))
    }

    fn node(&self, node: NodeId) -> (Hub, &Marking) {
        (Hub(node.0), self.sets[node.index()].as_ref().expect("the node has been reached"))
    }

    fn trace(&self, _: &mut S, _: NodeId, _: &Marking, _: &Meter) -> Result<Trace, Stop> {
        Err(Merged::inconclusive())
    }

    fn is_exact(&self) -> bool {
        false
    }

    fn maximal(&self) -> Vec<NodeId> {
        NodeId::range(self.sets.len()).filter(|node| self.sets[node.index()].is_some()).collect()
    }
}
