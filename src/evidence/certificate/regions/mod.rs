//! Checks a proof by regions. Each claim in it is that some linear constraints have no rational
//! solution, so this needs a small exact LP, and neither polyhedra nor a search.

mod graph;
mod liveness;
mod starvation;

pub(crate) use graph::{Edge, Flaw, Gap, Node, RegionGraph};
pub(crate) use liveness::{Cycles, Reason};

use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::ltl::{self, Automaton};
use crate::math::linear::Var;
use crate::model::certificate::Regions;
use crate::model::counters::{CounterSystem, HubId};
use crate::model::program::description::Descriptions;
use crate::model::program::instances::Sizes;
use crate::model::program::unfolding::Unfolding;
use crate::model::program::{Claim, Program, Property};

/// Confirms that no run of `system` is bad, ends in a deadlock or is accepted by `automaton`.
pub(crate) fn check(
    system: &CounterSystem,
    automaton: Option<&Automaton>,
    proof: &Regions,
    meter: &Meter,
) -> Result<(), Doubt> {
    let graph = RegionGraph::closed(system, automaton, proof, meter)?;
    if let Some(Gap { region, flaw, .. }) = graph.gap(0, meter)? {
        let what = match flaw {
            Flaw::Bad => "a state that breaks the property",
            Flaw::Deadlock => "a deadlock",
            Flaw::Idling => "a state in which a fair run can stay and break the property",
        };
        return Err(wrong!("region {region} holds {what}"));
    }
    let mut cycles = Cycles::new(&graph, meter)?;
    for (index, ranking) in proof.rankings.iter().enumerate() {
        require!(
            cycles.rank(ranking, meter)?,
            "a step can raise ranking {index}, or it has no lower bound"
        );
    }
    match cycles.parts.first() {
        Some(part) => Err(wrong!("nothing rules out a fair cycle through region {}", part[0].from)),
        None => Ok(()),
    }
}

/// The part of a program that `proof` speaks of, with the same numbers for hubs and variables.
fn unfold(
    (program, property): (&Program, &Property),
    sizes: Sizes,
    proof: &Regions,
    meter: &Meter,
) -> Result<CounterSystem, Doubt> {
    let (descriptions, mut unfolding) =
        (Descriptions::new(program), Unfolding::new(program, property, meter)?);
    let first_place = unfolding.sorts.len();
    for (index, place) in proof.places.iter().enumerate() {
        meter.tick(8 + place.len())?;
        let var = descriptions.read_place(place).map(|local| unfolding.place(&local));
        require!(
            var == Some(Var::new(first_place + index)),
            "place {index} is not a new one of the model"
        );
    }
    for (index, hub) in proof.hubs.iter().enumerate() {
        meter.tick(8 + hub.state.len())?;
        let state = descriptions.read_hub(&hub.state, property.bindings().0);
        let id = state.map(|state| unfolding.hub_id(state.shared, state.named));
        require!(id == Some(HubId::new(index)), "hub state {index} is not a new one of the model");
    }
    let (listed, mut supports) =
        (first_place..unfolding.sorts.len(), vec![Vec::new(); proof.hubs.len()]);
    for region in &proof.regions {
        let is_listed = region.places.iter().all(|&place| listed.contains(&(place as usize)));
        let support = supports.get_mut(region.hub as usize).filter(|_| is_listed);
        let support =
            support.ok_or_else(|| wrong!("a region names a hub or a place that is not listed"))?;
        support.extend(region.places.iter().map(|&place| Var(place)));
    }
    let mut system =
        CounterSystem { start: unfolding.start(sizes, meter)?, ..CounterSystem::default() };
    for (id, mut places) in HubId::range(proof.hubs.len()).zip(supports) {
        places.sort_unstable();
        places.dedup();
        system.hubs.push(unfolding.expand(id, places, meter)?);
    }
    system.sorts.clone_from(&unfolding.sorts);
    Ok(system)
}

pub(crate) fn check_program(
    (program, property): (&Program, &Property),
    sizes: Sizes,
    proof: &Regions,
    meter: &Meter,
) -> Result<(), Doubt> {
    let system = unfold((program, property), sizes, proof, meter)?;
    let automaton = match &property.claim {
        Claim::Ltl { formula, .. } => Some(ltl::violations(formula, meter)?),
        _ => None,
    };
    check(&system, automaton.as_ref(), proof, meter)
}
