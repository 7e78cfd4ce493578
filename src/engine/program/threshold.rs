//! Fair crowds and deadlock, which need to know that a place is empty.
//!
//! Counts are exact up to a threshold. With threshold 0 and repeatable steps that is exact: a step
//! either keeps its source or deserts it. Otherwise it over-approximates, so a failure counts only
//! once a search with a fixed number of contributors shows it.

use super::query::Query;
use super::safety;
use crate::budget::{Meter, Stop};
use crate::engine::liveness::cycle::CycleLog;
use crate::engine::liveness::{self, Loop};
use crate::engine::schedule::{Finding, Outcome};
use crate::engine::search::certify::Reasons;
use crate::engine::search::explicit::ExplicitSearch;
use crate::engine::search::threshold::Thresholds;
use crate::engine::system::demand::staffed;
use crate::engine::system::{NodeId, System, Trace};
use crate::model::Marking;

/// `None` if the abstraction shows a failure that may be spurious.
pub(super) fn attempt(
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
