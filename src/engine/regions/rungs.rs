//! The attempts at a proof, from the cheapest on, and the tests by which each tells regions apart.

use std::collections::BTreeSet;

use super::conclusion::Backward::{self, Cubes, Hulls, Traps};
use super::hulls::Shape;
use super::samples;
use crate::budget::{Meter, Stop};
use crate::math::linear::{Form, Var};
use crate::model::counters::{CounterSystem, Hub};

/// Each sort includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tests {
    /// The assumptions, and for `ltl` the atoms.
    Fewest,
    /// The comparisons that the steps make at the hub state, and whether each wait set is empty.
    Local,
    /// Whether each singular place holds none, one or more.
    Singular,
    /// The comparisons of the property, and those of other hub states that name no place.
    All,
    /// Whether the places that have stood in the way of earlier rungs are empty.
    Suspects,
}

const EARLY: Shape = Shape::Convex { delay: 2 };
const LATE: Shape = Shape::Convex { delay: 6 };

/// Each with the methods to try, in turn, on what it leaves open.
pub(super) const RUNGS: [(Shape, Tests, &[Backward]); 11] = [
    (Shape::Affine, Tests::Fewest, &[Traps]),
    (Shape::Affine, Tests::Local, &[Traps, Cubes]),
    (Shape::Affine, Tests::Singular, &[Traps, Cubes]),
    (EARLY, Tests::Singular, &[Traps, Cubes]),
    (EARLY, Tests::Local, &[Traps, Hulls(EARLY)]),
    (Shape::Affine, Tests::All, &[Traps, Hulls(EARLY), Cubes]),
    (EARLY, Tests::All, &[Traps, Hulls(EARLY), Cubes]),
    (LATE, Tests::All, &[Traps, Hulls(LATE)]),
    (Shape::Affine, Tests::Suspects, &[Traps, Hulls(EARLY), Cubes]),
    (EARLY, Tests::Suspects, &[Traps, Hulls(EARLY), Cubes]),
    (LATE, Tests::Suspects, &[Traps, Hulls(LATE)]),
];

#[derive(Default)]
pub(super) struct TestChooser {
    is_temporal: bool,
    pub suspects: BTreeSet<Var>,
    singular: Option<Vec<Var>>,
}

impl TestChooser {
    pub(super) fn new(is_temporal: bool) -> Self {
        TestChooser { is_temporal, ..TestChooser::default() }
    }

    /// For each hub state.
    pub(super) fn choose(
        &mut self,
        system: &CounterSystem,
        tests: Tests,
        meter: &Meter,
    ) -> Result<Vec<Vec<Form>>, Stop> {
        if tests >= Tests::Singular && self.singular.is_none() {
            self.singular = Some(samples::singular_places(system, meter)?);
        }
        let everywhere =
            system.hubs.iter().flat_map(|hub| hub.comparisons.iter().chain(&hub.observations));
        let mut everywhere =
            Vec::from_iter(everywhere.filter(|test| {
                tests >= Tests::All && test.vars().all(|var| !system.is_place(var))
            }));
        everywhere.sort_unstable();
        everywhere.dedup();
        let of_hub = |hub: &Hub| {
            let is_there = |place: &&Var| hub.places.binary_search(place).is_ok();
            let singular = self
                .singular
                .iter()
                .flatten()
                .filter(is_there)
                .filter(|_| tests >= Tests::Singular);
            let suspects =
                self.suspects.iter().filter(is_there).filter(|_| tests >= Tests::Suspects);
            let mut chosen = system.start.comparisons.clone();
            chosen.extend(
                hub.observations
                    .iter()
                    .filter(|_| self.is_temporal || tests >= Tests::All)
                    .cloned(),
            );
            chosen.extend(hub.comparisons.iter().filter(|_| tests >= Tests::Local).cloned());
            chosen.extend(everywhere.iter().copied().cloned());
            chosen.extend(singular.flat_map(|&place| [Form::var(place, -1), Form::var(place, -2)]));
            chosen.extend(suspects.map(|&place| Form::var(place, -1)));
            chosen.sort_unstable();
            chosen.dedup();
            meter.tick(4 + 4 * chosen.len()).map(|()| chosen)
        };
        system.hubs.iter().map(of_hub).collect()
    }
}
