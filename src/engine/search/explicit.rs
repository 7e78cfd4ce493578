//! Breadth-first search over the number of members in each place.
//!
//! With exact counts this is the `explicit` engine, for a fixed number of contributors. With
//! [`Thresholds`] it is the `threshold` engine, for every number.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::{SmallVec, smallvec};

use super::threshold::Thresholds;
use crate::budget::{Meter, Stop};
use crate::engine::system::{
    Action, ActionId, Edge, Explorer, Hub, Move, NodeId, Pool, System, Trace,
};
use crate::model::{Count, Marking, OMEGA, Place, typed_index};

typed_index! {
    MarkingId,
}

#[derive(Clone, Copy)]
struct Node {
    hub: Hub,
    marking: MarkingId,
    /// A start is its own parent.
    parent: NodeId,
}

#[derive(Default)]
pub(crate) struct ExplicitSearch {
    pub thresholds: Option<Thresholds>,
    markings: IndexSet<Marking, FxBuildHasher>,
    /// The markings after an action.
    after: FxHashMap<(MarkingId, ActionId), SmallVec<[MarkingId; 2]>>,
    nodes: Vec<Node>,
    /// A hub state's first node needs no hashing, and with no crowd it is the only one.
    first: Vec<Option<std::num::NonZeroU32>>,
    others: FxHashMap<(Hub, MarkingId), NodeId>,
    reported: usize,
    expanded: usize,
    moves: Vec<Move>,
    /// The steps so far, if they are wanted; each is labelled with its action.
    pub edges: Option<Vec<Edge>>,
}

impl ExplicitSearch {
    /// Starts with exactly the numbers in one of `sizes`, which has one for each pool.
    pub(crate) fn exact(
        system: &impl System,
        sizes: &[Vec<Count>],
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let mut search = ExplicitSearch::default();
        for sizes in sizes {
            let pools = system.start().pools.iter().zip(sizes);
            let choices = pools.map(|(pool, &size)| spreads(&pool.places, size, meter));
            search.start(system, &choices.collect::<Result<Vec<_>, _>>()?, meter)?;
        }
        Ok(search)
    }

    /// Starts with every number of members.
    pub(crate) fn up_to(
        system: &impl System,
        thresholds: Thresholds,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let choices = system.start().pools.iter().map(|pool| occupations(pool, &thresholds, meter));
        let choices = choices.collect::<Result<Vec<_>, _>>()?;
        let mut search =
            ExplicitSearch { thresholds: Some(thresholds), ..ExplicitSearch::default() };
        search.start(system, &choices, meter)?;
        Ok(search)
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn state(&self, node: NodeId) -> (Hub, &Marking) {
        let Node { hub, marking, .. } = self.nodes[node.index()];
        (hub, &self.markings[marking.index()])
    }

    /// The start of a shortest way to `node`, and each step with the node that it leads to.
    pub(crate) fn path(
        &self,
        system: &mut impl System,
        mut node: NodeId,
        meter: &Meter,
    ) -> Result<(NodeId, Vec<(Move, NodeId)>), Stop> {
        let (mut steps, mut moves) = (Vec::new(), Vec::new());
        while self.nodes[node.index()].parent != node {
            let Node { hub, marking, parent } = self.nodes[node.index()];
            let before = self.nodes[parent.index()].marking;
            let (source, crowd) = self.state(parent);
            system.moves(source, crowd, &mut moves, meter)?;
            let fits = |step: &&Move| match self.after.get(&(before, step.action)) {
                Some(after) => after.contains(&marking),
                None => before == marking && system.action(step.action).take.is_empty(),
            };
            let step = moves.iter().filter(|step| step.to == hub).find(fits);
            steps.push((*step.expect("a node is a successor of its parent"), node));
            node = parent;
        }
        steps.reverse();
        Ok((node, steps))
    }

    /// Adds a start for each hub state and each way to pick one marking from each of `choices`.
    fn start(
        &mut self,
        system: &impl System,
        choices: &[Vec<Marking>],
        meter: &Meter,
    ) -> Result<(), Stop> {
        let mut crowds = vec![system.start().fixed.clone()];
        for markings in choices {
            crowds = combine(&crowds, markings, meter)?;
        }
        for crowd in crowds {
            let marking = MarkingId::new(self.markings.insert_full(crowd).0);
            for &hub in &system.start().hubs {
                self.add(hub, marking, NodeId::new(self.nodes.len()), meter)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn add(
        &mut self,
        hub: Hub,
        marking: MarkingId,
        parent: NodeId,
        meter: &Meter,
    ) -> Result<NodeId, Stop> {
        let fresh = NodeId(self.nodes.len() as u32);
        if self.first.len() <= hub.index() {
            self.first.resize(hub.index() + 1, None);
        }
        let node = match self.first[hub.index()].map(|node| NodeId(node.get() - 1)) {
            Some(node)
                if self.markings.len() == 1 || self.nodes[node.index()].marking == marking =>
            {
                node
            }
            Some(_) => {
                meter.tick(1)?;
                if self.others.len() == self.others.capacity() {
                    meter.reserve(2 * self.others.len() * size_of::<[u32; 4]>())?;
                }
                *self.others.entry((hub, marking)).or_insert(fresh)
            }
            None => {
                self.first[hub.index()] = fresh.0.checked_add(1).and_then(|id| id.try_into().ok());
                fresh
            }
        };
        if node == fresh {
            if fresh.0 == u32::MAX - 1 {
                return Err(Stop::Capped);
            }
            self.nodes.push(Node { hub, marking, parent });
        }
        Ok(node)
    }

    fn expand(&mut self, system: &mut impl System, meter: &Meter) -> Result<(), Stop> {
        let from = NodeId::new(self.expanded);
        let Node { hub, marking, .. } = self.nodes[self.expanded];
        let mut moves = std::mem::take(&mut self.moves);
        system.moves(hub, &self.markings[marking.index()], &mut moves, meter)?;
        for step in &moves {
            let action = system.action(step.action);
            let after = match action.take.is_empty() {
                true => smallvec![marking],
                false => self.after(marking, step.action, action, meter)?,
            };
            for marking in after {
                let to = self.add(step.to, marking, from, meter)?;
                if let Some(edges) = &mut self.edges {
                    edges.push(Edge {
                        from: from.0,
                        to: to.0,
                        label: step.action.0,
                        marks: step.marks,
                    });
                }
            }
        }
        self.moves = moves;
        self.expanded += 1;
        Ok(())
    }

    fn after(
        &mut self,
        before: MarkingId,
        id: ActionId,
        action: &Action,
        meter: &Meter,
    ) -> Result<SmallVec<[MarkingId; 2]>, Stop> {
        if let Some(after) = self.after.get(&(before, id)) {
            return Ok(after.clone());
        }
        let mut marking = self.markings[before.index()].clone();
        meter.tick(6 + marking.entries().len() / 4)?;
        if self.after.len() == self.after.capacity() {
            meter.reserve(2 * self.after.len() * size_of::<[u64; 4]>())?;
        }
        marking.exchange(&action.take, &action.give)?;
        let mut after = SmallVec::new();
        if let Some(thresholds) = &self.thresholds
            && let Some((from, to)) = action.leg().filter(|(from, to)| from != to)
        {
            if marking.get(to) > thresholds.of(to) {
                marking.set(to, OMEGA);
            }
            if marking.get(from) == OMEGA {
                let mut fewer = marking.clone();
                fewer.set(from, thresholds.of(from));
                after.push(MarkingId::new(self.markings.insert_full(fewer).0));
            }
        }
        after.push(MarkingId::new(self.markings.insert_full(marking).0));
        self.after.insert((before, id), after.clone());
        Ok(after)
    }
}

impl<S: System> Explorer<S> for ExplicitSearch {
    #[inline]
    fn next(&mut self, system: &mut S, meter: &Meter) -> Result<Option<NodeId>, Stop> {
        while self.reported == self.nodes.len() {
            if self.expanded == self.nodes.len() {
                return Ok(None);
            }
            self.expand(system, meter)?;
        }
        self.reported += 1;
        Ok(Some(NodeId::new(self.reported - 1)))
    }

    fn node(&self, node: NodeId) -> (Hub, &Marking) {
        self.state(node)
    }

    /// For exact counts alone; the run keeps its whole crowd.
    fn trace(
        &self,
        system: &mut S,
        node: NodeId,
        _: &Marking,
        meter: &Meter,
    ) -> Result<Trace, Stop> {
        let (start, steps) = self.path(system, node, meter)?;
        let (start, crowd) = self.state(start);
        let steps = steps.into_iter().map(|(step, _)| (step, 1)).collect();
        Ok(Trace { start, crowd: crowd.clone(), steps, loop_start: None })
    }

    fn maximal(&self) -> Vec<NodeId> {
        NodeId::range(self.nodes.len()).collect()
    }
}

/// Every union of one of `left` and one of `right`, whose places differ.
fn combine(left: &[Marking], right: &[Marking], meter: &Meter) -> Result<Vec<Marking>, Stop> {
    let pairs = left.iter().flat_map(|left| right.iter().map(move |right| (left, right)));
    let union = |(left, right): (&Marking, &Marking)| {
        meter.tick(4 + left.entries().len())?;
        Ok(left.entries().iter().chain(right.entries()).copied().collect())
    };
    pairs.map(union).collect()
}

/// Every way to put `members` on `places`.
pub(crate) fn spreads(
    places: &[Place],
    members: Count,
    meter: &Meter,
) -> Result<Vec<Marking>, Stop> {
    let mut spreads = Vec::new();
    // Each entry has members left for the places from some position on.
    let mut partial = vec![(Marking::default(), members, 0)];
    while let Some((marking, left, next)) = partial.pop() {
        if left == 0 {
            spreads.push(marking);
            continue;
        }
        for (position, &place) in places.iter().enumerate().skip(next).rev() {
            let fewest = if position + 1 == places.len() { left } else { 1 };
            for count in fewest..=left {
                meter.tick(4)?;
                let mut marking = marking.clone();
                marking.set(place, count);
                partial.push((marking, left - count, position + 1));
            }
        }
    }
    Ok(spreads)
}

/// Every way to occupy the places of `pool`, with counts up to their thresholds or "more".
fn occupations(pool: &Pool, thresholds: &Thresholds, meter: &Meter) -> Result<Vec<Marking>, Stop> {
    let mut markings = vec![Marking::default()];
    for &place in &pool.places {
        let counts = (0..=thresholds.of(place)).chain([OMEGA]);
        let counts: Vec<Marking> =
            counts.map(|count| [(place, count)].into_iter().collect()).collect();
        markings = combine(&markings, &counts, meter)?;
    }
    markings.retain(|marking| marking.total() >= pool.least.into());
    Ok(markings)
}
