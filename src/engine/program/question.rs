//! One property as something to search for, and the properties that can share a search.

use std::sync::OnceLock;

use super::product::{Goal, Product, Scope};
use super::query::Query;
use super::role::Reductions;
use crate::budget::{Meter, Stop};
use crate::ltl::{self, Automaton};
use crate::model::Source;
use crate::model::program::{Claim, Program, Property};

/// A property that was asked for, with its index.
pub(super) type Asked<'a> = (usize, &'a Question<'a>);

pub(super) struct Question<'a> {
    pub program: &'a Program,
    pub source: &'a Source,
    pub property: &'a Property,
    automata: OnceLock<Automata>,
}

struct Automata {
    violations: Automaton,
    bad_prefixes: Option<(Automaton, u32)>,
}

impl<'a> Question<'a> {
    pub(super) fn new(program: &'a Program, source: &'a Source, property: &'a Property) -> Self {
        Question { program, source, property, automata: OnceLock::new() }
    }

    /// The goal, if more contributors can only help to reach it.
    pub(super) fn safety_goal(&self) -> Option<Goal<'a>> {
        match &self.property.claim {
            Claim::Assertions => Some(Goal::Fault),
            Claim::Invariant(expr) => Some(Goal::Value(expr, false)),
            Claim::Reachable(expr) => Some(Goal::Value(expr, true)),
            Claim::DeadlockFree | Claim::Ltl { .. } => None,
        }
    }

    /// Whether the answer depends on some place being empty.
    pub(super) fn needs_emptiness(&self) -> bool {
        match self.property.claim {
            Claim::DeadlockFree => true,
            Claim::Ltl { .. } => {
                self.program.kinds().any(|kind| self.program.process(kind).fairness.is_fair())
            }
            _ => false,
        }
    }

    /// The scope of the property without an automaton.
    pub(super) fn scope(&self, reductions: Reductions) -> Scope<'a> {
        let observed = self.property.expressions().iter().collect();
        let needs_everyone =
            self.needs_emptiness() || matches!(self.property.claim, Claim::Assertions);
        let reductions = Reductions {
            hold_onlookers: reductions.hold_onlookers && !needs_everyone,
            ..reductions
        };
        Scope {
            program: self.program,
            bound: &self.property.bound,
            observed,
            automaton: None,
            reductions,
        }
    }

    fn automata(&self, meter: &Meter) -> Result<Option<&Automata>, Stop> {
        let Claim::Ltl { formula, .. } = &self.property.claim else { return Ok(None) };
        if self.automata.get().is_none() {
            let automata = Automata {
                violations: ltl::violations(formula, meter)?,
                bad_prefixes: ltl::bad_prefixes(formula, meter)?,
            };
            self.automata.get_or_init(|| automata);
        }
        Ok(self.automata.get())
    }

    /// The search that decides the property.
    pub(super) fn query(&self, certify: bool, meter: &Meter) -> Result<Query<'_>, Stop> {
        let reductions = if certify { Reductions::CHECKABLE } else { Reductions::ALL };
        Ok(Query { certify, ..self.query_with(reductions, meter)? })
    }

    pub(super) fn query_with(
        &self,
        reductions: Reductions,
        meter: &Meter,
    ) -> Result<Query<'_>, Stop> {
        let automaton = self
            .automata(meter)?
            .map(|automata| (&automata.violations, self.property.expressions()));
        let scope = self.scope(reductions);
        let goal = self.safety_goal().or(automaton.is_none().then_some(Goal::Deadlock));
        Ok(Query {
            product: Product::new(Scope { automaton, ..scope }, meter)?,
            goal,
            source: self.source,
            certify: false,
        })
    }

    /// The search for a finite run that breaks the formula, if there can be one.
    pub(super) fn finite_query(&self, meter: &Meter) -> Result<Option<Query<'_>>, Stop> {
        let Some((automaton, sink)) =
            self.automata(meter)?.and_then(|automata| automata.bad_prefixes.as_ref())
        else {
            return Ok(None);
        };
        let scope = Scope {
            automaton: Some((automaton, self.property.expressions())),
            ..self.scope(Reductions::ALL)
        };
        Ok(Some(Query {
            product: Product::new(scope, meter)?,
            goal: Some(Goal::Accepted(*sink)),
            source: self.source,
            certify: false,
        }))
    }
}

/// Groups the properties that bind the same kinds in the same order, so that one search serves each group.
pub(super) fn groups<'a>(members: impl IntoIterator<Item = Asked<'a>>) -> Vec<Vec<Asked<'a>>> {
    let mut groups = indexmap::IndexMap::<Vec<_>, Vec<_>>::new();
    for member in members {
        groups
            .entry(member.1.property.bound.iter().map(|binding| binding.kind).collect())
            .or_default()
            .push(member);
    }
    groups.into_values().collect()
}

/// The scope that observes all of `group`.
pub(super) fn shared_scope<'a>(group: &[Asked<'a>], reductions: Reductions) -> Scope<'a> {
    let observed = group.iter().flat_map(|(_, question)| question.property.expressions()).collect();
    let hold_onlookers =
        group.iter().all(|(_, question)| question.scope(reductions).reductions.hold_onlookers);
    Scope { observed, ..group[0].1.scope(Reductions { hold_onlookers, ..reductions }) }
}
