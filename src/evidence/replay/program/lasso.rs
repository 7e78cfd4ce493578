//! Whether the loop of a run can be repeated for ever, and fairly.
//!
//! Contributors that the property does not bind are interchangeable. So they may end the loop in
//! each other's places, and two that meet in one local state may swap roles there.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::state::{LocalId, State, Who};
use crate::evidence::{Doubt, require};
use crate::model::program::Property;

/// A state up to the numbering of its unbound contributors.
#[derive(PartialEq)]
struct Snapshot {
    shared: Vec<i64>,
    bound: Vec<LocalId>,
    counts: BTreeMap<LocalId, u64>,
}

impl Snapshot {
    fn of(state: &State) -> Self {
        Snapshot {
            shared: state.shared().to_vec(),
            bound: state.bound.iter().map(|&who| state.local_of(who)).collect(),
            counts: state.occupied().collect(),
        }
    }
}

pub(super) struct Loop {
    start: Snapshot,
    /// Who steps in the loop.
    movers: FxHashSet<Who>,
    /// The local states from which a process that is not bound steps.
    departures: FxHashSet<LocalId>,
    /// The values that the shared cells take.
    memories: FxHashSet<Vec<i64>>,
}

impl Loop {
    pub(super) fn enter(state: &State) -> Self {
        let start = Snapshot::of(state);
        let (movers, departures) = Default::default();
        Loop { memories: FxHashSet::from_iter([start.shared.clone()]), start, movers, departures }
    }

    /// Notes that `who` has stepped out of `from`, which gave `state`.
    pub(super) fn record(&mut self, who: Who, from: LocalId, state: &State) {
        self.movers.insert(who);
        if !state.bound.contains(&who) {
            self.departures.insert(from);
        }
        if !self.memories.contains(state.shared()) {
            self.memories.insert(state.shared().to_vec());
        }
    }

    pub(super) fn require_closed(&self, state: &State) -> Result<(), Doubt> {
        require!(self.start == Snapshot::of(state), "the loop does not end as it began");
        Ok(())
    }

    /// Each fair process steps, or is unable to at some time, or can take turns with one that steps.
    pub(super) fn require_fair(&self, state: &State, property: &Property) -> Result<(), Doubt> {
        let mut unbound = self.start.counts.clone();
        let mut idle = Vec::new();
        for ((who, &local), binding) in
            state.bound.iter().zip(&self.start.bound).zip(&property.bound)
        {
            unbound.entry(local).and_modify(|count| *count -= 1);
            if binding.fair && !self.movers.contains(who) {
                idle.push(local);
            }
        }
        // Where nobody unbound departs, all that start the loop there stay for good.
        idle.extend(unbound.into_iter().filter_map(|(local, count)| {
            let is_fair = state.program.process(state.local(local).process).fair;
            (count > 0 && is_fair && !self.departures.contains(&local)).then_some(local)
        }));
        for local in idle {
            let is_excused = self.is_ever_blocked(local, state)?;
            require!(
                is_excused,
                "the loop is unfair: {} is always able to step and never does",
                state.describe(local)
            );
        }
        Ok(())
    }

    fn is_ever_blocked(&self, local: LocalId, state: &State) -> Result<bool, Doubt> {
        for memory in &self.memories {
            if !state.can_step(local, memory)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
