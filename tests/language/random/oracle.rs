//! Brute force: the state graph for fixed sizes and parameters, as far as the counters stay small.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::ast::{Claim, Expr, Fairness, Property};
use super::evaluate::Scope;
use super::interpreter::Steps;
use super::state::{Instance, State};
use super::temporal;

/// A state with a cell beyond this is left out.
const LARGEST_VALUE: i64 = 6;

pub struct Graph {
    pub instance: Instance,
    states: IndexSet<State, FxBuildHasher>,
    /// The first states are the initial ones.
    pub initial: usize,
    /// From each state: whose turn it is, as a set that is empty for a `maybe`, and to which state.
    pub steps: Vec<Vec<(u32, usize)>>,
    /// In each state, the threads with a step that is no `maybe`, even to a state that is left out.
    pub able: Vec<u32>,
    faults: bool,
    /// Whether no state was left out. If not, a run that is found is real, but others may be missed.
    pub is_whole: bool,
}

impl Instance {
    pub fn is_assumed(&self) -> bool {
        let holds = |e| matches!(Scope::new(self, None).evaluate(e, &State::default()), Ok(1));
        self.model.assumption.as_ref().is_none_or(holds)
    }
}

impl Graph {
    /// `None` if there are more than `limit` states.
    pub fn explore(instance: Instance, limit: usize) -> Option<Graph> {
        let mut states: IndexSet<_, _> = instance.initial_states().into_iter().collect();
        let (initial, mut steps, mut able) = (states.len(), Vec::new(), Vec::new());
        let (mut faults, mut is_whole) = (false, true);
        while let Some(state) = states.get_index(steps.len()).cloned() {
            if states.len() > limit {
                return None;
            }
            let (mut from_here, mut able_here) = (Vec::new(), 0);
            for thread in 0..instance.threads.len() {
                let found = Steps::of(&instance, thread, &state);
                faults |= found.faults;
                for (next, is_maybe) in found.outcomes {
                    let turn = u32::from(!is_maybe) << thread;
                    able_here |= turn;
                    let locals = next.threads.iter().flat_map(|thread| &thread.locals);
                    if next.shared.iter().chain(locals).all(|cell| cell.abs() <= LARGEST_VALUE) {
                        from_here.push((turn, states.insert_full(next).0));
                    } else {
                        is_whole = false;
                    }
                }
            }
            steps.push(from_here);
            able.push(able_here);
        }
        Some(Graph { instance, states, initial, steps, able, faults, is_whole })
    }

    /// How many pairs of a memory and one thread's local state occur.
    pub fn situations(&self) -> usize {
        let situations = self.states.iter().flat_map(|state| {
            self.instance.threads.iter().zip(&state.threads).map(|thread| (&state.shared, thread))
        });
        situations.collect::<FxHashSet<_>>().len()
    }

    pub fn holds(&self, condition: &Expr, state: usize) -> bool {
        let value = Scope::new(&self.instance, None).evaluate(condition, &self.states[state]);
        value.ok().expect("generated properties do not fault") == 1
    }

    /// Whether some run breaks the property, or reaches the state of a `reachable`.
    pub fn has_run(&self, property: &Property) -> bool {
        self.has_run_under(property, Fairness::Strong)
    }

    /// The same, as if no process were fairer than `most`.
    pub fn has_run_under(&self, property: &Property, most: Fairness) -> bool {
        let Instance { model, threads, .. } = &self.instance;
        let mut fairness: Vec<_> = threads.iter().map(|&p| model.processes[p].fairness).collect();
        for &(subject, bound_as) in &property.bound {
            let Some(thread) = self.instance.thread(subject) else { return false };
            fairness[thread] = fairness[thread].max(bound_as);
        }
        let mut states = 0..self.states.len();
        match &property.claim {
            Claim::Assertions => self.faults,
            Claim::Invariant(condition) => states.any(|state| !self.holds(condition, state)),
            Claim::Reachable(condition) => states.any(|state| self.holds(condition, state)),
            Claim::DeadlockFree => states.any(|state| {
                let mut places = threads.iter().zip(&self.states[state].threads);
                self.able[state] == 0
                    && !places.all(|(&process, thread)| {
                        model.code(process).labels_at(&thread.path).any(|l| l.starts_with("end"))
                    })
            }),
            Claim::Ltl(formula) => {
                let those = |sort| {
                    let is_one = |own: &Fairness| u32::from(most.min(*own) == sort);
                    fairness.iter().rfold(0, |set, own| set << 1 | is_one(own))
                };
                temporal::is_violated(self, formula, those(Fairness::Weak), those(Fairness::Strong))
            }
        }
    }
}
