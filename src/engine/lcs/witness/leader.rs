//! The leader as witnesses see it: leader validity, and Loop(q, Γ).
//!
//! The paper assumes that the leader never reads its own write. Here each write also leads to
//! every state that reads of the written value and internal steps reach from its target, and the
//! leader starts anywhere in the same closure of the initial value.

use std::cell::RefCell;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::word::Witness;
use crate::budget::{Meter, Stop};
use crate::engine::lcs::steps::{Outgoing, StepId, steps};
use crate::math::graph::{Components, Lists};
use crate::model::lcs::{Lcs, Op, State, Value};

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub from: State,
    pub to: State,
    pub op: Op,
    step: StepId,
}

impl Move {
    pub(super) fn is_possible(&self, gamma: &[Value]) -> bool {
        self.op.read().is_none_or(|value| gamma.contains(&value))
    }
}

/// The leader's components when it can read Γ, and what it writes within each.
struct Loops {
    components: Components,
    writes: Vec<Vec<Value>>,
}

pub(super) struct Leader<'a> {
    lcs: &'a Lcs,
    original: Outgoing,
    pub moves: Lists<Move>,
    /// By sorted Γ.
    loops: RefCell<FxHashMap<Vec<Value>, Rc<Loops>>>,
}

impl<'a> Leader<'a> {
    pub(super) fn new(lcs: &'a Lcs, meter: &Meter) -> Result<Self, Stop> {
        let original = Outgoing::new(&lcs.leader, |_| true);
        let mut moves = Vec::new();
        for (step, transition) in steps(&lcs.leader) {
            let targets = match transition.op {
                Op::Write(value) => closure(lcs, &original, transition.to, value),
                _ => vec![transition.to],
            };
            meter.tick(4 * targets.len())?;
            moves.extend(targets.into_iter().map(|to| Move {
                from: transition.from,
                to,
                op: transition.op,
                step,
            }));
        }
        let moves = Lists::new(
            lcs.leader.states.len(),
            moves.iter().map(|&step| (step.from.index(), step)),
        );
        Ok(Leader { lcs, original, moves, loops: RefCell::default() })
    }

    pub(super) fn starts(&self) -> Vec<State> {
        closure(self.lcs, &self.original, self.lcs.leader.initial, self.lcs.initial_value)
    }

    /// LValid: the word is a run of the leader that reads only first writes that have happened.
    pub(super) fn is_valid(&self, witness: &Witness, first_writes: &[Value]) -> bool {
        witness.positions.len() == first_writes.len()
            && (0..witness.word.len())
                .all(|position| self.taken(witness, first_writes, position).is_some())
    }

    fn taken(&self, witness: &Witness, first_writes: &[Value], position: usize) -> Option<&Move> {
        let (state, written) = witness.word[position];
        self.moves[state.index()].iter().find(|step| {
            step.to == witness.state(position + 1)
                && step.op.written() == written
                && step.is_possible(witness.available(first_writes, position))
        })
    }

    /// Loop(q, Γ): what the leader can write in a loop at `state` that reads only `gamma`.
    pub(super) fn loop_writes(
        &self,
        state: State,
        gamma: &[Value],
        meter: &Meter,
    ) -> Result<Vec<Value>, Stop> {
        let loops = self.loops(gamma, meter)?;
        Ok(loops.writes[loops.components.of[state.index()] as usize].clone())
    }

    fn possible(&self, gamma: &[Value]) -> impl Iterator<Item = &Move> + Clone {
        (0..self.moves.keys())
            .flat_map(|state| &self.moves[state])
            .filter(|step| step.is_possible(gamma))
    }

    fn loops(&self, gamma: &[Value], meter: &Meter) -> Result<Rc<Loops>, Stop> {
        let mut key = gamma.to_vec();
        key.sort_unstable();
        meter.tick(2 + gamma.len() / 2)?;
        if let Some(loops) = self.loops.borrow().get(&key) {
            return Ok(Rc::clone(loops));
        }
        meter.tick(self.lcs.leader.transitions.len() * (2 + gamma.len() / 16))?;
        let edges = self.possible(gamma).map(|step| (step.from.index(), step.to.index()));
        let components = Components::new(self.moves.keys(), edges);
        let mut writes = vec![Vec::new(); components.count];
        for step in self
            .possible(gamma)
            .filter(|step| components.together(step.from.index(), step.to.index()))
        {
            writes[components.of[step.from.index()] as usize].extend(step.op.written());
        }
        let loops = Rc::new(Loops { components, writes });
        self.loops.borrow_mut().insert(key, Rc::clone(&loops));
        Ok(loops)
    }

    /// The steps of the original leader that a valid witness stands for, its loops included.
    pub(super) fn steps_of(
        &self,
        witness: &Witness,
        first_writes: &[Value],
        meter: &Meter,
    ) -> Result<Vec<StepId>, Stop> {
        let components = &self.loops(first_writes, meter)?.components;
        let mut visited = vec![false; components.count];
        (0..=witness.word.len())
            .for_each(|at| visited[components.of[witness.state(at).index()] as usize] = true);
        let in_loops = self.possible(first_writes).filter(|step| {
            components.together(step.from.index(), step.to.index())
                && visited[components.of[step.from.index()] as usize]
        });
        let along = (0..witness.word.len())
            .filter_map(|position| self.taken(witness, first_writes, position));
        let mut steps: Vec<_> = along.chain(in_loops).map(|step| step.step).collect();
        steps.sort_unstable();
        steps.dedup();
        let transitions = steps.iter().map(|step| &self.lcs.leader.transitions[step.index()]);
        let mut held: Vec<_> =
            transitions.filter_map(|step| Some((step.to, step.op.written()?))).collect();
        held.push((self.lcs.leader.initial, self.lcs.initial_value));
        for (state, value) in held {
            for state in closure(self.lcs, &self.original, state, value) {
                meter.tick(2)?;
                steps.extend(self.original.quiet(state, value));
            }
        }
        Ok(steps)
    }
}

/// The states that the leader reaches from `start` while the register holds `value`.
fn closure(lcs: &Lcs, leader: &Outgoing, start: State, value: Value) -> Vec<State> {
    let mut states: IndexSet<_, FxBuildHasher> = [start].into_iter().collect();
    let mut next = 0;
    while let Some(&state) = states.get_index(next) {
        states
            .extend(leader.quiet(state, value).map(|step| lcs.leader.transitions[step.index()].to));
        next += 1;
    }
    states.into_iter().collect()
}
