//! How each kind of property of a program is decided.

use super::covering::{Covered, SearchSelector};
use super::product::{Goal, Product, Scope};
use super::question::{FixedSizes, Question};
use super::role::Reductions;
use super::threshold::{self, IncreasingSizes};
use super::unfold::Unfolded;
use super::{safety, undefined, vacuity};
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{AnswerSink, Engine, Finding, Outcome};
use crate::engine::search::explicit::ExplicitSearch;
use crate::engine::search::merged::Merged;
use crate::engine::system::{Explorer, demand};
use crate::model::program::{Binding, Program};
use crate::model::{Count, Source};

/// Properties that bind the same kinds, so that one search serves them all; each with its index.
pub(super) type Group<'a> = [(usize, &'a Question<'a>)];

#[derive(Clone, Copy)]
pub(super) struct Solver<'a> {
    pub program: &'a Program,
    pub source: &'a Source,
    pub engine: Engine,
    /// The number of each kind, if the search is for fixed numbers.
    pub sizes: Option<&'a [u64]>,
    pub sink: Option<&'a dyn AnswerSink>,
}

impl<'a> Solver<'a> {
    fn selector(self) -> SearchSelector<'a> {
        SearchSelector { engine: self.engine, source: self.source, sink: self.sink }
    }

    /// Whether the fixed numbers are too small for the contributors that `question` binds.
    pub(super) fn binds_too_many(self, question: &Question) -> bool {
        self.sizes.is_some_and(|sizes| {
            self.crowds(sizes, &question.property.bound).is_ok_and(|crowds| crowds.is_empty())
        })
    }

    /// The crowd beside the `bound` contributors; none if there are too few to bind.
    fn crowds(self, sizes: &[u64], bound: &[Binding]) -> Result<Vec<Vec<Count>>, Stop> {
        let unbound = self.program.kinds().zip(sizes).map(|(kind, size)| {
            size.checked_sub(bound.iter().filter(|binding| binding.kind == kind).count() as u64)
        });
        let crowd: Option<Vec<_>> = unbound.collect();
        crowd.into_iter().map(|crowd| crowd.into_iter().map(demand::count).collect()).collect()
    }

    /// Calls `body` with a search over the reachable states of `scope`.
    fn explore<'p, T>(
        self,
        scope: Scope<'p>,
        mut body: impl FnMut(&mut Product<'p>, &mut dyn Explorer<Product<'p>>) -> Result<T, Stop>,
        meter: &Meter,
    ) -> Result<T, Stop> {
        let mut product = Product::new(scope, meter)?;
        match self.sizes {
            Some(sizes) => {
                let mut search = ExplicitSearch::exact(
                    &product,
                    &self.crowds(sizes, product.scope.bound)?,
                    meter,
                )?;
                body(&mut product, &mut search)
            }
            None => self.selector().search(&mut product, body, meter),
        }
    }

    /// The error for a property that faults in some reachable state, whatever its verdict would be.
    fn undefined(self, question: &Question, meter: &Meter) -> Result<Option<Finding>, Stop> {
        if !undefined::may_fault(question) {
            return Ok(None);
        }
        let engine = if self.engine == Engine::Saturation { Engine::Auto } else { self.engine };
        let scope = question.scope(Reductions { clear_dead_locals: false, ..Reductions::ALL });
        let look = |product: &mut _, search: &mut dyn Explorer<_>| {
            let Some((node, _)) = safety::first(
                product,
                search,
                Goal::Undefined(question.property.expressions()),
                meter,
            )?
            else {
                return Ok(None);
            };
            if !search.is_exact() {
                return Err(Merged::inconclusive());
            }
            let (hub, crowd) = search.node(node);
            Ok(Some(Finding::new(Outcome::BadProperty(undefined::error(
                question, product, hub, crowd,
            )))))
        };
        Solver { engine, ..self }.explore(scope, look, meter)
    }

    /// Decides the safety properties of `group` in one search.
    pub(super) fn safety<'q>(
        self,
        group: &Group<'q>,
        sink: &dyn AnswerSink,
        meter: &Meter,
    ) -> Result<(), Stop> {
        for &(property, question) in group {
            if let Some(error) = self.undefined(question, meter)? {
                sink.submit(property, error, meter)?;
            }
        }
        let target = |&(property, question): &(usize, &'q Question)| {
            Some(safety::Target {
                property,
                goal: question.safety_goal()?,
                bound: &question.property.bound,
            })
        };
        let targets: Vec<_> = group.iter().filter_map(target).collect();
        let scope = shared_scope(group, Reductions::ALL);
        self.explore(
            scope,
            |product, search| safety::all(product, search, &targets, self.source, sink, meter),
            meter,
        )
    }

    /// Decides one property of any kind. `note` is told what is known while it is open.
    pub(super) fn single(
        self,
        question: &Question,
        certify: bool,
        note: &dyn Fn(String),
        meter: &Meter,
    ) -> Result<Finding, Stop> {
        if !certify && let Some(error) = self.undefined(question, meter)? {
            return Ok(error);
        }
        if let Some(sizes) = self.sizes {
            let crowds = self.crowds(sizes, &question.property.bound)?;
            return FixedSizes::new(question, certify, meter)?.with_crowds(&crowds, meter);
        }
        let mut query = question.query(certify, meter)?;
        let needs_emptiness = question.needs_emptiness();
        let covered = self.selector().search(
            &mut query,
            |query, search| query.cover(search, needs_emptiness, meter),
            meter,
        )?;
        let finding = match covered {
            Covered::Decided(finding) => *finding,
            Covered::Open(thresholds) => {
                let small_crowds =
                    (!certify).then(|| IncreasingSizes::new(question, meter)).transpose()?;
                threshold::decide(
                    &mut query,
                    thresholds,
                    small_crowds,
                    (self.selector(), note),
                    meter,
                )?
            }
        };
        drop(query);
        self.finite_if_possible(question, finding, meter)
    }

    /// Gives a finite run in place of a lasso, unless that is known to be the smaller.
    fn finite_if_possible(
        self,
        question: &Question,
        finding: Finding,
        meter: &Meter,
    ) -> Result<Finding, Stop> {
        if !matches!(&finding.outcome, Outcome::Run(run) if run.loop_start.is_some() && !run.smallest)
        {
            return Ok(finding);
        }
        let Some(mut query) = question.finite_query(meter)? else { return Ok(finding) };
        let selector = SearchSelector { sink: None, ..self.selector() };
        let search = || {
            selector.search(&mut query, |query, search| query.cover(search, false, meter), meter)
        };
        Ok(match meter.capped(super::SHRINK_TICKS, search) {
            Ok(Some(Covered::Decided(finite))) if matches!(finite.outcome, Outcome::Run(_)) => {
                Finding { outcome: finite.outcome, ..finding }
            }
            // The lasso stands, even if the budget has run out since.
            _ => finding,
        })
    }

    /// Looks for a failure with few contributors, for at most `ticks`.
    pub(super) fn small_crowds(
        self,
        question: &Question,
        ticks: u64,
        note: &dyn Fn(String),
        meter: &Meter,
    ) -> Result<Option<Finding>, Stop> {
        if let Some(error) = self.undefined(question, meter)? {
            return Ok(Some(error));
        }
        self.selector().explain(Engine::Explicit, None);
        let run = IncreasingSizes::new(question, meter)?.advance(ticks, note, meter)?;
        Ok(run.map(|run| Finding::new(Outcome::Run(run))))
    }

    /// `None` if `unfolding_ticks` are too few to write the model out as a net.
    pub(super) fn backward(
        self,
        question: &Question,
        unfolding_ticks: u64,
        meter: &Meter,
    ) -> Result<Option<Finding>, Stop> {
        if let Some(error) = (Solver { engine: Engine::Auto, ..self }).undefined(question, meter)? {
            return Ok(Some(error));
        }
        let goal = question.safety_goal().ok_or_else(|| {
            Stop::limit(
                "the backward engine decides only `invariant`, `reachable` and `assertions`",
            )
        })?;
        let mut query = question.query(false, meter)?;
        let unfolded =
            meter.capped(unfolding_ticks, || Unfolded::new(&mut query.product, goal, meter))?;
        let Some(unfolded) = unfolded else { return Ok(None) };
        let (trace, stats) = unfolded.decide(&query.product, meter)?;
        let why = self.selector().why_counted(&query.product);
        self.selector().explain(
            Engine::Backward,
            why.map(|why| format!("backward coverability, because {why}")),
        );
        let run = trace.map(|trace| query.run(&trace, meter)).transpose()?;
        Ok(Some(Finding { outcome: run.map_or(Outcome::NoRun(None), Outcome::Run), stats }))
    }

    pub(super) fn hidden_fault(self, sink: &dyn AnswerSink, meter: &Meter) -> Result<(), Stop> {
        let scope = self.unobserved(Reductions { hold_onlookers: false, ..Reductions::ALL });
        let look = |product: &mut _, search: &mut dyn Explorer<_>| {
            vacuity::hidden_fault(product, search, meter)
        };
        let warning = Solver { engine: Engine::Auto, ..self }.explore(scope, look, meter)?;
        warning.into_iter().for_each(|warning| sink.warn(warning));
        Ok(())
    }

    fn unobserved(self, reductions: Reductions) -> Scope<'a> {
        Scope {
            program: self.program,
            bound: &[],
            observed: Vec::new(),
            automaton: None,
            reductions,
        }
    }

    /// Warns of the triggers of `group` that never occur and, with `statements`, of dead code.
    pub(super) fn vacuity(
        self,
        group: &Group,
        statements: bool,
        sink: &dyn AnswerSink,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let reductions = if statements { Reductions::CHECKABLE } else { Reductions::ALL };
        let scope = match group {
            [] => self.unobserved(reductions),
            _ => shared_scope(group, reductions),
        };
        let triggers: Vec<_> =
            group.iter().flat_map(|(_, question)| vacuity::triggers(question)).collect();
        let look = |product: &mut _, search: &mut dyn Explorer<_>| {
            vacuity::warnings(product, search, &triggers, statements, meter)
        };
        let warnings = Solver { engine: Engine::Auto, ..self }.explore(scope, look, meter)?;
        warnings.into_iter().for_each(|warning| sink.warn(warning));
        Ok(())
    }
}

/// The scope that observes all of `group`.
fn shared_scope<'a>(group: &Group<'a>, reductions: Reductions) -> Scope<'a> {
    let observed = group.iter().flat_map(|(_, question)| question.property.expressions()).collect();
    let hold_onlookers =
        group.iter().all(|(_, question)| question.scope(reductions).reductions.hold_onlookers);
    Scope { observed, ..group[0].1.scope(Reductions { hold_onlookers, ..reductions }) }
}
