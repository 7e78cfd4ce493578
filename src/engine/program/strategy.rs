//! Which searches the main job of a property runs, and in which order.
//!
//! | Property | Under `auto`, in this order |
//! |---|---|
//! | any, at fixed numbers or with no crowd | explicit; for a state among many, a [`sweep`] |
//! | `invariant`, `reachable`, `assertions`, a safety formula | cover |
//! | another `ltl` | cover, then a cycle among its nodes |
//! | that with a fair crowd, `deadlock_free` | cover; endings; thresholds in turn with small crowds |
//!
//! To *cover* is to try saturation, and to fall back on forward coverability at the first step that
//! is not repeatable. Merging is tried once either keeps coming back to the same hub states.

use super::automata::within;
use super::covering::{Attempt, Covered, Searched, bounded, merging};
use super::fixed::{FixedSizes, IncreasingSizes};
use super::product::{Goal, Product, Scope};
use super::query::Query;
use super::question::{Asked, Question, crowds, shared_scope};
use super::role::Reductions;
use super::{safety, sweep, threshold, undefined};
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{AnswerSink, Engine, Finding, Outcome, Request};
use crate::engine::search::explicit::ExplicitSearch;
use crate::engine::search::forward::Forward;
use crate::engine::search::merged::Merged;
use crate::engine::search::saturation::Saturation;
use crate::engine::search::threshold::Thresholds;
use crate::engine::system::Explorer;
use crate::model::Source;
use crate::model::program::{Claim, Program, usage};

/// What the search for a plainer run may cost.
pub(super) const SHRINK_TICKS: u64 = 30_000_000;
/// What the plainer search gets before merging with a holder.
pub(super) const BEFORE_HOLDER_TICKS: u64 = 2_000_000;
/// The first turn of thresholds and of small crowds, and the factor by which turns grow.
const FIRST_TURN: u64 = 40_000;
const GROWTH: u64 = 4;
/// The last turn. After it only an exact search goes on.
const LAST_TURN: u64 = FIRST_TURN * GROWTH.pow(6);
const HIGHEST_THRESHOLD: u32 = 32;

#[derive(Clone, Copy)]
pub(super) struct Strategy<'a> {
    pub program: &'a Program,
    pub source: &'a Source,
    pub engine: Engine,
    /// The number of each kind, if the search is for fixed numbers.
    pub sizes: Option<&'a [u64]>,
    /// Is told which search runs, and why.
    pub sink: Option<&'a dyn AnswerSink>,
}

/// Whether a step of a contributor may not be repeatable.
pub(super) fn may_count(program: &Program) -> bool {
    let points = program.kinds().flat_map(|kind| &program.process(kind).points);
    points.flat_map(|point| &point.transitions).any(usage::may_update)
}

impl<'a> Strategy<'a> {
    pub(super) fn new(program: &'a Program, source: &'a Source, request: &'a Request) -> Self {
        let is_plain = matches!(request.engine, Engine::Auto | Engine::Explicit);
        let no_crowd = (is_plain && program.kinds().next().is_none()).then_some(&[][..]);
        let sizes = request.contributors.as_deref().or(no_crowd);
        Strategy { program, source, engine: request.engine, sizes, sink: None }
    }

    /// Decides the safety properties of `group` in one search.
    pub(super) fn safety<'q>(
        self,
        group: &[Asked<'q>],
        sink: &dyn AnswerSink,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let group: Vec<_> = group.iter().copied().filter(|one| sink.is_open(one.0)).collect();
        if group.is_empty() {
            return Ok(());
        }
        let target = |&(property, question): &Asked<'q>| {
            Some(safety::Target {
                property,
                goal: question.safety_goal()?,
                bound: &question.property.bound,
            })
        };
        let targets: Vec<_> = group.iter().filter_map(target).collect();
        let scope = shared_scope(&group, Reductions::ALL);
        let search = || {
            self.explore(
                scope.clone(),
                |product, search| safety::all(product, search, &targets, self.source, sink, meter),
                meter,
            )
        };
        let Some(crowd) = self.crowd_to_sweep(&scope, targets.len())? else { return search() };
        if self.before_sweep(search, meter)?.is_some() {
            return Ok(());
        }
        let open: Vec<_> =
            targets.iter().copied().filter(|one| sink.is_open(one.property)).collect();
        let submit = |property, finding| sink.submit(property, finding, meter);
        sweep::decide(&scope, &crowd, &open, self.source, submit, meter)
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
            let crowds = crowds(self.program, sizes, &question.property.bound)?;
            let search = || FixedSizes::new(question, certify, meter)?.with_crowds(&crowds, meter);
            if certify || matches!(question.property.claim, Claim::Ltl { .. }) {
                return search();
            }
            let goal = question.safety_goal().unwrap_or(Goal::Deadlock);
            return self.or_sweep(
                search,
                (&question.scope(Reductions::ALL), goal),
                |found| found,
                meter,
            );
        }
        if certify && question.safety_goal().is_some() && may_count(self.program) {
            let search = || self.for_every_number(question, true, note, meter);
            if let Some(finding) = meter.capped(BEFORE_HOLDER_TICKS, search)? {
                return Ok(finding);
            }
            if let Some(proof) = self.with_holder(question, true, meter)? {
                return Ok(proof);
            }
        }
        self.for_every_number(question, certify, note, meter)
    }

    /// The proof that merging with a holder gives, if any.
    pub(super) fn with_holder(
        self,
        question: &Question,
        certify: bool,
        meter: &Meter,
    ) -> Result<Option<Finding>, Stop> {
        let mut query = question.query(certify, meter)?;
        if query.goal.is_none() {
            return Ok(None);
        }
        let mut merged = Merged::with_holder(&query.product, meter)?;
        let covered = within(u64::MAX, || query.cover(&mut merged, false, meter), meter)?;
        let method = "merging all ways to a hub state, with the holder of a lock kept apart";
        self.explain(Engine::Forward, Some(method.into()));
        Ok(if let Some(Covered::Decided(finding)) = covered { Some(*finding) } else { None })
    }

    fn for_every_number(
        self,
        question: &Question,
        certify: bool,
        note: &dyn Fn(String),
        meter: &Meter,
    ) -> Result<Finding, Stop> {
        let mut query = question.query(certify, meter)?;
        let needs_emptiness =
            question.needs_emptiness() && !matches!(query.goal, Some(Goal::Accepted(_)));
        let covered = self.cover(
            &mut query,
            |query, search| query.cover(search, needs_emptiness, meter),
            meter,
        )?;
        let finding = match covered {
            Covered::Decided(finding) => *finding,
            Covered::Open(thresholds) => {
                let small_crowds =
                    (!certify).then(|| IncreasingSizes::new(question, meter)).transpose()?;
                self.count(&mut query, thresholds, small_crowds, note, meter)?
            }
        };
        drop(query);
        self.finite_if_possible(question, finding, meter)
    }

    /// Calls `body` with a search over the reachable states of `scope`.
    pub(super) fn explore<'p, T>(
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
                    &crowds(self.program, sizes, product.scope.bound)?,
                    meter,
                )?;
                body(&mut product, &mut search)
            }
            None => self.cover(&mut product, body, meter),
        }
    }

    /// Calls `body` with a search that covers all reachable states. Saturation is tried first, and
    /// gives way at the first step that is not repeatable, so `body` may have to start again.
    fn cover<'p, H: Searched<'p>, T>(
        self,
        holder: &mut H,
        mut body: impl FnMut(&mut H, &mut dyn Explorer<Product<'p>>) -> Result<T, Stop>,
        meter: &Meter,
    ) -> Result<T, Stop> {
        let mut may_merge = self.engine != Engine::Forward;
        if self.engine != Engine::Forward && holder.product().unrepeatable().is_none() {
            let unasked = "saturation, because no threshold is needed to decide this";
            self.explain(
                Engine::Saturation,
                (self.engine == Engine::Threshold).then(|| unasked.into()),
            );
            let result = match bounded(Saturation::default(), holder, &mut body, meter) {
                Attempt::Ended(result) => result,
                Attempt::GaveUp { ticks } => {
                    may_merge = false;
                    let proof = merging(ticks, holder, &mut body, meter)?;
                    let may_count = holder.product().unrepeatable().is_some()
                        && self.engine != Engine::Saturation;
                    holder.product().forget_unrepeatable();
                    match proof {
                        Some(proof) => Ok(proof),
                        None if may_count => return self.forward(holder, body, false, meter),
                        None => body(holder, &mut Saturation::default()),
                    }
                }
            };
            if !matches!(result, Err(Stop::Limit(_))) || holder.product().unrepeatable().is_none() {
                return result;
            }
        }
        self.forward(holder, body, may_merge, meter)
    }

    fn forward<'p, H: Searched<'p>, T>(
        self,
        holder: &mut H,
        mut body: impl FnMut(&mut H, &mut dyn Explorer<Product<'p>>) -> Result<T, Stop>,
        may_merge: bool,
        meter: &Meter,
    ) -> Result<T, Stop> {
        let why = self.why_counted(holder.product());
        if self.engine == Engine::Saturation {
            return Err(Stop::limit(format!(
                "saturation does not apply: {}",
                why.unwrap_or_default()
            )));
        }
        let method = why.map(|why| format!("forward coverability, because {why}"));
        self.explain(Engine::Forward, method.clone());
        if may_merge {
            let ticks = match bounded(Forward::new(holder.product()), holder, &mut body, meter) {
                Attempt::Ended(result) => return result,
                Attempt::GaveUp { ticks } => ticks,
            };
            let merged = "merging all ways to a hub state, which holds for steps of any sort";
            self.explain(Engine::Forward, Some(merged.into()));
            if let Some(proof) = merging(ticks, holder, &mut body, meter)? {
                return Ok(proof);
            }
            self.explain(Engine::Forward, method);
        }
        let mut forward = Forward::new(holder.product());
        body(holder, &mut forward)
    }

    /// Alternates between the thresholds, from `thresholds` up, and `small_crowds`.
    fn count(
        self,
        query: &mut Query,
        mut thresholds: Thresholds,
        mut small_crowds: Option<IncreasingSizes>,
        note: &dyn Fn(String),
        meter: &Meter,
    ) -> Result<Finding, Stop> {
        let need = if query.goal.is_some() { "deadlock" } else { "fairness of a crowd" };
        let explain = |query: &Query, what: &str| {
            let counted = self.why_counted(&query.product).map(|why| format!(", and {why}"));
            format!(
                "{what}, because {need} depends on which states are empty{}",
                counted.unwrap_or_default()
            )
        };
        let mut turn = FIRST_TURN;
        loop {
            // A small failure is found sooner by plain search, unless this engine was asked for by name.
            let small_crowds_are_due =
                turn <= LAST_TURN && (turn > FIRST_TURN || self.engine != Engine::Threshold);
            if let Some(small_crowds) = small_crowds.as_mut().filter(|_| small_crowds_are_due)
                && let Some(run) = small_crowds.advance(turn / 2, note, meter)?
            {
                self.explain(
                    Engine::Threshold,
                    Some(explain(query, "search with more and more contributors")),
                );
                return Ok(Finding::new(Outcome::Run(run)));
            }
            let is_exact = query.product.unrepeatable().is_none();
            if turn > LAST_TURN && !is_exact {
                return Err(Stop::limit(format!(
                    "counting up to {} in each state gave no proof",
                    thresholds.least.saturating_sub(1)
                )));
            }
            let attempts = || {
                while thresholds.least <= HIGHEST_THRESHOLD {
                    if let Some(finding) = threshold::attempt(query, &thresholds, meter)? {
                        return Ok(Some(finding));
                    }
                    thresholds.least += 1;
                }
                Ok(None)
            };
            let ticks = if turn > LAST_TURN { u64::MAX } else { turn };
            if let Some(finding) = meter.capped(ticks, attempts)?.flatten() {
                self.explain(Engine::Threshold, Some(explain(query, "counting up to a threshold")));
                return Ok(finding.stat("threshold", thresholds.least));
            }
            turn = turn.saturating_mul(GROWTH);
        }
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
        let silent = Strategy { sink: None, ..self };
        let search = || {
            let query = question.finite_query(meter)?;
            query.map_or(Ok(None), |query| silent.bad_prefix(query, meter))
        };
        Ok(match meter.capped(SHRINK_TICKS, search) {
            Ok(Some(Some(finite))) => Finding { outcome: finite.outcome, ..finding },
            // The lasso stands, even if the budget has run out since.
            _ => finding,
        })
    }

    /// The run that a [`Question::finite_query`] asks for, if there is one.
    pub(super) fn bad_prefix(
        self,
        mut query: Query,
        meter: &Meter,
    ) -> Result<Option<Finding>, Stop> {
        let finding = match self.sizes {
            Some(sizes) => {
                query.exactly(&crowds(self.program, sizes, query.product.scope.bound)?, meter)?
            }
            None => match self.cover(
                &mut query,
                |query, search| query.cover(search, false, meter),
                meter,
            )? {
                Covered::Decided(finding) => *finding,
                Covered::Open(_) => return Ok(None),
            },
        };
        Ok(matches!(finding.outcome, Outcome::Run(_)).then_some(finding))
    }

    /// The error for a property that faults in some reachable state, whatever its verdict would be.
    pub(super) fn undefined(
        self,
        question: &Question,
        meter: &Meter,
    ) -> Result<Option<Finding>, Stop> {
        if !question.property.may_fault {
            return Ok(None);
        }
        let engine = if self.engine == Engine::Saturation { Engine::Auto } else { self.engine };
        let scope = question.scope(Reductions { clear_dead_locals: false, ..Reductions::ALL });
        let look = |product: &mut _, search: &mut dyn Explorer<_>| {
            undefined::find(question, product, search, meter)
        };
        let error = Strategy { engine, ..self }.explore(scope, look, meter)?;
        Ok(error.map(|error| Finding::new(Outcome::BadProperty(error))))
    }

    pub(super) fn why_counted(self, product: &Product) -> Option<String> {
        let line = self.source.line(product.unrepeatable()?);
        Some(format!("the step on line {line} is not repeatable"))
    }

    pub(super) fn explain(self, engine: Engine, method: Option<String>) {
        if let Some(sink) = self.sink {
            sink.explain(engine, method);
        }
    }
}
