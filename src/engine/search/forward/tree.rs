//! The nodes of the forward search, found by hub state and by ancestry.

use smallvec::SmallVec;

use super::index::Index;
use crate::budget::{Meter, Stop};
use crate::engine::system::{Hub, Move, NodeId};
use crate::model::{Count, Marking, OMEGA, Place};

/// A hub state with more nodes than this gets an index.
const FEW: u32 = 24;
/// At a hub state with many nodes, acceleration looks at least this far up the tree, and all the way
/// at each depth that is a power of two. An endless branch has endlessly many such nodes, so the
/// search still ends.
const NEAR: u64 = 128;

/// Steps that can be repeated at will.
#[derive(Clone, Copy, Debug)]
pub(super) enum Cycle {
    Step(Move),
    /// The steps from this ancestor down to the node.
    From(NodeId),
}

/// Why a place is ω: it held `before`, and `cycle` adds to it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pump {
    pub place: Place,
    pub before: Count,
    pub cycle: Cycle,
}

impl Pump {
    /// Sets `place` to ω; `None` if it was already.
    pub(super) fn raise(marking: &mut Marking, place: Place, cycle: Cycle) -> Option<Pump> {
        let before = marking.get(place);
        marking.set(place, OMEGA);
        (before != OMEGA).then_some(Pump { place, before, cycle })
    }
}

pub(super) struct Node {
    pub hub: Hub,
    pub marking: Marking,
    /// A root is its own parent.
    pub parent: NodeId,
    /// The step from the parent. A node without one differs from its parent by pumps alone.
    pub step: Option<Move>,
    /// Whether another node is known to cover this one.
    pub covered: bool,
    signature: u64,
    depth: u32,
    /// An ancestor, chosen as in Myers's skew-binary lists so that any other is a few jumps away.
    jump: NodeId,
    /// The node of this hub state that came before; for the first, itself.
    older: NodeId,
    /// Where its pumps end in the tree's list.
    pumps_end: u32,
}

#[derive(Default)]
struct Bucket {
    len: u32,
    newest: NodeId,
    index: Option<Box<Index>>,
}

#[derive(Default)]
pub(super) struct Tree {
    nodes: Vec<Node>,
    pumps: Vec<Pump>,
    buckets: Vec<Bucket>,
}

impl std::ops::Index<NodeId> for Tree {
    type Output = Node;

    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }
}

/// A marking's signature has all the bits of any that it covers.
fn signature(marking: &Marking) -> u64 {
    marking.entries().iter().fold(0, |bits, &(place, count)| {
        let several = u64::from(count > 1) << (place.0.wrapping_mul(0x9e37_79b9) >> 26);
        bits | 1 << (place.0 % 64) | several
    })
}

impl Tree {
    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The pumps that followed the node's step, in order.
    pub(super) fn pumps(&self, node: NodeId) -> &[Pump] {
        let start = node.index().checked_sub(1).map_or(0, |before| self.nodes[before].pumps_end);
        &self.pumps[start as usize..self[node].pumps_end as usize]
    }

    pub(super) fn mark_covered(&mut self, node: NodeId) {
        self.nodes[node.index()].covered = true;
    }

    /// Adds a node that none covers, below the parent and by the step that `origin` gives.
    pub(super) fn add(
        &mut self,
        origin: Option<(NodeId, Option<Move>)>,
        hub: Hub,
        marking: Marking,
        pumps: &[Pump],
        meter: &Meter,
    ) -> Result<NodeId, Stop> {
        meter.tick(4 + marking.entries().len() / 2)?;
        if self.nodes.len().max(self.pumps.len() + pumps.len()) >= u32::MAX as usize {
            return Err(Stop::Capped);
        }
        let id = NodeId::new(self.nodes.len());
        let (parent, step) = origin.unwrap_or((id, None));
        let (depth, jump) = origin.map_or((0, id), |_| {
            let (first, second) = (&self[parent], &self[self[parent].jump]);
            let even = first.depth - second.depth == second.depth - self[second.jump].depth;
            (first.depth + 1, if even { second.jump } else { parent })
        });
        if self.buckets.len() <= hub.index() {
            self.buckets.resize_with(hub.index() + 1, Bucket::default);
        }
        let bucket = &mut self.buckets[hub.index()];
        let older = if bucket.len == 0 { id } else { bucket.newest };
        (bucket.len, bucket.newest) = (bucket.len + 1, id);
        if let Some(index) = &mut bucket.index {
            index.push(id, &marking);
        }
        let outgrown = bucket.len == FEW + 1;
        self.pumps.extend_from_slice(pumps);
        let (signature, pumps_end) = (signature(&marking), self.pumps.len() as u32);
        let covered = false;
        self.nodes.push(Node {
            hub,
            marking,
            parent,
            step,
            covered,
            signature,
            depth,
            jump,
            older,
            pumps_end,
        });
        if outgrown {
            let mut index = Index::default();
            for &node in self.at(hub).collect::<Vec<_>>().iter().rev() {
                index.push(node, &self[node].marking);
            }
            self.buckets[hub.index()].index = Some(Box::new(index));
        }
        Ok(id)
    }

    /// The nodes of a hub state, newest first.
    fn at(&self, hub: Hub) -> impl Iterator<Item = NodeId> {
        let bucket = self.buckets.get(hub.index()).filter(|bucket| bucket.len > 0);
        let older = |&node: &NodeId| Some(self[node].older).filter(|&older| older != node);
        std::iter::successors(bucket.map(|bucket| bucket.newest), older)
    }

    fn index_of(&self, hub: Hub) -> Option<&Index> {
        self.buckets.get(hub.index())?.index.as_deref()
    }

    /// The newest node that covers `marking`, or the oldest, among those from `since` on.
    fn covering(
        &self,
        hub: Hub,
        marking: &Marking,
        since: NodeId,
        oldest: bool,
        meter: &Meter,
    ) -> Result<Option<NodeId>, Stop> {
        let (mut work, bits) = (1, signature(marking));
        let mut covers = |node: NodeId| {
            let plausible = bits & !self[node].signature == 0;
            work += 1 + if plausible { marking.entries().len() / 8 } else { 0 };
            plausible && self[node].marking.covers(marking)
        };
        let found = match self.index_of(hub) {
            Some(index) => index.find(marking, since, oldest, covers, meter)?,
            None => {
                let mut all = self.at(hub).take_while(|&node| node >= since).filter(|&n| covers(n));
                if oldest { all.last() } else { all.next() }
            }
        };
        meter.tick(work)?;
        Ok(found)
    }

    pub(super) fn newest_covering(
        &self,
        hub: Hub,
        marking: &Marking,
        meter: &Meter,
    ) -> Result<Option<NodeId>, Stop> {
        self.covering(hub, marking, NodeId(0), false, meter)
    }

    pub(super) fn oldest_covering(
        &self,
        hub: Hub,
        marking: &Marking,
        meter: &Meter,
    ) -> Result<Option<NodeId>, Stop> {
        self.covering(hub, marking, NodeId(0), true, meter)
    }

    /// Whether another node covers `node`. Only a later one can.
    pub(super) fn check_covered(&mut self, node: NodeId, meter: &Meter) -> Result<bool, Stop> {
        let Node { hub, ref marking, covered, .. } = self[node];
        if !covered
            && self.buckets[hub.index()].newest != node
            && self.covering(hub, marking, NodeId(node.0 + 1), false, meter)?.is_some()
        {
            self.mark_covered(node);
        }
        Ok(self[node].covered)
    }

    fn descends(&self, mut node: NodeId, ancestor: NodeId) -> bool {
        let depth = self[ancestor].depth;
        while self[node].depth > depth {
            let Node { jump, parent, .. } = self[node];
            node = if self[jump].depth >= depth { jump } else { parent };
        }
        node == ancestor
    }

    /// Sets to ω the places in which a new child of `parent` exceeds an ancestor that it covers.
    /// Returns those ancestors.
    pub(super) fn accelerate(
        &self,
        parent: NodeId,
        hub: Hub,
        marking: &mut Marking,
        pumps: &mut Vec<Pump>,
        meter: &Meter,
    ) -> Result<SmallVec<[NodeId; 4]>, Stop> {
        let mut smaller = SmallVec::new();
        let mut bits = signature(marking);
        let mut compare = |node: NodeId, known_ancestor: bool| {
            let old = &self[node];
            if old.hub != hub || old.signature & !bits != 0 {
                return meter.tick(usize::from(node.0.is_multiple_of(4)));
            }
            meter.tick(1 + marking.entries().len() / 8)?;
            if marking.covers(&old.marking) && (known_ancestor || self.descends(parent, node)) {
                let grew = |&&(place, count): &&_| count != OMEGA && count > old.marking.get(place);
                let grown: SmallVec<[_; 4]> =
                    marking.entries().iter().filter(grew).copied().collect();
                for (place, _) in grown {
                    pumps.extend(Pump::raise(marking, place, Cycle::From(node)));
                }
                bits = signature(marking);
                smaller.push(node);
            }
            Ok(())
        };
        if self.index_of(hub).is_none() {
            self.at(hub).try_for_each(|node| compare(node, false))?;
        } else {
            let depth = self[parent].depth + 1;
            // Each level of a ruler's marks costs the same in total, so long loops come cheap.
            let reach = (8u64 << depth.trailing_zeros()).max(NEAR).min(depth.into());
            let ancestors = std::iter::successors(Some(parent), |&node| Some(self[node].parent));
            ancestors.take(reach as usize).try_for_each(|node| compare(node, true))?;
        }
        Ok(smaller)
    }
}
