//! Brings the states of a [`Machine`](super::machine::Machine) to a normal form, without changing
//! what one property says of the runs.
//!
//! Contributors that nothing names join their groups, and dead locals are cleared. A local step
//! that nobody else can notice may also be taken at once, together with the step before it.

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::machine::{Local, State};
use super::observation::Observation;
use super::{
    CellKind, DeadLocals, Effects, Expr, LabelId, Point, PointId, ProcessId, Program, Property,
    Scope, StatementKind, start_values, usage,
};
use crate::budget::{Meter, Stop};

/// More local steps and outcomes than this are not merged; nor, therefore, is a loop of them.
const MOST_MERGED: usize = 64;

pub(crate) struct Reduction<'a> {
    program: &'a Program,
    references: Vec<(Option<usize>, usize)>,
    leaders: usize,
    dead: Vec<DeadLocals>,
    /// The labels that the property or a step looks at.
    observed: FxHashSet<(ProcessId, LabelId)>,
    /// For each process, the points from which every step is local.
    local_points: Vec<FixedBitSet>,
    merged: FxHashMap<Local, Vec<Local>>,
}

impl<'a> Reduction<'a> {
    pub(crate) fn new(
        program: &'a Program,
        property: &Property,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let mut observed = FxHashSet::default();
        let cells = |process: &super::Process| FixedBitSet::with_capacity(process.locals.len());
        let mut written: Vec<_> = program.processes.iter().map(cells).collect();
        let mut observation = Observation::new(program, property);
        let mut observe = |kind, label| observed.extend([(kind, label)]);
        let mut expressions: Vec<&Expr> = property.expressions().iter().collect();
        for transition in program.transitions() {
            meter.tick(8 + transition.span.range().len() / 4)?;
            usage::statements(&transition.body, &mut |statement| {
                let (target, values) = usage::operands(statement);
                expressions.extend(values);
                if let Some((target, Scope::Referent(kind))) = target.map(|t| (t, t.scope)) {
                    written[kind.index()].insert_range(usage::cells(target));
                }
                if let StatementKind::AssignGrowing(_, number) = &statement.kind {
                    usage::counted_labels(number, &mut observe);
                }
            });
        }
        for expr in expressions {
            usage::labels(expr, &mut observe);
            meter.tick(4)?;
            observation.add(expr);
        }
        let (mut dead, mut local_points) = (Vec::new(), Vec::new());
        for ((process, seen), written) in
            program.processes.iter().zip(observation.seen).zip(&written)
        {
            let read = &seen.iter().fold(cells(process), |all, seen| &all | seen);
            dead.push(DeadLocals::seen_at(process, seen, meter)?);
            let is_local = |point: &PointId| is_local(process, *point, read, written);
            let points = PointId::range(process.points.len()).filter(is_local);
            local_points.push(points.map(PointId::index).collect());
        }
        let (references, leaders) = (program.references(), program.leaders().count());
        let merged = FxHashMap::default();
        Ok(Reduction { program, references, leaders, dead, observed, local_points, merged })
    }

    /// The local states in which a contributor of `kind` can start, with dead locals cleared.
    pub(crate) fn starts(&self, kind: ProcessId, meter: &Meter) -> Result<Vec<Local>, Stop> {
        let process = self.program.process(kind);
        let cells = self.dead[kind.index()].start_cells(process);
        let local = |values: Vec<i64>| {
            meter.tick(8 + values.len())?;
            Ok(Local { process: kind, point: process.start, values: values.into() })
        };
        start_values(&cells).map(local).collect()
    }

    pub(crate) fn merges(&self) -> bool {
        self.merged.values().any(|ends| !ends.is_empty())
    }

    pub(crate) fn stop_merging(&mut self) {
        self.local_points.iter_mut().for_each(FixedBitSet::clear);
    }

    pub(crate) fn is_dead(&self, local: &Local, cell: usize) -> bool {
        self.dead[local.process.index()].is_dead(local.point, cell)
    }

    pub(crate) fn clear(&self, local: &mut Local) {
        self.dead[local.process.index()].clear(local.point, &mut local.values);
    }

    /// Clears dead locals, and then does as [`Reduction::renumber`].
    pub(crate) fn settle(&self, state: &mut State, kept: &mut Vec<usize>) {
        state.named.iter_mut().for_each(|local| self.clear(local));
        state.crowd.iter_mut().for_each(|group| self.clear(&mut group.local));
        self.renumber(state, kept);
    }

    /// Renumbers the references as if only those in `kept` were named, in that order: the leaders,
    /// the bound contributors, and those to whom a reference leads.
    pub(crate) fn renumber(&self, state: &mut State, kept: &mut Vec<usize>) {
        kept.clear();
        kept.extend(0..self.leaders);
        kept.extend(&state.bound);
        for &at in &self.references {
            let reference = state.hub_cell_mut(at);
            if *reference > 0 {
                let position = *reference as usize - 1;
                let known = kept.iter().position(|&other| other == position);
                kept.extend(known.is_none().then_some(position));
                *reference = known.map_or(kept.len(), |rank| rank + 1) as i64;
            }
        }
    }

    /// Where the unnoticed local steps from `local` end; nothing if it has none to merge.
    pub(crate) fn merged(&mut self, local: &Local, meter: &Meter) -> Result<&[Local], Stop> {
        if !self.local_points[local.process.index()].contains(local.point.index()) {
            return Ok(&[]);
        }
        if !self.merged.contains_key(local) {
            let ends = self.follow(local, meter)?;
            self.merged.insert(local.clone(), ends);
        }
        Ok(&self.merged[local])
    }

    fn follow(&self, start: &Local, meter: &Meter) -> Result<Vec<Local>, Stop> {
        let (mut open, mut ends, mut steps) = (vec![start.clone()], Vec::new(), 0);
        while let Some(mut local) = open.pop() {
            let next = self.unnoticed_steps(&local, meter)?;
            steps += next.len();
            if steps > MOST_MERGED || steps == 0 {
                return Ok(Vec::new());
            }
            if next.is_empty() {
                self.clear(&mut local);
                ends.push(local);
            }
            open.extend(next);
        }
        ends.sort();
        ends.dedup();
        Ok(ends)
    }

    /// All steps from `local`, provided that it is sure to have one and that none is noticed.
    fn unnoticed_steps(&self, local: &Local, meter: &Meter) -> Result<Vec<Local>, Stop> {
        let (id, process) = (local.process, self.program.process(local.process));
        if !self.local_points[id.index()].contains(local.point.index()) {
            return Ok(Vec::new());
        }
        let seen =
            |point: &'a Point| point.labels.iter().filter(|&&l| self.observed.contains(&(id, l)));
        let (mut effects, mut next, mut is_sure) = (Effects::default(), Vec::new(), false);
        let here = process.point(local.point);
        for transition in &here.transitions {
            let run =
                || effects.run(transition, (&[], &[]), (&process.locals, &local.values), meter);
            if meter.capped(64 * MOST_MERGED as u64, run)?.is_none() || effects.fault.is_some() {
                return Ok(Vec::new());
            }
            for outcome in effects.outcomes() {
                let there = process.point(outcome.point);
                if there.sleep.is_some() || !seen(here).eq(seen(there)) {
                    return Ok(Vec::new());
                }
                is_sure |= !transition.is_maybe;
                next.push(Local {
                    process: id,
                    point: outcome.point,
                    values: outcome.locals.into(),
                });
            }
        }
        Ok(if is_sure { next } else { Vec::new() })
    }
}

/// Whether no step from `point` can be told from one taken earlier, given the locals that others
/// `read` and those that others write.
fn is_local(
    process: &super::Process,
    point: PointId,
    read: &FixedBitSet,
    written: &FixedBitSet,
) -> bool {
    let point = process.point(point);
    let is_reference = |cell: usize| matches!(process.locals[cell].kind, CellKind::Ref(_));
    point.sleep.is_none()
        && point.transitions.iter().all(|transition| {
            let [reads, writes] = usage::scope_use(transition, Scope::Own);
            transition.is_plain()
                && usage::shared_use(transition).iter().all(Vec::is_empty)
                && reads.into_iter().flatten().all(|cell| !written[cell])
                && writes.into_iter().flatten().all(|c| !written[c] && !read[c] && !is_reference(c))
        })
}
