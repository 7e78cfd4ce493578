//! Arithmetic on numbers that grow. It stays linear, so that proofs can reason about it.

use super::typed::{Linear, Quotient, Typed};
use super::typer::{Context, Polarity, Typer};
use crate::model::program::{BinaryOp, CellKind, CrowdExpr, Expr, Growing};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::log::{Checked, Reported};

const DIVISION: &str = "a number that grows can be divided only in a comparison, once, by a \
    positive constant, as in `votes > count(Node) / 2`; otherwise multiply the other side";

fn sum(left: Growing, right: Growing) -> Growing {
    match (left, right) {
        (Growing::Finite(Expr::Constant(0)), only) | (only, Growing::Finite(Expr::Constant(0))) => {
            only
        }
        (left, right) => Growing::Sum(Box::new([left, right])),
    }
}

fn scaled(factor: i64, number: Growing) -> Growing {
    match number {
        Growing::Finite(Expr::Constant(value)) if let Some(product) = value.checked_mul(factor) => {
            Growing::Finite(Expr::Constant(product))
        }
        number => Growing::Scaled(Expr::Constant(factor), Box::new(number)),
    }
}

fn compared(op: BinaryOp, number: Growing) -> Expr {
    Expr::Crowd(Box::new(CrowdExpr::Compare(op, number)))
}

impl Typer<'_, '_> {
    /// A counter, a parameter or a count, where that is allowed.
    pub(super) fn growing(&self, number: Growing, inner: &[&Typed], span: Span) -> Checked<Typed> {
        let is_fixed = matches!(number, Growing::Parameter(_) | Growing::Size(_));
        if self.context == Context::Constant && is_fixed {
            let text = self.names.log.quote(span);
            let error = Diagnostic::new(format!("expected a constant, found `{text}`"))
                .at(span, "this differs from run to run")
                .help("for a variable that goes up to it, use `nat`; to give it a name, `def`");
            return Err(self.error(error));
        }
        if !is_fixed {
            self.require_state(span)?;
        }
        if let Some(around) = self.for_each {
            let error = Diagnostic::new("a number that grows cannot stand here")
                .at(span, "this has no upper bound")
                .at(around, "this is worked out for each contributor")
                .help(
                    "test it outside, with `and` or an `if`, or keep the outcome in a `bool` first",
                );
            return Err(self.error(error));
        }
        Typed::growing(Linear { value: number, quotient: None }).over(inner, span, self.names.log)
    }

    /// The number that `typed` stands for, if there is no quotient in it.
    pub(super) fn whole(&self, typed: Typed) -> Checked<Growing> {
        match typed.into_linear() {
            Linear { value, quotient: None } => Ok(value),
            Linear { quotient: Some(quotient), .. } => Err(self.refuse_division(quotient.span)),
        }
    }

    fn refuse_division(&self, span: Span) -> Reported {
        self.error(Diagnostic::new("this division is not linear").at(span, "").help(DIVISION))
    }

    pub(super) fn growing_arithmetic(
        &self,
        op: BinaryOp,
        left: Typed,
        right: Typed,
        span: Span,
    ) -> Checked<Typed> {
        let shell =
            Typed::growing(Linear::default()).over(&[&left, &right], span, self.names.log)?;
        let refuse = |message: &str, help: &str| {
            Err(self.error(Diagnostic::new(message).at(span, "").help(help)))
        };
        let linear = match op {
            BinaryOp::Add | BinaryOp::Subtract => {
                let (left, mut right) = (left.into_linear(), right.into_linear());
                if op == BinaryOp::Subtract {
                    right.value = scaled(-1, right.value);
                    right.quotient.iter_mut().for_each(|quotient| quotient.is_subtracted ^= true);
                }
                if let (Some(_), Some(second)) = (&left.quotient, &right.quotient) {
                    return Err(self.refuse_division(second.span));
                }
                Linear {
                    value: sum(left.value, right.value),
                    quotient: left.quotient.or(right.quotient),
                }
            }
            BinaryOp::Multiply if left.grows() && right.grows() => {
                return refuse(
                    "two numbers that grow cannot be multiplied",
                    "give one of them a range, or make it a `const`",
                );
            }
            BinaryOp::Multiply => {
                let (factor, number) = if left.grows() { (right, left) } else { (left, right) };
                let value = Growing::Scaled(*factor.expr, Box::new(self.whole(number)?));
                Linear { value, quotient: None }
            }
            BinaryOp::Divide => {
                let divisor = right.value().filter(|&divisor| divisor > 0);
                let divisor = divisor.ok_or_else(|| self.refuse_division(span))?;
                let dividend = self.whole(left)?;
                let quotient = Quotient { dividend, divisor, is_subtracted: false, span };
                Linear { quotient: Some(quotient), ..Linear::default() }
            }
            BinaryOp::Remainder => {
                return refuse(
                    "a number that grows has no remainder",
                    "keep the remainder in a variable with a range, as in `odd = not odd`",
                );
            }
            _ => {
                return refuse(
                    "a number that grows has no bits",
                    "keep the count in a `nat`, and the flags in a variable of their own",
                );
            }
        };
        Ok(Typed { linear: Some(Box::new(linear)), ..shell })
    }

    pub(super) fn growing_select(
        &self,
        test: Typed,
        then: Typed,
        other: Typed,
        span: Span,
    ) -> Checked<Typed> {
        let parts = [&test, &then, &other];
        let shell = Typed::growing(Linear::default()).over(&parts, span, self.names.log)?;
        let value = Growing::Select(*test.expr, Box::new([self.whole(then)?, self.whole(other)?]));
        Ok(Typed { linear: Some(Box::new(Linear { value, quotient: None })), ..shell })
    }

    pub(super) fn growing_comparison(
        &self,
        op: BinaryOp,
        left: Typed,
        right: Typed,
        span: Span,
        polarity: Polarity,
    ) -> Checked<Typed> {
        let threshold = self.threshold(op, &left, &right, polarity);
        if let Some(test) =
            threshold.or_else(|| self.threshold(mirrored(op), &right, &left, polarity))
        {
            return Ok(test);
        }
        let difference = self.growing_arithmetic(BinaryOp::Subtract, left, right, span)?;
        let shell = Typed::test(Expr::Constant(0)).over(&[&difference], span, self.names.log)?;
        let Linear { value, quotient } = difference.into_linear();
        let Some(Quotient { dividend, divisor, is_subtracted, .. }) = quotient else {
            return Ok(Typed { expr: Box::new(compared(op, value)), ..shell });
        };
        // With this `n`, the difference is `n / divisor`, or its negation.
        let (op, sign) = if is_subtracted { (mirrored(op), -1) } else { (op, 1) };
        let n = sum(dividend, scaled(sign * divisor, value));
        let beyond = || sum(n.clone(), Growing::Finite(Expr::Constant(-divisor)));
        let expr = match op {
            BinaryOp::GreaterOrEqual | BinaryOp::Less => compared(op, n),
            BinaryOp::Greater => compared(BinaryOp::GreaterOrEqual, beyond()),
            BinaryOp::LessOrEqual => compared(BinaryOp::Less, beyond()),
            _ => {
                let below = Box::new(compared(BinaryOp::Less, beyond()));
                let from = Box::new(compared(BinaryOp::GreaterOrEqual, n));
                let is_zero = Expr::Binary(BinaryOp::And, from, below);
                if op == BinaryOp::Equal { is_zero } else { Expr::Not(Box::new(is_zero)) }
            }
        };
        Ok(Typed { expr: Box::new(expr), ..shell })
    }

    /// `count op limit` as a question of whether at least so many can gather at a label, if more
    /// of them can only bring the goal nearer. The exact engines decide those.
    fn threshold(
        &self,
        op: BinaryOp,
        count: &Typed,
        limit: &Typed,
        polarity: Polarity,
    ) -> Option<Typed> {
        let Linear { value: Growing::AtLabel(kind, label), quotient: None } =
            **count.linear.as_ref()?
        else {
            return None;
        };
        let limit = i128::from(limit.value()?);
        let (least, wants_more) = match op {
            BinaryOp::GreaterOrEqual => (limit, true),
            BinaryOp::Greater => (limit + 1, true),
            BinaryOp::Less => (limit, false),
            BinaryOp::LessOrEqual => (limit + 1, false),
            _ if limit == 0 => (1, op == BinaryOp::NotEqual),
            _ => return None,
        };
        let of_more = (if wants_more { polarity } else { polarity.flipped() }, self.context);
        let helps =
            [(Polarity::Negative, Context::Invariant), (Polarity::Positive, Context::Reachable)];
        let test = match u64::try_from(least) {
            Ok(least @ 1..) => Typed::test(Expr::AtLeast { kind, label, least }),
            _ => Typed::constant(CellKind::Bool, 1),
        };
        helps.contains(&of_more).then(|| if wants_more { test } else { test.negated() })
    }
}

/// The operator that says the same with its sides swapped.
fn mirrored(op: BinaryOp) -> BinaryOp {
    match op {
        BinaryOp::Less => BinaryOp::Greater,
        BinaryOp::LessOrEqual => BinaryOp::GreaterOrEqual,
        BinaryOp::Greater => BinaryOp::Less,
        BinaryOp::GreaterOrEqual => BinaryOp::LessOrEqual,
        symmetric => symmetric,
    }
}
