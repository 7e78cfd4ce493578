//! Steps and goals on packed states that have no number, for a product with everyone in its hub.
//!
//! Contributors of one kind are kept sorted, which is all of their symmetry.
//!
//! The partial order reduction takes a *private* step at once with the step before it. A step is
//! private in a state if it is its process's only outcome, does not fault, depends on nothing that
//! another process ever writes, and changes nothing that another ever reads or that a goal sees. It
//! then commutes with all that the others can do first. Every stored state is expanded in full, so
//! no process is ignored, and the same goals are met.

use std::ops::Range;

use smallvec::SmallVec;

use super::layout::{Field, Words};
use super::memo::Memo;
use super::steps::CACHE_WORDS;
use super::{Goal, Mover, Product};
use crate::budget::{Meter, Stop};
use crate::engine::program::footprint::Footprint;
use crate::engine::system::{ActionId, Hub, Move, System, Trace};
use crate::math::key_set::{KeySet, known_width};
use crate::model::program::PointId;

/// One bit for each goal.
pub(in crate::engine::program) type Goals = u64;

const MOST_PRIVATE_STEPS: usize = 16;

/// A process that takes steps.
struct Actor {
    index: usize,
    /// Those that it can be swapped with, itself included; empty if there is no other.
    peers: Range<usize>,
    written_by_others: Words,
    /// What another process reads or a goal sees.
    watched: Words,
}

pub(in crate::engine::program) struct Packed<'a> {
    pub product: Product<'a>,
    goals: &'a [Goal<'a>],
    faults: Goals,
    deadlocks: Goals,
    actors: Vec<Actor>,
    /// By actor, all of its state.
    wholes: Vec<Field>,
    /// The bits that the goals' expressions depend on, and the goals that those meet.
    observed: Words,
    met: Memo,
}

#[inline(always)]
fn overlap(left: &[u64], right: &[u64]) -> bool {
    left.iter().zip(right).any(|(left, right)| left & right != 0)
}

#[inline(always)]
fn flip(words: &mut [u64], flips: &[u64]) {
    words.iter_mut().zip(flips).for_each(|(word, flip)| *word ^= flip);
}

/// For each of `masks`, the bits that some other one has.
fn of_others(masks: &[Words]) -> Vec<Words> {
    let width = masks.first().map_or(0, |mask| mask.len());
    let (mut once, mut twice) = (vec![0; width], vec![0; width]);
    for (word, &bits) in masks.iter().flat_map(|mask| mask.iter().enumerate()) {
        twice[word] |= once[word] & bits;
        once[word] |= bits;
    }
    let others = |own: &Words| (0..width).map(|at| twice[at] | once[at] & !own[at]).collect();
    masks.iter().map(others).collect()
}

impl<'a> Packed<'a> {
    pub(in crate::engine::program) fn new(
        product: Product<'a>,
        goals: &'a [Goal<'a>],
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let (layout, roles) = (&product.steps.layout, product.roles());
        let mut seen = layout.blank();
        layout.fill_shared(Footprint::of_expressions(&product.scope.observed).touched(), &mut seen);
        let (mut reads, mut writes) = (Vec::new(), Vec::new());
        let mut seen_points = Vec::new();
        for (role, fields) in roles.iter().zip(&layout.processes) {
            role.seen_cells.ones().for_each(|cell| fields.cells[cell].fill(&mut seen));
            seen_points.extend((!role.seen_labels.is_empty()).then_some(fields.point));
            let (mut read, mut written) = (layout.blank(), layout.blank());
            for point in PointId::range(role.process.points.len()) {
                let footprint = Footprint::of_steps(role.process, point, None);
                meter.tick(4 + footprint.touched().map(Range::len).sum::<usize>() / 16)?;
                layout.fill_shared(footprint.read.iter(), &mut read);
                layout.fill_shared(footprint.written.iter(), &mut written);
            }
            reads.push(read);
            writes.push(written);
        }
        let members = product.members.clone();
        let peers = |index: usize| {
            let mut alike = members.clone().filter(|&other| roles[other].id == roles[index].id);
            match (alike.next(), alike.next_back()) {
                (Some(first), Some(last)) if members.contains(&index) => first..last + 1,
                _ => 0..0,
            }
        };
        let actor = |(index, (read, written_by_others)): (usize, (Words, Words))| Actor {
            index,
            peers: peers(index),
            written_by_others,
            watched: read.iter().zip(&seen).map(|(read, seen)| read | seen).collect(),
        };
        let actors = of_others(&reads).into_iter().zip(of_others(&writes)).enumerate().map(actor);
        let actors = actors.filter(|actor| !roles[actor.index].is_held).collect();
        seen_points.iter().for_each(|point| point.fill(&mut seen));
        let such = |is_such: fn(&Goal) -> bool| {
            goals.iter().enumerate().map(|(bit, goal)| Goals::from(is_such(goal)) << bit).sum()
        };
        Ok(Packed {
            goals,
            faults: such(|goal| matches!(goal, Goal::Fault)),
            deadlocks: such(|goal| matches!(goal, Goal::Deadlock)),
            actors,
            wholes: layout.processes.iter().map(|own| own.whole.unwrap_or(own.point)).collect(),
            observed: seen,
            met: Memo::new(layout.width),
            product,
        })
    }

    pub(in crate::engine::program) fn width(&self) -> usize {
        self.product.steps.layout.width
    }

    pub(in crate::engine::program) fn starts(&self) -> Vec<u64> {
        let starts = self.product.start().hubs.iter();
        starts.flat_map(|hub| self.sorted(self.product.hubs.key(hub.index()))).collect()
    }

    /// The goals that `state` meets by the value of an expression.
    #[inline(always)]
    pub(in crate::engine::program) fn values_met<const W: usize>(
        &mut self,
        state: &[u64],
    ) -> Goals {
        self.met.get::<W>(0, state, &self.observed).unwrap_or_else(|| self.evaluate(state))
    }

    #[inline(never)]
    fn evaluate(&mut self, state: &[u64]) -> Goals {
        let is_met = |goal: &Goal| match *goal {
            Goal::Value(expr, wanted) => self.product.holds_in(expr, state) == Ok(wanted),
            _ => false,
        };
        let met = self.goals.iter().zip(0..).map(|(goal, bit)| Goals::from(is_met(goal)) << bit);
        let met = met.sum();
        if self.met.words() > CACHE_WORDS / 16 {
            self.met.clear();
        }
        self.met.insert(0, state, &self.observed, met);
        met
    }

    /// Appends the successors of `state`, and gives the goals that it meets by its steps.
    #[inline(always)]
    pub(in crate::engine::program) fn expand<const W: usize>(
        &mut self,
        state: &[u64],
        is_reduced: bool,
        successors: &mut Vec<u64>,
        meter: &Meter,
    ) -> Result<Goals, Stop> {
        let Packed { product, actors, wholes, .. } = self;
        let width = known_width::<W>(state.len());
        let (mut faults, mut is_stuck) = (false, true);
        for actor in actors.iter() {
            let (index, peers) = (actor.index, &actor.peers);
            if peers.contains(&index)
                && index > peers.start
                && wholes[index].get(state) == wholes[index - 1].get(state)
            {
                continue;
            }
            let steps = product.steps.of_width::<W>(Mover::Actor(index), state, meter)?;
            faults |= steps.faults;
            is_stuck &= steps.outcomes.is_empty();
            let first = successors.len();
            for flips in product.steps.flips::<W>(steps.outcomes).chunks_exact(width) {
                successors.extend(state[..width].iter().zip(flips).map(|(word, flip)| word ^ flip));
            }
            for target in successors[first..].chunks_exact_mut(width) {
                if is_reduced && may_be_private::<W>(product, actor, target) {
                    take_private_steps::<W>(product, actor, target, meter)?;
                }
                if !peers.is_empty() {
                    settle(&wholes[peers.clone()], index - peers.start, target);
                }
            }
        }
        let is_deadlock = is_stuck && !self.all_rest(state);
        Ok(if faults { self.faults } else { 0 } | if is_deadlock { self.deadlocks } else { 0 })
    }

    fn all_rest(&self, state: &[u64]) -> bool {
        let mut all = self.product.roles().iter().zip(&self.product.steps.layout.processes);
        all.all(|(role, fields)| role.process.point(fields.point(state)).resting)
    }

    fn sorted(&self, state: &[u64]) -> Words {
        let mut state = Words::from_slice(state);
        for Actor { index, peers, .. } in self.actors.iter().filter(|one| !one.peers.is_empty()) {
            settle(&self.wholes[peers.start..=*index], index - peers.start, &mut state);
        }
        state
    }

    /// The first run, in the order of starts and steps, that passes through each set of `way`.
    pub(in crate::engine::program) fn trace(
        &mut self,
        way: impl IntoIterator<Item = KeySet>,
        meter: &Meter,
    ) -> Result<Trace, Stop> {
        let (mut trace, mut moves, mut at) = (Trace::default(), Vec::new(), None);
        for next in way {
            moves.clear();
            match at {
                Some(hub) => self.product.hub_moves(hub, &mut moves, meter)?,
                None => {
                    let enter = |&to: &Hub| Move { to, action: ActionId::default(), marks: 0 };
                    moves.extend(self.product.start().hubs.iter().map(enter));
                }
            }
            let fits = |to: Hub| next.contains(&self.sorted(self.product.hubs.key(to.index())));
            let step = moves.iter().find(|step| fits(step.to));
            let &step = step.ok_or_else(|| Stop::internal("a level has no way to the next"))?;
            match at.replace(step.to) {
                Some(_) => trace.steps.push((step, 1)),
                None => trace.start = step.to,
            }
        }
        Ok(trace)
    }
}

#[inline(always)]
fn may_be_private<const W: usize>(product: &mut Product, actor: &Actor, state: &[u64]) -> bool {
    !overlap(product.steps.mask::<W>(actor.index, state), &actor.written_by_others)
}

/// Takes at most one from each point, so that a private loop costs little.
fn take_private_steps<const W: usize>(
    product: &mut Product,
    actor: &Actor,
    state: &mut [u64],
    meter: &Meter,
) -> Result<(), Stop> {
    let field = product.steps.layout.processes[actor.index].point;
    let point = |state: &[u64]| PointId(field.get(state) as u32);
    let mut passed = SmallVec::<[PointId; MOST_PRIVATE_STEPS]>::new();
    loop {
        let from = point(state);
        let steps = product.steps.of_width::<W>(Mover::Actor(actor.index), state, meter)?;
        if steps.faults || steps.outcomes.len() != 1 {
            return Ok(());
        }
        let flips = product.steps.flips::<W>(steps.outcomes);
        if overlap(flips, &actor.watched) {
            return Ok(());
        }
        flip(state, flips);
        if product.roles()[actor.index].is_seen_to_move(from, point(state)) {
            flip(state, flips);
            return Ok(());
        }
        passed.push(from);
        if passed.contains(&point(state))
            || passed.len() == MOST_PRIVATE_STEPS
            || !may_be_private::<W>(product, actor, state)
        {
            return Ok(());
        }
    }
}

/// Sorts `peers`, of which only the one at `at` may be out of order.
#[inline]
fn settle(peers: &[Field], mut at: usize, state: &mut [u64]) {
    let own = peers[at].get(state);
    while at > 0 && peers[at - 1].get(state) > own {
        peers[at].set(state, peers[at - 1].get(state));
        at -= 1;
    }
    while at + 1 < peers.len() && peers[at + 1].get(state) < own {
        peers[at].set(state, peers[at + 1].get(state));
        at += 1;
    }
    peers[at].set(state, own);
}
