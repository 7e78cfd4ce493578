//! The cycle check on a register: which values the crowd can go on supplying for ever.

use rustc_hash::{FxHashMap, FxHashSet};

use super::hub::{EdgeId, HubGraph, Tracking};
use super::steps::{Crowd, StepId, components, steps};
use crate::budget::{Meter, Stop};
use crate::engine::liveness::cycle::{CycleLog, Loops, Rule};
use crate::engine::system::{Edge, Hub};
use crate::math::graph::Components;
use crate::model::lcs::{CheckKind, Lcs, Op, Transition, Value};

/// The label of a loop on a final state, in which the leader stands still while the crowd moves.
pub(super) const STANDING: u32 = u32::MAX;

/// Which steps of a system lie on a cycle of their own automaton.
pub(super) struct Cycles {
    pub crowd: Components,
    /// The components without writes.
    pub crowd_reading: Components,
    pub leader_reading: Components,
    /// The steps of the crowd that lie on a cycle.
    pub steps: Vec<StepId>,
}

impl Cycles {
    pub(super) fn new(lcs: &Lcs) -> Self {
        let crowd = components(&lcs.contributor, |_| true);
        let cyclic = steps(&lcs.contributor).filter(|(_, step)| within(&crowd, step));
        Cycles {
            steps: cyclic.map(|(id, _)| id).collect(),
            crowd,
            crowd_reading: components(&lcs.contributor, |op| op.written().is_none()),
            leader_reading: components(&lcs.leader, |op| op.written().is_none()),
        }
    }

    /// A cycle with no write lives on one value that may have been written only once, so the hub
    /// has to know that value.
    pub(super) fn tracking(&self, lcs: &Lcs, kind: CheckKind, finals: &[bool]) -> Tracking {
        let reads = lcs.leader.transitions.iter().map(|step| within(&self.leader_reading, step));
        let mut tracking = Tracking { reads: reads.collect(), ..Tracking::default() };
        if kind == CheckKind::FinitelyOften {
            tracking.kept = vec![false; lcs.values.len()];
            tracking.fetching = finals.to_vec();
            for step in &lcs.contributor.transitions {
                if let Some(value) = step.op.read().filter(|_| within(&self.crowd_reading, step))
                    && !std::mem::replace(&mut tracking.kept[value.index()], true)
                {
                    tracking.fetched.push(value);
                }
            }
        }
        tracking
    }
}

fn within(components: &Components, step: &Transition) -> bool {
    components.together(step.from.index(), step.to.index())
}

/// The steps of the crowd that lie on a cycle, and the values that they write, as reads drop out.
#[derive(Default)]
pub(super) struct Supply {
    steps: Vec<StepId>,
    loops: Loops,
    /// Positions in `steps`.
    readers: FxHashMap<Value, Vec<usize>>,
    writers: FxHashMap<Value, usize>,
}

impl Supply {
    pub(super) fn reset(&mut self, crowd: &Crowd, steps: Vec<StepId>) {
        self.loops.reset(steps.iter().map(|&id| (crowd.step(id).from.0, crowd.step(id).to.0)));
        self.readers = FxHashMap::default();
        self.writers = FxHashMap::default();
        for (index, &id) in steps.iter().enumerate() {
            match crowd.step(id).op {
                Op::Read(value) => self.readers.entry(value).or_default().push(index),
                Op::Write(value) => *self.writers.entry(value).or_default() += 1,
                Op::Internal => {}
            }
        }
        self.steps = steps;
    }

    pub(super) fn supplies(&self, value: Value) -> bool {
        self.writers.contains_key(&value)
    }

    pub(super) fn steps(&self) -> impl Iterator<Item = StepId> + Clone {
        self.steps.iter().enumerate().filter(|&(index, _)| self.loops.has(index)).map(|(_, &id)| id)
    }

    /// Takes away the reads of `value`.
    pub(super) fn forbid(&mut self, value: Value) {
        for index in self.readers.remove(&value).unwrap_or_default() {
            self.loops.remove(index);
        }
    }

    /// Drops the steps that lie on no cycle; returns the values that have lost their last writer.
    pub(super) fn settle(
        &mut self,
        crowd: &Crowd,
        log: &mut CycleLog,
        meter: &Meter,
    ) -> Result<Vec<Value>, Stop> {
        let lost = self.loops.settle(log, meter)?.into_iter();
        let mut dried_up = Vec::new();
        for value in lost.filter_map(|index| crowd.step(self.steps[index]).op.written()) {
            let writers = self.writers.get_mut(&value).expect("every write is counted");
            *writers -= 1;
            if *writers == 0 {
                self.writers.remove(&value);
                dried_up.push(value);
            }
        }
        Ok(dried_up)
    }
}

/// The [`Rule`] for a [`HubGraph`], whose edges are the labels.
pub(super) struct SupplyRule<'a> {
    pub crowd: &'a Crowd<'a>,
    pub hub: &'a HubGraph,
    /// The cyclic steps of the crowd that start in an occupied state.
    pub steps: Vec<StepId>,
    /// What is left of them in the part that was pruned last.
    pub supply: &'a mut Supply,
}

impl Rule for SupplyRule<'_> {
    fn accepts(&mut self, part: &[Edge], _: &Meter) -> Result<bool, Stop> {
        Ok(part.iter().any(|edge| edge.marks != 0))
    }

    fn prune(
        &mut self,
        part: &mut Vec<Edge>,
        log: &mut CycleLog,
        meter: &Meter,
    ) -> Result<(), Stop> {
        meter.tick(part.len() + 2 * self.steps.len())?;
        let held: FxHashSet<_> =
            part.iter().map(|edge| self.hub.state(Hub(edge.from)).value).collect();
        let may_write = held.contains(&None);
        let usable = |&id: &StepId| may_write || self.crowd.step(id).op.written().is_none();
        self.supply.reset(self.crowd, self.steps.iter().copied().filter(usable).collect());
        let mut dried_up: Vec<_> = self.supply.readers.keys().copied().collect();
        dried_up.retain(|&value| !self.supply.supplies(value));
        loop {
            for value in dried_up.into_iter().filter(|&value| !held.contains(&Some(value))) {
                self.supply.forbid(value);
            }
            dried_up = self.supply.settle(self.crowd, log, meter)?;
            if dried_up.is_empty() {
                break;
            }
            log.rounds += 1;
        }
        let crowd_moves = self.supply.steps().next().is_some();
        part.retain(|edge| match edge.label {
            STANDING => crowd_moves,
            label => {
                self.hub.edge(EdgeId(label)).need.is_none_or(|need| self.supply.supplies(need))
            }
        });
        Ok(())
    }
}
