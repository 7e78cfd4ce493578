//! The states of one instance of a program, up to the numbering of its contributors.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::machine::{Class, Exact, Group, Local, Machine, StartFault, State, Way};
use super::reduction::Reduction;
use super::{Binding, Claim, Fairness, Program, Property};
use crate::budget::{Meter, Stop};
use crate::math::table::ByteTable;
use crate::math::typed_index;

typed_index! {
    /// A state in normal form. They are numbered as they are found.
    StateId,
}

type Key = Vec<u8>;

/// Gives states their numbers. A state's *roles* are its named processes and then its groups.
pub(crate) struct StateTable<'a> {
    pub reduction: Reduction<'a>,
    /// With the sizes and parameters, and room for the leaders.
    blank: State,
    places: IndexSet<Local, FxBuildHasher>,
    /// How many of them are known to be those of the table that this one branched from.
    common_places: usize,
    keys: ByteTable,
    /// For each class, its place in the state that was numbered last, which is seldom another now.
    last_places: Vec<u32>,
    counters: Vec<(Option<usize>, usize)>,
    /// If set, states that differ only in counters beyond this are taken for the first of them.
    /// That can show a loop in which a counter grows, but proves nothing.
    pub horizon: Option<i64>,
    beyond: FxHashMap<Key, StateId>,
    /// For each class of the state that was numbered last, its role in the normal form.
    pub roles: Vec<u32>,
    kept: Vec<usize>,
    /// The place, the count and the class of all who are not kept.
    loose: Vec<(u32, i64, u32)>,
    key: Key,
}

#[inline]
fn put(key: &mut Key, value: i64) {
    let mut bits = ((value << 1) ^ (value >> 63)) as u64;
    while bits >= 0x80 {
        key.push(bits as u8 | 0x80);
        bits >>= 7;
    }
    key.push(bits as u8);
}

fn take(bytes: &mut std::slice::Iter<u8>) -> i64 {
    let (mut bits, mut shift) = (0u64, 0);
    for &byte in bytes {
        bits |= u64::from(byte & 0x7f) << shift;
        shift += 7;
        if byte < 0x80 {
            break;
        }
    }
    (bits >> 1) as i64 ^ -((bits & 1) as i64)
}

impl StateTable<'_> {
    pub(crate) fn len(&self) -> usize {
        self.keys.len()
    }

    fn place(&mut self, local: &Local) -> u32 {
        self.places.get_index_of(local).unwrap_or_else(|| self.places.insert_full(local.clone()).0)
            as u32
    }

    #[inline]
    fn likely_place(&mut self, class: usize, local: &Local) -> u32 {
        if self.last_places.len() <= class {
            self.last_places.resize(class + 1, u32::MAX);
        }
        let is_there =
            self.places.get_index(self.last_places[class] as usize).is_some_and(|last| {
                (last.process, last.point) == (local.process, local.point)
                    && last.values.iter().zip(&local.values).all(|(last, value)| last == value)
            });
        if !is_there {
            self.last_places[class] = self.place(local);
        }
        self.last_places[class]
    }

    /// The number of `state`, which is left half way to its normal form.
    pub(crate) fn number(&mut self, state: &mut State, meter: &Meter) -> Result<StateId, Stop> {
        let leaders = self.blank.named.len();
        self.reduction.settle(state, &mut self.kept);
        self.roles.clear();
        self.roles.resize(state.named.len() + state.crowd.len(), u32::MAX);
        meter.tick(4 + self.roles.len() + state.shared.len() / 8)?;
        self.kept.iter().zip(0..).for_each(|(&position, role)| self.roles[position] = role);
        self.loose.clear();
        let named = state.named.iter().map(|local| (local, 1));
        let all = named.chain(state.crowd.iter().map(|group| (&group.local, group.count)));
        for (class, (local, count)) in all.enumerate() {
            if count > 0 && self.roles[class] == u32::MAX {
                let place = self.likely_place(class, local);
                self.loose.push((place, count, class as u32));
            }
        }
        self.loose.sort_unstable();
        let mut key = std::mem::take(&mut self.key);
        key.clear();
        put(&mut key, (self.kept.len() - leaders) as i64);
        for index in leaders..self.kept.len() {
            put(&mut key, self.place(&state.named[self.kept[index]]).into());
        }
        for (same, role) in self.loose.chunk_by(|a, b| a.0 == b.0).zip(self.kept.len() as u32..) {
            put(&mut key, same.iter().map(|entry| entry.1).sum());
            put(&mut key, same[0].0.into());
            same.iter().for_each(|entry| self.roles[entry.2 as usize] = role);
        }
        put(&mut key, 0);
        let next = StateId::new(self.keys.len());
        let id = match self.blurred(&key, state) {
            Some(blurred) => *self.beyond.entry(blurred).or_insert(next),
            None => next,
        };
        put_hub(&mut key, state, leaders);
        let id = match self.keys.find(&key) {
            Some(known) => StateId::new(known),
            None if id == next => self.keys.add(&key, meter).map(|()| id)?,
            None => id,
        };
        self.key = key;
        Ok(id)
    }

    /// Forgets all states, and numbers places as `trunk` does. That is the same table each time.
    pub(crate) fn branch_from(&mut self, trunk: &StateTable, meter: &Meter) -> Result<(), Stop> {
        meter.tick(2 * (trunk.places.len() - self.common_places))?;
        self.keys.clear();
        self.places.truncate(self.common_places);
        self.places.extend(trunk.places[self.common_places..].iter().cloned());
        self.common_places = self.places.len();
        Ok(())
    }

    /// Whether it has a state of a [branch](StateTable::branch_from), and has not grown since that.
    pub(crate) fn has(&self, branch: &StateTable, id: StateId) -> bool {
        self.keys.find(branch.keys.key(id.index())).is_some()
    }

    /// Numbers the places that a branch has met, in the order it did.
    pub(crate) fn adopt_places(&mut self, branch: &StateTable) {
        self.places.extend(branch.places[branch.common_places..].iter().cloned());
    }

    /// Takes over a state of a branch.
    pub(crate) fn adopt(
        &mut self,
        branch: &mut StateSpace,
        id: StateId,
        meter: &Meter,
    ) -> Result<(), Stop> {
        if branch.table.places.len() > branch.table.common_places {
            branch.load(id);
            return self.number(&mut branch.current, meter).map(drop);
        }
        let key = branch.table.keys.key(id.index());
        meter.tick(2)?;
        if self.keys.find(key).is_none() { self.keys.add(key, meter) } else { Ok(()) }
    }

    /// What is left to tell `state` from others if a counter lies beyond the horizon.
    fn blurred(&self, crowd: &Key, state: &State) -> Option<Key> {
        /// The differences among so many counters still count, for those are what gets compared.
        const MOST_COMPARED: usize = 8;
        let horizon = self.horizon?;
        let values = || self.counters.iter().map(|&at| state.hub_cell(at));
        values().find(|value| !(-horizon..=horizon).contains(value))?;
        let (mut key, mut blurred) = (crowd.clone(), state.clone());
        let clamp = |value: i64| value.clamp(-horizon - 1, horizon + 1);
        for (index, (&at, value)) in self.counters.iter().zip(values()).enumerate() {
            *blurred.hub_cell_mut(at) = clamp(value);
            let earlier = values().take(index.min(MOST_COMPARED));
            earlier.for_each(|other| put(&mut key, value.saturating_sub(other).clamp(-2, 2)));
        }
        put_hub(&mut key, &blurred, self.blank.named.len());
        Some(key)
    }

    pub(crate) fn load(&self, id: StateId, bound: usize, state: &mut State) {
        let bytes = &mut self.keys.key(id.index()).iter();
        state.clone_from(&self.blank);
        let leaders = state.named.len();
        state.bound.extend(leaders..leaders + bound);
        for _ in 0..take(bytes) {
            state.named.push(self.places[take(bytes) as usize].clone());
        }
        while let count @ 1.. = take(bytes) {
            state.crowd.push(Group { local: self.places[take(bytes) as usize].clone(), count });
        }
        state.shared.iter_mut().for_each(|value| *value = take(bytes));
        for leader in &mut state.named[..leaders] {
            leader.point.0 = take(bytes) as u32;
            leader.values.iter_mut().for_each(|value| *value = take(bytes));
        }
    }
}

fn put_hub(key: &mut Key, state: &State, leaders: usize) {
    state.shared.iter().for_each(|&value| put(key, value));
    for leader in &state.named[..leaders] {
        put(key, leader.point.0.into());
        leader.values.iter().for_each(|&value| put(key, value));
    }
}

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
        let (places, keys, beyond, roles, kept, loose, key) = Default::default();
        let table = StateTable {
            reduction: Reduction::new(program, property, meter)?,
            blank: program.blank(instance, 1),
            counters: program.counters(),
            horizon: None,
            places,
            common_places: 0,
            keys,
            last_places: Vec::new(),
            beyond,
            roles,
            kept,
            loose,
            key,
        };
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
        self.table.load(id, self.property.bindings().0.len(), &mut self.current);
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
