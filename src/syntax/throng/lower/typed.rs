//! Builds expressions with their bounds and depth, so that evaluating one can overflow neither
//! `i64` nor the stack. Constant parts are folded, unless they fault.

use super::MAX_DEPTH;
use crate::model::program::{BinaryOp, CellKind, Expr};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::log::{Checked, Log};

pub(super) struct Typed {
    pub expr: Box<Expr>,
    pub kind: CellKind,
    /// Bounds on its value; neither is `i64::MIN`, so every value can be negated.
    pub low: i64,
    pub high: i64,
    pub depth: usize,
}

impl Typed {
    pub(super) fn constant(kind: CellKind, value: i64) -> Self {
        Typed { expr: Box::new(Expr::Constant(value)), kind, low: value, high: value, depth: 1 }
    }

    /// A Boolean with no expression inside it.
    pub(super) fn test(expr: Expr) -> Self {
        Typed { expr: Box::new(expr), kind: CellKind::Bool, low: 0, high: 1, depth: 1 }
    }

    pub(super) fn value(&self) -> Option<i64> {
        match *self.expr {
            Expr::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub(super) fn negated(self) -> Self {
        match self.value() {
            Some(value) => Typed::constant(CellKind::Bool, 1 - value),
            None => Typed { depth: self.depth + 1, ..Typed::test(Expr::Not(self.expr)) },
        }
    }

    /// `self op right`, which is part of the text at `span`.
    pub(super) fn apply(self, op: BinaryOp, right: Typed, span: Span, log: &Log) -> Checked<Self> {
        log.tick(2)?;
        let (kind, (low, high)) = match self.bounds(op, &right) {
            Some(bounds) => (CellKind::Int, bounds),
            None => (CellKind::Bool, (0, 1)),
        };
        if low <= i64::MIN.into() || high > i64::MAX.into() {
            let error = Diagnostic::new("this arithmetic could leave the 64-bit integers")
                .at(span, "")
                .help("use smaller constants or narrower ranges");
            return Err(log.error(error));
        }
        match (op, self.value(), right.value()) {
            (BinaryOp::And, Some(0), _) | (BinaryOp::Or, Some(1), _) => return Ok(self),
            (BinaryOp::And | BinaryOp::Or, Some(_), _) => return Ok(right),
            (_, Some(left), Some(right)) if let Ok(value) = op.apply(left, right) => {
                return Ok(Typed::constant(kind, value));
            }
            _ => {}
        }
        let depth = self.depth.max(right.depth) + 1;
        if depth > MAX_DEPTH {
            let message = format!("this expression is more than {MAX_DEPTH} operations deep");
            return Err(log.error(Diagnostic::new(message).at(span, "")));
        }
        let expr = Box::new(Expr::Binary(op, self.expr, right.expr));
        Ok(Typed { expr, kind, low: low as i64, high: high as i64, depth })
    }

    /// Bounds on `self op right`, if `op` is arithmetic.
    fn bounds(&self, op: BinaryOp, right: &Typed) -> Option<(i128, i128)> {
        let [a, b, c, d] = [self.low, self.high, right.low, right.high].map(i128::from);
        let extremes =
            |values: [i128; 4]| Some((values.into_iter().min()?, values.into_iter().max()?));
        match op {
            BinaryOp::Add => Some((a + c, b + d)),
            BinaryOp::Subtract => Some((a - d, b - c)),
            BinaryOp::Multiply => extremes([a * c, a * d, b * c, b * d]),
            BinaryOp::Divide if c > 0 || d < 0 => {
                extremes([(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| x.div_euclid(y)))
            }
            BinaryOp::Divide => extremes([a, -a, b, -b]),
            BinaryOp::Remainder => Some((0, (c.abs().max(d.abs()) - 1).max(0))),
            _ => None,
        }
    }
}
