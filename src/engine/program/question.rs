//! One property as something to search for, and the properties that can share a search.

use rustc_hash::FxHashSet;

use super::automata::{Automata, letter_graph};
use super::narrow::Sample;
use super::product::{Goal, Product, Scope};
use super::query::Query;
use super::role::Reductions;
use crate::budget::{Meter, Stop};
use crate::engine::search::explicit::ExplicitSearch;
use crate::engine::search::merged::Merged;
use crate::engine::system::{Explorer, demand};
use crate::ltl;
use crate::ltl::tailored::Extent;
use crate::model::certificate::LetterGraph;
use crate::model::program::{self, Binding, Claim, Expr, Program, Property};
use crate::model::{Count, Source};

/// A property that was asked for, with its index.
pub(super) type Asked<'a> = (usize, &'a Question<'a>);

pub(super) struct Question<'a> {
    pub program: &'a Program,
    pub source: &'a Source,
    pub property: &'a Property,
    /// The number of each kind, if nothing is asked of other numbers.
    pub sizes: Option<&'a [u64]>,
    /// If only some of the starts count.
    pub sample: Option<&'a Sample>,
    automata: Option<Automata<'a>>,
}

impl<'a> Question<'a> {
    pub(super) fn new(
        program: &'a Program,
        source: &'a Source,
        property: &'a Property,
        sizes: Option<&'a [u64]>,
    ) -> Self {
        let automata = match &property.claim {
            Claim::Ltl { formula, .. } => Some(Automata::new(formula, Extent::Whole)),
            _ => None,
        };
        Question { program, source, property, sizes, sample: None, automata }
    }

    /// The same question about only some of the runs that break a formula, if that is large.
    pub(super) fn with_partial_automata(&self, meter: &Meter) -> Result<Option<Self>, Stop> {
        let Some(automata) = &self.automata else { return Ok(None) };
        let partial = Some(Automata::new(automata.formula, Extent::Partial));
        Ok(automata.is_large(meter)?.then_some(Question { automata: partial, ..*self }))
    }

    /// Whether only a finite run can break it, so that it is as easy as an invariant.
    pub(super) fn is_safety_formula(&self) -> bool {
        self.automata.as_ref().is_some_and(|automata| ltl::is_safety(automata.formula))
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
            counts_fairness: false,
            sample: self.sample,
            reductions,
        }
    }

    /// The letters of all states that any search for the property can meet.
    fn letters(&self, meter: &Meter) -> Result<LetterGraph, Stop> {
        let mut product = Product::new(self.scope(Reductions::CHECKABLE), meter)?;
        let search: &mut dyn Explorer<_> = match self.sizes {
            Some(sizes) => {
                let crowds = crowds(self.program, sizes, &self.property.bound)?;
                &mut ExplicitSearch::exact(&product, &crowds, meter)?
            }
            None => &mut Merged::new(&product, meter)?,
        };
        letter_graph(&mut product, search, self.property.expressions(), meter)
    }

    /// The search that decides the property.
    pub(super) fn query(&self, certify: bool, meter: &Meter) -> Result<Query<'_>, Stop> {
        if !certify
            && self.is_safety_formula()
            && let Some(finite) = self.finite_query(meter)?
        {
            return Ok(finite);
        }
        let reductions = if certify { Reductions::CHECKABLE } else { Reductions::ALL };
        Ok(Query { certify, ..self.query_with(reductions, meter)? })
    }

    pub(super) fn query_with(
        &self,
        reductions: Reductions,
        meter: &Meter,
    ) -> Result<Query<'_>, Stop> {
        let find = || self.letters(meter);
        let translated = self.automata.as_ref().map(|automata| automata.violations(&find, meter));
        let (automaton, alphabet) = translated.transpose()?.unzip();
        let scope = Scope {
            automaton: automaton.map(|automaton| (automaton, self.property.expressions())),
            counts_fairness: automaton.is_some(),
            ..self.scope(reductions)
        };
        Ok(Query {
            product: Product::new(scope, meter)?,
            goal: self.safety_goal().or(automaton.is_none().then_some(Goal::Deadlock)),
            source: self.source,
            alphabet: alphabet.flatten(),
            certify: false,
        })
    }

    /// The search for a finite run that breaks the formula, if there can be one.
    pub(super) fn finite_query(&self, meter: &Meter) -> Result<Option<Query<'_>>, Stop> {
        let Some(automata) = &self.automata else { return Ok(None) };
        let Some((automaton, sink)) = automata.bad_prefixes(&|| self.letters(meter), meter)? else {
            return Ok(None);
        };
        let scope = Scope {
            automaton: Some((automaton, self.property.expressions())),
            reductions: Reductions::ALL,
            ..self.scope(Reductions::ALL)
        };
        Ok(Some(Query {
            product: Product::new(scope, meter)?,
            goal: Some(Goal::Accepted(*sink)),
            source: self.source,
            alphabet: None,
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

/// Splits `group` by what its properties observe of the processes, which the reductions must keep.
pub(super) fn by_view<'a>(group: &[Asked<'a>]) -> Vec<Vec<Asked<'a>>> {
    let mut views: Vec<(_, Vec<_>)> = Vec::new();
    for &member in group {
        let (scope, mut seen) = (member.1.scope(Reductions::ALL), FxHashSet::default());
        for expr in scope.observed {
            expr.visit(&mut |part| match part {
                Expr::Read(access) if access.scope == program::Scope::Shared => {}
                Expr::Read(_) | Expr::At(..) | Expr::AtLeast { .. } => drop(seen.insert(part)),
                _ => {}
            });
        }
        let view = (seen, scope.reductions);
        match views.iter_mut().find(|(other, _)| *other == view) {
            Some((_, members)) => members.push(member),
            None => views.push((view, vec![member])),
        }
    }
    views.into_iter().map(|(_, members)| members).collect()
}

/// The crowd beside the `bound` contributors; none if `sizes` has too few to bind.
pub(super) fn crowds(
    program: &Program,
    sizes: &[u64],
    bound: &[Binding],
) -> Result<Vec<Vec<Count>>, Stop> {
    let unbound = program.kinds().zip(sizes).map(|(kind, size)| {
        size.checked_sub(bound.iter().filter(|binding| binding.kind == kind).count() as u64)
    });
    let crowd: Option<Vec<_>> = unbound.collect();
    crowd.into_iter().map(|crowd| crowd.into_iter().map(demand::count).collect()).collect()
}
