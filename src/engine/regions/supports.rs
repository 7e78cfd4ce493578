//! The cheapest proof: which places may be occupied at each hub state, with nothing counted.
//!
//! Its work is quadratic in the places, where even affine hulls take their fourth power. So it keeps
//! what needs no counting, such as the range of a variable, within reach of long programs.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;

use super::Proof;
use crate::budget::{Meter, Stop};
use crate::evidence;
use crate::math::linear::{Form, Var};
use crate::model::certificate::{Region, RegionHub, Regions};
use crate::model::counters::{CounterSystem, Hub, HubId, Sort};

#[derive(Default)]
struct Supports {
    /// For each hub state that has been reached.
    places: Vec<Option<FixedBitSet>>,
    /// Places that are new at a hub state, and the hub states that have changed.
    fresh: Vec<(HubId, Var)>,
    stale: VecDeque<HubId>,
    is_stale: FixedBitSet,
}

impl Supports {
    /// Adds the places that the cases of `hub` leave occupied.
    fn follow(&mut self, hub: &Hub, sorts: &[Sort], meter: &Meter) -> Result<(), Stop> {
        let mut before = FixedBitSet::with_capacity(sorts.len());
        before.extend(hub.places.iter().map(|place| place.index()));
        for case in &hub.cases {
            meter.tick(2 + case.update.len() + sorts.len() / 256)?;
            let (mut after, target) = (before.clone(), case.target);
            for (var, new) in &case.update {
                let is_place = matches!(sorts[var.index()], Sort::Place(_));
                after.set(var.index(), is_place && *new != Form::constant(0));
            }
            self.places.resize(self.places.len().max(target.index() + 1), None);
            let known = &mut self.places[target.index()];
            if known.as_ref().is_some_and(|known| after.is_subset(known)) {
                continue;
            }
            let known = known.get_or_insert_default();
            self.fresh.extend(after.difference(known).map(|place| (target, Var::new(place))));
            known.union_with(&after);
            self.is_stale.grow(self.places.len());
            if !self.is_stale.put(target.index()) {
                self.stale.push_back(target);
            }
        }
        Ok(())
    }

    /// What to work out next, and whether that is all of a hub state. A new place is first taken
    /// alone, which finds the places after it without the cost of all the others.
    fn next(&mut self) -> Option<(HubId, Vec<Var>, bool)> {
        if let Some((id, place)) = self.fresh.pop() {
            return Some((id, vec![place], false));
        }
        let id = self.stale.pop_front()?;
        self.is_stale.remove(id.index());
        let places = self.places[id.index()].iter().flat_map(FixedBitSet::ones);
        Some((id, places.map(Var::new).collect(), true))
    }
}

/// A system and a proof that no state of it is bad, unless a bad one turns up among the supports.
/// The arguments are those of [`chart`](super::chart).
pub(crate) fn prove_by_supports(
    (start, sorts): (Hub, Vec<Sort>),
    mut expand: impl FnMut(HubId, Vec<Var>, &mut Vec<Sort>) -> Result<Hub, Stop>,
    meter: &Meter,
) -> Result<Option<(CounterSystem, Proof)>, Stop> {
    if !start.bad.is_empty() {
        return Ok(None);
    }
    let (mut system, mut supports) =
        (CounterSystem { start, sorts, hubs: Vec::new() }, Supports::default());
    supports.follow(&system.start, &system.sorts, meter)?;
    while let Some((id, places, is_whole)) = supports.next() {
        let hub = expand(id, places, &mut system.sorts)?;
        if !hub.bad.is_empty() {
            return Ok(None);
        }
        supports.follow(&hub, &system.sorts, meter)?;
        if is_whole {
            system.set_hub(id, hub);
        }
    }
    let region = |(index, hub): (usize, &Hub)| Region {
        hub: index as u32,
        places: hub.places.iter().map(|place| place.0).collect(),
        ..Region::default()
    };
    let regions = Regions {
        hubs: vec![RegionHub::default(); system.hubs.len()],
        regions: system.hubs.iter().enumerate().filter(|hub| !hub.1.is_blank).map(region).collect(),
        ..Regions::default()
    };
    evidence::regions::check(&system, None, &regions, meter)
        .map_err(|doubt| doubt.into_stop("supports prove nothing: "))?;
    Ok(Some((system, Proof { regions, rung: 0 })))
}
