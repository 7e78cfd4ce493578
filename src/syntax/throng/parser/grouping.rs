//! Groups a row of logical and temporal operators, and refuses the rows that other tools would
//! group differently.

use super::Parser;
use crate::model::program::BinaryOp;
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{Expr, ExprKind};
use crate::syntax::throng::lexer::{Connective, Lexeme, Prefix, Token};
use crate::syntax::throng::log::Checked;

/// A row that can be read in two ways, each given by the part that it puts in parentheses.
struct Ambiguity {
    first: Span,
    second: Span,
    readings: [Span; 2],
}

impl<'a> Parser<'a> {
    /// `operators[i]` stands between `operands[i]` and `operands[i + 1]`.
    pub(super) fn group(
        &self,
        mut operands: Vec<Expr<'a>>,
        operators: &[Lexeme],
    ) -> Checked<Expr<'a>> {
        let whole = extent(&operands);
        let ambiguity = loose_prefix(&operands, operators);
        if let Some(ambiguity) = ambiguity.or_else(|| rival_operators(&operands, operators)) {
            self.refuse(&ambiguity, whole);
        }
        self.log.tick(operands.len())?;
        let connective = operators.iter().enumerate().find_map(|(at, op)| match op.token {
            Token::Connective(connective) => Some((at, connective)),
            _ => None,
        });
        let Some((at, connective)) = connective else {
            return Ok(disjunction(operands, operators));
        };
        let right = disjunction(operands.split_off(at + 1), &operators[at + 1..]);
        let left = disjunction(operands, &operators[..at]);
        Ok(Expr::new(ExprKind::Connective(connective, left, right), whole))
    }

    fn refuse(&self, Ambiguity { first, second, readings }: &Ambiguity, whole: Span) {
        let quote = |start, end| self.log.quote(Span { start, end });
        let [one, other] = readings.map(|part| {
            let before = quote(whole.start, part.start);
            let (inside, after) = (quote(part.start, part.end), quote(part.end, whole.end));
            format!("{before} ({inside}) {after}").trim().to_owned()
        });
        let (earlier, later) = (self.log.quote(*first), self.log.quote(*second));
        let error = Diagnostic::new(format!("`{earlier}` and `{later}` need parentheses here"))
            .at(*second, "tools disagree on how this groups")
            .at(*first, "")
            .help(format!("write `{one}`"))
            .help(format!("   or `{other}`"));
        self.log.error(error);
    }
}

fn extent(operands: &[Expr]) -> Span {
    operands[0].span.to(operands[operands.len() - 1].span)
}

/// An `always` or `eventually` that might reach over the operator after it.
fn loose_prefix(operands: &[Expr], operators: &[Lexeme]) -> Option<Ambiguity> {
    operands.iter().zip(operators).find_map(|(operand, operator)| {
        let (mut outer, mut loose) = (operand, None);
        while let ExprKind::Prefix(prefix, inner) = &*outer.kind {
            if *prefix != Prefix::Not && !matches!(*inner.kind, ExprKind::Parentheses(_)) {
                loose = Some((outer.span.start, inner.span));
            }
            outer = inner;
        }
        let (start, inner) = loose?;
        let readings = [inner.to(extent(operands)), operand.span];
        Some(Ambiguity { first: Span { start, end: inner.start }, second: operator.span, readings })
    })
}

/// Two operators of the last level, or `until` or `unless` beside `and` or `or`.
fn rival_operators(operands: &[Expr], operators: &[Lexeme]) -> Option<Ambiguity> {
    let mut connectives =
        (0..operators.len()).filter(|&at| matches!(operators[at].token, Token::Connective(_)));
    let at = connectives.next()?;
    let is_until =
        matches!(operators[at].token, Token::Connective(Connective::Until | Connective::Unless));
    let (first, second) = match connectives.next() {
        Some(other) => (at, other),
        None if is_until && at > 0 => (at - 1, at),
        None if is_until && operators.len() > 1 => (0, 1),
        None => return None,
    };
    Some(Ambiguity {
        first: operators[first].span,
        second: operators[second].span,
        readings: [extent(&operands[..=second]), extent(&operands[first + 1..])],
    })
}

/// Groups `and` before `or`. Any other operator has been refused, and is taken for an `and`.
fn disjunction<'a>(operands: Vec<Expr<'a>>, operators: &[Lexeme]) -> Expr<'a> {
    let (mut alternatives, mut conjuncts) = (Vec::new(), Vec::new());
    for (at, operand) in operands.into_iter().enumerate() {
        conjuncts.push(operand);
        if operators.get(at).is_none_or(|next| next.token == Token::Binary(BinaryOp::Or)) {
            alternatives.push(junction(BinaryOp::And, std::mem::take(&mut conjuncts)));
        }
    }
    junction(BinaryOp::Or, alternatives)
}

fn junction(op: BinaryOp, mut operands: Vec<Expr>) -> Expr {
    let span = extent(&operands);
    match operands.len() {
        1 => operands.remove(0),
        _ => Expr::new(ExprKind::Junction(op, operands), span),
    }
}
