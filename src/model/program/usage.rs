//! What the steps of a process read and write.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::{Access, Cell, Expr, PointId, Process, Scope, Statement, Subject, Transition};
use crate::budget::{Meter, Stop};

/// The cells that `access` may name.
fn cells(access: &Access) -> Range<usize> {
    let last = access.indices.iter().map(|index| (index.length - 1) * index.stride);
    access.first..access.first + last.sum::<usize>() + 1
}

/// Calls `visit` on each access that `expr` reads.
fn reads<'a>(expr: &'a Expr, visit: &mut impl FnMut(&'a Access)) {
    expr.visit(&mut |part| {
        if let Expr::Read(access) = part {
            visit(access);
        }
    });
}

/// Calls `visit` on each statement of `block`, at any depth.
fn statements<'a>(block: &'a [Statement], visit: &mut impl FnMut(&'a Statement)) {
    for statement in block {
        visit(statement);
        match statement {
            Statement::If(_, then, otherwise) => {
                [then, otherwise].iter().for_each(|b| statements(b, visit))
            }
            Statement::Either(branches) => {
                branches.iter().for_each(|branch| statements(branch, visit))
            }
            _ => {}
        }
    }
}

/// What a statement assigns to, and the expressions that it evaluates itself.
fn operands(statement: &Statement) -> (Option<&Access>, impl Iterator<Item = &Expr>) {
    let (target, value) = match statement {
        Statement::Assign(target, value) => (Some(target), Some(value)),
        Statement::AssignAny(target) => (Some(target), None),
        Statement::Await(test) | Statement::Assert(test) | Statement::If(test, ..) => {
            (None, Some(test))
        }
        Statement::Either(_) | Statement::Jump(_) => (None, None),
    };
    (
        target,
        target
            .into_iter()
            .flat_map(|target| &target.indices)
            .map(|index| &index.value)
            .chain(value),
    )
}

/// The shared cells that a transition may read, and those that it may write.
pub(crate) fn shared_use(transition: &Transition) -> [Vec<Range<usize>>; 2] {
    let (mut read, mut written) = (Vec::new(), Vec::new());
    let shared = |access: &Access| (access.scope == Scope::Shared).then(|| cells(access));
    statements(&transition.body, &mut |statement| {
        let (target, values) = operands(statement);
        written.extend(target.and_then(shared));
        values.for_each(|value| reads(value, &mut |access| read.extend(shared(access))));
    });
    [read, written]
}

/// Whether `transition` may write a shared cell that it reads. Otherwise it is sure to be repeatable.
pub(crate) fn may_update(transition: &Transition) -> bool {
    let [read, written] = shared_use(transition);
    written
        .iter()
        .any(|write| read.iter().any(|read| read.start < write.end && write.start < read.end))
}

/// The points to which a step from `point` may lead.
pub(crate) fn successors(process: &Process, point: PointId) -> Vec<PointId> {
    let mut targets = Vec::new();
    for transition in &process.point(point).transitions {
        statements(&transition.body, &mut |statement| {
            if let Statement::Jump(target) = statement {
                targets.push(*target);
            }
        });
    }
    targets
}

/// The locals of `process` that the `observed` expressions read, where they call it `subject`.
pub(crate) fn observed_locals<'a>(
    process: &Process,
    subject: Option<Subject>,
    observed: impl IntoIterator<Item = &'a Expr>,
) -> FixedBitSet {
    let mut seen = FixedBitSet::with_capacity(process.locals.len());
    for expr in observed {
        reads(expr, &mut |access| {
            if Some(access.scope) == subject.map(Scope::Of) {
                seen.insert_range(cells(access));
            }
        });
    }
    seen
}

/// For each point of a process, the locals whose value can make no difference: they are not
/// observed, and are written before they are next read.
pub(crate) struct DeadLocals(Vec<Vec<(usize, i64)>>);

impl DeadLocals {
    pub(crate) fn new(
        process: &Process,
        observed: &FixedBitSet,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let dead = |live: FixedBitSet| {
            meter.tick(1 + live.len() / 4)?;
            let dead = live.zeroes().filter(|&cell| !observed[cell]);
            Ok(dead.map(|cell| (cell, process.locals[cell].low)).collect())
        };
        live_locals(process, meter)?.into_iter().map(dead).collect::<Result<_, _>>().map(DeadLocals)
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

/// For each point, the locals whose value may be read before it is next written.
fn live_locals(process: &Process, meter: &Meter) -> Result<Vec<FixedBitSet>, Stop> {
    let points = PointId::range(process.points.len());
    meter.reserve(process.points.len() * process.locals.len() / 8)?;
    let mut live = vec![FixedBitSet::with_capacity(process.locals.len()); process.points.len()];
    let mut sources = vec![Vec::new(); process.points.len()];
    for from in points.clone() {
        successors(process, from).into_iter().for_each(|to| sources[to.index()].push(from));
    }
    let mut work: Vec<_> = points.collect();
    while let Some(point) = work.pop() {
        meter.tick(4 + process.locals.len() / 64)?;
        let mut now = live[point.index()].clone();
        for transition in &process.point(point).transitions {
            now.union_with(&live_before(
                &transition.body,
                FixedBitSet::with_capacity(now.len()),
                &live,
            ));
        }
        if now != live[point.index()] {
            live[point.index()] = now;
            work.extend(&sources[point.index()]);
        }
    }
    Ok(live)
}

fn live_before(
    block: &[Statement],
    mut live: FixedBitSet,
    at_points: &[FixedBitSet],
) -> FixedBitSet {
    for statement in block.iter().rev() {
        let branch = |block: &[Statement]| live_before(block, live.clone(), at_points);
        let (target, values) = operands(statement);
        live = match statement {
            Statement::Jump(target) => at_points[target.index()].clone(),
            Statement::If(_, then, otherwise) => &branch(then) | &branch(otherwise),
            Statement::Either(branches) => {
                branches.iter().fold(FixedBitSet::new(), |all, block| &all | &branch(block))
            }
            _ => live,
        };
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
