//! Grows a polyhedron in each region until every step from every region lands inside regions.
//!
//! Nothing here has to be trusted: the checker confirms the result.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::hulls::{Hulls, Shape, repeatable_effect};
use crate::budget::{Meter, Stop};
use crate::ltl::Automaton;
use crate::math::linear::{Form, Var};
use crate::math::polyhedron::Cone;
use crate::model::certificate::{Region, RegionHub, Regions};
use crate::model::counters::{Actor, Case, CounterSystem, HubId};

/// A hub state, a state of the automaton, and the outcomes of the hub's tests.
type Key = (HubId, u32, Vec<bool>);

/// A hub state at which more places may be occupied than the system has been worked out for.
pub(super) type Uncharted = (HubId, Vec<Var>);

/// A cone after each constraint of a guard, where that has changed it.
type Cuts<'g> = Vec<(&'g Form, Option<Cone>)>;

pub(super) struct Invariant<'a> {
    automaton: Option<&'a Automaton>,
    /// For each hub state; one that has no entry has no tests.
    tests: Vec<Vec<Form>>,
    /// In the order of their hulls.
    regions: IndexSet<Key, FxBuildHasher>,
    pub hulls: Hulls,
    has_started: bool,
}

impl<'a> Invariant<'a> {
    pub(super) fn new(
        system: &CounterSystem,
        automaton: Option<&'a Automaton>,
        tests: Vec<Vec<Form>>,
        shape: Shape,
    ) -> Self {
        Invariant {
            automaton,
            tests,
            regions: IndexSet::default(),
            hulls: Hulls::new(system, shape),
            has_started: false,
        }
    }

    /// Goes on to the fixed point. If it is stopped, or `system` is too small, it can be called again.
    pub(super) fn grow(
        &mut self,
        system: &CounterSystem,
        meter: &Meter,
    ) -> Result<Option<Uncharted>, Stop> {
        if !self.has_started {
            let all = self
                .hulls
                .everything(system.numbers().chain(system.start.places.iter().copied()), meter)?;
            self.take_all(system, (None, &all), system.start.cases.iter(), &[0], meter)?;
            self.has_started = true;
        }
        while let Some(region) = self.hulls.due() {
            let (hub, vars) = (self.regions[region].0, self.hulls.hulls[region].polyhedron.vars());
            let places = Vec::from_iter(vars.iter().copied().filter(|&var| system.is_place(var)));
            let charted = system.hubs.get(hub.index()).filter(|hub| !hub.is_blank);
            if charted.is_none_or(|hub| {
                places.iter().any(|place| hub.places.binary_search(place).is_err())
            }) {
                return Ok(Some((hub, places)));
            }
            self.visit(system, (region, &places), meter)?;
            self.hulls.leave();
        }
        Ok(None)
    }

    fn tests(&self, hub: HubId) -> &[Form] {
        self.tests.get(hub.index()).map_or(&[], Vec::as_slice)
    }

    fn visit(
        &mut self,
        system: &CounterSystem,
        (region, places): (usize, &[Var]),
        meter: &Meter,
    ) -> Result<(), Stop> {
        let (cone, (hub, state, _)) = (self.hulls.enter(meter)?, &self.regions[region]);
        let (hub, state) = (system.hub(*hub), *state);
        let is_there = |case: &&Case| !matches!(case.mover, Some(Actor::Place(place)) if places.binary_search(&place).is_err());
        let cases = hub.cases.iter().filter(is_there);
        let Some(automaton) = self.automaton else {
            return self.take_all(system, (Some(region), &cone), cases, &[0], meter);
        };
        let mut cuts = Cuts::new();
        for (guard, letter) in &hub.readings {
            let targets = Vec::from_iter(
                automaton.successors(state, *letter).into_iter().map(|(state, _)| state),
            );
            if !targets.is_empty() && self.cut(&cone, &mut cuts, guard, meter)? {
                self.take_all(
                    system,
                    (Some(region), last(&cone, &cuts)),
                    cases.clone(),
                    &targets,
                    meter,
                )?;
            }
        }
        Ok(())
    }

    /// Makes `cuts` those of `cone` by `guard`, and says whether anything is left. The guards of one
    /// mover begin alike, so what `cuts` holds already is used again.
    fn cut<'g>(
        &mut self,
        cone: &Cone,
        cuts: &mut Cuts<'g>,
        guard: &'g [Form],
        meter: &Meter,
    ) -> Result<bool, Stop> {
        cuts.truncate(cuts.iter().zip(guard).take_while(|((done, _), form)| done == form).count());
        while let Some(form) = guard.get(cuts.len()).filter(|_| !last(cone, cuts).is_empty()) {
            cuts.push((form, last(cone, cuts).cut(form, false, &mut self.hulls.spread, meter)?));
        }
        Ok(!last(cone, cuts).is_empty())
    }

    fn take_all<'c>(
        &mut self,
        system: &CounterSystem,
        (from, cone): (Option<usize>, &Cone),
        cases: impl Iterator<Item = &'c Case>,
        targets: &[u32],
        meter: &Meter,
    ) -> Result<(), Stop> {
        let (mut cuts, mut effects) = (Cuts::new(), Vec::new());
        for case in cases {
            if self.cut(cone, &mut cuts, &case.guard, meter)?
                && self.take((from, last(cone, &cuts)), case, targets, meter)?
            {
                effects.extend(repeatable_effect(system, case));
            }
        }
        from.map_or(Ok(()), |region| self.hulls.accelerate(region, &effects, meter))
    }

    /// Adds what `case` makes of `cone` to the regions that it falls into. Says whether `from` has grown.
    fn take(
        &mut self,
        (from, cone): (Option<usize>, &Cone),
        case: &Case,
        targets: &[u32],
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let (mut open, mut has_grown) = (vec![(None, Vec::new())], false);
        let tests = self.tests.get(case.target.index()).map_or(&[][..], Vec::as_slice);
        'parts: while let Some((part, mut outcomes)) = open.pop() {
            let (part, spread) = (part.as_ref().unwrap_or(cone), &mut self.hulls.spread);
            let images = part.images(&case.update, spread, meter)?;
            while let Some(test) = tests.get(outcomes.len()) {
                let products = spread.products(test, images.iter(), meter)?;
                let holds = products.iter().all(|&product| product >= 0);
                if holds
                    || products
                        .iter()
                        .zip(&images)
                        .all(|(&product, image)| product <= -image.constant)
                {
                    outcomes.push(holds);
                    continue;
                }
                let test = test.before(&case.update)?.tightened();
                for (holds, form) in [(false, test.complement()), (true, test)] {
                    let smaller =
                        part.cut(&form, false, spread, meter)?.unwrap_or_else(|| part.clone());
                    open.extend(
                        (!smaller.is_empty())
                            .then(|| (Some(smaller), [&outcomes[..], &[holds]].concat())),
                    );
                }
                continue 'parts;
            }
            for &state in targets {
                let (region, is_new) =
                    self.regions.insert_full((case.target, state, outcomes.clone()));
                if is_new {
                    self.hulls.push(
                        tests
                            .iter()
                            .zip(&outcomes)
                            .map(|(test, &holds)| test.outcome(holds))
                            .collect(),
                    );
                }
                has_grown |= self.hulls.join(region, &images, meter)? && Some(region) == from;
            }
        }
        Ok(has_grown)
    }

    /// The regions as the checker takes them, with no descriptions yet.
    pub(super) fn proof(&self, system: &CounterSystem) -> Regions {
        let regions =
            self.regions.iter().zip(&self.hulls.hulls).map(|((hub, automaton, outcomes), hull)| {
                let (polyhedron, vars) = (&hull.polyhedron, hull.polyhedron.vars());
                let zeros = system
                    .numbers()
                    .filter(|var| vars.binary_search(var).is_err())
                    .map(|var| Form::var(var, 0));
                Region {
                    hub: hub.0,
                    automaton: *automaton,
                    outcomes: outcomes.clone(),
                    places: vars
                        .iter()
                        .filter(|&&var| system.is_place(var))
                        .map(|var| var.0)
                        .collect(),
                    equations: polyhedron.equations().iter().cloned().chain(zeros).collect(),
                    inequalities: polyhedron.inequalities().cloned().collect(),
                    excluded: Vec::new(),
                }
            });
        let hubs = HubId::range(system.hubs.len())
            .map(|hub| RegionHub { state: Vec::new(), tests: self.tests(hub).to_vec() });
        Regions { hubs: hubs.collect(), regions: regions.collect(), ..Regions::default() }
    }
}

fn last<'c>(cone: &'c Cone, cuts: &'c Cuts) -> &'c Cone {
    cuts.iter().rev().find_map(|(_, cone)| cone.as_ref()).unwrap_or(cone)
}
