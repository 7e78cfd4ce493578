//! Proves properties of a [`CounterSystem`] for all values of its sizes and parameters.
//!
//! A *region* is a hub state with an outcome for each of some linear tests, and holds one
//! polyhedron. More tests and finer shapes prove more and cost more, and one that is too coarse can
//! be slower than the right one. So several *rungs* take turns, with growing budgets.

mod conclusion;
mod cubes;
mod doomed;
mod hulls;
mod invariant;
mod ranking;
mod rungs;
mod samples;

pub(crate) use conclusion::Obstacle;
use conclusion::{Backward, conclude};
use hulls::Shape;
use invariant::Invariant;
use rungs::{RUNGS, TestChooser};

use crate::budget::{Meter, Stop};
use crate::ltl::Automaton;
use crate::math::linear::Var;
use crate::model::certificate::Regions;
use crate::model::counters::{CounterSystem, Hub, HubId, Sort};

const FIRST_TICKS: u64 = 1_000_000;

/// Works a system out from its `start` on, as far as affine equations leave it open what can be
/// reached. `expand` gives a hub state for some places, and the sorts of all variables so far.
pub(crate) fn chart(
    (start, sorts): (Hub, Vec<Sort>),
    mut expand: impl FnMut(HubId, Vec<Var>, &mut Vec<Sort>) -> Result<Hub, Stop>,
    meter: &Meter,
) -> Result<CounterSystem, Stop> {
    let mut system = CounterSystem { start, sorts, hubs: Vec::new() };
    let mut invariant = Invariant::new(&system, None, Vec::new(), Shape::Affine);
    while let Some((id, places)) = invariant.grow(&system, meter)? {
        let hub = expand(id, places, &mut system.sorts)?;
        system.hubs.resize_with(system.hubs.len().max(id.index() + 1), || Hub {
            is_blank: true,
            ..Hub::default()
        });
        system.hubs[id.index()] = hub;
    }
    Ok(system)
}

pub(crate) struct Proof {
    /// With the numbers of the system, and no descriptions yet.
    pub regions: Regions,
    pub rung: usize,
}

/// A proof that no run of `system` is bad, ends in a deadlock or is accepted by `automaton`.
/// `hinder` is told what stands in the way of each rung that fails.
pub(crate) fn prove(
    system: &CounterSystem,
    automaton: Option<&Automaton>,
    hinder: &dyn Fn(&Obstacle),
    meter: &Meter,
) -> Result<Option<Proof>, Stop> {
    let (mut waiting, mut running) = (RUNGS.iter().enumerate(), Vec::new());
    let (mut chooser, mut tried, mut ticks) =
        (TestChooser::new(automaton.is_some()), Vec::new(), FIRST_TICKS);
    let has_bad_states = system.hubs.iter().any(|hub| !hub.bad.is_empty());
    loop {
        // Each round takes on one more rung, and one for each that fails.
        let (mut index, mut vacancies) = (0, 1);
        while index < running.len() || vacancies > 0 {
            if index == running.len() {
                let Some((rung, &(shape, tests, backward))) = waiting.next() else { break };
                let backward = if matches!(backward, Backward::Hulls(_)) && !has_bad_states {
                    Backward::Traps
                } else {
                    backward
                };
                let attempt = (shape, chooser.choose(system, tests, meter)?, backward);
                if tried.contains(&attempt) {
                    continue;
                }
                running.push((
                    rung,
                    Invariant::new(system, automaton, attempt.1.clone(), shape),
                    backward,
                ));
                tried.push(attempt);
                vacancies -= 1;
            }
            let (rung, invariant, backward) = &mut running[index];
            // What follows the growth cannot be resumed, so it gets as much time again.
            let result =
                meter.capped(ticks, || invariant.grow(system, meter)).and_then(
                    |grown| match grown {
                        Some(None) => meter.capped(2 * ticks, || {
                            conclude((system, automaton), invariant, *backward, meter)
                        }),
                        Some(Some(_)) => Err(Stop::limit("a rung has left the system")),
                        None => Ok(None),
                    },
                );
            match result {
                Ok(Some(Ok(regions))) => return Ok(Some(Proof { regions, rung: *rung })),
                Ok(Some(Err(obstacle))) => {
                    hinder(&obstacle);
                    chooser.suspects.extend(obstacle.vars());
                }
                Ok(None) => {
                    index += 1;
                    continue;
                }
                // A hull that blows up costs only its own attempt.
                Err(Stop::Limit(_) | Stop::Memory { .. }) => {}
                Err(stop) => return Err(stop),
            }
            running.remove(index);
            vacancies += 1;
        }
        if running.is_empty() {
            return Ok(None);
        }
        ticks = ticks.saturating_mul(2).min(1 << 60);
    }
}
