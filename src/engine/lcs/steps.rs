//! The steps of the two automata, indexed in each way that the engines look them up.

use crate::math::graph::{Components, Lists};
use crate::model::lcs::{Automaton, Lcs, Op, State, Transition, Value};
use crate::model::typed_index;

typed_index! {
    /// A position among the transitions of the leader or of the contributor.
    StepId,
}

pub(super) struct Crowd<'a> {
    pub lcs: &'a Lcs,
    /// By state.
    pub outgoing: Lists<StepId>,
    pub incoming: Lists<StepId>,
    /// By value.
    pub reads: Lists<StepId>,
    pub writes: Lists<StepId>,
}

impl<'a> Crowd<'a> {
    pub(super) fn new(lcs: &'a Lcs) -> Self {
        let (states, values) = (lcs.contributor.states.len(), lcs.values.len());
        let by = |keys, key: &dyn Fn(&Transition) -> Option<usize>| {
            Lists::new(
                keys,
                steps(&lcs.contributor).filter_map(|(id, step)| Some((key(step)?, id))),
            )
        };
        Crowd {
            lcs,
            outgoing: by(states, &|step| Some(step.from.index())),
            incoming: by(states, &|step| Some(step.to.index())),
            reads: by(values, &|step| step.op.read().map(|value| value.index())),
            writes: by(values, &|step| step.op.written().map(|value| value.index())),
        }
    }

    pub(super) fn step(&self, step: StepId) -> &'a Transition {
        &self.lcs.contributor.transitions[step.index()]
    }

    pub(super) fn states(&self) -> usize {
        self.outgoing.keys()
    }
}

pub(super) fn steps(automaton: &Automaton) -> impl Iterator<Item = (StepId, &Transition)> + Clone {
    StepId::range(automaton.transitions.len()).zip(&automaton.transitions)
}

/// The components of `automaton` with only the steps whose operation is `allowed`.
pub(super) fn components(automaton: &Automaton, allowed: impl Fn(Op) -> bool) -> Components {
    let steps = automaton.transitions.iter().filter(|step| allowed(step.op));
    Components::new(automaton.states.len(), steps.map(|step| (step.from.index(), step.to.index())))
}

/// The steps of one automaton, by source and then by operation.
pub(super) struct Outgoing(Lists<(Op, StepId)>);

impl Outgoing {
    pub(super) fn new(automaton: &Automaton, allowed: impl Fn(StepId) -> bool) -> Self {
        let mut sorted: Vec<_> = steps(automaton).filter(|&(id, _)| allowed(id)).collect();
        sorted.sort_by_key(|(_, step)| step.op);
        let entries = sorted.iter().map(|&(id, step)| (step.from.index(), (step.op, id)));
        Outgoing(Lists::new(automaton.states.len(), entries))
    }

    pub(super) fn all(&self, state: State) -> impl Iterator<Item = StepId> {
        self.0[state.index()].iter().map(|&(_, id)| id)
    }

    pub(super) fn with(&self, state: State, op: Op) -> impl Iterator<Item = StepId> {
        self.starting_at(state, op).iter().take_while(move |entry| entry.0 == op).map(|&(_, id)| id)
    }

    pub(super) fn writes(&self, state: State) -> impl Iterator<Item = StepId> {
        self.starting_at(state, Op::Write(Value(0))).iter().map(|&(_, id)| id)
    }

    /// The steps that are possible on `memory` and are no writes.
    pub(super) fn quiet(&self, state: State, memory: Value) -> impl Iterator<Item = StepId> {
        self.with(state, Op::Internal).chain(self.with(state, Op::Read(memory)))
    }

    fn starting_at(&self, state: State, op: Op) -> &[(Op, StepId)] {
        let steps = &self.0[state.index()];
        &steps[steps.partition_point(|entry| entry.0 < op)..]
    }
}
