//! Builds expressions with their bounds and depth, so that evaluating one can overflow neither
//! `i64` nor the stack. Constant parts are folded, unless they fault.

use super::MAX_DEPTH;
use crate::model::program::{
    BinaryOp, CellKind, Expr, Fault, Growing, LabelId, ProcessId, Scope, Subject, View,
};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::log::{Checked, Log};

/// The type of `none`, which fits a reference to any kind.
pub(super) const NOBODY: CellKind = CellKind::Ref(ProcessId(u32::MAX));

/// A growing number, and at most one quotient that is added to it or subtracted.
pub(super) struct Linear {
    pub value: Growing,
    pub quotient: Option<Quotient>,
}

pub(super) struct Quotient {
    pub dividend: Growing,
    pub divisor: i64,
    pub is_subtracted: bool,
    pub span: Span,
}

impl Default for Linear {
    fn default() -> Self {
        Linear { value: Growing::Finite(Expr::Constant(0)), quotient: None }
    }
}

pub(super) struct Typed {
    pub expr: Box<Expr>,
    pub kind: CellKind,
    /// Bounds on its value; neither is `i64::MIN`, so every value can be negated.
    pub low: i64,
    pub high: i64,
    pub depth: usize,
    pub may_fault: bool,
    /// For a number that grows, in place of `expr`.
    pub linear: Option<Box<Linear>>,
}

impl Typed {
    pub(super) fn leaf(expr: Expr, kind: CellKind, (low, high): (i64, i64)) -> Self {
        Typed { expr: Box::new(expr), kind, low, high, depth: 1, may_fault: false, linear: None }
    }

    pub(super) fn constant(kind: CellKind, value: i64) -> Self {
        Typed::leaf(Expr::Constant(value), kind, (value, value))
    }

    /// A Boolean with no expression inside it.
    pub(super) fn test(expr: Expr) -> Self {
        Typed::leaf(expr, CellKind::Bool, (0, 1))
    }

    pub(super) fn growing(linear: Linear) -> Self {
        Typed { linear: Some(Box::new(linear)), ..Typed::constant(CellKind::Growing, 0) }
    }

    pub(super) fn grows(&self) -> bool {
        self.linear.is_some()
    }

    pub(super) fn into_linear(self) -> Linear {
        self.linear
            .map_or(Linear { value: Growing::Finite(*self.expr), quotient: None }, |linear| *linear)
    }

    /// This expression, now known to have `parts` inside it.
    pub(super) fn over(mut self, parts: &[&Typed], span: Span, log: &Log) -> Checked<Self> {
        for part in parts {
            self.depth = self.depth.max(part.depth + 1);
            self.may_fault |= part.may_fault;
        }
        if self.depth > MAX_DEPTH {
            let message = format!("this expression is more than {MAX_DEPTH} operations deep");
            return Err(log.error(Diagnostic::new(message).at(span, "")));
        }
        Ok(self)
    }

    pub(super) fn value(&self) -> Option<i64> {
        match *self.expr {
            Expr::Constant(value) if !self.grows() => Some(value),
            _ => None,
        }
    }

    /// What goes wrong in an expression that has no variables and yet no value.
    pub(super) fn constant_fault(&self) -> String {
        self.expr.evaluate(&Nothing).err().unwrap_or(Fault::DivisionByZero).to_string()
    }

    pub(super) fn negated(self) -> Self {
        match self.value() {
            Some(value) => Typed::constant(CellKind::Bool, 1 - value),
            None => {
                let (depth, may_fault) = (self.depth + 1, self.may_fault);
                Typed { depth, may_fault, ..Typed::test(Expr::Not(self.expr)) }
            }
        }
    }

    /// `if self { then } else { other }`.
    pub(super) fn select(self, then: Typed, other: Typed, span: Span, log: &Log) -> Checked<Self> {
        if let Some(value) = self.value() {
            return Ok(if value == 1 { then } else { other });
        }
        let range = (then.low.min(other.low), then.high.max(other.high));
        let shell = Typed::leaf(Expr::Constant(0), then.kind, range);
        let shell = shell.over(&[&self, &then, &other], span, log)?;
        let expr = Expr::Select(Box::new([*self.expr, *then.expr, *other.expr]));
        Ok(Typed { expr: Box::new(expr), ..shell })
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
        let shell = Typed::leaf(Expr::Constant(0), kind, (low as i64, high as i64));
        let mut shell = shell.over(&[&self, &right], span, log)?;
        shell.may_fault |= match op {
            BinaryOp::Divide | BinaryOp::Remainder => (right.low..=right.high).contains(&0),
            _ => op.apply(self.low.min(0), 0).and(op.apply(0, right.low.min(0))).is_err(),
        };
        Ok(Typed { expr: Box::new(Expr::Binary(op, self.expr, right.expr)), ..shell })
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
            BinaryOp::BitAnd => Some((0, b.min(d).max(0))),
            BinaryOp::BitOr | BinaryOp::BitXor => {
                Some((0, (b.max(d).max(0) as u128 + 1).next_power_of_two() as i128 - 1))
            }
            BinaryOp::ShiftLeft => Some((0, b.max(0) << d.clamp(0, 63))),
            BinaryOp::ShiftRight => Some((0, b.max(0) >> c.clamp(0, 63))),
            _ => None,
        }
    }
}

/// What a constant sees.
struct Nothing;

impl View for Nothing {
    fn read(&self, _: Scope, _: usize) -> i64 {
        unreachable!("a constant reads no variable")
    }

    fn is_at(&self, _: Subject, _: ProcessId, _: LabelId) -> bool {
        unreachable!("a constant names no label")
    }

    fn at_least(&self, _: ProcessId, _: LabelId, _: u64) -> bool {
        unreachable!("a constant counts nobody")
    }
}
