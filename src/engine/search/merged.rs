//! One pass that keeps a single set of places for each hub state: the union over all ways to it.
//!
//! It takes polynomial time and over-approximates, for steps of any kind. So it can prove a
//! property, but what it reaches has no run.
//!
//! A set cannot say that only one member is inside a lock. So a finer pass keeps one member apart,
//! the *holder*: the last to have taken a step that is not repeatable. There is then a set for each
//! hub state and place of the holder, and a holder joins the set when the next one takes over.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::budget::{Meter, Stop};
use crate::engine::system::{Explorer, Hub, Move, NodeId, System, Trace};
use crate::model::{Marking, OMEGA, Place};

/// A hub state, and where the holder is.
type Key = (Hub, Option<Place>);

struct Node {
    key: Key,
    /// The set as ω, and 1 for the holder.
    crowd: Marking,
    is_queued: bool,
}

#[derive(Default)]
pub(crate) struct Merged {
    has_holder: bool,
    nodes: Vec<Node>,
    ids: FxHashMap<Key, NodeId>,
    queue: VecDeque<NodeId>,
    moves: Vec<Move>,
    /// Where the steps of one node lead, and what each adds to the set.
    gains: Vec<(Key, Option<Place>)>,
}

impl Merged {
    pub(crate) fn new(system: &impl System, meter: &Meter) -> Result<Self, Stop> {
        let (mut merged, crowd) = (Merged::default(), system.start().most());
        for &hub in &system.start().hubs {
            merged.join((hub, None), &crowd, meter)?;
        }
        Ok(merged)
    }

    /// Its nodes cover all states, but a cycle need not show among them.
    pub(crate) fn with_holder(system: &impl System, meter: &Meter) -> Result<Self, Stop> {
        Ok(Merged { has_holder: true, ..Merged::new(system, meter)? })
    }

    pub(crate) fn inconclusive() -> Stop {
        Stop::limit("merging all ways to a hub state does not prove the property")
    }

    fn join(&mut self, key: Key, crowd: &Marking, meter: &Meter) -> Result<(), Stop> {
        meter.tick(1 + crowd.entries().len() / 8)?;
        let fresh = NodeId::new(self.nodes.len());
        let id = *self.ids.entry(key).or_insert(fresh);
        match self.nodes.get_mut(id.index()) {
            Some(known) if known.crowd.covers(crowd) => return Ok(()),
            Some(Node { crowd: known, .. }) => {
                *known = known.entries().iter().chain(crowd.entries()).copied().collect()
            }
            None => self.nodes.push(Node { key, crowd: crowd.clone(), is_queued: false }),
        }
        if !std::mem::replace(&mut self.nodes[id.index()].is_queued, true) {
            self.queue.push_back(id);
        }
        Ok(())
    }
}

impl<S: System> Explorer<S> for Merged {
    fn next(&mut self, system: &mut S, meter: &Meter) -> Result<Option<NodeId>, Stop> {
        let Some(id) = self.queue.pop_front() else { return Ok(None) };
        let node = &mut self.nodes[id.index()];
        node.is_queued = false;
        let ((hub, holder), mut set) = (node.key, node.crowd.clone());
        system.moves(hub, &set, &mut self.moves, meter)?;
        if let Some(place) = holder.filter(|&place| !set.is_endless(place)) {
            set.set(place, 0);
        }
        let mut gains = std::mem::take(&mut self.gains);
        gains.clear();
        for step in &self.moves {
            let action = system.action(step.action);
            let (holder, gain) = match action.leg().filter(|_| self.has_holder) {
                Some((from, to)) if Some(from) == holder && !set.is_endless(from) => {
                    (Some(to), None)
                }
                Some((_, to)) if !action.repeatable => (Some(to), holder),
                _ => (holder, action.give.places().next()),
            };
            gains.push(((step.to, holder), gain));
        }
        gains.dedup();
        gains.sort_unstable();
        for same in gains.chunk_by(|a, b| a.0 == b.0) {
            let (key, mut crowd) = (same[0].0, set.clone());
            same.iter().filter_map(|gain| gain.1).for_each(|place| crowd.set(place, OMEGA));
            key.1.into_iter().try_for_each(|place| crowd.add(place, 1))?;
            self.join(key, &crowd, meter)?;
        }
        self.gains = gains;
        Ok(Some(id))
    }

    fn node(&self, node: NodeId) -> (Hub, &Marking) {
        let Node { key, crowd, .. } = &self.nodes[node.index()];
        (key.0, crowd)
    }

    fn trace(&self, _: &mut S, _: NodeId, _: &Marking, _: &Meter) -> Result<Trace, Stop> {
        Err(Merged::inconclusive())
    }

    fn is_exact(&self) -> bool {
        false
    }

    fn expands_first(&self) -> bool {
        true
    }

    fn maximal(&self) -> Vec<NodeId> {
        let mut nodes: Vec<_> = NodeId::range(self.nodes.len()).collect();
        nodes.sort_unstable_by_key(|node| self.nodes[node.index()].key);
        nodes
    }
}
