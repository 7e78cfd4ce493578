//! Threshold automata: what `.ta` files describe. A state gives each parameter, each shared counter
//! and each location a natural number.

mod formula;

pub(crate) use self::formula::{Formula, Formulas, Node, Truths};
use super::{Span, Step};
pub(crate) use crate::math::linear::{Form, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    Parameter,
    Shared,
    Location,
}

/// Moves one process, if its guard holds and no counter falls below 0.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub from: Var,
    pub to: Var,
    pub guard: Formula,
    /// What it adds to counters and to locations. There is no entry of 0.
    pub effect: Vec<(Var, i64)>,
    /// The guard and the updates, as a run shows them.
    pub op: String,
    pub span: Span,
}

impl Rule {
    /// What one use of the rule adds to `form`.
    pub(crate) fn slope(&self, form: &Form) -> i128 {
        let term = |&(var, by): &(Var, i64)| i128::from(form.coefficient(var)) * i128::from(by);
        self.effect.iter().map(term).sum()
    }

    /// The state after `count` uses; `None` if a number leaves the natural ones of 63 bits.
    pub(crate) fn after(&self, state: &[i64], count: i64) -> Option<Vec<i64>> {
        let mut after = state.to_vec();
        for &(var, by) in &self.effect {
            let value = after[var.index()].checked_add(by.checked_mul(count)?);
            after[var.index()] = value.filter(|&value| value >= 0)?;
        }
        Some(after)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Specification {
    pub name: String,
    /// The negation of what the file says.
    pub violation: Formula,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Automaton {
    pub name: String,
    /// The name and the sort of each [`Var`].
    pub variables: Vec<(String, Sort)>,
    pub formulas: Formulas,
    /// The assumptions and the `inits`.
    pub start: Formula,
    pub rules: Vec<Rule>,
    pub specifications: Vec<Specification>,
}

/// The value of `form` in a state. A coefficient has 32 bits, so this cannot overflow.
pub(crate) fn value(form: &Form, state: &[i64]) -> i128 {
    let term = |&(var, factor): &(Var, i64)| i128::from(factor) * i128::from(state[var.index()]);
    form.terms().iter().map(term).sum::<i128>() + i128::from(form.constant)
}

impl Automaton {
    pub(crate) fn name(&self, var: Var) -> &str {
        &self.variables[var.index()].0
    }

    pub(crate) fn sort(&self, var: Var) -> Sort {
        self.variables[var.index()].1
    }

    pub(crate) fn vars(&self, sort: Sort) -> impl Iterator<Item = Var> + Clone {
        Var::range(self.variables.len()).filter(move |&var| self.sort(var) == sort)
    }

    /// The number of processes.
    pub(crate) fn size(&self) -> Form {
        Form::total(self.vars(Sort::Location), 0)
    }

    /// Which variables the start plainly sets to 0.
    pub(crate) fn starts_empty(&self) -> Vec<bool> {
        let mut is_empty = vec![false; self.variables.len()];
        let parts = self.conjuncts(&self.start).iter();
        let zeros = parts.filter_map(|&part| self.formulas.node(part).zeros());
        zeros.flatten().for_each(|var| is_empty[var.index()] = true);
        is_empty
    }

    pub(crate) fn conjuncts<'a>(&'a self, formula: &'a Formula) -> &'a [Formula] {
        match self.formulas.node(*formula) {
            Node::All(parts) => parts,
            _ => std::slice::from_ref(formula),
        }
    }

    pub(crate) fn step(&self, rule: &Rule, count: u64) -> Step {
        let [from, to] = [rule.from, rule.to].map(|location| self.name(location).into());
        Step { process: self.name.clone(), count, from, to, op: rule.op.clone(), ..Step::default() }
    }

    /// 0, and each number of uses of `rule` below `count` after which an atom among `parts` has just
    /// changed its truth; ascending. An atom is linear, so it does that once at most.
    pub(crate) fn turns(
        &self,
        parts: &[Formula],
        rule: &Rule,
        count: i64,
        value: impl Fn(&Form) -> i128,
    ) -> Vec<i64> {
        let turn = |(_, form)| match (value(form), rule.slope(form)) {
            (value @ 0.., slope @ ..0) => Some(value / -slope + 1),
            (value @ ..0, slope @ 1..) => Some((-value - 1) / slope + 1),
            _ => None,
        };
        let turns = self.formulas.atoms(parts).filter_map(turn).filter(|&turn| turn < count.into());
        let mut turns: Vec<_> = turns.map(|turn| turn as i64).chain([0]).collect();
        turns.sort_unstable();
        turns.dedup();
        turns
    }
}
