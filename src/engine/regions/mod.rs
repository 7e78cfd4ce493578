//! Proves properties of a [`CounterSystem`] for all values of its sizes and parameters.
//!
//! A *region* is a hub state with an outcome for each of some linear tests, and holds one
//! polyhedron. More tests and finer shapes prove more and cost more, and one that is too coarse can
//! be slower than the right one. So several *rungs* take turns, with growing budgets.

mod conclusion;
mod cubes;
mod doomed;
mod flows;
mod hulls;
mod invariant;
mod ranking;
mod rungs;
mod samples;
mod supports;

pub(crate) use conclusion::Obstacle;
use conclusion::{Backward, Conclusion};
use hulls::Shape;
use invariant::Invariant;
use rungs::{RUNGS, TestChooser, Tests};
pub(crate) use supports::prove_by_supports;

use crate::budget::{Meter, Stop};
use crate::ltl::Automaton;
use crate::math::linear::Var;
use crate::model::certificate::Regions;
use crate::model::counters::{CounterSystem, Hub, HubId, Sort};

/// What a rung counts as having spent before it starts.
const FIRST_TICKS: u64 = 300_000;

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
        system.set_hub(id, hub);
    }
    Ok(system)
}

pub(crate) struct Proof {
    /// With the numbers of the system, and no descriptions yet.
    pub regions: Regions,
    /// Counted from 1; supports are 0.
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
    let (mut chooser, mut tried) = (TestChooser::new(automaton.is_some()), Vec::new());
    let mut attempts =
        Vec::from_iter((0..RUNGS.len()).map(|rung| Attempt::new(system, automaton, rung)));
    let (mut failures, mut suspects) = (0, 0);
    // The later a rung, the less of the time it gets. Suspects need a few failures first.
    let urgency = |attempt: &Attempt, failures| {
        let is_early = RUNGS[attempt.rung].1 == Tests::Suspects && failures < 3;
        (is_early, attempt.spent.saturating_mul(4 + (attempt.rung as u64 + 1).pow(2)))
    };
    while let Some(index) =
        (0..attempts.len()).min_by_key(|&index| urgency(&attempts[index], failures))
    {
        let attempt = &mut attempts[index];
        let (shape, tests, methods) = RUNGS[attempt.rung];
        if attempt.invariant.is_none() {
            let tests = chooser.choose(system, tests, meter)?;
            let is_new = |method: &&Backward| !tried.contains(&(shape, tests.clone(), **method));
            attempt.methods = methods.iter().rev().filter(is_new).copied().collect();
            tried.extend(methods.iter().map(|&method| (shape, tests.clone(), method)));
            attempt.invariant = Some(Invariant::new(system, automaton, tests, shape));
        }
        let start = meter.ticks();
        let progress = meter.capped(attempt.spent, || attempt.advance(meter));
        attempt.spent += meter.ticks() - start;
        match progress {
            Ok(Some(Some(Ok(regions)))) => {
                return Ok(Some(Proof { regions, rung: attempt.rung + 1 }));
            }
            Ok(Some(Some(Err(obstacle)))) => {
                hinder(&obstacle);
                chooser.suspects.extend(obstacle.vars());
                attempt.methods.pop();
                failures += 1;
            }
            Ok(None) => {}
            // A hull that blows up costs only its own attempt.
            Ok(Some(None)) | Err(Stop::Limit(_) | Stop::Memory { .. }) => attempt.methods.clear(),
            Err(stop) => return Err(stop),
        }
        if attempt.methods.is_empty() {
            attempts.remove(index);
        }
        if attempts.is_empty()
            && std::mem::replace(&mut suspects, chooser.suspects.len()) < suspects
        {
            let again = (0..RUNGS.len()).filter(|&rung| RUNGS[rung].1 == Tests::Suspects);
            attempts.extend(again.map(|rung| Attempt::new(system, automaton, rung)));
        }
    }
    Ok(None)
}

/// One rung, as far as it has come.
struct Attempt<'a> {
    system: &'a CounterSystem,
    automaton: Option<&'a Automaton>,
    rung: usize,
    spent: u64,
    /// Those that are left, the next one last.
    methods: Vec<Backward>,
    invariant: Option<Invariant<'a>>,
    conclusion: Option<Conclusion<'a>>,
}

impl<'a> Attempt<'a> {
    fn new(system: &'a CounterSystem, automaton: Option<&'a Automaton>, rung: usize) -> Self {
        Attempt {
            system,
            automaton,
            rung,
            spent: FIRST_TICKS,
            methods: Vec::new(),
            invariant: None,
            conclusion: None,
        }
    }

    /// What its next method makes of its regions; `None` if it has nothing to try.
    fn advance(&mut self, meter: &Meter) -> Result<Option<Result<Regions, Obstacle>>, Stop> {
        let (Some(invariant), Some(&method)) = (&mut self.invariant, self.methods.last()) else {
            return Ok(None);
        };
        if invariant.grow(self.system, meter)?.is_some() {
            return Ok(None);
        }
        let conclusion = match &mut self.conclusion {
            Some(conclusion) => conclusion,
            none => none.insert(Conclusion::new(
                self.system,
                self.automaton,
                invariant.proof(self.system),
                meter,
            )?),
        };
        let obstacle = conclusion.draw(method, &mut invariant.hulls, meter)?;
        Ok(Some(obstacle.map_or_else(|| Ok(std::mem::take(&mut conclusion.proof)), Err)))
    }
}
