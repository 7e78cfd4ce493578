//! Moves the hub and keeps the facts in step with it.
//!
//! Watch lists wake only what a new fact concerns, so a long chain costs linear time.

use std::collections::BinaryHeap;

use super::facts::{Checkpoint, Facts, ValueEvent};
use super::lemmas::{LemmaId, Lemmas};
use crate::budget::{Meter, Stop};
use crate::engine::lcs::hub::{EdgeId, HubGraph};
use crate::engine::lcs::steps::Crowd;
use crate::engine::search::frames::{FactSystem, Frames};
use crate::engine::system::Hub;
use crate::math::graph::Lists;

pub(super) type Path = Frames<EdgeId, LemmaId>;

/// How a hub state came to be on the path.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub by: Option<EdgeId>,
    pub before: Checkpoint,
    /// The hub state that held the same value before; for an open state, the last open one.
    shadowed: Option<Hub>,
}

/// Work for the frame that holds a hub state, once that frame is on top.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Task {
    Try(EdgeId),
    Offer(Hub),
}

pub(super) struct Walker<'a> {
    pub hub: &'a HubGraph,
    pub facts: Facts<'a>,
    pub lemmas: Lemmas,
    /// One for each hub state on the path.
    pub arrivals: Vec<Arrival>,
    /// By value, the last hub state on the path that holds it; then the last open one.
    holders: Vec<Option<Hub>>,
    /// By value.
    needing: Lists<EdgeId>,
    /// By the position on the path that they belong to.
    tasks: BinaryHeap<(usize, Task)>,
    queued_edges: Vec<bool>,
    queued_hubs: Vec<bool>,
}

impl<'a> Walker<'a> {
    pub(super) fn new(crowd: &'a Crowd<'a>, hub: &'a HubGraph) -> Self {
        let edges = EdgeId::range(hub.edges.len());
        let values = crowd.lcs.values.len();
        Walker {
            hub,
            facts: Facts::new(crowd, HubGraph::ROOT),
            lemmas: Lemmas::new(hub.states.len()),
            arrivals: Vec::new(),
            holders: vec![None; values + 1],
            needing: Lists::new(
                values,
                edges.filter_map(|id| Some((hub.edge(id).need?.index(), id))),
            ),
            tasks: BinaryHeap::new(),
            queued_edges: vec![false; hub.edges.len()],
            queued_hubs: vec![false; hub.states.len()],
        }
    }

    /// An open state of the top frame, if it has one: then the crowd may write.
    pub(super) fn open_state(&self, path: &Path) -> Option<Hub> {
        self.holders[self.holders.len() - 1].filter(|&hub| path.in_top(hub))
    }

    fn holder(&mut self, hub: Hub) -> &mut Option<Hub> {
        let open = self.holders.len() - 1;
        &mut self.holders[self.hub.state(hub).value.map_or(open, |value| value.index())]
    }

    /// Takes note that `hub` has been put on the path.
    pub(super) fn arrive(&mut self, hub: Hub, by: Option<EdgeId>, path: &mut Path) {
        let shadowed = self.holder(hub).replace(hub);
        self.arrivals.push(Arrival { by, before: self.facts.checkpoint(), shadowed });
        if let Some(value) = self.hub.state(hub).value {
            self.facts.offer(value, hub);
        }
        self.facts.work += self.hub.outgoing(hub).len();
        for edge in self.hub.outgoing(hub).rev() {
            if self.facts.allows(self.hub.edge(edge).need) {
                path.push(edge);
            }
        }
    }

    /// Undoes all since the top frame was opened. The frame itself is left to the caller.
    pub(super) fn retreat(&mut self, path: &Path) {
        while self.tasks.peek().is_some_and(|&(position, _)| position >= path.floor()) {
            self.next_task();
        }
        self.facts.undo(self.arrivals[path.floor()].before);
        for &hub in path.members().iter().rev() {
            *self.holder(hub) = self.arrivals.pop().and_then(|arrival| arrival.shadowed);
        }
    }

    /// Closes the facts under all that the top frame allows, and pushes the steps that they enable.
    pub(super) fn saturate(&mut self, path: &mut Path, meter: &Meter) -> Result<(), Stop> {
        loop {
            if let Some(open) = self.open_state(path) {
                self.facts.settle(open);
            }
            self.wake(path);
            meter.tick(1 + std::mem::take(&mut self.facts.work) / 2)?;
            if self.tasks.peek().is_none_or(|&(position, _)| position < path.floor()) {
                return Ok(());
            }
            match self.next_task() {
                Task::Try(edge) if self.facts.allows(self.hub.edge(edge).need) => path.push(edge),
                // The fact that woke it has been undone since.
                Task::Try(_) => {}
                Task::Offer(hub) => {
                    self.facts
                        .offer(self.hub.state(hub).value.expect("only values are offered"), hub);
                }
            }
        }
    }

    fn wake(&mut self, path: &Path) {
        while let Some(value_events) = self.facts.value_events.pop() {
            match value_events {
                ValueEvent::Awaited(value) => {
                    if let Some(hub) = self.holders[value.index()]
                        && let Some(position) = path.position(hub)
                        && !std::mem::replace(&mut self.queued_hubs[hub.index()], true)
                    {
                        self.tasks.push((position, Task::Offer(hub)));
                    }
                }
                ValueEvent::Supplied(value) => {
                    self.facts.work += self.needing[value.index()].len();
                    for &edge in &self.needing[value.index()] {
                        if let Some(position) = path.position(self.hub.edge(edge).from)
                            && !std::mem::replace(&mut self.queued_edges[edge.index()], true)
                        {
                            self.tasks.push((position, Task::Try(edge)));
                        }
                    }
                }
            }
        }
    }

    fn next_task(&mut self) -> Task {
        let (_, task) = self.tasks.pop().expect("a task is queued");
        match task {
            Task::Try(edge) => self.queued_edges[edge.index()] = false,
            Task::Offer(hub) => self.queued_hubs[hub.index()] = false,
        }
        task
    }
}

impl FactSystem for Walker<'_> {
    type Step = EdgeId;
    type Record = LemmaId;

    fn target(&self, edge: EdgeId) -> Hub {
        self.hub.edge(edge).to
    }

    fn progress(&self) -> usize {
        self.facts.trail.len()
    }

    fn cover(&mut self, edge: EdgeId, meter: &Meter) -> Result<Option<LemmaId>, Stop> {
        let (lemma, work) = self.lemmas.find(self.target(edge), self.facts.words());
        meter.tick(work / 16)?;
        Ok(lemma)
    }

    /// Facts come from where the hub stands, not from how it got there.
    fn take(&mut self, _: EdgeId) {}
}
