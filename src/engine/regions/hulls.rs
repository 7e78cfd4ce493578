//! Polyhedra that grow side by side, with the means to make them stop growing.

use std::collections::VecDeque;

use crate::budget::{Meter, Stop};
use crate::math::linear::{Form, Var};
use crate::math::polyhedron::{Cone, Polyhedron, Spread};
use crate::model::counters::{Case, CounterSystem, Sort};

/// What a hull keeps at a visit, and how many more inequalities than variables it may have meanwhile.
const LARGEST_COEFFICIENT: i64 = 2;
const MOST_INEQUALITIES: usize = 24;
const MOST_BETWEEN_VISITS: usize = 60;

/// What a region keeps of the states that reach it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// The occupied places and the affine equations. That needs no hull and no widening.
    Affine,
    /// The convex hull, widened after so many visits at which its dimension has not grown.
    Convex { delay: u32 },
}

#[derive(Default)]
pub(super) struct Hull {
    pub polyhedron: Polyhedron,
    /// What all its points meet in any case.
    bounds: Vec<Form>,
    /// As it was at the last visit.
    visited: Polyhedron,
    visits: u32,
    is_queued: bool,
}

pub(super) struct Hulls {
    pub hulls: Vec<Hull>,
    pub spread: Spread,
    shape: Shape,
    free: Vec<Var>,
    /// Those that have grown since their last visit.
    queue: VecDeque<usize>,
}

impl Hulls {
    pub(super) fn new(system: &CounterSystem, shape: Shape) -> Self {
        let free = system.numbers().filter(|&var| system.sort(var) == Sort::Integer).collect();
        Hulls { hulls: Vec::new(), spread: Spread::default(), shape, free, queue: VecDeque::new() }
    }

    pub(super) fn push(&mut self, bounds: Vec<Form>) {
        self.hulls.push(Hull { bounds, ..Hull::default() });
    }

    /// The hull to visit next. It stays that until [`Hulls::leave`], so that a visit can be redone.
    pub(super) fn due(&self) -> Option<usize> {
        self.queue.front().copied()
    }

    /// The generators of the hull that is due, which is widened if its time has come.
    pub(super) fn enter(&mut self, meter: &Meter) -> Result<Cone, Stop> {
        let index = self.queue[0];
        let Hull { polyhedron, visited, visits, .. } = &self.hulls[index];
        let has_grown =
            polyhedron.vars() != visited.vars() || polyhedron.dimension() != visited.dimension();
        let visits = if has_grown { 0 } else { visits + 1 };
        let cone = self.normalise(
            index,
            matches!(self.shape, Shape::Convex { delay } if visits >= delay),
            meter,
        )?;
        let hull = &mut self.hulls[index];
        (hull.visited, hull.visits, hull.is_queued) = (hull.polyhedron.clone(), visits, false);
        Ok(cone)
    }

    pub(super) fn leave(&mut self) {
        self.queue.pop_front();
    }

    /// All points whose variables are among `vars`.
    pub(super) fn everything(
        &mut self,
        vars: impl Iterator<Item = Var>,
        meter: &Meter,
    ) -> Result<Cone, Stop> {
        let mut all = Polyhedron::default();
        for line in vars.map(|var| Form::var(var, 0)).chain([Form::constant(1)]) {
            all.add(&line, true, &mut self.spread, meter)?;
        }
        Ok(all.generators((&[], &self.free), &[], &mut self.spread, meter)?.0)
    }

    /// The generators, after `update`, of the part of `cone` that meets `guard`.
    pub(super) fn within<'f>(
        &mut self,
        cone: &Cone,
        guard: impl IntoIterator<Item = &'f Form>,
        update: &[(Var, Form)],
        meter: &Meter,
    ) -> Result<Vec<Form>, Stop> {
        let mut part = None;
        for form in guard {
            part =
                part.as_ref().unwrap_or(cone).cut(form, false, &mut self.spread, meter)?.or(part);
            if part.as_ref().is_some_and(Cone::is_empty) {
                return Ok(Vec::new());
            }
        }
        part.as_ref().unwrap_or(cone).images(update, &mut self.spread, meter)
    }

    /// The generators of a hull as it stands.
    pub(super) fn cone(&mut self, index: usize, meter: &Meter) -> Result<Cone, Stop> {
        let Hull { polyhedron, bounds, .. } = &self.hulls[index];
        let keeps = Vec::from_iter(polyhedron.inequalities().cloned());
        Ok(polyhedron.generators((bounds, &self.free), &keeps, &mut self.spread, meter)?.0)
    }

    /// The generators of a hull, cut by its bounds and tamed. With `widens`, only inequalities of
    /// the last visit are kept.
    fn normalise(&mut self, index: usize, widens: bool, meter: &Meter) -> Result<Cone, Stop> {
        let Hull { polyhedron, bounds, visited, .. } = &self.hulls[index];
        let mut keeps = polyhedron.simplest(LARGEST_COEFFICIENT, MOST_INEQUALITIES)?;
        let (mut cone, mut normal) =
            polyhedron.generators((bounds, &self.free), &keeps, &mut self.spread, meter)?;
        if widens {
            keeps.clear();
            for form in visited.inequalities() {
                keeps.extend(
                    cone.cut(form, false, &mut self.spread, meter)?.is_none().then(|| form.clone()),
                );
            }
            (cone, normal) =
                normal.generators((bounds, &self.free), &keeps, &mut self.spread, meter)?;
        }
        if self.shape != Shape::Affine {
            self.hulls[index].polyhedron = normal;
        }
        Ok(cone)
    }

    /// Adds `generators`, which meet the bounds of the hull, and says whether it has grown.
    pub(super) fn join(
        &mut self,
        index: usize,
        generators: &[Form],
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let lacking = self.hulls[index].polyhedron.lacking(generators, &mut self.spread, meter)?;
        if !lacking.is_empty() && !std::mem::replace(&mut self.hulls[index].is_queued, true) {
            self.queue.push_back(index);
        }
        for generator in &lacking {
            let polyhedron = &mut self.hulls[index].polyhedron;
            polyhedron.add(generator, self.shape == Shape::Affine, &mut self.spread, meter)?;
            if polyhedron.inequalities().count() > polyhedron.vars().len() + MOST_BETWEEN_VISITS {
                self.normalise(index, false, meter)?;
            }
        }
        Ok(!lacking.is_empty())
    }

    /// Repeats at once the steps with these effects, which have just made the hull grow.
    pub(super) fn accelerate(
        &mut self,
        index: usize,
        effects: &[Form],
        meter: &Meter,
    ) -> Result<(), Stop> {
        if effects.is_empty() || self.shape == Shape::Affine {
            return Ok(());
        }
        for effect in effects {
            self.hulls[index].polyhedron.add(effect, false, &mut self.spread, meter)?;
        }
        self.normalise(index, false, meter).map(drop)
    }
}

/// The effect of `case`, if that is constant and nothing but the bounds of a region can keep it
/// from being taken again and again there.
pub(super) fn repeatable_effect(system: &CounterSystem, case: &Case) -> Option<Form> {
    let effect = case
        .update
        .iter()
        .map(|(var, new)| (new.terms() == [(*var, 1)]).then_some((*var, new.constant.into())));
    let effect = Form::sum(effect.collect::<Option<Vec<_>>>()?, 0).ok()?;
    let uses_up = |form: &Form| match *form.terms() {
        [(place, 1)] if system.is_place(place) => effect.coefficient(place) <= form.constant,
        _ => true,
    };
    case.guard.iter().all(uses_up).then_some(effect)
}
