//! What the steps of a process read and write.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use crate::budget::{Meter, Stop};
use crate::engine::graph::Lists;
use crate::model::program::{Access, Expr, PointId, Process, Scope, Statement, Transition};

/// The cells that `access` may name.
pub(super) fn cells(access: &Access) -> Range<usize> {
    let last = access.indices.iter().map(|index| (index.length - 1) * index.stride);
    access.first..access.first + last.sum::<usize>() + 1
}

/// Calls `visit` on each access that `expr` reads.
pub(super) fn reads<'a>(expr: &'a Expr, visit: &mut impl FnMut(&'a Access)) {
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
pub(super) fn shared_use(transition: &Transition) -> [Vec<Range<usize>>; 2] {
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
pub(super) fn may_update(transition: &Transition) -> bool {
    let [read, written] = shared_use(transition);
    written
        .iter()
        .any(|write| read.iter().any(|read| read.start < write.end && write.start < read.end))
}

/// The points to which a step from `point` may lead.
pub(super) fn successors(process: &Process, point: PointId) -> Vec<PointId> {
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

/// For each point, the locals whose value may be read before it is next written.
pub(super) fn live_locals(process: &Process, meter: &Meter) -> Result<Vec<FixedBitSet>, Stop> {
    let points = PointId::range(process.points.len());
    meter.reserve(process.points.len() * process.locals.len() / 8)?;
    let mut live = vec![FixedBitSet::with_capacity(process.locals.len()); process.points.len()];
    let jumps = points
        .clone()
        .flat_map(|from| successors(process, from).into_iter().map(move |to| (to.index(), from)));
    let sources = Lists::new(process.points.len(), jumps.collect::<Vec<_>>().into_iter());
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
