//! The search that saturation runs on every kind of model.
//!
//! A node is a hub state with the set of facts gained so far, such as the occupied states of the
//! crowd. The search goes depth first. When a step leads back to a hub state on the path, the hub
//! can go round that cycle again with all that it has gained, so the states on it merge into one
//! *frame* that shares its facts. This is Gabow's path-based algorithm for components, which needs
//! no second pass when new facts enable new steps. A frame is finished once every step that leaves
//! it leads to a node that a finished one covers.

use crate::budget::{Meter, Stop};
use crate::engine::system::Hub;

/// The facts and the steps of one kind of model.
pub(crate) trait FactSystem {
    type Step: Copy;
    /// A finished frame.
    type Record: Copy;

    fn target(&self, step: Self::Step) -> Hub;

    /// The number of facts. Along a path they are only added.
    fn progress(&self) -> usize;

    /// A finished frame that covers the node after `step`.
    fn cover(&mut self, step: Self::Step, meter: &Meter) -> Result<Option<Self::Record>, Stop>;

    /// Gains what `step` gives.
    fn take(&mut self, step: Self::Step);
}

#[derive(Clone, Copy, Debug)]
struct Frame<Step> {
    /// Where its share of each of the lists starts.
    members: u32,
    pending: u32,
    exits: u32,
    /// The progress at which it was entered, and the least at which one of its exits was covered.
    entered_with: u32,
    exits_with: u32,
    entry: Option<Step>,
}

pub(crate) enum Event<Step> {
    /// A frame has been opened for the target of this step. Its own steps have yet to be pushed.
    Entered(Step),
    /// The top frame has grown, or has gained facts.
    Grown,
    /// The top frame has nothing left to try.
    Finished,
}

pub(crate) struct Frames<Step, Record> {
    frames: Vec<Frame<Step>>,
    /// The hub states on the path, and for each hub state its position among them.
    members: Vec<Hub>,
    positions: Vec<u32>,
    pending: Vec<Step>,
    exits: Vec<(Step, Record)>,
}

const OFF_PATH: u32 = u32::MAX;

impl<Step, Record> Default for Frames<Step, Record> {
    fn default() -> Self {
        Frames {
            frames: vec![],
            members: vec![],
            positions: vec![],
            pending: vec![],
            exits: vec![],
        }
    }
}

impl<Step: Copy, Record: Copy> Frames<Step, Record> {
    pub(crate) fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    /// The hub states on the path. The top frame's start at [`Frames::floor`].
    pub(crate) fn path(&self) -> &[Hub] {
        &self.members
    }

    pub(crate) fn floor(&self) -> usize {
        self.top().members as usize
    }

    pub(crate) fn members(&self) -> &[Hub] {
        &self.members[self.floor()..]
    }

    /// The steps that leave the top frame, each with what covers it.
    pub(crate) fn exits(&self) -> &[(Step, Record)] {
        &self.exits[self.top().exits as usize..]
    }

    pub(crate) fn position(&self, hub: Hub) -> Option<usize> {
        self.positions.get(hub.index()).filter(|&&at| at != OFF_PATH).map(|&at| at as usize)
    }

    pub(crate) fn in_top(&self, hub: Hub) -> bool {
        self.position(hub).is_some_and(|position| position >= self.floor())
    }

    pub(crate) fn open(&mut self, hub: Hub, entry: Option<Step>, progress: usize) {
        self.frames.push(Frame {
            members: self.members.len() as u32,
            pending: self.pending.len() as u32,
            exits: self.exits.len() as u32,
            entered_with: progress as u32,
            exits_with: u32::MAX,
            entry,
        });
        self.join(hub);
    }

    /// Adds `hub` to the top frame. Unless the hub can come back from it, that over-approximates.
    pub(crate) fn join(&mut self, hub: Hub) {
        if self.positions.len() <= hub.index() {
            self.positions.resize(hub.index() + 1, OFF_PATH);
        }
        self.positions[hub.index()] = self.members.len() as u32;
        self.members.push(hub);
    }

    /// Notes a possible step from a member of the top frame. The last is tried first.
    pub(crate) fn push(&mut self, step: Step) {
        self.pending.push(step);
    }

    pub(crate) fn pop(&mut self) -> Option<Step> {
        if self.pending.len() > self.top().pending as usize { self.pending.pop() } else { None }
    }

    pub(crate) fn add_exit(&mut self, step: Step, record: Record, progress: usize) {
        self.exits.push((step, record));
        let top = self.top_mut();
        top.exits_with = top.exits_with.min(progress as u32);
    }

    /// Tries steps of the top frame until something changes.
    pub(crate) fn advance(
        &mut self,
        system: &mut impl FactSystem<Step = Step, Record = Record>,
        meter: &Meter,
    ) -> Result<Event<Step>, Stop> {
        let progress = system.progress();
        loop {
            meter.tick(1)?;
            let Some(step) = self.pop() else {
                let Frame { exits, exits_with, .. } = *self.top();
                if exits_with as usize >= progress {
                    return Ok(Event::Finished);
                }
                // With more facts, an exit may no longer be covered.
                self.pending.extend(self.exits.drain(exits as usize..).rev().map(|(step, _)| step));
                self.top_mut().exits_with = u32::MAX;
                continue;
            };
            let target = system.target(step);
            if let Some(position) = self.position(target) {
                let merges = position < self.floor();
                self.merge_down_to(position);
                system.take(step);
                if merges || system.progress() > progress {
                    return Ok(Event::Grown);
                }
            } else if let Some(record) = system.cover(step, meter)? {
                self.add_exit(step, record, progress);
            } else {
                self.open(target, Some(step), progress);
                system.take(step);
                return Ok(Event::Entered(step));
            }
        }
    }

    /// Drops the top frame. Returns the step that led to it and the progress to go back to.
    pub(crate) fn abandon(&mut self) -> (Option<Step>, usize) {
        let top = self.frames.pop().expect("a frame is open");
        for hub in self.members.drain(top.members as usize..) {
            self.positions[hub.index()] = OFF_PATH;
        }
        self.pending.truncate(top.pending as usize);
        self.exits.truncate(top.exits as usize);
        (top.entry, top.entered_with as usize)
    }

    /// Ends the top frame, which `record` now stands for. Returns the progress to go back to.
    pub(crate) fn close(&mut self, record: Record) -> usize {
        let (entry, progress) = self.abandon();
        if let Some(step) = entry {
            self.add_exit(step, record, progress);
        }
        progress
    }

    fn merge_down_to(&mut self, position: usize) {
        while position < self.floor() {
            let merged = self.frames.pop().expect("a frame is open");
            let top = self.top_mut();
            top.exits_with = top.exits_with.min(merged.exits_with);
        }
    }

    fn top(&self) -> &Frame<Step> {
        self.frames.last().expect("a frame is open")
    }

    fn top_mut(&mut self) -> &mut Frame<Step> {
        self.frames.last_mut().expect("a frame is open")
    }
}
