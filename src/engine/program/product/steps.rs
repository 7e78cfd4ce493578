//! Compiled steps: what a process does, as bits to flip in the packed hub state.
//!
//! A step depends on few of the hub's bits. It is interpreted once for each value of those, and
//! looked up from then on.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::layout::{Layout, Words, pack, unpack};
use crate::budget::{Meter, Stop};
use crate::engine::program::role::{Local, Role, Scratch, Successor};
use crate::engine::system::{Action, ActionId};
use crate::math::table::KeyTable;
use crate::model::{Place, Span};

/// The cache starts afresh at this many words, so that it stays near the processor.
const CACHE_WORDS: usize = 1 << 17;

/// Who takes a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine::program) enum Mover {
    /// A process of the hub, by its position among the roles.
    Actor(usize),
    Member(Place),
}

/// The steps of one mover in one state.
#[derive(Clone, Debug)]
pub(super) struct Compiled {
    /// Positions for [`Steps::outcome`].
    pub outcomes: Range<usize>,
    pub faults: bool,
}

pub(super) struct Steps<'a> {
    /// The processes of the hub, then one for each pool.
    pub roles: Vec<Role<'a>>,
    pub layout: Layout,
    /// Each a role and a state.
    pub places: IndexSet<(usize, Local), FxBuildHasher>,
    /// One for each process of the hub, one for idling, and then those of the crowd.
    pub actions: Vec<Action>,
    /// The first step met that is not repeatable.
    pub unrepeatable: Option<Span>,
    /// By role and point, whether a step from there has been asked for.
    pub visited: Vec<Vec<bool>>,
    crowd_actions: FxHashMap<(Place, Place, bool), ActionId>,
    /// By role and point, the bits that a step depends on. Empty until needed.
    masks: Vec<Vec<Words>>,
    keys: KeyTable,
    compiled: Vec<Compiled>,
    flips: Vec<u64>,
    outcome_actions: Vec<ActionId>,
    key: Vec<u64>,
    shared: Vec<i64>,
    local: Local,
    scratch: [Scratch; 2],
}

impl<'a> Steps<'a> {
    pub(super) fn new(roles: Vec<Role<'a>>, layout: Layout) -> Self {
        Steps {
            places: IndexSet::default(),
            actions: vec![Action::default(); layout.processes.len() + 1],
            unrepeatable: None,
            visited: roles.iter().map(|role| vec![false; role.process.points.len()]).collect(),
            crowd_actions: FxHashMap::default(),
            masks: roles.iter().map(|role| vec![Words::new(); role.process.points.len()]).collect(),
            keys: KeyTable::new(layout.width + 1),
            compiled: Vec::new(),
            flips: Vec::new(),
            outcome_actions: Vec::new(),
            key: vec![0; layout.width + 1],
            shared: Vec::new(),
            local: Local::default(),
            scratch: Default::default(),
            roles,
            layout,
        }
    }

    /// The bits to flip, and the action.
    #[inline]
    pub(super) fn outcome(&self, position: usize) -> (&[u64], ActionId) {
        let width = self.layout.width;
        (&self.flips[position * width..][..width], self.outcome_actions[position])
    }

    /// The steps of `mover` in the hub state `words`. They are valid until the next call.
    #[inline]
    pub(super) fn of(
        &mut self,
        mover: Mover,
        words: &[u64],
        meter: &Meter,
    ) -> Result<Compiled, Stop> {
        let (role, point, name) = match mover {
            Mover::Actor(actor) => (actor, self.layout.processes[actor].point(words), actor),
            Mover::Member(place) => {
                let (role, local) = &self.places[place.index()];
                (*role, local.point, self.roles.len() + place.index())
            }
        };
        if self.masks[role][point.index()].is_empty() {
            self.masks[role][point.index()] = self.mask(role, point.index());
            self.visited[role][point.index()] = true;
        }
        for ((key, word), mask) in
            self.key.iter_mut().zip(words).zip(&self.masks[role][point.index()])
        {
            *key = word & mask;
        }
        self.key[words.len()] = name as u64;
        if self.flips.len() + self.compiled.len() * self.key.len() > CACHE_WORDS {
            self.forget();
        }
        let entry = self.keys.insert(&self.key, meter)?;
        if entry == self.compiled.len() {
            let compiled =
                self.compile(mover, role, words, meter).inspect_err(|_| self.forget())?;
            self.compiled.push(compiled);
        }
        Ok(self.compiled[entry].clone())
    }

    pub(super) fn forget(&mut self) {
        self.keys.clear();
        self.compiled.clear();
        self.flips.clear();
        self.outcome_actions.clear();
    }

    fn mask(&self, role: usize, point: usize) -> Words {
        let mut mask = self.layout.blank();
        let shared = self.roles[role].footprints[point]
            .iter()
            .flat_map(|cells| &self.layout.shared[cells.clone()]);
        let own = self
            .layout
            .processes
            .get(role)
            .into_iter()
            .flat_map(|process| process.cells.iter().chain([&process.point]));
        shared.chain(own).for_each(|field| field.fill(&mut mask));
        mask
    }

    #[inline(never)]
    fn compile(
        &mut self,
        mover: Mover,
        role: usize,
        words: &[u64],
        meter: &Meter,
    ) -> Result<Compiled, Stop> {
        let Steps { roles, layout, places, shared, local, scratch: [scratch, second], .. } = self;
        unpack(&layout.shared, words, shared);
        match mover {
            Mover::Actor(actor) => layout.processes[actor].get(words, local),
            Mover::Member(place) => local.clone_from(&places[place.index()].1),
        }
        let first = self.outcome_actions.len();
        let visit = |step: Successor| {
            meter.tick(2 + shared.len() / 8)?;
            self.flips.extend_from_slice(words);
            let start = self.flips.len() - words.len();
            let after = &mut self.flips[start..];
            pack(&layout.shared, after, step.shared);
            let action = match mover {
                Mover::Actor(actor) => {
                    layout.processes[actor].set(after, step.local);
                    ActionId::new(actor)
                }
                Mover::Member(from) => {
                    let to = Place::new(places.insert_full((role, step.local.clone())).0);
                    let repeatable = step.shared == &shared[..]
                        || roles[role].can_follow(local, &step, second, meter)?;
                    if !repeatable {
                        self.unrepeatable.get_or_insert(step.transition.span);
                    }
                    *self.crowd_actions.entry((from, to, repeatable)).or_insert_with(|| {
                        self.actions.push(Action::moving(from, to, repeatable));
                        ActionId::new(self.actions.len() - 1)
                    })
                }
            };
            after.iter_mut().zip(words).for_each(|(after, before)| *after ^= before);
            self.outcome_actions.push(action);
            Ok(())
        };
        let faults = roles[role].successors((shared, local), scratch, visit, meter)?.is_some();
        Ok(Compiled { outcomes: first..self.outcome_actions.len(), faults })
    }
}
