//! Numbers for the states of one instance, up to the numbering of its contributors.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::machine::{Group, Local, State};
use super::reduction::Reduction;
use super::{Program, Property};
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
    pub(super) blank: State,
    /// How many contributors the property binds for a whole run.
    bound: usize,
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

impl<'a> StateTable<'a> {
    pub(super) fn new(
        program: &'a Program,
        property: &Property,
        instance: &[i64],
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let (places, keys, beyond, roles, kept, loose, key) = Default::default();
        Ok(StateTable {
            reduction: Reduction::new(program, property, meter)?,
            blank: program.blank(instance, 1),
            counters: program.counters(),
            bound: property.bindings().0.len(),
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
        })
    }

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
        branch: &StateTable,
        id: StateId,
        scratch: &mut State,
        meter: &Meter,
    ) -> Result<(), Stop> {
        if branch.places.len() > branch.common_places {
            branch.load(id, scratch);
            return self.number(scratch, meter).map(drop);
        }
        let key = branch.keys.key(id.index());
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

    pub(crate) fn load(&self, id: StateId, state: &mut State) {
        let bytes = &mut self.keys.key(id.index()).iter();
        state.clone_from(&self.blank);
        let leaders = state.named.len();
        state.bound.extend(leaders..leaders + self.bound);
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
