//! Which search runs for which property of a program, and in which order. No other file chooses.
//!
//! | Property | Under `auto`, in this order | Beside that, if it takes a while |
//! |---|---|---|
//! | any, at fixed numbers or with no crowd | explicit | |
//! | `invariant`, `reachable`, `assertions` | cover | backward, if a step may not be repeatable |
//! | `ltl` | cover, then a cycle among its nodes | small crowds |
//! | `ltl` with a fair crowd, `deadlock_free` | cover; endings; thresholds in turn with small crowds | small crowds |
//!
//! To *cover* is to try saturation, then merging if saturation keeps coming back to the same hub
//! states, and to fall back on forward coverability at the first step that is not repeatable.

use super::covering::{BoundedSaturation, Covered, Searched};
use super::fixed::{self, FixedSizes, IncreasingSizes};
use super::product::{Product, Scope};
use super::query::Query;
use super::question::{Asked, Question, groups, shared_scope};
use super::role::Reductions;
use super::unfold::Unfolded;
use super::{safety, threshold, undefined};
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{AnswerSink, Engine, Finding, Job, Outcome, Request};
use crate::engine::search::explicit::ExplicitSearch;
use crate::engine::search::forward::Forward;
use crate::engine::search::merged::Merged;
use crate::engine::search::saturation::Saturation;
use crate::engine::search::threshold::Thresholds;
use crate::engine::system::Explorer;
use crate::model::Source;
use crate::model::program::{Program, usage};

/// What the search for a plainer run may cost.
pub(super) const SHRINK_TICKS: u64 = 30_000_000;
/// What `auto` spends beside the main search on looking for a failure with few contributors.
const SMALL_CROWDS_TICKS: u64 = 10_000_000;
/// What `auto` spends on writing a model out as a net for the backward search.
const UNFOLDING_TICKS: u64 = 8_000_000;
/// Merging may take this many times as long as the saturation that gave up.
const MERGING_SHARE: u64 = 16;
/// The first turn of thresholds and of small crowds, and the factor by which turns grow.
const FIRST_TURN: u64 = 40_000;
const GROWTH: u64 = 4;
/// The last turn. After it only an exact search goes on.
const LAST_TURN: u64 = FIRST_TURN * GROWTH.pow(6);
const HIGHEST_THRESHOLD: u32 = 32;

/// The work of one job.
pub(super) enum Task<'a> {
    /// Safety properties that share a search.
    Safety(Vec<Asked<'a>>),
    Single(Asked<'a>),
    SmallCrowds(Asked<'a>),
    /// Takes the properties in turn, and gives up if writing the net out takes more ticks.
    Backward(Vec<Asked<'a>>, u64),
}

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

impl<'a> Strategy<'a> {
    pub(super) fn new(program: &'a Program, source: &'a Source, request: &'a Request) -> Self {
        let is_plain = matches!(request.engine, Engine::Auto | Engine::Explicit);
        let no_crowd = (is_plain && program.kinds().next().is_none()).then_some(&[][..]);
        let sizes = request.contributors.as_deref().or(no_crowd);
        Strategy { program, source, engine: request.engine, sizes, sink: None }
    }

    /// Each task with its engine and its [`Job::delay`]; or why the engine does not apply.
    pub(super) fn tasks(self, asked: &[Asked<'a>]) -> Result<Vec<(Engine, Task<'a>, u64)>, String> {
        let (safety, others): (Vec<_>, Vec<_>) =
            asked.iter().copied().partition(|(_, question)| question.safety_goal().is_some());
        let main = |engine| {
            let shared = groups(safety.clone()).into_iter().map(Task::Safety);
            let tasks = shared.chain(others.iter().copied().map(Task::Single));
            tasks.map(|task| (engine, task, 0)).collect::<Vec<_>>()
        };
        match (self.engine, self.sizes) {
            (engine @ (Engine::Subset | Engine::Witness | Engine::Sat), _) => Err(format!(
                "the {engine} engine needs the one register of an .lcs system; use `auto`"
            )),
            (Engine::Auto | Engine::Explicit, Some(_)) => Ok(main(Engine::Explicit)),
            (engine, Some(_)) => Err(engine.is_for_every_number()),
            (Engine::Explicit, None) => Err("the explicit engine needs `--contributors`".into()),
            (Engine::Backward, None) => {
                let alone = |&one| (Engine::Backward, Task::Backward(vec![one], u64::MAX), 0);
                Ok(asked.iter().map(alone).collect())
            }
            (Engine::Auto, None) => {
                let mut tasks = main(Engine::Auto);
                let points =
                    self.program.kinds().flat_map(|kind| &self.program.process(kind).points);
                let may_count = points.flat_map(|point| &point.transitions).any(usage::may_update);
                if may_count && !safety.is_empty() {
                    tasks.push((
                        Engine::Backward,
                        Task::Backward(safety, UNFOLDING_TICKS),
                        Job::BRIEFLY,
                    ));
                }
                // The search for a state reports it as soon as it is met, but that for a cycle does not.
                let small = |one| (Engine::Explicit, Task::SmallCrowds(one), Job::BRIEFLY);
                tasks.extend(others.into_iter().map(small));
                Ok(tasks)
            }
            (engine, None) => Ok(main(engine)),
        }
    }

    pub(super) fn run(
        self,
        task: &Task,
        sink: &'a dyn AnswerSink,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let strategy = Strategy { sink: Some(sink), ..self };
        match *task {
            Task::Safety(ref group) => strategy.safety(group, sink, meter),
            Task::Single((property, question)) => {
                let note = |note| sink.note(property, note);
                sink.submit(property, strategy.single(question, false, &note, meter)?, meter)
            }
            Task::SmallCrowds((property, question)) => {
                let finding =
                    strategy.small_crowds(question, &|note| sink.note(property, note), meter)?;
                finding.map_or(Ok(()), |finding| sink.submit(property, finding, meter))
            }
            Task::Backward(ref asked, ticks) => {
                for &(property, question) in asked.iter().filter(|one| sink.is_open(one.0)) {
                    let Some(finding) = strategy.backward(question, ticks, meter)? else { break };
                    sink.submit(property, finding, meter)?;
                }
                Ok(())
            }
        }
    }

    /// Decides the safety properties of `group` in one search.
    fn safety<'q>(
        self,
        group: &[Asked<'q>],
        sink: &dyn AnswerSink,
        meter: &Meter,
    ) -> Result<(), Stop> {
        for &(property, question) in group {
            if let Some(error) = self.undefined(question, meter)? {
                sink.submit(property, error, meter)?;
            }
        }
        let target = |&(property, question): &Asked<'q>| {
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
            let crowds = fixed::crowds(self.program, sizes, &question.property.bound)?;
            return FixedSizes::new(question, certify, meter)?.with_crowds(&crowds, meter);
        }
        let mut query = question.query(certify, meter)?;
        let needs_emptiness = question.needs_emptiness();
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
                    &fixed::crowds(self.program, sizes, product.scope.bound)?,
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
        if self.engine != Engine::Forward && holder.product().unrepeatable().is_none() {
            let unasked = "saturation, because no threshold is needed to decide this";
            self.explain(
                Engine::Saturation,
                (self.engine == Engine::Threshold).then(|| unasked.into()),
            );
            let started = meter.ticks();
            let mut bounded = BoundedSaturation::default();
            let mut result = body(holder, &mut bounded);
            if bounded.gave_up {
                drop(bounded);
                let mut merged = Merged::new(holder.product(), meter)?;
                let ticks = MERGING_SHARE * (meter.ticks() - started);
                let attempt = meter.capped(ticks, || body(holder, &mut merged));
                let may_count =
                    holder.product().unrepeatable().is_some() && self.engine != Engine::Saturation;
                holder.product().forget_unrepeatable();
                result = match attempt {
                    Ok(Some(proved)) => Ok(proved),
                    Ok(None) | Err(Stop::Limit(_)) if may_count => {
                        return self.forward(holder, body);
                    }
                    Ok(None) | Err(Stop::Limit(_)) => body(holder, &mut Saturation::default()),
                    Err(stop) => Err(stop),
                };
            }
            if !matches!(result, Err(Stop::Limit(_))) || holder.product().unrepeatable().is_none() {
                return result;
            }
        }
        self.forward(holder, body)
    }

    fn forward<'p, H: Searched<'p>, T>(
        self,
        holder: &mut H,
        mut body: impl FnMut(&mut H, &mut dyn Explorer<Product<'p>>) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let why = self.why_counted(holder.product());
        if self.engine == Engine::Saturation {
            return Err(Stop::limit(format!(
                "saturation does not apply: {}",
                why.unwrap_or_default()
            )));
        }
        self.explain(
            Engine::Forward,
            why.map(|why| format!("forward coverability, because {why}")),
        );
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
        let Some(mut query) = question.finite_query(meter)? else { return Ok(finding) };
        let silent = Strategy { sink: None, ..self };
        let search =
            || silent.cover(&mut query, |query, search| query.cover(search, false, meter), meter);
        Ok(match meter.capped(SHRINK_TICKS, search) {
            Ok(Some(Covered::Decided(finite))) if matches!(finite.outcome, Outcome::Run(_)) => {
                Finding { outcome: finite.outcome, ..finding }
            }
            // The lasso stands, even if the budget has run out since.
            _ => finding,
        })
    }

    /// Looks for a failure with few contributors, for a while.
    fn small_crowds(
        self,
        question: &Question,
        note: &dyn Fn(String),
        meter: &Meter,
    ) -> Result<Option<Finding>, Stop> {
        if let Some(error) = self.undefined(question, meter)? {
            return Ok(Some(error));
        }
        self.explain(Engine::Explicit, None);
        let run =
            IncreasingSizes::new(question, meter)?.advance(SMALL_CROWDS_TICKS, note, meter)?;
        Ok(run.map(|run| Finding::new(Outcome::Run(run))))
    }

    /// `None` if `unfolding_ticks` are too few to write the model out as a net.
    fn backward(
        self,
        question: &Question,
        unfolding_ticks: u64,
        meter: &Meter,
    ) -> Result<Option<Finding>, Stop> {
        if let Some(error) =
            (Strategy { engine: Engine::Auto, ..self }).undefined(question, meter)?
        {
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
        let why = self.why_counted(&query.product);
        self.explain(
            Engine::Backward,
            why.map(|why| format!("backward coverability, because {why}")),
        );
        let run = trace.map(|trace| query.run(&trace, meter)).transpose()?;
        Ok(Some(Finding { outcome: run.map_or(Outcome::NoRun(None), Outcome::Run), stats }))
    }

    /// The error for a property that faults in some reachable state, whatever its verdict would be.
    fn undefined(self, question: &Question, meter: &Meter) -> Result<Option<Finding>, Stop> {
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

    fn why_counted(self, product: &Product) -> Option<String> {
        let line = self.source.line(product.unrepeatable()?);
        Some(format!("the step on line {line} is not repeatable"))
    }

    fn explain(self, engine: Engine, method: Option<String>) {
        if let Some(sink) = self.sink {
            sink.explain(engine, method);
        }
    }
}
