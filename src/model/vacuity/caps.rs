//! Tests that keep contributors from counting a bounded variable any further.
//!
//! A *counter* is a shared integer that some step raises by a constant and some step lowers. A
//! *cap* is a test of it that lets at least two contributors count it away from its first value,
//! and then no more. So flags and locks have none.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::Suspicion;
use crate::model::program::{
    Access, BinaryOp, CellKind, Claim, Expr, PointId, Process, Program, Scope, Statement,
    StatementKind, usage,
};
use crate::model::{Diagnostic, Span};

/// How many steps may lie between a test and the counting that it guards.
const MOST_STEPS_BETWEEN: usize = 3;

/// One for each counter with a cap. Each warning is due unless its `reachable` has no run.
pub(crate) fn caps(program: &Program) -> Vec<Suspicion> {
    let mut counted = FxHashSet::default();
    for transition in program.transitions() {
        usage::statements(&transition.body, &mut |statement| {
            counted.extend(counting(statement).map(|(access, way)| (access.first, way)));
        });
    }
    let mut caps = BTreeMap::new();
    for process in program.kinds().map(|kind| program.process(kind)) {
        for point in PointId::range(process.points.len()) {
            for transition in &process.point(point).transitions {
                let mut finder =
                    Finder { program, process, point, counted: &counted, caps: &mut caps };
                finder.block(&transition.body, &mut Vec::new(), transition.span);
            }
        }
    }
    caps.into_values().collect()
}

/// For `x = x + c` and the like on a shared cell, `x` and the sign of the change.
fn counting(statement: &Statement) -> Option<(&Access, i64)> {
    use {BinaryOp::Add, BinaryOp::Subtract, Expr::Constant, Expr::Read};
    let StatementKind::Assign(target, Expr::Binary(op, left, right)) = &statement.kind else {
        return None;
    };
    let (read, way) = match (op, &**left, &**right) {
        (Add, Read(read), Constant(by)) | (Add, Constant(by), Read(read)) => (read, by.signum()),
        (Subtract, Read(read), Constant(by)) => (read, -by.signum()),
        _ => return None,
    };
    (read == target && target.scope == Scope::Shared).then_some((target, way))
}

struct Finder<'a, 'b> {
    program: &'a Program,
    process: &'a Process,
    /// Where the step in hand starts.
    point: PointId,
    /// Each counter's first cell, with each way in which it is counted.
    counted: &'b FxHashSet<(usize, i64)>,
    caps: &'b mut BTreeMap<usize, Suspicion>,
}

impl<'a> Finder<'a, '_> {
    /// `after` has what is left of the blocks around `block`, innermost last.
    fn block(&mut self, block: &'a [Statement], after: &mut Vec<&'a [Statement]>, step: Span) {
        for (index, statement) in block.iter().enumerate() {
            after.push(&block[index + 1..]);
            let span = if statement.span == Span::default() { step } else { statement.span };
            match &statement.kind {
                StatementKind::Await(test) => self
                    .test(test, true, span, &|finder, counting| finder.goes_on_to(after, counting)),
                StatementKind::If(test, then, otherwise) => {
                    for (wanted, passed, refused) in
                        [(true, then, otherwise), (false, otherwise, then)]
                    {
                        self.test(test, wanted, span, &|finder, counting| {
                            let counts = |branch: &'a [Statement]| {
                                finder.goes_on_to(&[&after[..], &[branch]].concat(), counting)
                            };
                            counts(passed) && !counts(refused)
                        });
                    }
                }
                _ => {}
            }
            statement.blocks().for_each(|inner| self.block(inner, after, step));
            after.pop();
        }
    }

    /// Looks at each comparison in `test` that must be `wanted` for a contributor to pass.
    fn test(
        &mut self,
        test: &Expr,
        wanted: bool,
        span: Span,
        guards: &dyn Fn(&Self, (&Access, i64)) -> bool,
    ) {
        match test {
            Expr::Not(inner) => return self.test(inner, !wanted, span, guards),
            Expr::Binary(BinaryOp::And | BinaryOp::Or, left, right) => {
                self.test(left, wanted, span, guards);
                return self.test(right, wanted, span, guards);
            }
            _ => {}
        }
        let mut read = None;
        test.visit(&mut |part| match part {
            Expr::Read(access) if access.scope == Scope::Shared => read = read.or(Some(access)),
            _ => {}
        });
        let is_counter = |access: &&Access| {
            [1, -1].iter().all(|&way| self.counted.contains(&(access.first, way)))
                && self.program.shared[access.first].kind == CellKind::Int
        };
        let Some(counter) = read.filter(is_counter) else { return };
        for way in [1, -1] {
            if !self.caps.contains_key(&counter.first)
                && let Some(cap) = self.cap(test, wanted, (counter, way))
                && guards(self, (counter, way))
            {
                self.caps.insert(counter.first, self.suspicion((counter, way), cap, span));
            }
        }
    }

    /// The value at which `test` stops being `wanted`, as the counter moves from its first value.
    fn cap(&self, test: &Expr, wanted: bool, (counter, way): (&Access, i64)) -> Option<i64> {
        let (Expr::Binary(_, left, right), cell) = (test, &self.program.shared[counter.first])
        else {
            return None;
        };
        let at = |distance: i64| {
            let value = cell.start?.checked_add(distance.checked_mul(way)?)?;
            (cell.low..=cell.high).contains(&value).then_some(value)
        };
        let gap = |distance| {
            let [left, right] = [left, right].map(|side| value(side, counter, at(distance)?));
            left?.checked_sub(right?)
        };
        let passes = |distance| Some((value(test, counter, at(distance)?)? != 0) == wanted);
        let meeting = gap(0)?.checked_div(gap(0)?.checked_sub(gap(1)?)?)?;
        let turns = |&distance: &i64| {
            distance >= 2 && passes(distance - 1) == Some(true) && passes(distance) == Some(false)
        };
        at([meeting, meeting.saturating_add(1)]
            .into_iter()
            .find(turns)
            .filter(|_| passes(0) == Some(true))?)
    }

    /// Whether `rest`, innermost block last, or a step soon after it may do that counting.
    fn goes_on_to(&self, rest: &[&'a [Statement]], wanted: (&Access, i64)) -> bool {
        let mut blocks = Vec::new();
        for &block in rest.iter().rev() {
            blocks.push(block);
            if matches!(block.last(), Some(Statement { kind: StatementKind::Jump(_), .. })) {
                break;
            }
        }
        let mut seen = FxHashSet::from_iter([self.point]);
        for _ in 0..=MOST_STEPS_BETWEEN {
            let (mut counts, mut next) = (false, Vec::new());
            for block in blocks {
                usage::statements(block, &mut |statement| match statement.kind {
                    StatementKind::Jump(point) => next.extend(seen.insert(point).then_some(point)),
                    _ => counts |= counting(statement) == Some(wanted),
                });
            }
            if counts {
                return true;
            }
            let steps = next.into_iter().flat_map(|point| &self.process.point(point).transitions);
            blocks = steps.map(|transition| &transition.body[..]).collect();
        }
        false
    }

    fn suspicion(&self, (counter, way): (&Access, i64), cap: i64, span: Span) -> Suspicion {
        let cell = &self.program.shared[counter.first];
        let (op, state) = match way {
            1 => (BinaryOp::GreaterOrEqual, format!("has reached {cap}")),
            _ => (
                BinaryOp::LessOrEqual,
                format!("has fallen from {} to {cap}", cell.starts().start()),
            ),
        };
        let (what, reached) = match counter.indices[..] {
            [] => {
                let sides = [Expr::Read(counter.clone()), Expr::Constant(cap)].map(Box::new);
                let [left, right] = sides;
                (format!("`{}`", cell.name), Expr::Binary(op, left, right))
            }
            _ => {
                let array = cell.name.split('[').next().unwrap_or_default();
                (format!("a cell of `{array}`"), Expr::Constant(1))
            }
        };
        let warning = Diagnostic::new(format!(
            "this test turns contributors away once {what} {state}, so verdicts for any number assume that cap; if the real system has none, lift it with a `nat` or a `param`"
        ));
        Suspicion::new(&[], Claim::Reachable(reached), warning.at(span, "the cap"))
    }
}

/// The value of `expr` if it depends on `counter` alone, which is `at`.
fn value(expr: &Expr, counter: &Access, at: i64) -> Option<i64> {
    match expr {
        Expr::Constant(value) => Some(*value),
        Expr::Read(access) => (access == counter).then_some(at),
        Expr::Binary(op, left, right) => {
            op.apply(value(left, counter, at)?, value(right, counter, at)?).ok()
        }
        _ => None,
    }
}
