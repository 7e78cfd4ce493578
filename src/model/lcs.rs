//! The paper's leader contributor systems: two automata over one register.

use super::{Span, typed_index};

typed_index! {
    /// A value of the register.
    Value,
    /// A state of the automaton in whose context it is used.
    State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Op {
    Internal,
    Read(Value),
    Write(Value),
}

impl Op {
    pub(crate) fn read(self) -> Option<Value> {
        if let Op::Read(value) = self { Some(value) } else { None }
    }

    pub(crate) fn written(self) -> Option<Value> {
        if let Op::Write(value) = self { Some(value) } else { None }
    }

    /// The register after this operation, if it is possible on `memory`.
    pub(crate) fn apply(self, memory: Value) -> Option<Value> {
        match self {
            Op::Internal => Some(memory),
            Op::Read(value) => (value == memory).then_some(memory),
            Op::Write(value) => Some(value),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Transition {
    pub from: State,
    pub to: State,
    pub op: Op,
    pub span: Span,
}

/// Names in the order of their first use; a name's position is its index.
pub(crate) type Names = indexmap::IndexSet<String, rustc_hash::FxBuildHasher>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Automaton {
    pub states: Names,
    pub initial: State,
    /// In the order of the file, without duplicates.
    pub transitions: Vec<Transition>,
}

impl Automaton {
    pub(crate) fn name(&self, state: State) -> &str {
        &self.states[state.index()]
    }

    pub(crate) fn state(&self, name: &str) -> Option<State> {
        self.states.get_index_of(name).map(State::new)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CheckKind {
    /// The leader reaches none of the states (the paper's LCR).
    Never,
    /// No infinite run has the leader in them infinitely often, standing still included (LCL).
    FinitelyOften,
    /// No run has the leader step into them infinitely often.
    FinitelyEntered,
}

#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub name: String,
    pub kind: CheckKind,
    /// The final states of the leader.
    pub states: Vec<State>,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Lcs {
    pub values: Names,
    pub initial_value: Value,
    pub leader: Automaton,
    pub contributor: Automaton,
    pub checks: Vec<Check>,
}

impl Lcs {
    /// The process names that runs use.
    pub(crate) const LEADER: &str = "leader";
    pub(crate) const CONTRIBUTOR: &str = "contributor";

    /// The number of steps of both automata.
    pub(crate) fn steps(&self) -> usize {
        self.leader.transitions.len() + self.contributor.transitions.len()
    }

    pub(crate) fn value_name(&self, value: Value) -> &str {
        &self.values[value.index()]
    }

    pub(crate) fn value(&self, name: &str) -> Option<Value> {
        self.values.get_index_of(name).map(Value::new)
    }

    /// `!a`, `?a`, or nothing for an internal step.
    pub(crate) fn op_text(&self, op: Op) -> String {
        match op {
            Op::Internal => String::new(),
            Op::Read(value) => format!("?{}", self.value_name(value)),
            Op::Write(value) => format!("!{}", self.value_name(value)),
        }
    }

    /// For each leader state, whether `check` names it.
    pub(crate) fn finals(&self, check: &Check) -> Vec<bool> {
        let mut finals = vec![false; self.leader.states.len()];
        for state in &check.states {
            finals[state.index()] = true;
        }
        finals
    }
}
