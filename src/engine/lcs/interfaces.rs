//! The interfaces (S, q, a) whose S is maximal for (q, a).

use std::collections::BTreeMap;
use std::rc::Rc;

use fixedbitset::FixedBitSet;

use crate::budget::{Meter, Stop};
use crate::model::lcs::{State, Value};

/// A set of contributor states; many interfaces share one.
pub(super) type States = Rc<FixedBitSet>;

/// Each interface keeps an `Origin`, from which its engine can tell how it was reached.
pub(super) struct Interfaces<Origin = ()>(BTreeMap<(State, Value), Vec<(States, Origin)>>);

impl<Origin> Default for Interfaces<Origin> {
    fn default() -> Self {
        Interfaces(BTreeMap::new())
    }
}

impl<Origin> Interfaces<Origin> {
    pub(super) fn add(
        &mut self,
        states: &States,
        leader: State,
        value: Value,
        origin: impl FnOnce() -> Origin,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let maximal = self.0.entry((leader, value)).or_default();
        meter.tick(2 + maximal.len() * (1 + states.len() / 1024) / 4)?;
        if !maximal.iter().rev().any(|(known, _)| states.is_subset(known)) {
            maximal.retain(|(known, _)| !known.is_subset(states));
            maximal.push((Rc::clone(states), origin()));
        }
        Ok(())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&FixedBitSet, State, Value, &Origin)> {
        self.0.iter().flat_map(|(&(leader, value), maximal)| {
            maximal.iter().map(move |(states, origin)| (&**states, leader, value, origin))
        })
    }
}
