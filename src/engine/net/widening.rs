//! Backward search that widens its goals, as in BFC (Kaiser, Kroening and Wahl).
//!
//! Most of a goal is beside the point: it cannot be covered because some small part of it cannot.
//! So each goal is cut down to a least part that no node of a forward search covers, and the search
//! guesses that nothing does. If it comes to an end, the guesses were right and the proof is small.
//!
//! Unlike BFC, this version does not undo a wrong guess piece by piece. It replays the run that
//! refutes the guess in the forward search, which learns all that lies along it, and starts again.
//! The forward search is finite and grows with every wrong guess, so the restarts come to an end.

use super::search::steps_to;
use super::system::{NetSystem, as_move};
use crate::budget::{Meter, Stop};
use crate::engine::search::backward::{Answer, Firing, Origin, Search};
use crate::engine::search::forward::Forward;
use crate::engine::system::{Explorer, Hub};
use crate::model::net::Net;
use crate::model::{Marking, Stats};

/// The forward search gets one of this many ticks.
const FORWARD_SHARE: u64 = 4;

/// Decides whether `net` can cover a target, and says what the search counted.
pub(super) fn decide(net: &Net, meter: &Meter) -> Result<(Answer, Stats), Stop> {
    let born = meter.ticks();
    let mut search = Search::new(net, meter)?;
    let mut system = NetSystem::new(net, meter)?;
    let mut forward = Forward::new(&system);
    forward.next(&mut system, meter)?;
    let (mut forward_ticks, mut restarts) = (0, 0u64);
    let answer = loop {
        let Some(goal) = search.next(meter)? else { break Answer::Safe(search.proof(meter)?) };
        let began = meter.ticks();
        let due = ((began - born) / FORWARD_SHARE).saturating_sub(forward_ticks);
        while meter.ticks() - began < due && forward.next(&mut system, meter)?.is_some() {}
        forward_ticks += meter.ticks() - began;

        let (control, marking) = search.goal(goal);
        let hub = Hub(control.0);
        let Some(mut node) = forward.covering(hub, marking, meter)? else {
            match widen(&search, marking, |part| Ok(forward.covering(hub, part, meter)?.is_some()))?
            {
                wider if wider == *marking => search.expand(goal, meter)?,
                wider => search.guess(control, wider, meter)?,
            }
            continue;
        };
        let (rest, origin) = search.way(goal);
        if let Origin::Target(target) = origin {
            let steps = [steps_to(&forward, &mut system, node, marking, meter)?, rest].concat();
            break Answer::Covered(Firing::new(net, steps, target as usize, meter)?);
        }
        for (rule, _) in rest {
            node = forward.step(&system, node, as_move(net, rule), meter)?;
        }
        search.restart(meter)?;
        restarts += 1;
    };
    let mut stats = search.stats();
    stats.extend([
        ("nodes".into(), forward.nodes().into()),
        ("wrong guesses".into(), restarts.into()),
    ]);
    Ok((answer, stats))
}

/// A least part of `goal` that is not known to be covered. The places that are easiest to fill go
/// first.
pub(super) fn widen(
    search: &Search,
    goal: &Marking,
    is_covered: impl Fn(&Marking) -> Result<bool, Stop>,
) -> Result<Marking, Stop> {
    let mut part = goal.clone();
    let mut entries = goal.entries().to_vec();
    entries.sort_by_key(|&(place, _)| search.distance(place));
    for (place, mut enough) in entries {
        let mut least = 0;
        while least < enough {
            let middle = least.midpoint(enough);
            part.set(place, middle);
            match is_covered(&part)? {
                true => least = middle + 1,
                false => enough = middle,
            }
        }
        part.set(place, enough);
    }
    Ok(part)
}
