//! Checks a list of all states: it holds the starts, is closed under steps, and holds no failure.

pub(crate) mod cycles;

use cycles::Product;

use super::idling::Idling;
use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::ltl;
use crate::model::certificate::States;
use crate::model::program::description::Descriptions;
use crate::model::program::instances::{Instances, Sizes};
use crate::model::program::machine::{Group, State};
use crate::model::program::space::StateSpace;
use crate::model::program::state_table::StateId;
use crate::model::program::{Claim, Program, Property};

pub(super) fn check(
    (program, property): (&Program, &Property),
    sizes: Sizes,
    proof: &States,
    meter: &Meter,
) -> Result<(), Doubt> {
    let descriptions = Descriptions::new(program);
    meter.tick(proof.hubs.iter().chain(&proof.places).map(Vec::len).sum())?;
    let hubs = proof.hubs.iter().map(|hub| descriptions.read_hub(hub, property.bindings().0));
    let hubs: Vec<_> =
        hubs.collect::<Option<_>>().ok_or_else(|| wrong!("a hub state is not one of the model"))?;
    let places = proof.places.iter().map(|place| descriptions.read_place(place));
    let places: Vec<_> =
        places.collect::<Option<_>>().ok_or_else(|| wrong!("a place is not one of the model"))?;
    let (mut instances, mut listed) =
        (Instances::new(program, sizes, meter)?, proof.instances.iter());
    while let Some(instance) = instances.next(meter)? {
        let states = listed.find(|listed| listed.constants == instance);
        let states = states.ok_or_else(|| {
            wrong!("it has no states for {}", program.describe_instance(&instance))
        })?;
        let mut space = StateSpace::new(program, property, &instance, meter)?;
        for (hub, counts) in &states.states {
            let group = |&(place, count): &(u32, u32)| {
                Some(Group { local: places.get(place as usize)?.clone(), count: count.into() })
            };
            let state = hubs.get(*hub as usize).zip(counts.iter().map(group).collect());
            let (hub, crowd) =
                state.ok_or_else(|| wrong!("a state names a hub or a place that is not listed"))?;
            space.table.number(&mut State { crowd, ..hub.clone() }, meter)?;
        }
        check_instance(&mut space, meter)?;
    }
    Ok(())
}

fn check_instance(space: &mut StateSpace, meter: &Meter) -> Result<(), Doubt> {
    let (property, listed, mut starts) = (space.property, space.table.len(), Vec::new());
    let started = space.starts(|start| starts.push(start), meter)?;
    require!(started.is_ok() && space.table.len() == listed, "a first state is not listed");
    let mut graph = Vec::new();
    for state in StateId::range(listed) {
        space.load(state);
        let at = state.index();
        let letter = space
            .letter(meter)?
            .map_err(|fault| wrong!("in state {at}, the property faults: {fault}"))?;
        let mut successors = Vec::new();
        let summary = space.expand(|step| successors.push(step.to), meter)?;
        require!(
            space.table.len() == listed,
            "a step from state {at} leads to one that is not listed"
        );
        let is_bad = match property.claim {
            Claim::Assertions => summary.faults,
            Claim::DeadlockFree => summary.is_deadlock,
            _ => letter.is_some_and(|letter| property.is_broken_by(letter)),
        };
        require!(!is_bad, "state {at} breaks the property");
        if let Claim::Ltl { .. } = property.claim {
            graph.push((letter.unwrap_or_default(), summary.may_idle, successors));
        }
    }
    let Claim::Ltl { formula, .. } = &property.claim else { return Ok(()) };
    let automaton = ltl::violations(formula, meter)?;
    let (mut product, mut idling, mut node) = (Product::new(&automaton), Idling::default(), 0);
    product.nodes.extend(starts.into_iter().map(|start| (start, 0)));
    while let Some(&(state, reader)) = product.nodes.get_index(node) {
        let (letter, may_idle, successors) = &graph[state.index()];
        let idles = *may_idle && idling.is_accepted(&automaton, (reader, *letter), meter)?;
        require!(!idles, "a fair run can stay in state {} and break the property", state.index());
        product.expand(node, *letter, successors, meter)?;
        node += 1;
    }
    require!(product.fair_component(space, meter)?.is_none(), "a fair cycle breaks the property");
    Ok(())
}
