//! The paper's composition: a reachability algorithm gives interfaces, and CYC judges each.

use std::ops::ControlFlow;

use fixedbitset::FixedBitSet;

use super::cyc::{self, CycleCheck, Interface};
use super::interfaces::{Interfaces, States};
use super::reachability::Reachability;
use super::steps::{Crowd, Outgoing, StepId, components, steps};
use super::{saturation, subset, witness};
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{Engine, Finding, Outcome};
use crate::model::lcs::{Check, CheckKind, Lcs, State, Value};

pub(super) fn decide<R: Reachability>(
    mut table: R,
    crowd: &Crowd,
    check: &Check,
    meter: &Meter,
) -> Result<Finding, Stop> {
    let lcs = crowd.lcs;
    let finals = lcs.finals(check);
    let reached = maximal(&mut table, &finals, check.kind == CheckKind::Never, meter)?;
    let leader = Outgoing::new(&lcs.leader, |_| true);
    let (mut found, mut checked, mut rounds) = (None, 0, 0);
    for (states, state, value, origin) in reached.iter() {
        if check.kind != CheckKind::Never {
            let interface = Interface { states, leader: state, value };
            let answer = cyc::check(
                crowd,
                &leader,
                interface,
                check.kind == CheckKind::FinitelyEntered,
                meter,
            )?;
            (checked, rounds) = (checked + 1, rounds + answer.rounds.len() + 1);
            if !answer.exists {
                continue;
            }
        }
        found = Some((state, origin));
        break;
    }
    let outcome = match found {
        Some((state, origin)) => {
            realise(crowd, check, state, &table.leader_steps(origin, meter)?, meter)?
        }
        None => Outcome::NoRun(None),
    };
    let mut finding = Finding::new(outcome);
    finding.stats = table.stats(found.map(|(_, origin)| origin));
    Ok(match check.kind {
        CheckKind::Never => finding,
        _ => finding.stat("interfaces checked", checked).stat("fixed-point rounds", rounds),
    })
}

/// The maximal interfaces whose leader state is `wanted`, or just the first one.
fn maximal<R: Reachability>(
    table: &mut R,
    wanted: &[bool],
    first_only: bool,
    meter: &Meter,
) -> Result<Interfaces<R::Origin>, Stop> {
    let mut reached = Interfaces::default();
    let mut keep = |states: &States, leader, value, origin: &dyn Fn() -> R::Origin| {
        reached.add(states, leader, value, origin, meter)?;
        Ok(if first_only { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    };
    table.explore(wanted, &mut keep, meter)?;
    Ok(reached)
}

/// A concrete run in which the leader keeps to `stem`, and then to the component of `last`.
fn realise(
    crowd: &Crowd,
    check: &Check,
    last: State,
    stem: &[StepId],
    meter: &Meter,
) -> Result<Outcome, Stop> {
    let leader = &crowd.lcs.leader;
    let components = components(leader, |_| true);
    let in_loop = |state: State| {
        check.kind != CheckKind::Never && components.together(state.index(), last.index())
    };
    let mut allowed: Vec<_> =
        steps(leader).map(|(_, step)| in_loop(step.from) && in_loop(step.to)).collect();
    stem.iter().for_each(|step| allowed[step.index()] = true);
    let outcome =
        saturation::decide(crowd, check, |step| allowed[step.index()], false, meter)?.outcome;
    let run = outcome.into_run().ok_or_else(|| Stop::internal("an interface has no run"))?;
    Ok(Outcome::Run(run))
}

/// The reachable interfaces whose set is maximal for their leader state and value.
pub(crate) fn interfaces(
    lcs: &Lcs,
    engine: Engine,
    meter: &Meter,
) -> Result<Vec<(Vec<State>, State, Value)>, Stop> {
    fn listed<Origin>(
        interfaces: &Interfaces<Origin>,
        meter: &Meter,
    ) -> Result<Vec<(Vec<State>, State, Value)>, Stop> {
        let list = interfaces.iter().map(|(states, leader, value, _)| {
            meter.tick(1 + states.count_ones(..) / 8)?;
            Ok((states.ones().map(State::new).collect(), leader, value))
        });
        let mut list = list.collect::<Result<Vec<(Vec<State>, _, _)>, Stop>>()?;
        list.sort_by(|a, b| (a.1, a.2, &a.0).cmp(&(b.1, b.2, &b.0)));
        Ok(list)
    }
    let (crowd, all) = (Crowd::new(lcs), vec![true; lcs.leader.states.len()]);
    match engine {
        Engine::Subset => {
            listed(&maximal(&mut subset::SubsetTable::new(&crowd), &all, false, meter)?, meter)
        }
        Engine::Witness => listed(
            &maximal(&mut witness::WitnessTable::new(&crowd, meter)?, &all, false, meter)?,
            meter,
        ),
        _ => listed(&saturation::interfaces(&crowd, meter)?, meter),
    }
}

/// CYC on the interface (`states`, `leader`, `value`).
pub(crate) fn cycle(
    lcs: &Lcs,
    (states, leader, value): (&[State], State, Value),
    moving: bool,
    meter: &Meter,
) -> Result<CycleCheck, Stop> {
    let mut set = FixedBitSet::with_capacity(lcs.contributor.states.len());
    set.extend(states.iter().map(|state| state.index()));
    let steps = Outgoing::new(&lcs.leader, |_| true);
    cyc::check(&Crowd::new(lcs), &steps, Interface { states: &set, leader, value }, moving, meter)
}
