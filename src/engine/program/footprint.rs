//! The shared cells that the steps from a point may touch, given the values of the locals.
//!
//! Knowing `j`, `flag[j]` is one cell and not the whole array, and a branch on `j` goes one way.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::model::program::{
    Access, BinaryOp, Expr, PointId, Process, Scope, Statement, StatementKind,
};

#[derive(Default)]
pub(super) struct Footprint {
    pub read: Vec<Range<usize>>,
    pub written: Vec<Range<usize>>,
}

impl Footprint {
    /// With no `locals`, for all their values.
    pub(super) fn of_steps(process: &Process, point: PointId, locals: Option<&[i64]>) -> Self {
        let mut walk = Walk { locals, ..Walk::default() };
        for transition in &process.point(point).transitions {
            walk.assigned.clear();
            walk.block(&transition.body);
        }
        walk.footprint
    }

    pub(super) fn of_expressions(expressions: &[&Expr]) -> Self {
        let mut walk = Walk::default();
        for expr in expressions {
            walk.value(expr);
        }
        walk.footprint
    }

    pub(super) fn touched(&self) -> impl Iterator<Item = &Range<usize>> {
        self.read.iter().chain(&self.written)
    }
}

/// Goes through a step in the order of its text. A step has no loop, so a local that has not been
/// assigned so far still has its first value.
#[derive(Default)]
struct Walk<'a> {
    locals: Option<&'a [i64]>,
    /// The end of each range of locals that may have been assigned, by its start.
    assigned: FxHashMap<usize, usize>,
    footprint: Footprint,
}

impl Walk<'_> {
    fn block(&mut self, block: &[Statement]) {
        for statement in block {
            match &statement.kind {
                StatementKind::Assign(target, value) => {
                    self.value(value);
                    self.assign(target);
                }
                StatementKind::AssignAny(target) => self.assign(target),
                StatementKind::Await(condition) | StatementKind::Assert(condition) => {
                    if self.value(condition) == Some(0) {
                        return;
                    }
                }
                StatementKind::If(condition, then, otherwise) => {
                    let value = self.value(condition);
                    if value != Some(0) {
                        self.block(then);
                    }
                    if value != Some(1) {
                        self.block(otherwise);
                    }
                }
                _ => statement.blocks().for_each(|block| self.block(block)),
            }
        }
    }

    fn assign(&mut self, target: &Access) {
        let cells = self.cells(target);
        if target.scope == Scope::Shared {
            self.footprint.written.push(cells);
        } else if self.locals.is_some() {
            let end = self.assigned.entry(cells.start).or_default();
            *end = cells.end.max(*end);
        }
    }

    /// The cells that `access` may name.
    fn cells(&mut self, access: &Access) -> Range<usize> {
        let (mut first, mut spread) = (access.first, 0);
        for index in &access.indices {
            match self.value(&index.value).and_then(|value| usize::try_from(value).ok()) {
                Some(value) if value < index.length => first += value * index.stride,
                _ => spread += (index.length - 1) * index.stride,
            }
        }
        first..first + spread + 1
    }

    /// Notes what `expr` reads, and gives its value if the locals decide that.
    fn value(&mut self, expr: &Expr) -> Option<i64> {
        match expr {
            Expr::Constant(value) => Some(*value),
            Expr::Read(access) => {
                let cells = self.cells(access);
                if access.scope == Scope::Shared {
                    self.footprint.read.push(cells);
                    return None;
                }
                let (locals, cell) = (self.locals?, cells.start);
                let is_assigned =
                    self.assigned.iter().any(|(&start, &end)| (start..end).contains(&cell));
                (cells.len() == 1 && !is_assigned).then(|| locals[cell])
            }
            Expr::Not(operand) => Some(1 - self.value(operand)?),
            Expr::Binary(op, left, right) => match (op, self.value(left)) {
                (BinaryOp::And, Some(0)) => Some(0),
                (BinaryOp::Or, Some(1)) => Some(1),
                (_, left) => {
                    let right = self.value(right)?;
                    op.apply(left?, right).ok()
                }
            },
            Expr::Select(parts) => match self.value(&parts[0]) {
                Some(condition) => self.value(&parts[2 - condition as usize]),
                None => {
                    self.value(&parts[1]);
                    self.value(&parts[2]);
                    None
                }
            },
            Expr::At(..) | Expr::AtLeast { .. } | Expr::Crowd(_) => None,
        }
    }
}
