//! The steps of one process, with two reductions that the properties in hand cannot notice.
//!
//! A local that is written before it is next read is cleared, so that states which differ only in
//! it are one. And a step that touches nothing shared, has one outcome and changes nothing that a
//! property sees is taken at once with the step before it.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::usage;
use crate::budget::{Meter, Stop};
use crate::model::program::{
    Cell, Effects, Expr, Fault, LabelId, PointId, Process, ProcessId, Program, Scope, Subject,
    Transition,
};

/// Local loops must not hold up the search.
const MOST_MERGED_STEPS: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Reductions {
    pub clear_dead_locals: bool,
    pub merge_local_steps: bool,
}

impl Reductions {
    pub(super) const ALL: Reductions =
        Reductions { clear_dead_locals: true, merge_local_steps: true };
    /// For certificates, whose checker knows of no reduction.
    pub(super) const NONE: Reductions =
        Reductions { clear_dead_locals: false, merge_local_steps: false };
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
    /// By point, the shared cells that its steps may touch.
    pub footprints: Vec<Vec<Range<usize>>>,
    /// By point, the locals that still matter; `None` if all are kept.
    kept: Option<Vec<FixedBitSet>>,
    merges: bool,
    seen_labels: Vec<LabelId>,
    seen_cells: FixedBitSet,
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
        let mut seen_cells = FixedBitSet::with_capacity(process.locals.len());
        for expr in observed {
            expr.visit(&mut |part| match part {
                Expr::At(who, _, label) if Some(*who) == subject => seen_labels.push(*label),
                Expr::AtLeast { kind, label, .. } if *kind == id => seen_labels.push(*label),
                Expr::Read(access) if Some(access.scope) == subject.map(Scope::Of) => {
                    seen_cells.insert_range(usage::cells(access));
                }
                _ => {}
            });
        }
        let clears = reductions.clear_dead_locals && !process.locals.is_empty();
        let mut kept = clears.then(|| usage::live_locals(process, meter)).transpose()?;
        kept.iter_mut().flatten().for_each(|live| live.union_with(&seen_cells));
        meter.tick(8 * process.points.len())?;
        let touched = |transition| usage::shared_use(transition).into_iter().flatten();
        let footprints =
            process.points.iter().map(|point| point.transitions.iter().flat_map(touched).collect());
        Ok(Role {
            id,
            process,
            shared: &program.shared,
            footprints: footprints.collect(),
            kept,
            merges: reductions.merge_local_steps,
            seen_labels,
            seen_cells,
        })
    }

    /// The locals, with each that does not matter at the start fixed at its cleared value.
    pub(super) fn start_cells(&self) -> Vec<Cell> {
        let matters =
            |index| self.kept.as_ref().is_none_or(|kept| kept[self.process.start.index()][index]);
        let fixed = |(index, cell): (usize, &Cell)| Cell {
            start: if matters(index) { cell.start } else { Some(cell.low) },
            ..cell.clone()
        };
        self.process.locals.iter().enumerate().map(fixed).collect()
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
                self.clear(after);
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
        if !self.merges || !self.footprints[local.point.index()].is_empty() {
            return Ok(false);
        }
        effects.run(transition, (&[], &[]), (&self.process.locals, &local.cells), meter)?;
        let outcome = effects
            .outcomes()
            .next()
            .filter(|_| effects.outcomes().len() == 1 && effects.fault.is_none());
        let Some(after) = outcome.filter(|after| {
            let is_at = |point, label| self.process.is_at(point, label);
            self.seen_labels
                .iter()
                .all(|&label| is_at(local.point, label) == is_at(after.point, label))
                && self.seen_cells.ones().all(|cell| local.cells[cell] == after.locals[cell])
        }) else {
            return Ok(false);
        };
        local.point = after.point;
        local.cells.copy_from_slice(after.locals);
        Ok(true)
    }

    fn clear(&self, local: &mut Local) {
        for dead in self.kept.iter().flat_map(|kept| kept[local.point.index()].zeroes()) {
            local.cells[dead] = self.process.locals[dead].low;
        }
    }
}
