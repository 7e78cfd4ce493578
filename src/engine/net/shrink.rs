//! Looks for a run with fewer contributors.
//!
//! What a start can cover, a larger one can too. So the fewest is found by bisection, and is
//! established by one proof that a single contributor less is not enough. Small sizes are cheap to
//! decide, so the probes begin there and double.

use super::search::Search;
use crate::budget::{Meter, Stop};
use crate::engine::search::backward::{self, Answer, Firing};
use crate::model::net::{Net, Rule};
use crate::model::{Count, Marking, OMEGA, Place, Span};

/// The ticks for each engine over all probes.
const ALLOWANCE: u64 = 2_000_000;

/// The number of contributors in a run beyond those of the least start.
fn surplus(net: &Net, start: &Marking) -> u64 {
    net.open_places().map(|place| u64::from(start.get(place) - net.initial_least.get(place))).sum()
}

/// Given a run with `known` contributors beyond the least start: another with no more, if one is
/// found, and whether the better of the two has the fewest contributors possible.
pub(super) fn shrink(
    net: &Net,
    mut known: u64,
    meter: &Meter,
) -> Result<(Option<Firing>, bool), Stop> {
    let mut allowances = [ALLOWANCE; 2];
    let (mut least, mut best) = (0, None);
    while least < known {
        let size = (least + least / 2).min(least.midpoint(known));
        match probe(net, size, &mut allowances, meter)? {
            Some(Some(firing)) => (known, best) = (surplus(net, &firing.start), Some(firing)),
            Some(None) => least = size + 1,
            None => return Ok((best, false)),
        }
    }
    // With a fixed start the forward search is mostly breadth first, so its runs are short.
    if best.is_none() && net.open_places().next().is_some() {
        allowances[1] = 0;
        best = probe(net, known, &mut allowances, meter)?.flatten();
    }
    Ok((best, true))
}

/// Whether a run exists with a surplus of `size`; `None` if the allowances do not suffice.
fn probe(
    net: &Net,
    size: u64,
    allowances: &mut [u64; 2],
    meter: &Meter,
) -> Result<Option<Option<Firing>>, Stop> {
    let Some(bounded) = bounded(net, size) else { return Ok(None) };
    for (engine, allowance) in allowances.iter_mut().enumerate().filter(|(_, left)| **left > 0) {
        let began = meter.ticks();
        let answer = meter.capped(*allowance, || match engine {
            0 => Search::new(&bounded, meter)?.run(meter),
            _ => Ok(match backward::decide(&bounded, meter)?.0 {
                Answer::Covered(firing) => Some(firing),
                Answer::Safe(_) => None,
            }),
        })?;
        *allowance = allowance.saturating_sub(meter.ticks() - began);
        let original = |Firing { mut steps, target, .. }| {
            steps.retain(|(rule, _)| rule.index() < net.rules.len());
            Firing::new(net, steps, target, meter)
        };
        if let Some(answer) = answer {
            return answer.map(original).transpose().map(Some);
        }
    }
    Ok(None)
}

/// The net with `size` contributors beyond its least start. Where several places are open, those
/// wait in a new place, from which new rules deal them out.
fn bounded(net: &Net, size: u64) -> Option<Net> {
    let size = Count::try_from(size).ok().filter(|&size| size != OMEGA)?;
    let mut bounded = net.clone();
    let open: Vec<_> = net.open_places().collect();
    let pool = if let [only] = open[..] {
        only
    } else {
        let (pool, control) = (Place::new(net.places.len()), net.initial_control);
        bounded.places.push(String::new());
        bounded.rules.extend(open.into_iter().map(|place| Rule {
            from: control,
            to: control,
            take: Marking::single(pool),
            give: Marking::single(place),
            extension: None,
            span: Span::default(),
        }));
        pool
    };
    bounded.initial_least.add(pool, size).ok()?;
    bounded.initial_most = bounded.initial_least.clone();
    Some(bounded)
}
