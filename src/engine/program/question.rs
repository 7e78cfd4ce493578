//! One property as something to search for, and the plain search for fixed numbers.

use std::sync::OnceLock;

use super::product::{Goal, Product, Scope};
use super::role::Reductions;
use super::{concrete, safety};
use crate::budget::{Meter, Stop};
use crate::engine::liveness;
use crate::engine::liveness::cycle::CycleLog;
use crate::engine::schedule::{Finding, Outcome};
use crate::engine::search::certify::{self, Reasons};
use crate::engine::search::explicit::{ExplicitSearch, spreads};
use crate::engine::system::{Explorer, System, Trace, demand};
use crate::ltl::{self, Automaton};
use crate::model::program::{Claim, Program, Property};
use crate::model::{Count, Place, Run, Source};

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

/// A product, with what is looked for in it: a state, or else an accepting cycle.
pub(super) struct Query<'a> {
    pub product: Product<'a>,
    pub goal: Option<Goal<'a>>,
    pub source: &'a Source,
    /// Whether a search that finds nothing gives a certificate.
    pub certify: bool,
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
            Claim::Ltl { .. } => self.program.kinds().any(|kind| self.program.process(kind).fair),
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

/// The queries of one property at fixed numbers: for a finite run first, since that is plainer.
pub(super) struct FixedSizes<'a> {
    finite: Option<Query<'a>>,
    whole: Query<'a>,
}

impl<'a> FixedSizes<'a> {
    pub(super) fn new(question: &'a Question, certify: bool, meter: &Meter) -> Result<Self, Stop> {
        let finite = if certify { None } else { question.finite_query(meter)? };
        Ok(FixedSizes { finite, whole: question.query(certify, meter)? })
    }

    /// The fewest contributors that the property speaks of.
    pub(super) fn least(&self) -> u64 {
        let product = &self.whole.product;
        product.scope.bound.len() as u64
            + product.start().pools.iter().map(|pool| u64::from(pool.least)).sum::<u64>()
    }

    /// Decides for `total` contributors, however they are split among the kinds.
    pub(super) fn with_total(&mut self, total: u64, meter: &Meter) -> Result<Option<Run>, Stop> {
        let pools = &self.whole.product.start().pools;
        let kinds: Vec<_> = Place::range(pools.len()).collect();
        let splits = spreads(&kinds, demand::count(total - self.least())?, meter)?;
        let sizes = splits.iter().map(|split| {
            kinds.iter().zip(pools).map(|(&kind, pool)| split.get(kind) + pool.least).collect()
        });
        Ok(self.with_crowds(&sizes.collect::<Vec<_>>(), meter)?.outcome.into_run())
    }

    /// Decides for crowds of any of `sizes`, which leave out the bound contributors.
    pub(super) fn with_crowds(
        &mut self,
        sizes: &[Vec<Count>],
        meter: &Meter,
    ) -> Result<Finding, Stop> {
        let finding = self.whole.exactly(sizes, meter)?;
        match (&finding.outcome, &mut self.finite) {
            (Outcome::Run(_), Some(finite)) => {
                let outcome = finite.exactly(sizes, meter)?.outcome.into_run().map(Outcome::Run);
                Ok(Finding { outcome: outcome.unwrap_or(finding.outcome), stats: finding.stats })
            }
            _ => Ok(finding),
        }
    }
}

impl Query<'_> {
    pub(super) fn run(&self, trace: &Trace, meter: &Meter) -> Result<Run, Stop> {
        concrete::run(
            &self.product,
            self.source,
            trace,
            matches!(self.goal, Some(Goal::Fault)),
            meter,
        )
    }

    pub(super) fn exactly(&mut self, sizes: &[Vec<Count>], meter: &Meter) -> Result<Finding, Stop> {
        let mut search = ExplicitSearch::exact(&self.product, sizes, meter)?;
        let mut log = CycleLog::new(self.certify);
        let trace = match self.goal {
            None => liveness::exact_lasso(&mut self.product, &mut search, &mut log, meter)?,
            Some(goal) => match safety::first(&mut self.product, &mut search, goal, meter)? {
                Some((node, demand)) => {
                    Some(search.trace(&mut self.product, node, &demand, meter)?)
                }
                None => None,
            },
        };
        let outcome = match trace {
            Some(trace) => Outcome::Run(self.run(&trace, meter)?),
            None => self.nothing(&search, log.reasons(), meter)?,
        };
        Ok(self.finding(outcome, search.len(), &log))
    }

    /// The outcome of a complete search that found nothing.
    pub(super) fn nothing<'p>(
        &self,
        search: &dyn Explorer<Product<'p>>,
        reasons: Reasons,
        meter: &Meter,
    ) -> Result<Outcome, Stop> {
        let certificate = || {
            let nodes = search.maximal().into_iter().map(|node| search.node(node));
            certify::cover(&self.product, nodes, reasons, meter)
        };
        Ok(Outcome::NoRun(self.certify.then(certificate).transpose()?))
    }

    pub(super) fn finding(&self, outcome: Outcome, nodes: usize, log: &CycleLog) -> Finding {
        let finding = safety::finding(&self.product, outcome, nodes);
        if self.goal.is_none() { finding.stat("fixed-point rounds", log.rounds) } else { finding }
    }
}
