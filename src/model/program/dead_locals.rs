//! Locals whose value can make no difference where a process stands.

use fixedbitset::FixedBitSet;

use super::usage::{cells, operands, reads, successors};
use super::{Cell, CellKind, PointId, Process, Scope, Statement, StatementKind};
use crate::budget::{Meter, Stop};

/// For each point of a process, the locals whose value can make no difference: they are not
/// observed, and are written before they are next read.
pub(crate) struct DeadLocals(Vec<Vec<(usize, i64)>>);

impl DeadLocals {
    pub(crate) fn new(
        process: &Process,
        observed: &FixedBitSet,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        meter.reserve(process.points.len() * process.locals.len() / 8)?;
        Self::seen_at(process, vec![observed.clone(); process.points.len()], meter)
    }

    /// With the locals that are observed at each point.
    pub(super) fn seen_at(
        process: &Process,
        seen: Vec<FixedBitSet>,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let dead = |live: FixedBitSet| {
            meter.tick(1 + live.len() / 4)?;
            let dead = live.zeroes().filter(|&cell| process.locals[cell].kind != CellKind::Growing);
            Ok(dead.map(|cell| (cell, process.locals[cell].low)).collect())
        };
        live_locals(process, seen, meter)?
            .into_iter()
            .map(dead)
            .collect::<Result<_, _>>()
            .map(DeadLocals)
    }

    pub(crate) fn is_dead(&self, point: PointId, cell: usize) -> bool {
        self.0[point.index()].iter().any(|dead| dead.0 == cell)
    }

    /// Gives each dead local the least value of its range, so that states which differ only in those are one.
    pub(crate) fn clear(&self, point: PointId, locals: &mut [i64]) {
        self.0[point.index()].iter().for_each(|&(cell, low)| locals[cell] = low);
    }

    /// The locals of `process`, with each that is dead at the start made to start cleared.
    pub(crate) fn start_cells(&self, process: &Process) -> Vec<Cell> {
        let mut cells = process.locals.clone();
        self.0[process.start.index()].iter().for_each(|&(cell, low)| cells[cell].start = Some(low));
        cells
    }
}

/// Adds to `live`, for each point, the locals whose value may be read before it is next written.
fn live_locals(
    process: &Process,
    mut live: Vec<FixedBitSet>,
    meter: &Meter,
) -> Result<Vec<FixedBitSet>, Stop> {
    let points = PointId::range(process.points.len());
    meter.reserve(process.points.len() * process.locals.len() / 8)?;
    live.iter_mut().for_each(|seen| seen.grow(process.locals.len()));
    let mut sources = vec![Vec::new(); process.points.len()];
    for from in points.clone() {
        successors(process, from).into_iter().for_each(|to| sources[to.index()].push(from));
    }
    let mut work: Vec<_> = points.collect();
    while let Some(point) = work.pop() {
        meter.tick(4 + process.locals.len() / 64)?;
        let mut now = live[point.index()].clone();
        if let Some(sleep) = process.point(point).sleep {
            now.union_with(&live[sleep.woken.index()]);
        }
        for transition in &process.point(point).transitions {
            let none = FixedBitSet::with_capacity(now.len());
            now.union_with(&live_before(&transition.body, none, &live, &mut Vec::new()));
        }
        if now != live[point.index()] {
            live[point.index()] = now;
            work.extend(&sources[point.index()]);
        }
    }
    Ok(live)
}

/// `after_blocks` holds what is live after each [`StatementKind::Block`] around `block`.
fn live_before(
    block: &[Statement],
    mut live: FixedBitSet,
    at_points: &[FixedBitSet],
    after_blocks: &mut Vec<FixedBitSet>,
) -> FixedBitSet {
    for statement in block.iter().rev() {
        live = match &statement.kind {
            StatementKind::Jump(target) => at_points[target.index()].clone(),
            StatementKind::Leave(blocks) => after_blocks[after_blocks.len() - blocks].clone(),
            StatementKind::Block(body) => {
                after_blocks.push(live.clone());
                let before = live_before(body, live, at_points, after_blocks);
                after_blocks.pop();
                before
            }
            // The body of a `for` writes no local of the process's own, so it may count as run.
            _ if statement.blocks().next().is_some() => {
                statement.blocks().fold(FixedBitSet::new(), |all, block| {
                    &all | &live_before(block, live.clone(), at_points, after_blocks)
                })
            }
            _ => live,
        };
        let (target, values) = operands(statement);
        if let Some(target) =
            target.filter(|target| target.scope == Scope::Own && target.indices.is_empty())
        {
            live.remove(target.first);
        }
        for value in values {
            reads(value, &mut |access| {
                if access.scope == Scope::Own {
                    live.insert_range(cells(access));
                }
            });
        }
    }
    live
}
