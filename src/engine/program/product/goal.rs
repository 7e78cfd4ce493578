//! The states that a search looks for.

use std::cell::RefCell;

use super::{Mover, Product};
use crate::budget::{Meter, Stop};
use crate::engine::liveness::endings::Endings;
use crate::engine::system::{Hub, demand};
use crate::ltl::Letter;
use crate::model::program::{Expr, Fault, LabelId, ProcessId, Scope, Subject, View};
use crate::model::{Marking, OMEGA, Place};

#[derive(Clone, Copy, Debug)]
pub(in crate::engine::program) enum Goal<'a> {
    /// The expression has this value.
    Value(&'a Expr, bool),
    /// Evaluating one of the expressions faults.
    Undefined(&'a [Expr]),
    /// A process can take a step that faults.
    Fault,
    /// On reading this state, the automaton can go to the given one.
    Accepted(u32),
    /// For counts that are exact, or exact up to a threshold.
    Deadlock,
}

/// A packed state, as a property sees it.
struct State<'a, F> {
    product: &'a Product<'a>,
    words: &'a [u64],
    /// Whether the crowd has so many members of a kind at a label.
    crowd_has: F,
}

impl<F: Fn(ProcessId, LabelId, u64) -> bool> State<'_, F> {
    fn actor(&self, subject: Subject) -> usize {
        match subject {
            Subject::Leader(process) => self.product.leaders[process.index()],
            Subject::Bound(index) => self.product.actors() - self.product.scope.bound.len() + index,
        }
    }

    fn actor_is_at(&self, actor: usize, label: LabelId) -> bool {
        self.product.roles()[actor]
            .process
            .is_at(self.product.steps.layout.processes[actor].point(self.words), label)
    }
}

impl<F: Fn(ProcessId, LabelId, u64) -> bool> View for State<'_, F> {
    #[inline]
    fn read(&self, scope: Scope, cell: usize) -> i64 {
        let layout = &self.product.steps.layout;
        match scope {
            Scope::Of(subject) => layout.processes[self.actor(subject)].cells[cell].get(self.words),
            _ => layout.shared[cell].get(self.words),
        }
    }

    fn is_at(&self, subject: Subject, _: ProcessId, label: LabelId) -> bool {
        self.actor_is_at(self.actor(subject), label)
    }

    fn at_least(&self, kind: ProcessId, label: LabelId, least: u64) -> bool {
        let is_there = |&actor: &usize| {
            self.product.roles()[actor].id == kind && self.actor_is_at(actor, label)
        };
        let missing =
            least.saturating_sub((0..self.product.actors()).filter(is_there).count() as u64);
        missing == 0 || (self.crowd_has)(kind, label, missing)
    }
}

impl Product<'_> {
    /// The value of `expr` in `hub`, where `crowd_has` says whether so many members of a kind are at
    /// a label.
    #[inline]
    pub(in crate::engine::program) fn evaluate(
        &self,
        expr: &Expr,
        hub: Hub,
        crowd_has: impl Fn(ProcessId, LabelId, u64) -> bool,
    ) -> Result<bool, Fault> {
        expr.holds(&State { product: self, words: self.hubs.key(hub.index()), crowd_has })
    }

    /// The value of `expr` in a packed state with no crowd.
    pub(super) fn holds_in(&self, expr: &Expr, words: &[u64]) -> Result<bool, Fault> {
        expr.holds(&State { product: self, words, crowd_has: |_, _, _| false })
    }

    /// What goes wrong in evaluating one of `exprs`, with `crowd` or with fewer.
    pub(in crate::engine::program) fn fault_in(
        &self,
        exprs: &[Expr],
        hub: Hub,
        crowd: &Marking,
    ) -> Option<Fault> {
        let crowd_has = |kind, label, least| {
            let there = crowd.entries().iter().filter(|entry| self.is_at(entry.0, kind, label));
            there.map(|entry| u64::from(entry.1)).sum::<u64>() >= least
        };
        let state = State { product: self, words: self.hubs.key(hub.index()), crowd_has };
        exprs.iter().find_map(|expr| expr.with_fewer(&state).err())
    }

    /// An atom that faults counts as false; such a state has been shown to be unreachable.
    pub(in crate::engine::program) fn letter(&self, hub: Hub, atoms: &[Expr]) -> Letter {
        let is_true = |atom| self.evaluate(atom, hub, |_, _, _| false) == Ok(true);
        atoms.iter().enumerate().map(|(index, atom)| Letter::from(is_true(atom)) << index).sum()
    }

    pub(in crate::engine::program) fn is_at(
        &self,
        place: Place,
        kind: ProcessId,
        label: LabelId,
    ) -> bool {
        let (role, local) = self.member(place);
        self.roles()[role].id == kind && self.roles()[role].process.is_at(local.point, label)
    }

    /// If the node meets `goal`, the members that it takes to do so.
    #[inline]
    pub(in crate::engine::program) fn meets(
        &mut self,
        goal: Goal,
        hub: Hub,
        crowd: &Marking,
        meter: &Meter,
    ) -> Result<Option<Marking>, Stop> {
        let mut places = crowd.entries().len();
        if let Goal::Value(..) = goal {
            places = places.min(self.list_counted());
        }
        meter.tick(1 + places / 8)?;
        match goal {
            Goal::Value(expr, wanted) => self.with_counts(expr, wanted, hub, crowd),
            Goal::Undefined(exprs) => {
                Ok(self.fault_in(exprs, hub, crowd).map(|_| Marking::default()))
            }
            Goal::Accepted(state) => {
                self.focus_on(hub, meter)?;
                Ok(self
                    .focus
                    .readings
                    .iter()
                    .any(|&(to, _)| to == i64::from(state))
                    .then(Marking::default))
            }
            Goal::Fault => {
                for mover in
                    (0..self.actors()).map(Mover::Actor).chain(crowd.places().map(Mover::Member))
                {
                    if self.steps.of(mover, self.hubs.key(hub.index()), meter)?.faults {
                        return Ok(Some(if let Mover::Member(place) = mover {
                            Marking::single(place)
                        } else {
                            Marking::default()
                        }));
                    }
                }
                Ok(None)
            }
            Goal::Deadlock => {
                let stuck = self.stuck(hub, crowd, meter)?;
                Ok(stuck
                    .filter(|(stuck, _)| stuck.entries().len() == crowd.entries().len())
                    .map(|(_, unrest)| unrest))
            }
        }
    }

    /// Whether a node can meet `goal` once all its steps have been asked for.
    pub(in crate::engine::program) fn may_meet_expanded(&self, goal: Goal) -> bool {
        !matches!(goal, Goal::Fault) || self.steps.has_faulted
    }

    /// Brings the list of counted places up to date, and gives its length.
    fn list_counted(&mut self) -> usize {
        let (counted, listed) = &mut self.counted;
        for index in std::mem::replace(listed, self.steps.places.len())..*listed {
            let (role, local) = &self.steps.places[index];
            let role = &self.steps.roles[*role];
            if role.seen_labels.iter().any(|&label| role.process.is_at(local.point, label)) {
                counted.push(Place::new(index));
            }
        }
        counted.len()
    }

    /// The members that `expr` has counted, if its value is `wanted`.
    #[inline]
    fn with_counts(
        &self,
        expr: &Expr,
        wanted: bool,
        hub: Hub,
        crowd: &Marking,
    ) -> Result<Option<Marking>, Stop> {
        let counted = RefCell::new(Vec::new());
        let crowd_has = |kind, label, least: u64| {
            let (mut counted, mut missing) = (counted.borrow_mut(), least);
            let before = counted.len();
            // The shorter of two lists, each of which has all that count.
            let (listed, occupied) = match (&self.counted.0[..], crowd.entries()) {
                (listed, occupied) if listed.len() < occupied.len() => (listed, &[][..]),
                (_, occupied) => (&[][..], occupied),
            };
            let listed = listed.iter().map(|&place| (place, crowd.get(place)));
            let entries = listed.chain(occupied.iter().copied());
            for (place, count) in
                entries.filter(|entry| entry.1 > 0 && self.is_at(entry.0, kind, label))
            {
                let taken =
                    if crowd.is_endless(place) { missing } else { missing.min(count.into()) };
                counted.push((place, taken));
                missing -= taken;
                if missing == 0 {
                    return true;
                }
            }
            counted.truncate(before);
            false
        };
        if self.evaluate(expr, hub, crowd_has) != Ok(wanted) {
            return Ok(None);
        }
        let counted = counted
            .into_inner()
            .into_iter()
            .map(|(place, members)| Ok((place, demand::count(members)?)));
        counted.collect::<Result<_, _>>().map(Some)
    }

    /// Where the crowd can stand in a deadlock among the covering `nodes`.
    pub(in crate::engine::program) fn deadlock_endings(
        &mut self,
        nodes: &[(Hub, &Marking)],
        meter: &Meter,
    ) -> Result<Endings, Stop> {
        let mut endings = Endings::new();
        for &(hub, crowd) in nodes {
            meter.tick(1 + crowd.entries().len())?;
            if let Some((stuck, _)) = self.stuck(hub, crowd, meter)? {
                endings.entry(stuck).or_default().push(hub);
            }
        }
        Ok(endings)
    }

    /// The places of `crowd` whose members cannot step, as ω, if with just those there is a deadlock.
    /// With them comes a member that is not resting, unless a process of the hub is not.
    fn stuck(
        &mut self,
        hub: Hub,
        crowd: &Marking,
        meter: &Meter,
    ) -> Result<Option<(Marking, Marking)>, Stop> {
        let words = self.hubs.key(hub.index());
        let (mut stuck, mut unrest) = (Marking::default(), None);
        for actor in 0..self.actors() {
            if !self.steps.of(Mover::Actor(actor), words, meter)?.outcomes.is_empty() {
                return Ok(None);
            }
            if !self.roles()[actor]
                .process
                .point(self.steps.layout.processes[actor].point(words))
                .resting
            {
                unrest = Some(Marking::default());
            }
        }
        let mut unplaced: Vec<_> = self.start.pools.iter().map(|pool| pool.least > 0).collect();
        for place in crowd.places() {
            if self.steps.of(Mover::Member(place), words, meter)?.outcomes.is_empty() {
                stuck.set(place, OMEGA);
                let (role, local) = self.member(place);
                unplaced[role - self.actors()] = false;
                if !self.roles()[role].process.point(local.point).resting {
                    unrest.get_or_insert_with(|| Marking::single(place));
                }
            }
        }
        Ok(unrest.filter(|_| !unplaced.contains(&true)).map(|unrest| (stuck, unrest)))
    }
}
