//! Clauses that every run which breaks a check satisfies.
//!
//! Given ranks for the leader's states that no step raises, a run leaves each rank by one step at
//! most. There is a variable for each such *exit*, and for each state and value: "it occurs in the
//! run". A step needs its source and the value it reads, and a state or a value needs some step that
//! gives it. Order is ignored, so a model of the clauses need not be a run.

use std::collections::BTreeMap;

use super::lcs::{Automaton, Check, CheckKind, Lcs, Names, Transition};

/// As in DIMACS: a variable counted from 1, or its negation.
pub(crate) type Literal = i32;

const TRUE: Literal = 1;

pub(crate) struct PathClauses {
    pub variables: Literal,
    pub clauses: Vec<Vec<Literal>>,
    /// For each step of the leader its variable, if it is an exit.
    pub exits: Vec<Option<Literal>>,
}

impl PathClauses {
    /// Variables are numbered by the names of what they stand for, not by the order of the file.
    pub(crate) fn new(lcs: &Lcs, check: &Check, ranks: &[u32]) -> Self {
        let exits = vec![None; lcs.leader.transitions.len()];
        let mut cnf = PathClauses { variables: TRUE, clauses: vec![vec![TRUE]], exits };
        let mut values = cnf.facts(&lcs.values, lcs.initial_value.index());
        let mut crowd = cnf.facts(&lcs.contributor.states, lcs.contributor.initial.index());
        let mut leader = cnf.facts(&lcs.leader.states, lcs.leader.initial.index());
        for (_, step) in by_name(lcs, &lcs.contributor) {
            let taken = cnf.step(step, &crowd, &values, false);
            give(step, taken, &mut crowd, &mut values);
        }
        let finals = lcs.finals(check);
        let (mut leaving, mut entering) =
            (BTreeMap::<u32, Vec<_>>::new(), BTreeMap::<u32, Vec<_>>::new());
        let (mut inner_targets, mut entries) = (Vec::new(), Vec::new());
        for (index, step) in by_name(lcs, &lcs.leader) {
            let (from, to) = (ranks[step.from.index()], ranks[step.to.index()]);
            let taken = cnf.step(step, &leader, &values, from != to);
            give(step, taken, &mut leader, &mut values);
            if from != to {
                cnf.exits[index] = Some(taken);
                leaving.entry(from).or_default().push(taken);
                entering.entry(to).or_default().push(taken);
            } else {
                inner_targets.push((to, leader[step.to.index()].0));
                entries.extend(finals[step.to.index()].then_some(taken));
            }
        }
        leaving.values().for_each(|exits| cnf.at_most_one(exits));
        // Steps within a rank must not vouch for each other in a circle.
        let mut entered = BTreeMap::from([(ranks[lcs.leader.initial.index()], TRUE)]);
        for (rank, state) in inner_targets {
            let entered = *entered.entry(rank).or_insert_with(|| {
                let entered = cnf.fresh();
                cnf.needs_one_of(entered, entering.remove(&rank).unwrap_or_default());
                entered
            });
            cnf.needs_one_of(state, vec![entered]);
        }
        cnf.clauses.push(match check.kind {
            CheckKind::FinitelyEntered => entries,
            _ => check.states.iter().map(|state| leader[state.index()].0).collect(),
        });
        let sole_givers =
            values.iter().chain(&crowd).filter(|(fact, givers)| *fact != TRUE && givers.len() == 1);
        let sole_givers = sole_givers.map(|(fact, givers)| (*fact, givers[0])).collect();
        for (fact, givers) in [values, crowd, leader].into_iter().flatten() {
            cnf.needs_one_of(fact, givers);
        }
        cnf.substitute(sole_givers);
        cnf
    }

    /// For each step of the leader, whether a run that takes only the exits in `path` may take it.
    pub(crate) fn allowed(&self, path: &[Literal]) -> Vec<bool> {
        let path: rustc_hash::FxHashSet<_> = path.iter().collect();
        self.exits.iter().map(|exit| exit.is_none_or(|exit| path.contains(&exit))).collect()
    }

    /// The clause "the run strays from the `allowed` steps", by an exit of a rank that they reach.
    pub(crate) fn straying(&self, lcs: &Lcs, ranks: &[u32], allowed: &[bool]) -> Vec<Literal> {
        let exits = || {
            (0..allowed.len())
                .filter_map(|i| Some((&lcs.leader.transitions[i], self.exits[i]?, allowed[i])))
        };
        let entered =
            exits().filter(|exit| exit.2).map(|exit| exit.0.to).chain([lcs.leader.initial]);
        let reached: rustc_hash::FxHashSet<_> = entered.map(|state| ranks[state.index()]).collect();
        exits()
            .filter(|exit| !exit.2 && reached.contains(&ranks[exit.0.from.index()]))
            .map(|exit| exit.1)
            .collect()
    }

    /// Puts for each fact its only giver, which it implies. No clause but its own denies a fact, so
    /// a model stays one; and the solver learns about the leader's choices, not about their echoes.
    fn substitute(&mut self, mut sole_givers: BTreeMap<Literal, Literal>) {
        let mut stand_in: Vec<_> = (0..=self.variables).collect();
        while let Some(&first) = sole_givers.keys().next() {
            let (mut chain, mut last) = (Vec::new(), first);
            while let Some(giver) = sole_givers.remove(&last) {
                chain.push(std::mem::replace(&mut last, giver));
            }
            let last = stand_in[last as usize];
            chain.into_iter().for_each(|fact| stand_in[fact as usize] = last);
        }
        for literal in self.clauses.iter_mut().flatten() {
            *literal = literal.signum() * stand_in[literal.unsigned_abs() as usize];
        }
        self.clauses.retain(|clause| !matches!(clause[..], [giver, fact] if giver == -fact));
    }

    fn fresh(&mut self) -> Literal {
        self.variables += 1;
        self.variables
    }

    fn facts(&mut self, names: &Names, initial: usize) -> Vec<Fact> {
        let mut order: Vec<_> = (0..names.len()).filter(|&index| index != initial).collect();
        order.sort_unstable_by_key(|&index| &names[index]);
        let mut facts = vec![(TRUE, Vec::new()); names.len()];
        order.into_iter().for_each(|index| facts[index].0 = self.fresh());
        facts
    }

    /// A literal that implies what `step` needs. If that is one thing, it is that thing's.
    fn step(
        &mut self,
        step: &Transition,
        states: &[Fact],
        values: &[Fact],
        is_exit: bool,
    ) -> Literal {
        let source = states[step.from.index()].0;
        match (source, step.op.read().map_or(TRUE, |value| values[value.index()].0)) {
            (only, TRUE) | (TRUE, only) if !is_exit => only,
            (source, value) => {
                let taken = self.fresh();
                self.needs_one_of(taken, vec![source]);
                self.needs_one_of(taken, vec![value]);
                taken
            }
        }
    }

    fn needs_one_of(&mut self, fact: Literal, mut givers: Vec<Literal>) {
        if fact != TRUE && !givers.contains(&TRUE) {
            // Nothing occurs for the first time because it has occurred.
            givers.retain(|&giver| giver != fact);
            givers.push(-fact);
            self.clauses.push(givers);
        }
    }

    /// Pair by pair for a few; for more, through a chain of "one of those before".
    fn at_most_one(&mut self, exits: &[Literal]) {
        let mut earlier: Vec<Literal> = Vec::new();
        for &exit in exits {
            if earlier.len() == 4 {
                let any = self.fresh();
                self.clauses.extend(earlier.drain(..).map(|other| vec![-other, any]));
                earlier.push(any);
            }
            self.clauses.extend(earlier.iter().map(|&other| vec![-other, -exit]));
            earlier.push(exit);
        }
    }
}

/// The variable of a state or a value, and the steps that give it.
type Fact = (Literal, Vec<Literal>);

fn give(step: &Transition, taken: Literal, states: &mut [Fact], values: &mut [Fact]) {
    if step.from != step.to {
        states[step.to.index()].1.push(taken);
    }
    if let Some(value) = step.op.written() {
        values[value.index()].1.push(taken);
    }
}

fn by_name<'a>(lcs: &Lcs, automaton: &'a Automaton) -> Vec<(usize, &'a Transition)> {
    let mut steps: Vec<_> = automaton.transitions.iter().enumerate().collect();
    steps.sort_by_cached_key(|(_, step)| {
        (automaton.name(step.from), automaton.name(step.to), lcs.op_text(step.op))
    });
    steps
}
