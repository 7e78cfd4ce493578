//! Compiled steps: what a process does, as bits to flip in the packed hub state.
//!
//! A step depends on few of the hub's bits. It is interpreted once for each value of those, and
//! looked up from then on.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::layout::{Field, Layout, pack, unpack};
use super::memo::Memo;
use crate::budget::{Meter, Stop};
use crate::engine::program::footprint::Footprint;
use crate::engine::program::role::{Local, Role, Scratch, Successor};
use crate::engine::system::{Action, ActionId};
use crate::math::key_set::known_width;
use crate::model::program::PointId;
use crate::model::{Place, Span};

/// The cache starts afresh at this many words, so that it stays near the processor.
pub(super) const CACHE_WORDS: usize = 1 << 17;
/// A process with no more states has a mask for each, and any other one for each point.
const MOST_LISTED_STATES: u64 = 1 << 12;
const NO_MASK: u32 = u32::MAX;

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

impl Compiled {
    #[inline(always)]
    fn unpacked(entry: u64) -> Self {
        Compiled {
            outcomes: entry as u32 as usize..(entry >> 33) as usize,
            faults: entry >> 32 & 1 == 1,
        }
    }

    fn packed(&self) -> Result<u64, Stop> {
        let end = i32::try_from(self.outcomes.end).map_err(|_| Stop::Capped)?;
        Ok((end as u64) << 33 | u64::from(self.faults) << 32 | self.outcomes.start as u64)
    }
}

/// Where the masks of one role lie.
struct MaskIndex {
    /// The field that selects one, for a process of the hub.
    selector: Option<Field>,
    knows_locals: bool,
    positions: Vec<u32>,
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
    /// Whether a step that faults has been met.
    pub has_faulted: bool,
    /// By role and point, whether a step from there has been asked for.
    pub visited: Vec<Vec<bool>>,
    crowd_actions: FxHashMap<(Place, Place, bool), ActionId>,
    /// The bits that a step depends on, made as they are needed.
    masks: Vec<u64>,
    mask_indices: Vec<MaskIndex>,
    compiled: Memo,
    flips: Vec<u64>,
    outcome_actions: Vec<ActionId>,
    shared: Vec<i64>,
    local: Local,
    scratch: [Scratch; 2],
}

impl<'a> Steps<'a> {
    pub(super) fn new(roles: Vec<Role<'a>>, layout: Layout) -> Self {
        let mask_index = |(index, role): (usize, &Role)| {
            let fields = layout.processes.get(index);
            let whole = fields.and_then(|fields| fields.whole);
            let whole = whole.filter(|whole| whole.highest() < MOST_LISTED_STATES);
            let count =
                whole.map_or(role.process.points.len(), |whole| whole.highest() as usize + 1);
            let selector = whole.or(fields.map(|fields| fields.point));
            MaskIndex { selector, knows_locals: whole.is_some(), positions: vec![NO_MASK; count] }
        };
        Steps {
            places: IndexSet::default(),
            actions: vec![Action::default(); layout.processes.len() + 1],
            unrepeatable: None,
            has_faulted: false,
            visited: roles.iter().map(|role| vec![false; role.process.points.len()]).collect(),
            crowd_actions: FxHashMap::default(),
            masks: Vec::new(),
            mask_indices: roles.iter().enumerate().map(mask_index).collect(),
            compiled: Memo::new(layout.width),
            flips: Vec::new(),
            outcome_actions: Vec::new(),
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

    /// The bits to flip for each of `outcomes`.
    #[inline(always)]
    pub(super) fn flips<const W: usize>(&self, outcomes: Range<usize>) -> &[u64] {
        let width = known_width::<W>(self.layout.width);
        &self.flips[outcomes.start * width..outcomes.end * width]
    }

    /// The steps of `mover` in the hub state `words`. They are valid until the next call.
    #[inline]
    pub(super) fn of(
        &mut self,
        mover: Mover,
        words: &[u64],
        meter: &Meter,
    ) -> Result<Compiled, Stop> {
        match words.len() {
            1 => self.of_width::<1>(mover, words, meter),
            _ => self.of_width::<0>(mover, words, meter),
        }
    }

    #[inline(always)]
    pub(super) fn of_width<const W: usize>(
        &mut self,
        mover: Mover,
        words: &[u64],
        meter: &Meter,
    ) -> Result<Compiled, Stop> {
        let (role, mask, name) = match mover {
            Mover::Actor(actor) => (actor, self.actor_mask(actor, words), actor),
            Mover::Member(place) => {
                let &(role, Local { point, .. }) = &self.places[place.index()];
                (
                    role,
                    self.mask_position(role, point.index(), words),
                    self.roles.len() + place.index(),
                )
            }
        };
        let entry = match self.compiled.get::<W>(name, words, &self.masks[mask..]) {
            Some(entry) => entry,
            None => self.enter(mover, (role, mask, name), words, meter)?,
        };
        Ok(Compiled::unpacked(entry))
    }

    /// The bits that the steps of `actor` depend on in the hub state `words`.
    #[inline(always)]
    pub(super) fn mask<const W: usize>(&mut self, actor: usize, words: &[u64]) -> &[u64] {
        let position = self.actor_mask(actor, words);
        &self.masks[position..][..known_width::<W>(words.len())]
    }

    pub(super) fn forget(&mut self) {
        self.compiled.clear();
        self.flips.clear();
        self.outcome_actions.clear();
    }

    #[inline(always)]
    fn actor_mask(&mut self, actor: usize, words: &[u64]) -> usize {
        let selected = self.mask_indices[actor].selector.map_or(0, |field| field.get(words));
        self.mask_position(actor, selected as usize, words)
    }

    #[inline(always)]
    fn mask_position(&mut self, role: usize, selected: usize, words: &[u64]) -> usize {
        match self.mask_indices[role].positions[selected] {
            NO_MASK => self.add_mask(role, selected, words),
            position => position as usize * words.len(),
        }
    }

    #[cold]
    fn add_mask(&mut self, role: usize, selected: usize, words: &[u64]) -> usize {
        let (index, fields) = (&mut self.mask_indices[role], self.layout.processes.get(role));
        let (point, locals) = match fields.filter(|_| index.knows_locals) {
            Some(fields) => {
                fields.get(words, &mut self.local);
                (self.local.point, Some(&self.local.cells[..]))
            }
            None => (PointId::new(selected), None),
        };
        self.visited[role][point.index()] = true;
        let position = self.masks.len();
        index.positions[selected] = (position / words.len()) as u32;
        self.masks.resize(position + words.len(), 0);
        let mask = &mut self.masks[position..];
        let footprint = Footprint::of_steps(self.roles[role].process, point, locals);
        self.layout.fill_shared(footprint.touched(), mask);
        let own = fields.into_iter().flat_map(|own| own.cells.iter().chain([&own.point]));
        own.for_each(|field| field.fill(mask));
        position
    }

    #[inline(never)]
    fn enter(
        &mut self,
        mover: Mover,
        (role, mask, name): (usize, usize, usize),
        words: &[u64],
        meter: &Meter,
    ) -> Result<u64, Stop> {
        if self.flips.len() + self.compiled.words() > CACHE_WORDS {
            self.forget();
        }
        let entry = self.compile(mover, role, words, meter).and_then(|steps| steps.packed());
        let entry = entry.inspect_err(|_| self.forget())?;
        self.compiled.insert(name, words, &self.masks[mask..], entry);
        Ok(entry)
    }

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
        self.has_faulted |= faults;
        Ok(Compiled { outcomes: first..self.outcome_actions.len(), faults })
    }
}
