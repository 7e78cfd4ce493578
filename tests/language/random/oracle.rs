//! Brute force: the whole state graph for fixed numbers of contributors, each with its identity.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::ast::{Claim, Expr, Model, Property, Subject, Variable};
use super::interpreter::{Memory, Path, Steps, World, evaluate};
use super::temporal;

/// The shared cells, and for each thread the number of its [`Local`].
type State = (Vec<i64>, Vec<usize>);
/// A process, where it stands, and its variables.
type Local = (usize, Path, Vec<i64>);

pub struct Graph {
    model: Model,
    /// The process that each thread runs.
    threads: Vec<usize>,
    locals: IndexSet<Local>,
    states: IndexSet<State, FxBuildHasher>,
    /// The first states are the initial ones.
    pub initial: usize,
    /// From each state: who steps, and to which state.
    pub steps: Vec<Vec<(usize, usize)>>,
    faults: bool,
    /// How many pairs of a memory and one thread's local state occur.
    pub situations: usize,
}

fn combinations<T: Clone>(choices: impl Iterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    choices.fold(vec![Vec::new()], |rows, options| {
        let extend =
            |row: Vec<T>| options.iter().map(move |o| [&row[..], std::slice::from_ref(o)].concat());
        rows.into_iter().flat_map(extend).collect()
    })
}

fn first_values(variables: &[Variable]) -> Vec<Vec<i64>> {
    combinations(variables.iter().flat_map(|variable| {
        let values = variable.start.map_or((0..=variable.ty.highest()).collect(), |v| vec![v]);
        vec![values; variable.cells]
    }))
}

impl Graph {
    /// `sizes` has a number for each kind. `None` if there are more than `limit` states.
    pub fn explore(model: &Model, sizes: &[usize], limit: usize) -> Option<Graph> {
        let copies = |process| vec![process; sizes.get(process).copied().unwrap_or(1)];
        let threads: Vec<_> = (0..model.processes.len()).flat_map(copies).collect();
        let mut locals = IndexSet::new();
        let crowds = combinations(threads.iter().map(|&id| {
            let process = &model.processes[id];
            let starts = first_values(&process.locals).into_iter();
            starts.map(|values| locals.insert_full((id, process.start(), values)).0).collect()
        }));
        let mut states = IndexSet::<State, _>::default();
        for shared in first_values(&model.shared) {
            states.extend(crowds.iter().map(|crowd| (shared.clone(), crowd.clone())));
        }
        let (initial, mut steps, mut faults) = (states.len(), Vec::new(), false);
        let mut known = FxHashMap::default();
        while let Some((shared, crowd)) = states.get_index(steps.len()).cloned() {
            if states.len() > limit {
                return None;
            }
            let mut from_here = Vec::new();
            for (thread, &local) in crowd.iter().enumerate() {
                let outcomes = known.entry((shared.clone(), local)).or_insert_with(|| {
                    let (id, path, values) = locals[local].clone();
                    let mut found = Steps::default();
                    let memory = Memory { shared: shared.clone(), locals: values };
                    model.processes[id].step(&path, &memory, &mut found);
                    faults |= found.faults;
                    let number = |(memory, path): (Memory, Path)| {
                        (memory.shared, locals.insert_full((id, path, memory.locals)).0)
                    };
                    found.outcomes.into_iter().map(number).collect::<Vec<_>>()
                });
                for (shared, local) in outcomes {
                    let mut crowd = crowd.clone();
                    crowd[thread] = *local;
                    from_here.push((thread, states.insert_full((shared.clone(), crowd)).0));
                }
            }
            steps.push(from_here);
        }
        let (model, situations) = (model.clone(), known.len());
        Some(Graph { model, threads, locals, states, initial, steps, faults, situations })
    }

    /// The thread that a property means. Contributors start alike, so the first ones will do.
    fn thread(&self, subject: Subject) -> Option<usize> {
        let mut members = (0..self.threads.len()).filter(|&t| self.threads[t] == subject.process);
        members.nth(subject.member.unwrap_or(0))
    }

    fn labels(&self, local: usize) -> Vec<&str> {
        let (process, path, _) = &self.locals[local];
        self.model.processes[*process].labels_at(path)
    }

    pub fn holds(&self, condition: &Expr, state: usize) -> bool {
        let value = evaluate(condition, &Sight { graph: self, state: &self.states[state] });
        value.ok().expect("generated properties do not fault") == 1
    }

    /// Whether some run breaks the property, or reaches the state of a `reachable`.
    pub fn has_run(&self, property: &Property) -> bool {
        self.search(property, true)
    }

    /// The same, as if no process were fair.
    pub fn has_unfair_run(&self, property: &Property) -> bool {
        self.search(property, false)
    }

    fn search(&self, property: &Property, with_fairness: bool) -> bool {
        let bound =
            property.bound.iter().map(|&(subject, fair)| Some((self.thread(subject)?, fair)));
        let Some(bound) = bound.collect::<Option<Vec<_>>>() else { return false };
        let mut states = 0..self.states.len();
        match &property.claim {
            Claim::Assertions => self.faults,
            Claim::Invariant(condition) => states.any(|state| !self.holds(condition, state)),
            Claim::Reachable(condition) => states.any(|state| self.holds(condition, state)),
            Claim::DeadlockFree => states.any(|state| {
                let rests =
                    |&local: &usize| self.labels(local).iter().any(|l| l.starts_with("end"));
                self.steps[state].is_empty() && !self.states[state].1.iter().all(rests)
            }),
            Claim::Ltl(formula) => {
                let is_fair = |&thread: &usize| {
                    self.model.processes[self.threads[thread]].fair
                        || bound.contains(&(thread, true))
                };
                let fair = (0..self.threads.len()).filter(is_fair).fold(0, |set, t| set | 1 << t);
                temporal::is_violated(self, formula, if with_fairness { fair } else { 0 })
            }
        }
    }
}

struct Sight<'a> {
    graph: &'a Graph,
    state: &'a State,
}

impl Sight<'_> {
    fn local(&self, subject: Subject) -> usize {
        self.state.1[self.graph.thread(subject).unwrap()]
    }
}

impl World for Sight<'_> {
    fn cell(&self, owner: Option<Subject>, variable: Variable, index: usize) -> i64 {
        let cells = owner.map_or(&self.state.0, |owner| &self.graph.locals[self.local(owner)].2);
        cells[variable.offset + index]
    }

    fn observe(&self, expr: &Expr) -> i64 {
        let is_at = |local, label: &str| i64::from(self.graph.labels(local).contains(&label));
        match expr {
            Expr::At(subject, label) => is_at(self.local(*subject), label),
            Expr::Count(kind, label) => {
                let members = self.state.1.iter().filter(|&&l| self.graph.locals[l].0 == *kind);
                members.map(|&local| is_at(local, label)).sum()
            }
            _ => panic!("not an observation"),
        }
    }
}
