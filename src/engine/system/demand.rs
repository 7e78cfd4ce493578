//! How many contributors an abstract run needs.
//!
//! Doubling the crowd for every copycat would be exponential. Counting backward from what the end
//! of the run asks for gives a polynomial number.

use rustc_hash::FxHashMap;

use super::{Hub, Move, System, Trace};
use crate::budget::Stop;
use crate::model::marking::overflow;
use crate::model::{Count, Marking, OMEGA, Place};

/// How many members are needed in each place.
pub(crate) type Demand = FxHashMap<u32, u64>;

/// A repeatable step of the crowd within an abstract run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leg {
    pub from: u32,
    pub to: u32,
    /// Someone has to take it, because the hub depends on it.
    pub forced: bool,
}

/// How many take each of `legs`, which may be none. `demand` goes from the end to the start.
pub(crate) fn staff(legs: &[Leg], demand: &mut Demand) -> Vec<u64> {
    let mut counts = vec![0; legs.len()];
    for (leg, count) in legs.iter().zip(&mut counts).rev() {
        let wanted = demand.remove(&leg.to).unwrap_or(0).max(leg.forced.into());
        *count = if leg.from == leg.to { leg.forced.into() } else { wanted };
        if wanted > 0 {
            *demand.entry(leg.from).or_default() += wanted;
        }
    }
    counts
}

/// What must be there at the start for `steps` to be possible: each a source, a target and a count.
pub(crate) fn shortfall(steps: impl DoubleEndedIterator<Item = (u32, u32, u64)>) -> Demand {
    let mut demand = Demand::default();
    for (from, to, count) in steps.rev() {
        if let Some(wanted) = demand.get_mut(&to) {
            *wanted = wanted.saturating_sub(count);
        }
        *demand.entry(from).or_default() += count;
    }
    demand.retain(|_, wanted| *wanted > 0);
    demand
}

pub(crate) fn count(members: u64) -> Result<Count, Stop> {
    Count::try_from(members).ok().filter(|&count| count != OMEGA).ok_or_else(overflow)
}

pub(crate) fn marking(demand: &Demand) -> Result<Marking, Stop> {
    demand.iter().map(|(&place, &members)| Ok((Place(place), count(members)?))).collect()
}

/// A run of repeatable `steps` from `start`, with the fewest members that end up meeting `demand`.
pub(crate) fn staffed(
    system: &impl System,
    start: Hub,
    steps: &[Move],
    demand: &Marking,
) -> Result<Trace, Stop> {
    let sources = std::iter::once(start).chain(steps.iter().map(|step| step.to));
    let leg = |(step, source): (&Move, Hub)| {
        let (from, to) = system.action(step.action).leg()?;
        Some(Leg { from: from.0, to: to.0, forced: step.to != source })
    };
    let legs: Vec<_> = steps.iter().zip(sources).filter_map(leg).collect();
    let mut demand =
        demand.entries().iter().map(|&(place, count)| (place.0, count.into())).collect();
    let mut counts = staff(&legs, &mut demand).into_iter();
    let counted = |&step: &Move| {
        let members = system.action(step.action).leg().and_then(|_| counts.next());
        Ok((step, count(members.unwrap_or(1))?))
    };
    let steps = steps.iter().map(counted).collect::<Result<_, Stop>>()?;
    Ok(Trace { start, crowd: marking(&demand)?, steps, loop_start: None })
}
