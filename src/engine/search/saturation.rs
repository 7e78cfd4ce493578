//! Saturation for any hub and crowd whose steps are repeatable.
//!
//! The facts are the occupied places, each of which can be thought to hold any number for ever.
//! The search is that of [`super::frames`]. Hub states are made on demand, and each is expanded
//! only for the places that are new since it was last looked at.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::frames::{Event, FactSystem, Frames};
use crate::budget::{Meter, Stop};
use crate::engine::system::demand::staffed;
use crate::engine::system::{Explorer, Hub, Move, NodeId, System, Trace};
use crate::model::{Marking, OMEGA, Place};

#[derive(Clone, Copy)]
struct Step {
    from: Hub,
    by: Move,
    gives: Option<Place>,
}

/// A place that a step has added. The gains form a tree, and a set of places is a way to its root.
#[derive(Clone, Copy)]
struct Gain {
    step: Step,
    before: Option<u32>,
}

/// A set of places with which a frame has finished.
struct Snapshot {
    marking: Marking,
    places: FixedBitSet,
    root: Hub,
    last_gain: Option<u32>,
}

/// A hub state of a finished frame.
#[derive(Clone, Copy)]
struct Record {
    hub: Hub,
    snapshot: u32,
    /// Of the snapshot's places; most pairs of sets are told apart by this alone.
    signature: u32,
    /// The record before it on the same hub state, among those that no other covers.
    next: Option<u32>,
}

/// The occupied places, and what is known to cover them.
#[derive(Default)]
struct Occupied {
    marking: Marking,
    bits: FixedBitSet,
    /// The places in order, each with its gain unless it is a start.
    trail: Vec<(Place, Option<u32>)>,
    gains: Vec<Gain>,
    snapshots: Vec<Snapshot>,
    records: Vec<Record>,
    /// By hub state.
    newest: Vec<Option<u32>>,
}

#[derive(Default)]
pub(crate) struct Saturation {
    frames: Frames<Step, ()>,
    occupied: Occupied,
    /// How many of the start's hub states have been tried, and the one in hand.
    roots: usize,
    root: Hub,
    /// For each hub state on the path, with how much of the trail it has been expanded.
    expanded: Vec<u32>,
    /// The members of the top frame that have yet to be looked at again.
    stale: std::ops::Range<usize>,
    /// The hub state of the node [`LATEST`].
    latest: Hub,
    moves: Vec<Move>,
}

/// The node that was returned last. Other nodes are positions among the records.
const LATEST: NodeId = NodeId(u32::MAX);

impl Saturation {
    /// Pushes the steps of the member at `position` from the places that it has not seen.
    fn expand(
        &mut self,
        system: &mut impl System,
        position: usize,
        is_new: bool,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let from = self.frames.path()[position];
        self.moves.clear();
        if is_new {
            self.expanded.push(0);
            system.hub_moves(from, &mut self.moves, meter)?;
        }
        let seen =
            std::mem::replace(&mut self.expanded[position], self.occupied.trail.len() as u32);
        for &(place, _) in &self.occupied.trail[seen as usize..] {
            system.crowd_moves(from, place, &mut self.moves, meter)?;
        }
        for &by in self.moves.iter().rev() {
            let action = system.action(by.action);
            let gives = action.leg().map(|(_, to)| to);
            if gives.is_some() && !action.repeatable {
                return Err(Stop::limit("a step is not repeatable"));
            }
            let gives = gives.filter(|place| !self.occupied.bits.contains(place.index()));
            if gives.is_some() || !self.frames.in_top(by.to) {
                self.frames.push(Step { from, by, gives });
            }
        }
        self.latest = from;
        Ok(())
    }

    /// Opens the first frame for the next start that nothing covers.
    fn next_root(&mut self, system: &impl System, meter: &Meter) -> Result<bool, Stop> {
        if self.roots == 0 {
            system.start().most().places().for_each(|place| self.occupied.add(place, None));
        }
        while let Some(&root) = system.start().hubs.get(self.roots) {
            self.roots += 1;
            if !self.occupied.is_covered(root, None, meter)? {
                self.root = root;
                self.frames.open(root, None, self.occupied.progress());
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn finish(&mut self, meter: &Meter) -> Result<(), Stop> {
        self.occupied.record(self.frames.members(), self.root, meter)?;
        self.expanded.truncate(self.frames.floor());
        let progress = self.frames.close(());
        self.occupied.undo(progress);
        Ok(())
    }
}

impl<S: System> Explorer<S> for Saturation {
    fn next(&mut self, system: &mut S, meter: &Meter) -> Result<Option<NodeId>, Stop> {
        loop {
            let progress = self.occupied.progress() as u32;
            if let Some(position) = self.stale.find(|&position| self.expanded[position] < progress)
            {
                self.expand(system, position, false, meter)?;
                return Ok(Some(LATEST));
            }
            if self.frames.is_empty() {
                if !self.next_root(system, meter)? {
                    return Ok(None);
                }
            } else {
                match self.frames.advance(&mut self.occupied, meter)? {
                    Event::Entered(_) => {}
                    Event::Grown => continue,
                    // The frame's first member is never ahead of the others.
                    Event::Finished if self.expanded[self.frames.floor()] < progress => {
                        self.stale = self.frames.floor()..self.frames.path().len();
                        continue;
                    }
                    Event::Finished => {
                        self.finish(meter)?;
                        continue;
                    }
                }
            }
            self.expand(system, self.frames.floor(), true, meter)?;
            return Ok(Some(LATEST));
        }
    }

    fn node(&self, node: NodeId) -> (Hub, &Marking) {
        match self.occupied.records.get(node.index()) {
            Some(record) => {
                (record.hub, &self.occupied.snapshots[record.snapshot as usize].marking)
            }
            None => (self.latest, &self.occupied.marking),
        }
    }

    /// Goes from each gain to the next by a shortest way, which is seldom the one the search took.
    fn trace(
        &self,
        system: &mut S,
        node: NodeId,
        demand: &Marking,
        meter: &Meter,
    ) -> Result<Trace, Stop> {
        let Occupied { records, snapshots, gains, .. } = &self.occupied;
        let (end, root, last_gain) = match records.get(node.index()) {
            Some(record) => {
                let snapshot = &snapshots[record.snapshot as usize];
                (record.hub, snapshot.root, snapshot.last_gain)
            }
            None => (self.latest, self.root, self.occupied.last_gain()),
        };
        let history = std::iter::successors(last_gain, |&gain| gains[gain as usize].before);
        let history: Vec<_> = history.map(|gain| gains[gain as usize].step).collect();
        let (mut at, mut crowd, mut steps) = (root, system.start().most(), Vec::new());
        for step in history.iter().rev() {
            steps.extend(shortest_way(system, at, step.from, &crowd, meter)?);
            steps.push(step.by);
            at = step.by.to;
            step.gives.into_iter().for_each(|place| crowd.set(place, OMEGA));
        }
        steps.extend(shortest_way(system, at, end, &crowd, meter)?);
        let mut trace = staffed(system, root, &steps, demand)?;
        trace.steps.retain(|&(_, count)| count > 0);
        Ok(trace)
    }

    fn expands_first(&self) -> bool {
        true
    }

    fn maximal(&self) -> Vec<NodeId> {
        let lists = self.occupied.newest.iter().flat_map(|&newest| self.occupied.list(newest));
        lists.map(NodeId).collect()
    }
}

impl Occupied {
    fn add(&mut self, place: Place, gain: Option<u32>) {
        self.bits.grow_and_insert(place.index());
        self.marking.set(place, OMEGA);
        self.trail.push((place, gain));
    }

    fn undo(&mut self, progress: usize) {
        for (place, _) in self.trail.drain(progress..).rev() {
            self.bits.remove(place.index());
            self.marking.set(place, 0);
        }
    }

    /// Bit i is set if a place whose number is i modulo 32 is occupied.
    fn signature(&self) -> u32 {
        self.bits
            .as_slice()
            .iter()
            .fold(0, |all, &word| all | word as u32 | (word as u64 >> u32::BITS) as u32)
    }

    fn last_gain(&self) -> Option<u32> {
        self.trail.last().and_then(|&(_, gain)| gain)
    }

    fn list(&self, newest: Option<u32>) -> impl Iterator<Item = u32> {
        std::iter::successors(newest, |&record| self.records[record as usize].next)
    }

    fn is_covered(&self, hub: Hub, extra: Option<Place>, meter: &Meter) -> Result<bool, Stop> {
        let newest = self.newest.get(hub.index()).copied().flatten();
        let wanted = newest
            .map_or(0, |_| self.signature() | extra.map_or(0, |place| 1 << (place.0 % u32::BITS)));
        for record in self.list(newest) {
            meter.tick(1)?;
            if wanted & !self.records[record as usize].signature != 0 {
                continue;
            }
            meter.tick(self.bits.len() / 2048)?;
            let places = &self.snapshots[self.records[record as usize].snapshot as usize].places;
            if extra.is_none_or(|place| places.contains(place.index()))
                && self.bits.is_subset(places)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Records the present set for each of `members`, in place of the sets that it covers.
    fn record(&mut self, members: &[Hub], root: Hub, meter: &Meter) -> Result<(), Stop> {
        let last_gain = self.last_gain();
        if self.snapshots.last().is_none_or(|last| (last.last_gain, last.root) != (last_gain, root))
        {
            meter.tick(self.trail.len() / 8)?;
            self.snapshots.push(Snapshot {
                marking: self.marking.clone(),
                places: self.bits.clone(),
                root,
                last_gain,
            });
        }
        let (snapshot, signature) = (self.snapshots.len() as u32 - 1, self.signature());
        for &hub in members {
            if self.newest.len() <= hub.index() {
                self.newest.resize(hub.index() + 1, None);
            }
            let mut last = self.records.len();
            self.records.push(Record { hub, snapshot, signature, next: None });
            let mut older = self.newest[hub.index()].replace(last as u32);
            while let Some(record) = older {
                meter.tick(1)?;
                let Record { snapshot, signature: theirs, next, .. } =
                    self.records[record as usize];
                if theirs & !signature != 0
                    || !self.snapshots[snapshot as usize].places.is_subset(&self.bits)
                {
                    self.records[last].next = older;
                    last = record as usize;
                    self.records[last].next = None;
                }
                older = next;
            }
        }
        meter.tick(members.len())
    }
}

impl FactSystem for Occupied {
    type Step = Step;
    type Record = ();

    fn target(&self, step: Step) -> Hub {
        step.by.to
    }

    fn progress(&self) -> usize {
        self.trail.len()
    }

    fn cover(&mut self, step: Step, meter: &Meter) -> Result<Option<()>, Stop> {
        Ok(self.is_covered(step.by.to, step.gives, meter)?.then_some(()))
    }

    fn take(&mut self, step: Step) {
        if let Some(place) = step.gives.filter(|place| !self.bits.contains(place.index())) {
            self.gains.push(Gain { step, before: self.last_gain() });
            self.add(place, Some(self.gains.len() as u32 - 1));
        }
    }
}

/// The steps from one hub state to another with `crowd`, where the search has been before.
fn shortest_way(
    system: &mut impl System,
    from: Hub,
    to: Hub,
    crowd: &Marking,
    meter: &Meter,
) -> Result<Vec<Move>, Stop> {
    let mut came_by = FxHashMap::from_iter([(from, None)]);
    let (mut queue, mut moves) = (VecDeque::from([from]), Vec::new());
    while !came_by.contains_key(&to) {
        let hub = queue.pop_front().expect("the search itself went this way");
        system.moves(hub, crowd, &mut moves, meter)?;
        for &step in &moves {
            came_by.entry(step.to).or_insert_with(|| {
                queue.push_back(step.to);
                Some((hub, step))
            });
        }
    }
    let way = std::iter::successors(came_by[&to], |(hub, _)| came_by[hub]);
    let mut way: Vec<_> = way.map(|(_, step)| step).collect();
    way.reverse();
    Ok(way)
}
