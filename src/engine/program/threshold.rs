//! Fair crowds and deadlock, which need to know that a place is empty.
//!
//! Counts are exact up to a threshold. With threshold 0 and repeatable steps that is exact: a step
//! either keeps its source or deserts it. Otherwise it over-approximates, so a failure counts only
//! once a search with a fixed number of contributors shows it, and the two take turns.

use super::covering::SearchSelector;
use super::question::{FixedSizes, Query, Question};
use super::safety;
use crate::budget::{Meter, Stop};
use crate::engine::liveness::cycle::CycleLog;
use crate::engine::liveness::{self, Loop};
use crate::engine::schedule::{Engine, Finding, Outcome};
use crate::engine::search::certify::Reasons;
use crate::engine::search::explicit::ExplicitSearch;
use crate::engine::search::threshold::Thresholds;
use crate::engine::system::demand::staffed;
use crate::engine::system::{NodeId, System, Trace};
use crate::model::{Marking, Run};

/// The first turn of each side, and the factor by which turns grow.
const FIRST_TURN: u64 = 40_000;
const GROWTH: u64 = 4;
/// The last turn. After it only an exact search goes on.
const LAST_TURN: u64 = FIRST_TURN * GROWTH.pow(6);
const HIGHEST_THRESHOLD: u32 = 32;
const MOST_CONTRIBUTORS: u64 = 1024;

/// Searches with more and more contributors.
pub(super) struct IncreasingSizes<'a> {
    queries: FixedSizes<'a>,
    next: u64,
}

impl<'a> IncreasingSizes<'a> {
    pub(super) fn new(question: &'a Question, meter: &Meter) -> Result<Self, Stop> {
        let queries = FixedSizes::new(question, false, meter)?;
        Ok(IncreasingSizes { next: queries.least(), queries })
    }

    /// Goes on for `ticks`, and tells `note` how far it has come.
    pub(super) fn advance(
        &mut self,
        ticks: u64,
        note: &dyn Fn(String),
        meter: &Meter,
    ) -> Result<Option<Run>, Stop> {
        let advance = || {
            while self.next <= MOST_CONTRIBUTORS {
                if let Some(run) = self.queries.with_total(self.next, meter)? {
                    return Ok(Some(Run { smallest: true, ..run }));
                }
                note(format!("no run was found with up to {} contributors", self.next));
                self.next += 1;
            }
            Ok(None)
        };
        Ok(meter.capped(ticks, advance)?.flatten())
    }
}

/// Alternates between the thresholds, from `thresholds` up, and `small_crowds`.
pub(super) fn decide(
    query: &mut Query,
    mut thresholds: Thresholds,
    mut small_crowds: Option<IncreasingSizes>,
    (selector, note): (SearchSelector, &dyn Fn(String)),
    meter: &Meter,
) -> Result<Finding, Stop> {
    let need = if query.goal.is_some() { "deadlock" } else { "fairness of a crowd" };
    let explain = |query: &Query, what: &str| {
        let counted = selector.why_counted(&query.product).map(|why| format!(", and {why}"));
        format!(
            "{what}, because {need} depends on which states are empty{}",
            counted.unwrap_or_default()
        )
    };
    let mut turn = FIRST_TURN;
    loop {
        // A small failure is found sooner by plain search, unless this engine was asked for by name.
        let small_crowds_are_due =
            turn <= LAST_TURN && (turn > FIRST_TURN || selector.engine != Engine::Threshold);
        if let Some(small_crowds) = small_crowds.as_mut().filter(|_| small_crowds_are_due)
            && let Some(run) = small_crowds.advance(turn / 2, note, meter)?
        {
            selector.explain(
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
                if let Some(finding) = attempt(query, &thresholds, meter)? {
                    return Ok(Some(finding));
                }
                thresholds.least += 1;
            }
            Ok(None)
        };
        let ticks = if turn > LAST_TURN { u64::MAX } else { turn };
        if let Some(finding) = meter.capped(ticks, attempts)?.flatten() {
            selector.explain(Engine::Threshold, Some(explain(query, "counting up to a threshold")));
            return Ok(finding.stat("threshold", thresholds.least));
        }
        turn = turn.saturating_mul(GROWTH);
    }
}

/// `None` if the abstraction shows a failure that may be spurious.
fn attempt(
    query: &mut Query,
    thresholds: &Thresholds,
    meter: &Meter,
) -> Result<Option<Finding>, Stop> {
    let product = &mut query.product;
    let mut search = ExplicitSearch::up_to(product, thresholds.clone(), meter)?;
    let mut log = CycleLog::new(query.certify);
    let is_exact = |unrepeatable: Option<_>| thresholds.least == 0 && unrepeatable.is_none();
    let failure = match query.goal {
        Some(goal) => match safety::first(product, &mut search, goal, meter)? {
            Some(_) if !is_exact(product.unrepeatable()) => return Ok(None),
            Some((node, demand)) => Some(deserting(product, &search, node, &demand, None, meter)?),
            None => None,
        },
        None => match liveness::by_counting(product, &mut search, &mut log, meter)? {
            Some(_) if !is_exact(product.unrepeatable()) => return Ok(None),
            Some(cycle) => {
                let cycle = cycle.concrete(product, meter)?;
                let stem = deserting(
                    product,
                    &search,
                    NodeId::new(cycle.start),
                    &cycle.demand,
                    Some(&cycle),
                    meter,
                )?;
                Some(cycle.after(stem))
            }
            None => None,
        },
    };
    let outcome = match failure {
        Some(trace) => Outcome::Run(query.run(&trace, meter)?),
        None => query.nothing(
            &search,
            Reasons { thresholds: Some(thresholds), ..log.reasons() },
            meter,
        )?,
    };
    Ok(Some(query.finding(outcome, search.len(), &log)))
}

/// A run to `node` at threshold 0 that ends with `demand`, and with nobody in a place that the node
/// leaves empty: whoever stands in a place that is deserted moves on.
///
/// A `cycle` may need members in places that it fills only on its way, so it is run once more.
fn deserting(
    system: &mut impl System,
    search: &ExplicitSearch,
    node: NodeId,
    demand: &Marking,
    cycle: Option<&Loop>,
    meter: &Meter,
) -> Result<Trace, Stop> {
    let (start, path) = search.path(system, node, meter)?;
    let (hub, occupied) = search.state(start);
    let lap = cycle.into_iter().flat_map(|cycle| &cycle.steps).map(|&(step, _)| step);
    let steps: Vec<_> = path.iter().map(|&(step, _)| step).chain(lap).collect();
    let mut trace = staffed(system, hub, &steps, demand)?;
    for pool in system.start().pools.iter().filter(|pool| pool.least > 0) {
        let mut starts = pool.places.iter().filter(|&&place| occupied.is_endless(place));
        if starts.clone().all(|&place| trace.crowd.get(place) == 0)
            && let Some(&place) = starts.next()
        {
            trace.crowd.set(place, pool.least);
        }
    }
    let mut crowd = trace.crowd.clone();
    for ((step, count), &(_, after)) in trace.steps.iter_mut().zip(&path) {
        if let Some((from, to)) = system.action(step.action).leg() {
            if !search.state(after).1.is_endless(from) {
                *count = crowd.get(from);
            }
            crowd.remove(from, *count);
            crowd.add(to, *count)?;
        }
    }
    trace.steps.retain(|&(_, count)| count > 0);
    Ok(trace)
}
