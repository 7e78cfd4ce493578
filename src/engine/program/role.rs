//! The steps of one process, with reductions that the properties in hand cannot notice.

use fixedbitset::FixedBitSet;

use super::narrow::choices;
use crate::budget::{Meter, Stop};
use crate::model::program::{
    Cell, Effects, Expr, Fault, LabelId, Point, PointId, Process, ProcessId, Program, Subject,
    Transition,
};
use crate::model::program::{DeadLocals, usage};

/// Local loops must not hold up the search.
const MOST_MERGED_STEPS: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Reductions {
    /// States that differ only in locals that are written before they are next read are one.
    pub clear_dead_locals: bool,
    /// A step that touches nothing shared, has one outcome and changes nothing that a property sees
    /// is taken at once with the step before it.
    pub merge_local_steps: bool,
    /// A crowd that writes nothing shared and is not counted never steps. That hides its faults and
    /// its part in a deadlock, and is not fair.
    pub hold_onlookers: bool,
}

impl Reductions {
    pub(super) const ALL: Reductions =
        Reductions { clear_dead_locals: true, merge_local_steps: true, hold_onlookers: true };
    /// The one that the checker of certificates knows.
    pub(super) const CHECKABLE: Reductions =
        Reductions { clear_dead_locals: true, merge_local_steps: false, hold_onlookers: false };
}

/// The state of one process.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Local {
    pub point: PointId,
    pub cells: Vec<i64>,
}

/// A leader, a bound contributor, or the crowd of one kind.
pub(super) struct Role<'a> {
    pub id: ProcessId,
    pub process: &'a Process,
    shared: &'a [Cell],
    /// Whether this is a crowd that need never step.
    pub is_held: bool,
    dead: Option<DeadLocals>,
    /// By point, whether its step may be merged. One with an `any` would take too long to try.
    merges: Vec<bool>,
    pub seen_labels: Vec<LabelId>,
    pub seen_cells: FixedBitSet,
}

/// Buffers for running steps.
#[derive(Default)]
pub(super) struct Scratch {
    first: Effects,
    merged: Effects,
    local: Local,
    passed: Vec<PointId>,
}

/// One outcome of a step, and of those merged with it.
pub(super) struct Successor<'a> {
    pub transition: &'a Transition,
    pub shared: &'a [i64],
    /// Right after `transition`.
    pub unmerged: (PointId, &'a [i64]),
    /// How many local steps follow it.
    pub merged_steps: usize,
    /// After those, and with dead locals cleared.
    pub local: &'a Local,
}

impl<'a> Role<'a> {
    /// `subject` is who the role is in the `observed` expressions; `None` for a crowd.
    pub(super) fn new(
        program: &'a Program,
        (id, subject): (ProcessId, Option<Subject>),
        observed: &[&Expr],
        reductions: Reductions,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let process = program.process(id);
        let mut seen_labels = Vec::new();
        for expr in observed {
            expr.visit(&mut |part| match part {
                Expr::At(who, _, label) if Some(*who) == subject => seen_labels.push(*label),
                Expr::AtLeast { kind, label, .. } if *kind == id => seen_labels.push(*label),
                _ => {}
            });
        }
        let seen_cells = usage::observed_locals(process, subject, observed.iter().copied());
        let dead =
            reductions.clear_dead_locals.then(|| DeadLocals::new(process, &seen_cells, meter));
        let mut transitions = process.points.iter().flat_map(|point| &point.transitions);
        let is_held = reductions.hold_onlookers
            && subject.is_none()
            && seen_labels.is_empty()
            && transitions.all(|transition| usage::shared_use(transition)[1].is_empty());
        meter.tick(8 * process.points.len())?;
        let is_local = |step: &Transition| {
            choices(&step.body).is_empty() && usage::shared_use(step).iter().all(Vec::is_empty)
        };
        let merges =
            |point: &Point| reductions.merge_local_steps && point.transitions.iter().all(is_local);
        Ok(Role {
            id,
            process,
            shared: &program.shared,
            is_held,
            dead: dead.transpose()?,
            merges: process.points.iter().map(merges).collect(),
            seen_labels,
            seen_cells,
        })
    }

    pub(super) fn start_cells(&self) -> Vec<Cell> {
        self.dead
            .as_ref()
            .map_or_else(|| self.process.locals.clone(), |dead| dead.start_cells(self.process))
    }

    /// Shows `visit` each outcome of each step. Returns a step that faults, if there is one.
    pub(super) fn successors(
        &self,
        (shared, local): (&[i64], &Local),
        scratch: &mut Scratch,
        mut visit: impl FnMut(Successor) -> Result<(), Stop>,
        meter: &Meter,
    ) -> Result<Option<(&'a Transition, Fault)>, Stop> {
        let mut fault = None;
        for transition in &self.process.point(local.point).transitions {
            scratch.first.run(
                transition,
                (self.shared, shared),
                (&self.process.locals, &local.cells),
                meter,
            )?;
            fault = fault.or(scratch.first.fault.map(|fault| (transition, fault)));
            for outcome in scratch.first.outcomes() {
                let after = &mut scratch.local;
                after.point = outcome.point;
                outcome.locals.clone_into(&mut after.cells);
                scratch.passed.clear();
                while scratch.passed.len() < MOST_MERGED_STEPS
                    && !scratch.passed.contains(&after.point)
                {
                    let point = after.point;
                    if !self.take_unseen_step(after, &mut scratch.merged, meter)? {
                        break;
                    }
                    scratch.passed.push(point);
                }
                self.dead.iter().for_each(|dead| dead.clear(after.point, &mut after.cells));
                let (unmerged, merged_steps) =
                    ((outcome.point, outcome.locals), scratch.passed.len());
                visit(Successor {
                    transition,
                    shared: outcome.shared,
                    unmerged,
                    merged_steps,
                    local: after,
                })?;
            }
        }
        Ok(fault)
    }

    /// Whether `step` is repeatable: right after it, another process in `local` can end up in the
    /// same state and leave the shared variables as they are.
    pub(super) fn can_follow(
        &self,
        local: &Local,
        step: &Successor,
        scratch: &mut Scratch,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let mut follows = !usage::may_update(step.transition);
        if !follows {
            let compare = |next: Successor| {
                follows |= next.shared == step.shared && next.local == step.local;
                Ok(())
            };
            self.successors((step.shared, local), scratch, compare, meter)?;
        }
        Ok(follows)
    }

    /// Whether a property can tell the two points apart.
    #[inline]
    pub(super) fn is_seen_to_move(&self, from: PointId, to: PointId) -> bool {
        let is_at = |point, label| self.process.is_at(point, label);
        self.seen_labels.iter().any(|&label| is_at(from, label) != is_at(to, label))
    }

    /// Takes the next step if nobody can tell when it happens.
    pub(super) fn take_unseen_step(
        &self,
        local: &mut Local,
        effects: &mut Effects,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let [transition] = &self.process.point(local.point).transitions[..] else {
            return Ok(false);
        };
        if !self.merges[local.point.index()] {
            return Ok(false);
        }
        effects.run(transition, (&[], &[]), (&self.process.locals, &local.cells), meter)?;
        let outcome = effects
            .outcomes()
            .next()
            .filter(|_| effects.outcomes().len() == 1 && effects.fault.is_none());
        let Some(after) = outcome.filter(|after| {
            !self.is_seen_to_move(local.point, after.point)
                && self.seen_cells.ones().all(|cell| local.cells[cell] == after.locals[cell])
        }) else {
            return Ok(false);
        };
        local.point = after.point;
        local.cells.copy_from_slice(after.locals);
        Ok(true)
    }
}
