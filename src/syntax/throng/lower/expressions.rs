//! Checks the types in an expression.

use super::balanced;
use super::typed::{NOBODY, Typed};
use super::typer::{Context, Polarity, Typer};
use crate::model::program::{BinaryOp, CellKind, CrowdExpr, Expr};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, ExprKind};
use crate::syntax::throng::lexer::{Connective, Prefix};
use crate::syntax::throng::log::{Checked, Reported};

type Tail<'a> = [(BinaryOp, ast::Expr<'a>)];

impl<'a> Typer<'_, 'a> {
    pub(super) fn constant(&self, expr: &'a ast::Expr<'a>, kind: CellKind) -> Checked<i64> {
        let typed = Typer { context: Context::Constant, ..*self }.of_type(expr, kind)?;
        // Nothing but a fault keeps an expression without variables from being folded.
        typed.value().ok_or_else(|| {
            self.error(Diagnostic::new(typed.constant_fault()).at(expr.span, "in this constant"))
        })
    }

    pub(super) fn any_type(&self, expr: &'a ast::Expr<'a>) -> Checked<Typed> {
        self.check(expr, Polarity::Mixed)
    }

    pub(super) fn of_type(&self, expr: &'a ast::Expr<'a>, kind: CellKind) -> Checked<Typed> {
        self.expect(self.any_type(expr)?, kind, expr.span)
    }

    pub(super) fn condition(&self, expr: &'a ast::Expr<'a>, polarity: Polarity) -> Checked<Typed> {
        self.expect(self.check(expr, polarity)?, CellKind::Bool, expr.span)
    }

    /// An integer, whether it grows or not.
    pub(super) fn number(&self, expr: &'a ast::Expr<'a>) -> Checked<Typed> {
        self.of_type(expr, CellKind::Growing)
    }

    /// Any integer fits where one that grows is wanted, and `none` any reference.
    pub(super) fn expect(&self, typed: Typed, kind: CellKind, span: Span) -> Checked<Typed> {
        match (kind, typed.kind) {
            (wanted, found) if wanted == found => Ok(typed),
            (CellKind::Growing, CellKind::Int) => Ok(typed),
            (CellKind::Ref(_), NOBODY) => Ok(Typed { kind, ..typed }),
            _ => Err(self.refuse_type(&typed, kind, span)),
        }
    }

    #[cold]
    fn refuse_type(&self, typed: &Typed, kind: CellKind, span: Span) -> Reported {
        let text = self.names.log.quote(span);
        if (kind, typed.kind) == (CellKind::Int, CellKind::Growing) {
            let error = Diagnostic::new("a number that grows cannot stand here")
                .at(span, "this has no upper bound")
                .help("it can be added, subtracted, compared, and assigned to a `nat` or an `int`")
                .help(format!("to remember something of it, compare it: `last = {text} == 0`"));
            return self.error(error);
        }
        let (wanted, found) = (self.names.describe(kind), self.names.describe(typed.kind));
        let error = Diagnostic::new(format!("expected {wanted}, found {found}"))
            .at(span, format!("this is {found}"));
        self.error(match (kind, typed.kind, typed.value()) {
            (CellKind::Bool, CellKind::Int, Some(0)) => error.help("write `false`"),
            (CellKind::Bool, CellKind::Int, Some(1)) => error.help("write `true`"),
            (CellKind::Bool, CellKind::Int | CellKind::Growing, None) => {
                error.help(format!("compare it: `{text} != 0`"))
            }
            (CellKind::Bool, CellKind::Ref(_), _) => {
                error.help(format!("compare it: `{text} != none`"))
            }
            (CellKind::Ref(_), ..) | (_, CellKind::Ref(_), _) => error.help(
                "contributors have no numbers: a reference is `none`, `self` or a bound name, \
                 and is compared with `==` or `!=`",
            ),
            _ => error.help("Booleans, integers and enums never convert to each other"),
        })
    }

    pub(super) fn check(&self, expr: &'a ast::Expr<'a>, polarity: Polarity) -> Checked<Typed> {
        let span = expr.span;
        let _level = self.names.descend(span)?;
        match &*expr.kind {
            ExprKind::Int(value) => Ok(Typed::constant(CellKind::Int, *value)),
            ExprKind::Bool(value) => Ok(Typed::constant(CellKind::Bool, (*value).into())),
            ExprKind::Path(path) => self.value(path, polarity),
            ExprKind::Quantified(quantifier, binder, body) => {
                self.quantified((*quantifier, binder, body), span, polarity)
            }
            ExprKind::Select(arms, last) => self.select(arms, last, span),
            ExprKind::Parentheses(inner) => self.check(inner, polarity),
            ExprKind::Negative(inner) => self.negative(inner, span),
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

    #[cold]
    fn refuse_temporal(&self, span: Span) -> Reported {
        let error = Diagnostic::new("a temporal operator cannot stand here").at(span, "");
        self.error(error.help(match self.context {
            Context::Ltl if self.for_each.is_some() => {
                "this quantifier looks at one state; to follow a contributor along the run, \
                 bind it at the very start of the property, with no parentheses"
            }
            Context::Ltl => "a formula is not a value; to compare two formulas, use `iff`",
            Context::Invariant => "an invariant is about each state by itself; for runs, use `ltl`",
            _ => "temporal operators belong in `ltl` properties",
        }))
    }

    /// `left op right`, which is part of the text at `span`.
    pub(super) fn arithmetic(
        &self,
        op: BinaryOp,
        left: Typed,
        right: Typed,
        span: Span,
    ) -> Checked<Typed> {
        match left.grows() || right.grows() {
            true => self.growing_arithmetic(op, left, right, span),
            false => left.apply(op, right, span, self.names.log),
        }
    }

    fn negative(&self, inner: &'a ast::Expr<'a>, span: Span) -> Checked<Typed> {
        let inner = self.number(inner)?;
        self.arithmetic(BinaryOp::Subtract, Typed::constant(CellKind::Int, 0), inner, span)
    }

    fn integers(&self, first: &'a ast::Expr<'a>, rest: &'a Tail<'a>) -> Checked<Vec<Typed>> {
        let operands = std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand));
        self.names.log.all(operands.map(|operand| {
            let typed = self.any_type(operand)?;
            match (typed.kind, rest[0].0) {
                (CellKind::Bool, op @ (BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor)) => {
                    Err(self.refuse_boolean_bits(op, first.span.to(rest[0].1.span)))
                }
                _ => self.expect(typed, CellKind::Growing, operand.span),
            }
        }))
    }

    #[cold]
    fn refuse_boolean_bits(&self, op: BinaryOp, span: Span) -> Reported {
        let ours = match op {
            BinaryOp::BitAnd => "and",
            BinaryOp::BitOr => "or",
            _ => "!=",
        };
        let error = Diagnostic::new(format!("on Booleans, this operator is written `{ours}`"));
        self.error(error.at(span, "bit operators take integers"))
    }

    fn product(&self, first: &'a ast::Expr<'a>, rest: &'a Tail<'a>, span: Span) -> Checked<Typed> {
        let mut factors = self.integers(first, rest)?;
        let first = factors.remove(0);
        let apply = |left: Typed, (right, &(op, _))| self.arithmetic(op, left, right, span);
        factors.into_iter().zip(rest).try_fold(first, apply)
    }

    fn sum(&self, first: &'a ast::Expr<'a>, rest: &'a Tail<'a>, span: Span) -> Checked<Typed> {
        let signs = std::iter::once(BinaryOp::Add).chain(rest.iter().map(|&(sign, _)| sign));
        // A run of terms keeps the sign of its first: `- a + b` is `- (a - b)`.
        let join = |(sign, left): (_, Typed), (next, right)| {
            let op = if sign == next { BinaryOp::Add } else { BinaryOp::Subtract };
            Ok((sign, self.arithmetic(op, left, right, span)?))
        };
        Ok(balanced(signs.zip(self.integers(first, rest)?).collect(), join)?.1)
    }

    /// The type that two values must both fit.
    fn common_kind(first: &Typed, second: &Typed) -> CellKind {
        match (first.kind, second.kind) {
            (CellKind::Int, CellKind::Growing) | (NOBODY, CellKind::Ref(_)) => second.kind,
            _ => first.kind,
        }
    }

    fn comparison(
        &self,
        op: BinaryOp,
        left: &'a ast::Expr<'a>,
        right: &'a ast::Expr<'a>,
        polarity: Polarity,
    ) -> Checked<Typed> {
        let (first, second) = (self.any_type(left), self.any_type(right));
        self.compare(op, (first?, left.span), (second?, right.span), polarity)
    }

    #[inline(never)]
    fn compare(
        &self,
        op: BinaryOp,
        (first, left): (Typed, Span),
        (second, right): (Typed, Span),
        polarity: Polarity,
    ) -> Checked<Typed> {
        let is_equality = matches!(op, BinaryOp::Equal | BinaryOp::NotEqual);
        let kind = if is_equality { Self::common_kind(&first, &second) } else { CellKind::Growing };
        let (first, second) = (self.expect(first, kind, left)?, self.expect(second, kind, right)?);
        if first.grows() || second.grows() {
            return self.growing_comparison(op, first, second, left.to(right), polarity);
        }
        if let (Expr::Crowd(a), Expr::Crowd(b)) = (&*first.expr, &*second.expr)
            && let (CrowdExpr::Bound(a), CrowdExpr::Bound(b)) = (&**a, &**b)
        {
            // A property binds distinct contributors.
            return Ok(Typed::constant(
                CellKind::Bool,
                ((a == b) == (op == BinaryOp::Equal)).into(),
            ));
        }
        first.apply(op, second, left.to(right), self.names.log)
    }

    pub(super) fn junction(
        &self,
        op: BinaryOp,
        operands: &'a [ast::Expr<'a>],
        polarity: Polarity,
    ) -> Checked<Typed> {
        let log = self.names.log;
        let span = operands[0].span.to(operands[operands.len() - 1].span);
        let mut is_decided = false;
        let operands = log.all(operands.iter().map(|operand| {
            let typed = log.muting(is_decided, || self.condition(operand, polarity))?;
            is_decided |= typed.value() == Some((op == BinaryOp::Or).into());
            Ok(typed)
        }))?;
        balanced(operands, |left, right| left.apply(op, right, span, log))
    }

    fn connective(
        &self,
        op: Connective,
        left: &'a ast::Expr<'a>,
        right: &'a ast::Expr<'a>,
        polarity: Polarity,
    ) -> Checked<Typed> {
        let (log, span) = (self.names.log, left.span.to(right.span));
        let polarity = if op == Connective::Iff { Polarity::Mixed } else { polarity };
        let left = self.condition(left, polarity.flipped());
        let is_dead =
            op == Connective::Implies && left.as_ref().is_ok_and(|l| l.value() == Some(0));
        let right = log.muting(is_dead, || self.condition(right, polarity));
        match op {
            Connective::Iff => left?.apply(BinaryOp::Equal, right?, span, log),
            _ => left?.negated().apply(BinaryOp::Or, right?, span, log),
        }
    }

    fn select(
        &self,
        arms: &'a [(ast::Expr<'a>, ast::Expr<'a>)],
        last: &'a ast::Expr<'a>,
        span: Span,
    ) -> Checked<Typed> {
        let (log, mut is_decided) = (self.names.log, false);
        let arms = log.all(arms.iter().map(|(test, value)| {
            let test = log.muting(is_decided, || self.condition(test, Polarity::Mixed));
            let known = test.as_ref().ok().and_then(Typed::value);
            let typed = log.muting(is_decided || known == Some(0), || self.any_type(value));
            is_decided |= known == Some(1);
            Ok((test?, typed?, value.span))
        }));
        let mut otherwise = (log.muting(is_decided, || self.any_type(last))?, last.span);
        for (test, then, place) in arms?.into_iter().rev() {
            let kind = Self::common_kind(&then, &otherwise.0);
            let then = self.expect(then, kind, place)?;
            let other = self.expect(otherwise.0, kind, otherwise.1)?;
            otherwise = match kind {
                CellKind::Growing => (self.growing_select(test, then, other, span)?, place),
                _ => (test.select(then, other, span, log)?, place),
            };
        }
        Ok(otherwise.0)
    }
}
