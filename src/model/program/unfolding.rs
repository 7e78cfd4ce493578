//! A program and a property as a [`CounterSystem`].
//!
//! The hub is the finite shared memory with the leaders, the bound contributors and those whom a
//! reference names. The variables are the sizes, the parameters, the counters, and the number of
//! other contributors in each local state.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::instances::Sizes;
use super::machine::{Class, Group, Local, Machine, State, Symbolic};
use super::reduction::Reduction;
use super::{Claim, Program, Property};
use crate::budget::{Meter, Stop};
use crate::math::linear::{Form, Var};
use crate::model::counters::{Actor, Case, Hub, HubId, Sort};

pub(crate) struct Unfolding<'a> {
    pub program: &'a Program,
    property: &'a Property,
    machine: Machine<'a, Symbolic>,
    pub reduction: Reduction<'a>,
    counters: Vec<(Option<usize>, usize)>,
    /// The shared cells and the named processes, with 0 in each counter.
    hubs: IndexSet<(Vec<i64>, Vec<Local>), FxBuildHasher>,
    places: IndexSet<Local, FxBuildHasher>,
    pub sorts: Vec<Sort>,
}

impl<'a> Unfolding<'a> {
    pub(crate) fn new(
        program: &'a Program,
        property: &'a Property,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let mut sorts = vec![Sort::Constant; program.constants()];
        let counters = program.hub_cells().filter(|(_, cell)| cell.growing_start.is_some());
        sorts.extend(
            counters.map(|(_, cell)| if cell.low < 0 { Sort::Integer } else { Sort::Natural }),
        );
        let free =
            Var::range(sorts.len()).filter(|var| sorts[var.index()] == Sort::Integer).collect();
        Ok(Unfolding {
            program,
            property,
            machine: Machine::new(program, Symbolic::new(free)),
            reduction: Reduction::new(program, property, meter)?,
            counters: program.counters(),
            hubs: IndexSet::default(),
            places: IndexSet::default(),
            sorts,
        })
    }

    pub(crate) fn hub_id(&mut self, shared: Vec<i64>, named: Vec<Local>) -> HubId {
        HubId::new(self.hubs.insert_full((shared, named)).0)
    }

    pub(crate) fn hub_state(&self, hub: HubId) -> State {
        let (shared, named) = self.hubs[hub.index()].clone();
        let bound =
            (self.program.leaders().count()..).take(self.property.bindings().0.len()).collect();
        State { shared, named, bound, ..State::default() }
    }

    fn first_place(&self) -> usize {
        self.program.constants() + self.counters.len()
    }

    pub(crate) fn place(&mut self, local: &Local) -> Var {
        let index = self.places.get_index_of(local).unwrap_or_else(|| {
            self.sorts.push(Sort::Place(self.program.process(local.process).fairness));
            self.places.insert_full(local.clone()).0
        });
        Var::new(self.sorts.len() - self.places.len() + index)
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = &Local> {
        self.places.iter()
    }

    pub(crate) fn local(&self, place: Var) -> &Local {
        &self.places[place.index() - self.first_place()]
    }

    /// For each kind, the equation that its size is the sum of its `places` and of those in `hub`.
    pub(crate) fn census(&self, hub: HubId, places: &[Var]) -> Result<Vec<Form>, Stop> {
        let equation = |(kind, size)| {
            let named =
                self.hubs[hub.index()].1.iter().filter(|local| local.process == kind).count();
            let places = places.iter().filter(|&&place| self.local(place).process == kind);
            Form::sum(places.map(|&place| (place, 1)).chain([(Var(size), -1)]), named as i128)
        };
        self.program.kinds().zip(0..).map(equation).collect()
    }

    /// The sizes and parameters as variables, and a group for each of `places`.
    fn blank(&mut self, places: &[Var]) -> State {
        let numbers = &mut self.machine.numbers;
        numbers.clear();
        let constants = Vec::from_iter(
            Var::range(self.program.constants()).map(|var| numbers.give(Form::var(var, 0))),
        );
        let mut state = self.program.blank(&constants, numbers.give(Form::constant(1)));
        for &place in places {
            let count = self.machine.numbers.give(Form::var(place, 0));
            state.crowd.push(Group { local: self.local(place).clone(), count });
        }
        state
    }

    /// See [`CounterSystem::start`](crate::model::counters::CounterSystem::start).
    pub(crate) fn start(&mut self, sizes: Sizes, meter: &Meter) -> Result<Hub, Stop> {
        let mut hub = Hub::default();
        let mut given = self.program.bounds(sizes);
        hub.comparisons.extend(given.iter().map(Form::as_test));
        for (kind, size) in self.program.kinds().zip(0..) {
            let mut places = Vec::new();
            for start in self.reduction.starts(kind, meter)? {
                let ends = self.reduction.merged(&start, meter)?.to_vec();
                places.extend(
                    ends.iter()
                        .chain(ends.is_empty().then_some(&start))
                        .map(|local| self.place(local)),
                );
            }
            places.sort_unstable();
            places.dedup();
            let rest =
                Form::sum(places.iter().map(|&place| (place, -1)).chain([(Var(size), 1)]), 0)?;
            given.extend([rest.negated(), rest]);
            hub.places.extend(places);
        }
        hub.places.sort_unstable();
        let blank = self.blank(&hub.places);
        self.machine.rewind();
        while let Some(way) = self.machine.next_start(&blank, self.property.bindings().0, meter)? {
            let guard = [given.clone(), self.machine.numbers.guard()].concat();
            hub.comparisons.extend(self.machine.numbers.comparisons());
            if way.is_err() {
                hub.bad.push(guard);
                continue;
            }
            let case = self.case((&blank, &hub.places), self.machine.after.clone(), None, meter)?;
            hub.cases.push(Case { guard, ..case });
        }
        Ok(hub.tidied())
    }

    /// All that can happen at `id` while only `places` are occupied.
    pub(crate) fn expand(
        &mut self,
        id: HubId,
        places: Vec<Var>,
        meter: &Meter,
    ) -> Result<Hub, Stop> {
        let (program, property) = (self.program, self.property);
        let State { sizes, parameters, crowd, .. } = self.blank(&places);
        let mut before = State { sizes, parameters, crowd, ..self.hub_state(id) };
        for (&at, var) in self.counters.iter().zip(program.constants()..) {
            *before.hub_cell_mut(at) = self.machine.numbers.give(Form::var(Var::new(var), 0));
        }
        let named =
            (0..before.named.len()).map(|at| property.fairness(program, &before, Class::Named(at)));
        let mut hub = Hub { named: named.collect(), places, ..Hub::default() };
        before.classes().try_for_each(|class| self.steps(&before, class, &mut hub, meter))?;
        self.judge(&before, &mut hub, meter)?;
        let count = |counts: &dyn Fn(&super::Point) -> bool| {
            let is_counted = |local: &Local| counts(local.point(program));
            let places = hub.places.iter().copied().filter(|&place| is_counted(self.local(place)));
            Form::total(
                places,
                before.named.iter().filter(|local| is_counted(local)).count() as i64 - 1,
            )
        };
        let sets = super::WaitSetId::range(program.wait_sets.len());
        let asleep =
            sets.map(|set| count(&|point| point.sleep.is_some_and(|sleep| sleep.set == set)));
        let asleep: Vec<_> = asleep.filter(|some| some.constant < 0).collect();
        hub.unrest =
            matches!(property.claim, Claim::DeadlockFree).then(|| count(&|point| !point.resting));
        hub.comparisons.extend(asleep);
        Ok(hub.tidied())
    }

    fn steps(
        &mut self,
        before: &State,
        class: Class,
        hub: &mut Hub,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let program = self.program;
        for transition in &before.local(class).point(program).transitions {
            self.machine.rewind();
            while let Some(way) = self.machine.next_step(before, (class, transition), meter)? {
                let guard = self.machine.numbers.guard();
                hub.comparisons.extend(self.machine.numbers.comparisons());
                let Ok(mover) = way else {
                    hub.bad
                        .extend(matches!(self.property.claim, Claim::Assertions).then_some(guard));
                    continue;
                };
                let reached = self.machine.after.named[mover].clone();
                let ends = self.reduction.merged(&reached, meter)?.to_vec();
                // The steps that follow at once, or on being woken, are turns even after a `maybe`.
                let is_turn = !transition.is_maybe
                    || !ends.is_empty()
                    || reached.point(program).sleep.is_some();
                for end in ends.iter().chain(ends.is_empty().then_some(&reached)) {
                    let mut after = self.machine.after.clone();
                    self.hurry_the_woken(before, &mut after, meter)?;
                    after.named[mover] = end.clone();
                    let case =
                        self.case((before, &hub.places), after, is_turn.then_some(mover), meter)?;
                    let (mover, is_sure) = (Some(actor(class, &hub.places)), !transition.is_maybe);
                    hub.cases.push(Case {
                        guard: guard.clone(),
                        mover,
                        is_sure,
                        is_turn,
                        span: transition.span,
                        ..case
                    });
                }
            }
        }
        Ok(())
    }

    /// Where `class` of the last way was in `before`.
    fn origin(&self, before: &State, class: Class) -> Class {
        match class {
            Class::Named(position) if position >= before.named.len() => {
                Class::Group(self.machine.drawn[position - before.named.len()])
            }
            class => class,
        }
    }

    fn hurry_the_woken(
        &mut self,
        before: &State,
        after: &mut State,
        meter: &Meter,
    ) -> Result<(), Stop> {
        for class in after.classes() {
            if after.local(class).point != before.local(self.origin(before, class)).point
                && let [only] = self.reduction.merged(after.local(class), meter)?
            {
                *after.local_mut(class) = only.clone();
            }
        }
        Ok(())
    }

    /// The target, the update and the moves of the last way, apart from the move of `excepted`.
    fn case(
        &mut self,
        (before, places): (&State, &[Var]),
        mut after: State,
        excepted: Option<usize>,
        meter: &Meter,
    ) -> Result<Case, Stop> {
        meter.tick(40 + 2 * places.len() + after.shared.len() / 4)?;
        let (mut case, mut kept) = (Case::default(), Vec::new());
        self.reduction.settle(&mut after, &mut kept);
        let mut gains = BTreeMap::<Var, Vec<(i64, Form)>>::new();
        for (position, local) in after.named.iter().enumerate() {
            let to = kept.iter().position(|&other| other == position).map(Actor::Named);
            let to = to.unwrap_or_else(|| Actor::Place(self.place(local)));
            if let Actor::Place(place) = to {
                gains.entry(place).or_default().push((1, Form::constant(1)));
            }
            let from = actor(self.origin(before, Class::Named(position)), places);
            case.moves.extend((Some(position) != excepted).then_some((from, to)));
        }
        for ((new, _), &place) in
            after.crowd.iter().zip(&before.crowd).zip(places).filter(|((new, old), _)| new != old)
        {
            let to = self.place(&new.local);
            gains.entry(place).or_default().push((-1, Form::var(place, 0)));
            gains.entry(to).or_default().push((1, self.machine.numbers.form(new.count)));
            case.transfers.extend((to != place).then_some((place, to)));
        }
        for (&at, var) in self.counters.iter().zip(self.program.constants()..) {
            let new = self.machine.numbers.form(std::mem::take(after.hub_cell_mut(at)));
            case.update.push((Var::new(var), new));
        }
        for (place, gains) in gains {
            let own = Form::var(place, 0);
            let parts = gains.iter().map(|(factor, form)| (*factor, form)).chain([(1, &own)]);
            case.update.push((place, Form::combination(parts, 0)?));
        }
        case.update.retain(|(var, new)| *new != Form::var(*var, 0));
        let named = kept.iter().map(|&position| after.named[position].clone()).collect();
        case.target = self.hub_id(after.shared, named);
        Ok(case)
    }

    /// Adds what the property says of the hub.
    fn judge(&mut self, state: &State, hub: &mut Hub, meter: &Meter) -> Result<(), Stop> {
        let property = self.property;
        self.machine.rewind();
        while !property.expressions().is_empty()
            && let Some(way) = self.machine.next_reading(
                state,
                (property.bindings().1, property.expressions()),
                meter,
            )?
        {
            let guard = self.machine.numbers.guard();
            hub.observations.extend(self.machine.numbers.comparisons());
            match way {
                Ok(letter) if matches!(property.claim, Claim::Ltl { .. }) => {
                    hub.readings.push((guard, letter))
                }
                Ok(letter) if !property.is_broken_by(letter) => {}
                _ => hub.bad.push(guard),
            }
        }
        Ok(())
    }
}

fn actor(class: Class, places: &[Var]) -> Actor {
    match class {
        Class::Named(position) => Actor::Named(position),
        Class::Group(group) => Actor::Place(places[group]),
    }
}
