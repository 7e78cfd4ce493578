//! `count(Kind@label)`. A check for every number of contributors asks whether at least so many can
//! gather somewhere, so a count may stand only where more contributors bring the goal nearer.

use super::expressions::{Context, Typer};
use super::typed::Typed;
use crate::model::program::{BinaryOp, CellKind, Expr};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, ExprKind};
use crate::syntax::throng::log::{Checked, Reported};

const REASON: &str = "throng decides whether at least so many contributors can gather at a label; \
    that fewer or exactly so many are there is a different problem";

/// How the truth of a part bears on the truth of the whole condition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Polarity {
    Positive,
    Negative,
    /// Both ways, as under `iff`.
    Mixed,
}

impl Polarity {
    pub(super) fn flipped(self) -> Self {
        match self {
            Polarity::Positive => Polarity::Negative,
            Polarity::Negative => Polarity::Positive,
            Polarity::Mixed => Polarity::Mixed,
        }
    }
}

impl Typer<'_, '_> {
    /// The comparison as a test on a count; `None` if neither side is one.
    pub(super) fn count_comparison(
        &self,
        op: BinaryOp,
        left: &ast::Expr,
        right: &ast::Expr,
        polarity: Polarity,
    ) -> Option<Checked<Typed>> {
        let (op, count, limit, kind, label) = match (&*left.bare().kind, &*right.bare().kind) {
            (&ExprKind::Count(kind, label), _) => (op, left, right, kind, label),
            (_, &ExprKind::Count(kind, label)) => (mirrored(op), right, left, kind, label),
            _ => return None,
        };
        let test = || {
            if !matches!(self.context, Context::Invariant | Context::Reachable) {
                return Err(self.refuse_bare_count(count.span));
            }
            let kind = self.names.kind_of_contributor(kind)?;
            let label = self.observed_label(kind, label)?;
            let limit = self.constant(limit, CellKind::Int)?;
            let (least, wants_more) =
                self.threshold(op, limit, polarity, left.span.to(right.span))?;
            let test = match u64::try_from(least) {
                Ok(least @ 1..) => Typed::test(Expr::AtLeast { kind, label, least }),
                _ => Typed::constant(CellKind::Bool, 1),
            };
            Ok(if wants_more { test } else { test.negated() })
        };
        Some(test())
    }

    /// Restates `count op limit` as `count >= least`, or as its negation if the flag is false.
    fn threshold(
        &self,
        op: BinaryOp,
        limit: i64,
        polarity: Polarity,
        span: Span,
    ) -> Checked<(i128, bool)> {
        let refuse = |message: &str, label: &str, advice: &str| {
            Err(self.error(Diagnostic::new(message).at(span, label).help(advice).help(REASON)))
        };
        let limit = i128::from(limit);
        let (least, wants_more) = match op {
            BinaryOp::GreaterOrEqual => (limit, true),
            BinaryOp::Greater => (limit + 1, true),
            BinaryOp::Less => (limit, false),
            BinaryOp::LessOrEqual => (limit + 1, false),
            _ if limit == 0 => (1, op == BinaryOp::NotEqual),
            _ => {
                return refuse(
                    "`count` can be tested for equality with 0 alone",
                    "both more and fewer contributors can change this",
                    "use `<=` in an invariant and `>=` in `reachable`",
                );
            }
        };
        match (if wants_more { polarity } else { polarity.flipped() }, self.context) {
            (Polarity::Mixed, _) => refuse(
                "`count` cannot stand under `iff`, `==` or `!=`",
                "more contributors could make the whole true or false",
                "combine it with `not`, `and`, `or` and `implies` alone",
            ),
            (Polarity::Positive, Context::Invariant) => refuse(
                "in an invariant, more contributors at a label may only break it",
                "here more of them would help it to hold",
                "bound the count from above, as in `count(..) <= 2` or `count(..) > 0 implies busy`",
            ),
            (Polarity::Negative, Context::Reachable) => refuse(
                "in `reachable`, more contributors at a label may only help to reach the state",
                "here more of them would stand in the way",
                "bound the count from below, as in `count(..) >= 2`",
            ),
            _ => Ok((least, wants_more)),
        }
    }

    /// Reports a `count` that is no side of a comparison in an `invariant` or a `reachable`.
    pub(super) fn refuse_bare_count(&self, span: Span) -> Reported {
        let misplaced = Diagnostic::new("`count` may stand in `invariant` and `reachable` alone");
        let error = match self.context {
            Context::Constant => return self.not_constant(span),
            Context::Step => {
                misplaced.help("a process cannot see the others; count in a shared variable")
            }
            Context::Ltl => misplaced.help(
                "along a run a count falls as well as rises, which cannot be decided for every \
                 number of contributors; follow one of them with `forall c in Kind:`",
            ),
            Context::Invariant | Context::Reachable => {
                Diagnostic::new("`count` must be compared directly with a constant")
                    .help("write `count(Kind@label) <= 2`; to count two places, label a block")
                    .help(REASON)
            }
        };
        self.error(error.at(span, ""))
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
