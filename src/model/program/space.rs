//! The starts and the steps of one instance of a program.

use super::machine::{Class, Exact, Group, Machine, StartFault, State, Way};
use super::state_table::{StateId, StateTable};
use super::{Binding, Claim, Fairness, Program, Property};
use crate::budget::{Meter, Stop};

/// One outcome of one step.
pub(crate) struct Successor<'s> {
    pub to: StateId,
    /// The role that steps.
    pub mover: u32,
    pub is_maybe: bool,
    before: &'s State,
    machine: &'s Machine<'s, Exact>,
    roles: &'s [u32],
}

impl Successor<'_> {
    /// For each process, its role before the step and after it.
    pub(crate) fn moves(&self) -> impl Iterator<Item = (u32, u32)> + '_ {
        let (named, groups) = (self.before.named.len(), self.before.crowd.len());
        let drawn = self.machine.drawn.iter().map(move |group| named + group);
        let origins = (0..named).chain(drawn).chain(named..named + groups);
        origins
            .zip(self.roles)
            .filter(|&(_, &to)| to != u32::MAX)
            .map(|(from, &to)| (from as u32, to))
    }
}

/// What the steps from a state have in common.
#[derive(Clone, Copy, Default)]
pub(crate) struct Summary {
    pub faults: bool,
    /// No process has a step to count on, and not all are resting.
    pub is_deadlock: bool,
    /// No fair process has a step to count on, so a run may stay here for ever.
    pub may_idle: bool,
}

impl Summary {
    pub(crate) fn breaks(self, property: &Property) -> bool {
        match property.claim {
            Claim::Assertions => self.faults,
            Claim::DeadlockFree => self.is_deadlock,
            _ => false,
        }
    }
}

pub(crate) struct StateSpace<'a> {
    pub program: &'a Program,
    pub property: &'a Property,
    pub table: StateTable<'a>,
    /// The state that was loaded last.
    pub current: State,
    machine: Machine<'a, Exact>,
}

impl Property {
    /// The names that are bound from the start of a run, and those that are bound in each state.
    pub(crate) fn bindings(&self) -> (&[Binding], &[Binding]) {
        if matches!(self.claim, Claim::Ltl { .. }) {
            (&self.bound, &[])
        } else {
            (&[], &self.bound)
        }
    }

    /// Whether a state of a safety property is bad in which its condition gives `letter`.
    pub(crate) fn is_broken_by(&self, letter: u64) -> bool {
        matches!((&self.claim, letter), (Claim::Invariant(_), 0) | (Claim::Reachable(_), 1))
    }

    /// The fairness of a process in `state`, which binds the names of an `ltl` property.
    pub(crate) fn fairness(&self, program: &Program, state: &State, class: Class) -> Fairness {
        match state.bound.iter().position(|&position| class == Class::Named(position)) {
            Some(binding) => self.bound[binding].fairness,
            None => program.process(state.local(class).process).fairness,
        }
    }
}

impl<'a> StateSpace<'a> {
    pub(crate) fn new(
        program: &'a Program,
        property: &'a Property,
        instance: &[i64],
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let table = StateTable::new(program, property, instance, meter)?;
        let (current, machine) = (State::default(), Machine::new(program, Exact::default()));
        Ok(StateSpace { program, property, table, current, machine })
    }

    /// Shows `visit` each first state, or else says where an assumption or a first value faults.
    pub(crate) fn starts(
        &mut self,
        mut visit: impl FnMut(StateId),
        meter: &Meter,
    ) -> Result<Result<(), StartFault>, Stop> {
        let mut blank = self.table.blank.clone();
        let mut kinds = Vec::new();
        for kind in self.program.kinds() {
            let first = blank.crowd.len();
            let group = |local| Group { local, count: 0 };
            blank.crowd.extend(self.table.reduction.starts(kind, meter)?.into_iter().map(group));
            blank.crowd[first].count = blank.sizes[kind.index()];
            kinds.push(first..blank.crowd.len());
        }
        loop {
            self.machine.rewind();
            while let Some(way) =
                self.machine.next_start(&blank, self.property.bindings().0, meter)?
            {
                if way.is_err() {
                    return Ok(way);
                }
                visit(self.table.number(&mut self.machine.after, meter)?);
            }
            if !kinds.iter().any(|groups| next_spread(&mut blank.crowd[groups.clone()])) {
                return Ok(Ok(()));
            }
        }
    }

    pub(crate) fn load(&mut self, id: StateId) {
        self.table.load(id, &mut self.current);
    }

    /// The atoms that are true in the current state. For a safety property, those under a binding
    /// that breaks it, if there is one.
    pub(crate) fn letter(&mut self, meter: &Meter) -> Result<Way<Option<u64>>, Stop> {
        let (reading, mut letter) =
            ((self.property.bindings().1, self.property.expressions()), None);
        if reading.1.is_empty() {
            return Ok(Ok(None));
        }
        self.machine.rewind();
        while let Some(way) = self.machine.next_reading(&self.current, reading, meter)? {
            let Ok(read) = way else { return Ok(way.map(Some)) };
            letter = letter.filter(|&earlier| self.property.is_broken_by(earlier)).or(Some(read));
        }
        Ok(Ok(letter))
    }

    /// Shows `visit` the steps from the current state.
    pub(crate) fn expand(
        &mut self,
        mut visit: impl FnMut(Successor),
        meter: &Meter,
    ) -> Result<Summary, Stop> {
        let StateSpace { program, property, table, current: before, machine } = self;
        let (mut summary, mut all_rest) =
            (Summary { faults: false, is_deadlock: true, may_idle: true }, true);
        for (class, mover) in before.classes().zip(0..) {
            let point = before.local(class).point(program);
            all_rest &= point.resting;
            for transition in &point.transitions {
                machine.rewind();
                while let Some(way) = machine.next_step(before, (class, transition), meter)? {
                    if way.is_err() {
                        summary.faults = true;
                        continue;
                    }
                    let (to, is_maybe) =
                        (table.number(&mut machine.after, meter)?, transition.is_maybe);
                    summary.is_deadlock &= is_maybe;
                    summary.may_idle &=
                        is_maybe || !property.fairness(program, before, class).is_fair();
                    visit(Successor { to, mover, is_maybe, before, machine, roles: &table.roles });
                }
            }
        }
        Ok(Summary { is_deadlock: summary.is_deadlock && !all_rest, ..summary })
    }
}

/// Moves on to the next way of spreading the members over `groups`, or else back to the first.
fn next_spread(groups: &mut [Group]) -> bool {
    let first = groups.iter().position(|group| group.count > 0).expect("a kind has a member");
    let count = std::mem::take(&mut groups[first].count);
    let has_next = first + 1 < groups.len();
    groups[0].count = count - i64::from(has_next);
    groups.get_mut(first + 1).into_iter().for_each(|group| group.count += 1);
    has_next
}
