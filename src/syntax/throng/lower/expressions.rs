//! Checks the names and types in an expression.

use super::balanced;
use super::count::Polarity;
use super::names::{Meaning, Names, Variable};
use super::typed::Typed;
use crate::model::program::{Access, BinaryOp, Binding, CellKind, Expr, Index, ProcessId};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, ExprKind, Place};
use crate::syntax::throng::lexer::{Connective, Prefix};
use crate::syntax::throng::log::{Checked, Reported};

/// Where an expression stands, which decides what it may mention.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    Constant,
    Step,
    Invariant,
    Reachable,
    Ltl,
}

#[derive(Clone, Copy)]
pub(super) struct Typer<'t, 'a> {
    pub names: &'t Names<'a>,
    pub context: Context,
    /// The process whose locals are in sight.
    pub own: Option<ProcessId>,
    pub bound: &'t [Binding],
}

impl<'t, 'a> Typer<'t, 'a> {
    pub(super) fn new(names: &'t Names<'a>, context: Context) -> Self {
        Typer { names, context, own: None, bound: &[] }
    }

    pub(super) fn error(&self, error: Diagnostic) -> Reported {
        self.names.log.error(error)
    }

    pub(super) fn constant(&self, expr: &ast::Expr, kind: CellKind) -> Checked<i64> {
        let typed = Typer { context: Context::Constant, ..*self }.of_type(expr, kind)?;
        // Nothing else keeps an expression without variables from being folded.
        typed.value().ok_or_else(|| {
            self.error(Diagnostic::new("division by zero").at(expr.span, "in this constant"))
        })
    }

    pub(super) fn any_type(&self, expr: &ast::Expr) -> Checked<Typed> {
        self.check(expr, Polarity::Mixed)
    }

    pub(super) fn of_type(&self, expr: &ast::Expr, kind: CellKind) -> Checked<Typed> {
        self.expect(self.any_type(expr)?, kind, expr.span)
    }

    pub(super) fn condition(&self, expr: &ast::Expr, polarity: Polarity) -> Checked<Typed> {
        self.expect(self.check(expr, polarity)?, CellKind::Bool, expr.span)
    }

    fn expect(&self, typed: Typed, kind: CellKind, span: Span) -> Checked<Typed> {
        if typed.kind == kind {
            return Ok(typed);
        }
        let (wanted, found) = (self.names.describe(kind), self.names.describe(typed.kind));
        let error = Diagnostic::new(format!("expected {wanted}, found {found}"))
            .at(span, format!("this is {found}"));
        Err(self.error(match (kind, typed.kind, typed.value()) {
            (CellKind::Bool, CellKind::Int, Some(0)) => error.help("write `false`"),
            (CellKind::Bool, CellKind::Int, Some(1)) => error.help("write `true`"),
            (CellKind::Bool, CellKind::Int, None) => {
                error.help(format!("compare it: `{} != 0`", self.names.log.quote(span)))
            }
            _ => error.help("Booleans, integers and enums never convert to each other"),
        }))
    }

    fn check(&self, expr: &ast::Expr, polarity: Polarity) -> Checked<Typed> {
        let (log, span) = (self.names.log, expr.span);
        log.tick(4)?;
        match &*expr.kind {
            ExprKind::Int(value) => Ok(Typed::constant(CellKind::Int, *value)),
            ExprKind::Bool(value) => Ok(Typed::constant(CellKind::Bool, (*value).into())),
            ExprKind::Place(place) => self.read(place),
            ExprKind::At(process, label) => self.at(*process, *label),
            ExprKind::Count(..) => Err(self.refuse_bare_count(span)),
            ExprKind::Parentheses(inner) => self.check(inner, polarity),
            ExprKind::Negative(inner) => {
                let inner = self.of_type(inner, CellKind::Int)?;
                Typed::constant(CellKind::Int, 0).apply(BinaryOp::Subtract, inner, span, log)
            }
            ExprKind::Product(first, rest) => self.product(first, rest, span),
            ExprKind::Sum(first, rest) => self.sum(first, rest, span),
            ExprKind::Comparison(op, left, right) => self.comparison(*op, left, right, polarity),
            ExprKind::Prefix(Prefix::Not, inner) => {
                self.condition(inner, polarity.flipped()).map(Typed::negated)
            }
            ExprKind::Junction(op, operands) => self.junction(*op, operands, polarity),
            ExprKind::Connective(op @ (Connective::Implies | Connective::Iff), left, right) => {
                self.connective(*op, left, right, polarity)
            }
            ExprKind::Prefix(..) | ExprKind::Connective(..) => Err(self.refuse_temporal(span)),
        }
    }

    fn refuse_temporal(&self, span: Span) -> Reported {
        let error = Diagnostic::new("a temporal operator cannot stand here").at(span, "");
        self.error(error.help(match self.context {
            Context::Ltl => "a formula is not a value; to compare two formulas, use `iff`",
            Context::Invariant => "an invariant is about each state by itself; for runs, use `ltl`",
            _ => "temporal operators belong in `ltl` properties",
        }))
    }

    fn integers(&self, first: &ast::Expr, rest: &[(BinaryOp, ast::Expr)]) -> Checked<Vec<Typed>> {
        let operands = std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand));
        self.names.log.all(operands.map(|operand| self.of_type(operand, CellKind::Int)))
    }

    fn product(
        &self,
        first: &ast::Expr,
        rest: &[(BinaryOp, ast::Expr)],
        span: Span,
    ) -> Checked<Typed> {
        let mut factors = self.integers(first, rest)?;
        let first = factors.remove(0);
        let apply = |left: Typed, (right, &(op, _))| left.apply(op, right, span, self.names.log);
        factors.into_iter().zip(rest).try_fold(first, apply)
    }

    fn sum(&self, first: &ast::Expr, rest: &[(BinaryOp, ast::Expr)], span: Span) -> Checked<Typed> {
        let signs = std::iter::once(BinaryOp::Add).chain(rest.iter().map(|&(sign, _)| sign));
        // A run of terms keeps the sign of its first: `- a + b` is `- (a - b)`.
        let join = |(sign, left): (_, Typed), (next, right)| {
            let op = if sign == next { BinaryOp::Add } else { BinaryOp::Subtract };
            Ok((sign, left.apply(op, right, span, self.names.log)?))
        };
        Ok(balanced(signs.zip(self.integers(first, rest)?).collect(), join)?.1)
    }

    fn comparison(
        &self,
        op: BinaryOp,
        left: &ast::Expr,
        right: &ast::Expr,
        polarity: Polarity,
    ) -> Checked<Typed> {
        if let Some(test) = self.count_comparison(op, left, right, polarity) {
            return test;
        }
        let (first, second) = (self.any_type(left), self.any_type(right));
        let (first, second) = (first?, second?);
        let is_equality = matches!(op, BinaryOp::Equal | BinaryOp::NotEqual);
        let kind = if is_equality { first.kind } else { CellKind::Int };
        let first = self.expect(first, kind, left.span)?;
        let second = self.expect(second, kind, right.span)?;
        first.apply(op, second, left.span.to(right.span), self.names.log)
    }

    pub(super) fn junction(
        &self,
        op: BinaryOp,
        operands: &[ast::Expr],
        polarity: Polarity,
    ) -> Checked<Typed> {
        let log = self.names.log;
        let span = operands[0].span.to(operands[operands.len() - 1].span);
        let operands = log.all(operands.iter().map(|operand| self.condition(operand, polarity)))?;
        balanced(operands, |left, right| left.apply(op, right, span, log))
    }

    fn connective(
        &self,
        op: Connective,
        left: &ast::Expr,
        right: &ast::Expr,
        polarity: Polarity,
    ) -> Checked<Typed> {
        let (log, span) = (self.names.log, left.span.to(right.span));
        let polarity = if op == Connective::Iff { Polarity::Mixed } else { polarity };
        let left = self.condition(left, polarity.flipped());
        let right = self.condition(right, polarity);
        match op {
            Connective::Iff => left?.apply(BinaryOp::Equal, right?, span, log),
            _ => left?.negated().apply(BinaryOp::Or, right?, span, log),
        }
    }

    fn read(&self, place: &Place) -> Checked<Typed> {
        if let Some(&Meaning::Constant(constant)) = self.names.global(place.name)
            && place.span == place.name.span
        {
            return constant.map(|(kind, value)| Typed::constant(kind, value)).ok_or(Reported);
        }
        let (access, &Variable { kind, low, high, .. }, depth) = self.access(place)?;
        Ok(Typed { expr: Box::new(Expr::Read(access)), kind, low, high, depth: depth + 1 })
    }

    /// The cell that `place` names, its variable, and the depth of its indices.
    pub(super) fn access(&self, place: &Place) -> Checked<(Access, &'t Variable, usize)> {
        let indices = place.indices.iter().map(|index| self.of_type(index, CellKind::Int));
        let (found, indices) = (self.variable(place), self.names.log.all(indices));
        let ((scope, variable), indices) = (found?, indices?);
        if indices.len() != variable.lengths.len() {
            return Err(self.refuse_indices(place, variable.lengths.len()));
        }
        let mut access = Access { scope, first: variable.first, indices: Vec::new() };
        let (mut stride, mut depth) = (variable.lengths.iter().product::<usize>(), 0);
        for (index, &length) in indices.into_iter().zip(&variable.lengths) {
            stride /= length;
            depth = depth.max(index.depth);
            match index.value().and_then(|value| usize::try_from(value).ok()) {
                Some(fixed) if fixed < length => access.first += fixed * stride,
                _ => access.indices.push(Index { value: *index.expr, length, stride }),
            }
        }
        Ok((access, variable, depth))
    }

    fn refuse_indices(&self, place: &Place, wanted: usize) -> Reported {
        let name = place.name.text;
        let error = if wanted == 0 {
            Diagnostic::new(format!("`{name}` is not an array"))
        } else if place.indices.len() > wanted {
            Diagnostic::new(format!("`{name}` has too many indices: it takes {wanted}"))
        } else {
            Diagnostic::new(format!("`{}` is an array", self.names.log.quote(place.span))).help(
                format!("arrays are used cell by cell, as in `{name}{}`", "[0]".repeat(wanted)),
            )
        };
        self.error(error.at(place.span, ""))
    }
}
